"""How much of what viewers looked at lay outside the tiles that their headsets asked for.

It depends on the heads, the grid and the margin, and not on what the radio then delivered.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model import Video, Viewport, viewport_tiles
from tilecast.scenario.world import World
from tilecast_sim.video.lens import view_points
from tilecast_sim.video.recipe import INSTANTS

_LONG_SIDE_PX = 64
"""A view is sampled more coarsely than it is rendered."""


class Misprediction(NamedTuple):
    """Shares of a view's pixels."""

    mean: float
    worst_twentieth: float
    """The mean of the worst 5% of headset-GOPs, rounded up to a whole number of them."""

    @classmethod
    def of(cls, shares: Sequence[float]) -> "Misprediction":
        """From each headset-GOP's share."""
        worst = np.sort(shares)[-math.ceil(len(shares) / 20) :]
        return cls(float(np.mean(shares)), float(worst.mean()))

    def describe(self) -> str:
        return (
            f"Pixels outside the tiles asked for: {self.mean:.1%} of a view, "
            f"and {self.worst_twentieth:.1%} in the worst twentieth of headset-GOPs."
        )


def misprediction(worlds: Sequence[World]) -> Misprediction:
    """Over all their headsets and GOPs, at the instants at which a headset renders."""
    return Misprediction.of(
        [
            pixels_outside(
                world.scenario.cell.video,
                user.viewport,
                (world.look(user.id, gop, instant * world.scenario.gop_s) for instant in INSTANTS),
            )
            for world in worlds
            for gop in range(world.scenario.gops)
            for user in world.users(gop)
            if user.viewport
        ]
    )


def pixels_outside(video: Video, expected: Viewport, looks: Iterable[Viewport]) -> float:
    """The share of those views' pixels that lies in no tile of the expected view or its margin."""
    asked = np.zeros((video.tile_rows, video.tile_columns), bool)
    asked.flat[list(viewport_tiles(video, expected))] = True
    across, down = np.hstack([view_points(video.view, look, _LONG_SIDE_PX) for look in looks])
    rows = np.searchsorted(video.row_edges[1:-1], down, "right")
    columns = np.searchsorted(video.column_edges[1:-1], across, "right")
    return float(np.mean(~asked[rows, columns]))
