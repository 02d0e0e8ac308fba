"""A tiled video as it is stored: the size of every tile in every segment, and where its bytes are."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from tilecast.model.arrays import Ints


class BackgroundFile(NamedTuple):
    """One of the files that every headset needs, wherever it looks."""

    role: Literal["init", "base", "sphere"]
    """An initialisation segment, a track that the tiles depend on, or the whole picture at a low quality."""
    path: Path
    size_bytes: int


class Track(NamedTuple):
    """One tile at one quality, or the coarse sphere."""

    codec: str
    """As RFC 6381 names it, such as `avc1.64001f`; empty if the manifest does not say."""
    init: Path | None
    """Its initialisation segment, which is among the background's files."""
    segments: tuple[Path, ...]
    independent: bool
    """Whether a decoder needs nothing more than `init` and one segment."""


@dataclass(frozen=True)
class Media:
    """The files of a manifest."""

    tiles: Mapping[tuple[int, int], Track]
    """By tile and quality."""
    sphere: Track | None
    background: tuple[tuple[BackgroundFile, ...], ...]
    """For each segment, the files that are sent end to end as its background."""

    def tile_data(self, segment: int, tile: int, quality: int) -> bytes:
        """Read the bytes of a tile's segment. Segments and tiles count from 0, and qualities from 1."""
        return self.tiles[tile, quality].segments[segment].read_bytes()

    def background_data(self, segment: int) -> bytes:
        """Read the bytes of a segment's background files, end to end."""
        return b"".join(file.path.read_bytes() for file in self.background[segment])


@dataclass(frozen=True)
class Content:
    """A video on a grid. A segment is one GOP; a tile is `row * columns + column`; qualities count from 1."""

    path: Path
    format: str
    """What the file was read as, in a few words."""
    column_widths: tuple[int, ...]
    """In pixels if the file gives them, and otherwise in any unit."""
    row_heights: tuple[int, ...]
    segment_s: float
    tile_bytes: Ints
    """Shape [segment, tile, quality − 1]."""
    background_bytes: Ints
    """Shape [segment]."""
    media: Media | None = None
    """None if only the sizes are known."""

    def describe(self) -> str:
        """Return one line with the format, the grid, the qualities and the length."""
        segments, _, qualities = self.tile_bytes.shape
        return (
            f"{self.format}, {len(self.column_widths)} × {len(self.row_heights)} tiles, "
            f"{qualities} qualities, {segments} × {self.segment_s:.4g} s."
        )
