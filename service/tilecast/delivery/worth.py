"""What a tile is worth to a headset, and so which bytes go first."""

from collections.abc import Collection, Mapping
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tilecast.model import Plan, Video, Viewport
from tilecast.model.arrays import Floats
from tilecast.model.viewport import viewport_tiles

_CORE, _MARGIN = (0.5, 1.0), (0.1, 0.3)
"""The worth of a tile of the view itself, and of its margin: opposite the view's centre, and at it."""
_LATE = 0.04
"""Scales a late headset's bytes, so that at equal priority even its background follows others' margins."""
_BACKGROUND = 2.0


class Tier(IntEnum):
    """The higher goes first."""

    TILE = 0
    BEGUN_TILE = 1
    BACKGROUND = 2


class Rank(NamedTuple):
    """Of some bytes, to the headset that needs them most. The higher goes first."""

    tier: Tier
    worth: float
    on_time: bool
    """False for bytes with which a headset catches up, and for those that nobody asked for."""
    margin: bool


UNWANTED = Rank(Tier.TILE, 0.0, on_time=False, margin=True)


class Worth:
    """Ranks the bytes of one plan.

    Args:
        promised: By user id, the tiles that are on time, with None for the background. By default, all.
    """

    def __init__(
        self, video: Video, plan: Plan, promised: Mapping[str, Collection[int | None]] | None = None
    ) -> None:
        granted = {grant.user: grant.tiles for grant in plan.grants}
        self._priority = {user.id: user.priority for user in plan.users}
        self._views = {
            user.id: _view(video, user.viewport, granted.get(user.id) or user.wanted_tiles(video))
            for user in plan.users
        }
        self.promised = self._views if promised is None else promised

    def rank(self, users: Collection[str], tile: int | None, behind: Collection[str], *, begun: bool) -> Rank:
        """Of bytes of a tile, or of the background, that these users lack."""
        ranks = (
            self._rank_for(user, tile, begun=begun, behind=user in behind)
            for user in users
            if tile in self._views[user]
        )
        return max(ranks, default=UNWANTED)

    def _rank_for(self, user: str, tile: int | None, *, begun: bool, behind: bool) -> Rank:
        likelihood = self._views[user][tile]
        worth, margin = likelihood * self._priority[user], likelihood < _CORE[0]
        if behind or tile not in self.promised.get(user, ()):
            return Rank(Tier.TILE, worth * _LATE, on_time=False, margin=margin)
        tier = Tier.BACKGROUND if tile is None else Tier.BEGUN_TILE if begun else Tier.TILE
        return Rank(tier, worth, on_time=True, margin=margin)


@lru_cache(512)  # A replan in mid-GOP keeps most views, and has no time to spare.
def _view(video: Video, viewport: Viewport | None, wanted: tuple[int, ...]) -> Mapping[int | None, float]:
    """Worth falls with the angle from the view's centre, which for listed tiles is their mean direction."""
    tiles, centres = list(wanted), _tile_centres(video)
    if viewport:
        ahead = _directions(np.radians(viewport.yaw_deg), np.radians(viewport.pitch_deg))
        core = set(viewport_tiles(video, viewport, margin_deg=0.0))
    else:
        ahead, core = centres[tiles].sum(axis=0), set(tiles)
        ahead = ahead / max(float(np.linalg.norm(ahead)), 1e-3)
    nearness = (1 - np.arccos((centres[tiles] @ ahead).clip(-1, 1)) / np.pi).round(6)
    view: dict[int | None, float] = {None: _BACKGROUND}
    for tile, near in zip(tiles, nearness.tolist(), strict=True):
        least, most = _CORE if tile in core else _MARGIN
        view[tile] = least + (most - least) * near
    return view


@lru_cache(8)
def _tile_centres(video: Video) -> Floats:
    """Unit vectors, shape [tile, 3]."""
    across, down = ((edges[:-1] + edges[1:]) / 2 for edges in (video.column_edges, video.row_edges))
    yaw, pitch = np.meshgrid(2 * np.pi * (across - 0.5), np.pi * (0.5 - down))
    return _directions(yaw.ravel(), pitch.ravel())


def _directions(yaw: Floats, pitch: Floats) -> Floats:
    return np.stack([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)], axis=-1)
