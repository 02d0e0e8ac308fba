"""How much there is to send in one GOP: its true sizes where they are given, and else the video's rates."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import AS_LISTS, Floats
from tilecast.model.base import NUMBER, Model
from tilecast.model.cell import Video

Bytes = Annotated[int, Field(ge=0, le=2**40), NUMBER]
_Ladder = Annotated[tuple[Bytes, ...], Field(fail_fast=True)]

Rates = Sequence[float] | Floats
"""In bit/s: one tile's, shape [quality − 1], or each tile's, shape [tile, quality − 1]."""


class Sizes(Model):
    """The bytes of one GOP."""

    tile_bytes: Annotated[tuple[_Ladder, ...], Field(fail_fast=True), AS_LISTS] | None = None
    """Axes: tile, quality. They need not rise with quality. Without it, the video's `tile_rates_bps`."""
    background_bytes: Bytes | None = None
    """What every user gets, wherever it looks. Without it, the video's `background_bps`."""

    def check_sizes(self, video: Video) -> None:
        """Raise `InvalidInputError` unless there is a size for each tile and quality of the video."""
        if self.tile_bytes is None:
            return
        tiles, qualities = video.num_tiles, len(video.tile_rates_bps)
        if len(self.tile_bytes) != tiles:
            detail = f"expected a row for each of the {tiles} tiles, got {len(self.tile_bytes)}"
            hint = "; the axes are tile, quality" * (len(self.tile_bytes) == qualities)
            if len(self.tile_bytes) == tiles * qualities and len(self.tile_bytes[0]) == 1:
                hint = "; a flat list does not say whether tiles or qualities run first"
            raise InvalidInputError(detail + hint, "tile_bytes")
        for tile, ladder in enumerate(self.tile_bytes):
            if len(ladder) != qualities:
                detail = f"expected a size for each of the video's {qualities} qualities, got {len(ladder)}"
                raise InvalidInputError(detail, f"tile_bytes[{tile}]")

    def tile_bps(self, video: Video) -> Floats:
        """Return the tiles' rates in bit/s: shape [tile, quality − 1], or [quality − 1] without sizes."""
        if self.tile_bytes is None:
            return np.array(video.tile_rates_bps)
        return np.array(self.tile_bytes, np.float64) * 8 / video.gop_s

    def background_bps(self, video: Video) -> float:
        """Return the background's rate in bit/s: from its size if that is given, and else the video's."""
        return (
            video.background_bps if self.background_bytes is None else self.background_bytes * 8 / video.gop_s
        )


def total_bps(rates: Rates, tiles: ArrayLike) -> list[float]:
    """The rate of these tiles together, at each quality."""
    rates, tiles = np.asarray(rates, np.float64), np.asarray(tiles, np.int64)
    totals: list[float] = (rates * len(tiles) if rates.ndim == 1 else rates[tiles].sum(axis=0)).tolist()
    return totals
