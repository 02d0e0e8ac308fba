"""Where the files of a packed video lie, and how its picture is cut."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from tilecast.errors import InvalidInputError
from tilecast_sim.video.picture import Box

Stereo = Literal["mono", "top-bottom", "left-right", "bottom-top", "right-left"]
"""Where a picture's eyes are, the left one first."""

MANIFEST = "manifest.mpd"
INSTANTS = (1 / 6, 1 / 2, 5 / 6)
"""How far into a segment its pictures are compared with the source."""

_LEAST_TILE_PX = 16
_MOST_CRF = 51


@dataclass(frozen=True)
class Recipe:
    """How to pack a video."""

    columns: int = 12
    rows: int = 6
    segment_s: float = 1.0
    """Rounded to whole pictures."""
    crfs: tuple[float, ...] = (38, 33, 28, 23, 18)
    """x264's rate factor for each quality, in any order. The highest becomes quality 1."""

    def __post_init__(self) -> None:
        if min(self.columns, self.rows) < 1:
            raise InvalidInputError("expected at least one column and one row", "--grid")
        if not 0 < self.segment_s <= 60:
            raise InvalidInputError(f"expected over 0 and at most 60, got {self.segment_s:g}", "--segment-s")
        if not self.crfs or not all(1 <= crf <= _MOST_CRF for crf in self.crfs):
            raise InvalidInputError(f"expected values from 1 to {_MOST_CRF}", "--crf")
        if len(set(self.crfs)) < len(self.crfs):
            raise InvalidInputError("expected a different value for each quality", "--crf")

    def boxes(self, width: int, height: int) -> list[Box]:
        """The tiles, row by row, as alike in size as even edges allow."""
        if min(width // self.columns, height // self.rows) < _LEAST_TILE_PX:
            raise InvalidInputError(
                f"expected tiles of at least {_LEAST_TILE_PX} pixels a side, but the picture is only "
                f"{width} × {height}",
                "--grid",
            )
        return [
            Box(left, top, right - left, bottom - top)
            for top, bottom in pairwise(_edges(height, self.rows))
            for left, right in pairwise(_edges(width, self.columns))
        ]


def reference_name(segment: int) -> str:
    """The source pictures of a segment, which counts from 0, relative to the manifest."""
    return f"reference/{segment + 1}.mkv"


def _edges(length: int, parts: int) -> list[int]:
    return [2 * (length // 2 * part // parts) for part in range(parts + 1)]
