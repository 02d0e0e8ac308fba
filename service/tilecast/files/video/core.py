"""Common to every format: settling the grid and the segment's duration, the limits, and the ladder."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.choices import log
from tilecast.model.arrays import Ints
from tilecast.model.content import Content

Grid = tuple[int, int]
"""Columns, rows."""

MAX_TILES = 10_000
MAX_QUALITIES = 32
MAX_SIZES = 10_000_000
MAX_BYTES = 2**40
"""Of one tile in one segment."""
_SAME_DURATION = 0.005
"""Relative, so that a duration may be typed with three digits."""


@dataclass(frozen=True)
class Source:
    """A file, and what the user says of it."""

    path: Path
    grid: Grid | None = None
    segment_s: float | None = None

    def fault(self, detail: str) -> InvalidInputError:
        return InvalidInputError(detail, str(self.path))

    def warn(self, detail: str) -> None:
        log.warning("%s: %s.", self.path, detail)

    def choose_grid(self, held: Collection[Grid]) -> Grid:
        """The one that is meant, of the grids in the file."""
        fitting = [grid for grid in held if self.grid in (None, grid)]
        if len(fitting) == 1:
            return fitting[0]
        if self.grid is None:
            raise self.fault(f"holds several grids; choose one with --grid: {_spell(held)}")
        raise self.fault(f"--grid is {_spell([self.grid])}, but the file has {_spell(held)} (columns x rows)")

    def grid_of(self, tiles: int) -> Grid:
        """The user's grid, for a file that only numbers its tiles."""
        if self.grid and math.prod(self.grid) == tiles:
            return self.grid
        grids = _spell([(tiles // rows, rows) for rows in range(1, tiles + 1) if tiles % rows == 0])
        cause = f"but --grid is {_spell([self.grid])}" if self.grid else "but does not say on what grid"
        raise self.fault(f"has {tiles} tiles, {cause}; give --grid as columns x rows, one of {grids}")

    def choose_segment_s(self, held_s: Collection[float]) -> float:
        """The one that is meant, of the durations in the file. If it has none, the user's."""
        listed = ", ".join(f"{each:.4g}" for each in sorted(held_s))
        if not all(1e-3 <= each <= 3600 for each in held_s):
            raise self.fault(f"expected segments of 0.001 to 3600 s, got {listed}")
        if self.segment_s is None:
            if len(held_s) == 1:
                return next(iter(held_s))
            if held_s:
                raise self.fault(f"holds several segment durations; choose one with --segment-s: {listed}")
            raise self.fault("does not say how long a segment plays; give that in seconds with --segment-s")
        asked_s = self.segment_s
        nearest_s = min(held_s, key=lambda each: abs(each - asked_s), default=asked_s)
        if not math.isclose(nearest_s, asked_s, rel_tol=_SAME_DURATION):
            raise self.fault(f"--segment-s is {asked_s:g}, but the file has segments of {listed} s")
        return nearest_s

    def check_shape(self, segments: int, tiles: int, qualities: int) -> None:
        """To be called before an array of this shape is made."""
        for count, most, name in (
            (tiles, MAX_TILES, "tiles"),
            (qualities, MAX_QUALITIES, "qualities"),
            (segments * tiles * qualities, MAX_SIZES, "sizes (segments × tiles × qualities)"),
        ):
            if not 1 <= count <= most:
                raise self.fault(f"expected 1 to {most:,} {name}, got {count:,}")


def _spell(grids: Collection[Grid]) -> str:
    return ", ".join(f"{columns}x{rows}" for columns, rows in sorted(grids))


def rising_order(tile_bytes: Ints) -> list[int]:
    """The qualities by their size over the whole video. One tile's sizes in one segment need not rise."""
    return [int(each) for each in np.argsort(tile_bytes.sum(axis=(0, 1)), kind="stable")]


def whole_bytes(bits: Ints) -> Ints:
    return -(-bits // 8)


def even_content(
    source: Source,
    name: str,
    grid: Grid,
    segment_s: float,
    tile_bytes: Ints,
    *,
    background: Ints | None = None,
) -> Content:
    """The content of a table of shape [segment, tile, quality], whose tiles are all of one size."""
    if not tile_bytes.any():
        raise source.fault("every size is 0")
    order = rising_order(tile_bytes)
    if order != sorted(order):
        places = ", ".join(str(place + 1) for place in order)
        source.warn(f"its qualities do not rise in total size, so they are taken in the order {places}")
    if background is None:
        background = np.zeros(len(tile_bytes), np.int64)
    columns, rows = grid
    return Content(
        source.path, name, (1,) * columns, (1,) * rows, segment_s, tile_bytes[..., order], background
    )
