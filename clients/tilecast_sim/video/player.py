"""A headset: it decodes the bytes that reached it, stitches them and renders its view."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model import View, Viewport
from tilecast.model.content import Content, Track
from tilecast_sim.video import why_no_pyav
from tilecast_sim.video.lens import Patch, Points, patches, view_points, view_shape
from tilecast_sim.video.picture import Picture, Pixels, Reals, to_rgb

if TYPE_CHECKING:
    from tilecast_sim.video.decoding import Pictures

_GREY = 128
_MOST_PSNR_DB = 100.0


def psnr_db(mse: float) -> float:
    """For 8-bit samples. Identical pictures get 100 dB, which unlike infinity can be averaged and stored."""
    return min(10 * math.log10(255**2 / mse), _MOST_PSNR_DB) if mse else _MOST_PSNR_DB


@dataclass(frozen=True)
class Viewing:
    """What one headset saw of one segment. Figures are means over the instants that were rendered."""

    mse: float
    """Of the view's luma, against the same view of the reference."""
    reference: Literal["source", "top quality"]
    tile_fraction: float
    """Of the view's pixels; with the next two it adds up to 1."""
    sphere_fraction: float
    blank_fraction: float
    picture: Pixels
    """The middle instant in RGB, of shape [row, column, colour]."""
    source_picture: Pixels
    """The same view of the reference."""

    @property
    def psnr_db(self) -> float:
        return psnr_db(self.mse)

    @property
    def stalled(self) -> bool:
        """Whether some of the view had no picture at all."""
        return self.blank_fraction > 0


def why_not_playable(content: Content) -> str | None:
    """Why headsets cannot show this content, or None if they can. Tries the first tile."""
    if content.media is None:
        return "it gives only the tiles' sizes, not their bytes"
    if not all(track.independent for track in content.media.tiles.values()):
        return "its tiles depend on another track, so they cannot be decoded one by one"
    if reason := why_no_pyav():
        return reason
    from tilecast_sim.video.reference import Reference

    try:
        Reference(content, content.media, 0).top_quality(0)
    except InvalidInputError as error:
        return str(error)
    return None


class Player:
    """One headset. Between segments it keeps only the initialisation segments that it has received."""

    def __init__(self, content: Content) -> None:
        if reason := why_not_playable(content):
            raise InvalidInputError(f"{content.path} cannot be played: {reason}")
        assert content.media
        self._content, self._media = content, content.media
        self._inits: dict[Path | None, bytes] = {None: b""}

    def watch(
        self,
        segment: int,
        tiles: Mapping[int, tuple[int, bytes]],
        background: bytes | None,
        view: View,
        look: Callable[[float], Viewport],
    ) -> Viewing:
        """Show a segment, which counts from 0.

        `tiles` gives the quality and bytes of each tile that arrived whole, and `background` is None if it
        was lost. `look` gives the head's direction at a time in seconds from the segment's start.
        """
        from tilecast_sim.video.reference import Reference

        self._check(segment, tiles)
        reference = Reference(self._content, self._media, segment)
        instants_s = reference.instants_s
        grid = self._content.column_widths, self._content.row_heights
        views = [patches(view_points(view, look(at)), *grid) for at in instants_s]
        touched = {patch.tile for each in views for patch in each}

        sphere_data = self._unpack(segment, background)
        decoded = {
            tile: pictures
            for tile, (quality, data) in tiles.items()
            if tile in touched
            and (pictures := self._decode(self._media.tiles[tile, quality], data, instants_s))
        }
        needs_sphere = len(decoded) < len(touched)
        sphere = self._decode(self._media.sphere, sphere_data, instants_s) if needs_sphere else None
        truth = {tile: reference.pictures(tile) for tile in touched}

        middle, shape = len(views) // 2, view_shape(view)
        seen = [
            _render(each, shape, at, decoded, sphere, colour=at == middle) for at, each in enumerate(views)
        ]
        ideal = [_render(each, shape, at, truth, None, colour=at == middle) for at, each in enumerate(views)]
        missing = sum(len(patch.pixels) for each in views for patch in each if patch.tile not in decoded)
        missing_fraction = missing / (len(views) * math.prod(shape))
        return Viewing(
            mse=float(np.mean([np.mean((a[0] - b[0]) ** 2) for a, b in zip(seen, ideal, strict=True)])),
            reference="source" if reference.is_source else "top quality",
            tile_fraction=1 - missing_fraction,
            sphere_fraction=missing_fraction if sphere else 0.0,
            blank_fraction=0.0 if sphere else missing_fraction,
            picture=to_rgb(seen[middle]),
            source_picture=to_rgb(ideal[middle]),
        )

    def _check(self, segment: int, tiles: Mapping[int, tuple[int, bytes]]) -> None:
        if not 0 <= segment < (count := len(self._content.tile_bytes)):
            raise InvalidInputError(f"expected 0 to {count - 1}, got {segment}", "segment")
        for tile, (quality, _) in tiles.items():
            if (tile, quality) not in self._media.tiles:
                raise InvalidInputError(f"the video has no tile {tile} at quality {quality}", "tiles")

    def _unpack(self, segment: int, background: bytes | None) -> bytes:
        """Keep the background's initialisation segments, and return its sphere, which may be empty."""
        files = self._media.background[segment]
        if background is None or len(background) != sum(file.size_bytes for file in files):
            return b""
        start, sphere = 0, b""
        for file in files:
            data = background[start : start + file.size_bytes]
            start += file.size_bytes
            if file.role == "init":
                self._inits[file.path] = data
            elif self._media.sphere and file.path == self._media.sphere.segments[segment]:
                sphere = data
        return sphere

    def _decode(self, track: Track | None, data: bytes, instants_s: tuple[float, ...]) -> "Pictures | None":
        from tilecast_sim.video.decoding import decode_segment

        if track is None or track.init not in self._inits:
            return None
        return decode_segment(self._inits[track.init], bytes(data), instants_s)


def _render(
    view: list[Patch],
    shape: tuple[int, int],
    instant: int,
    tiles: "Mapping[int, Pictures]",
    sphere: "Pictures | None",
    *,
    colour: bool,
) -> Reals:
    """The view's planes, or its luma alone: each pixel from its tile, else from the sphere, else grey."""
    planes = np.full((3 if colour else 1, math.prod(shape)), _GREY, np.float32)

    def draw(patch: Patch, points: Points, picture: Picture) -> None:
        for target, plane in zip(planes, picture, strict=False):
            target[patch.pixels] = points.sample(plane)

    for patch in view:
        if patch.tile in tiles:
            draw(patch, patch.in_tile, tiles[patch.tile][instant])
        elif sphere:
            draw(patch, patch.in_sphere, sphere[instant])
    return planes.reshape(-1, *shape)
