"""Where the sphere lies in a video's pictures, or why there is no whole one."""

from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

from tilecast.console import warn
from tilecast.errors import InvalidInputError
from tilecast_sim.video.encoding import to_picture
from tilecast_sim.video.recipe import Stereo
from tilecast_sim.video.sphere import conversion
from tilecast_sim.video.sphere.tags import Tags, Turn

_EYES = {
    # The columns and rows of eyes, and which of them is the left.
    "mono": (1, 1, 0),
    "left-right": (2, 1, 0),
    "right-left": (2, 1, 1),
    "top-bottom": (1, 2, 0),
    "bottom-top": (1, 2, 1),
}
_LEAST_COVERED = 0.99
"""Stitchers trim a few pixels from a whole sphere."""
_MOST_PIXEL_ASPECT = 8
_MOST_SKEW = 0.01
_BLACK_LUMA = 28


class Layout(NamedTuple):
    """The steps from a stored picture to the sphere, in their order."""

    transposed: bool
    mirrored: bool
    """Left for right."""
    flipped: bool
    """Top for bottom."""
    eyes: tuple[int, int, int]
    """Their columns and rows, and the number of the one that is taken."""
    size_px: tuple[int, int]
    """The sphere's width and height, both even."""
    turn: Turn | None


def settle_layout(path: Path, tags: Tags, first: av.VideoFrame, stereo: Stereo | None) -> Layout:
    """Follow the tags and `stereo`, which overrules them, and say what is done to the picture.

    Raises:
        InvalidInputError: The video is not a whole equirectangular sphere, or may be an untagged stereo one.
    """
    if stereo and tags.stereo not in (None, stereo):
        warn(f"{path} is tagged as {tags.stereo}, but is read as {stereo}, as --stereo says.")
    tags = tags._replace(stereo=stereo or tags.stereo)
    _require_whole_sphere(path, tags)
    transposed, mirrored, flipped = _orientation(path, tags)
    if not tags.projection and stereo != "mono":
        _require_no_fisheye_pair(path, tags, first)
    columns, rows, _ = eyes = _EYES[tags.stereo or "mono"]
    width, height = _shown_size(path, tags, first, square_pixels=columns == rows)
    width, height = (height / columns, width / rows) if transposed else (width / columns, height / rows)
    _check_shape(path, tags, width, height)
    if columns != rows:
        warn(f"{path} is stereo, {tags.stereo}. Only its left eye is packed.")
        if not _is_near(width / height, 2):  # Each eye was squeezed to fit the picture.
            width, height = max(width, 2 * height), max(height, width / 2)
    if tags.turn:
        warn(f"{path} states an orientation, so its sphere is turned to face the viewer as it says.")
    size_px = 2 * max(round(width) // 2, 1), 2 * max(round(height) // 2, 1)
    return Layout(transposed, mirrored, flipped, eyes, size_px, tags.turn)


def _refusal(path: Path, tags: Tags, cause: str, *filters: str) -> InvalidInputError:
    return InvalidInputError(f"{path} {cause}:\n  {conversion.command(path, tags, *filters)}")


def _require_whole_sphere(path: Path, tags: Tags) -> None:
    across, down = tags.bounds.covered
    if tags.projection == "cubemap":
        cause = "is a cubemap, not an equirectangular sphere. Convert it with"
        raise _refusal(path, tags, cause, conversion.cubemap(tags.cube_padding_px))
    if tags.projection == "mesh" and tags.stereo in (None, "mono"):
        cause = "is projected by a mesh. If that is YouTube's equi-angular cubemap, convert it with"
        raise _refusal(path, tags, cause, conversion.EQUI_ANGULAR)
    if tags.projection == "mesh":
        cause = "has a mesh for each eye. If it is a VR180 camera's fisheye pair, convert it with"
        eyes = "left-right" if tags.stereo == "custom" else tags.stereo
        raise _refusal(path, tags._replace(stereo=eyes), cause, conversion.FISHEYE)
    if tags.projection == "fisheye":
        cause = "is a fisheye picture. Convert it, with your lens's field of view, by"
        raise _refusal(path, tags, cause, conversion.FISHEYE)
    if min(across, down) <= 0:
        raise InvalidInputError(f"{path} states bounds that leave nothing of the sphere")
    if min(across, down) < _LEAST_COVERED:
        part = (
            "a half sphere (VR180)"
            if abs(across - 0.5) < 0.01 and down >= _LEAST_COVERED
            else "part of a sphere"
        )
        cause = (
            f"is {part}: its bounds are {360 * across:.0f}° × {180 * down:.0f}°. Fill the rest with black by"
        )
        raise _refusal(path, tags, cause, conversion.padding(tags.bounds))
    if (tags.stereo or "mono") not in _EYES:
        raise InvalidInputError(
            f"{path} has {tags.stereo} stereo, with no half of the picture for each eye; take one eye with "
            "FFmpeg's stereo3d filter, or state the layout with --stereo"
        )


def _orientation(path: Path, tags: Tags) -> tuple[bool, bool, bool]:
    """Whether the display matrix transposes the picture, and then mirrors it, and flips it."""
    a, b, c, d = tags.matrix
    straight, crossed = abs(a) + abs(d), abs(b) + abs(c)
    if min(straight, crossed) > _MOST_SKEW * max(straight, crossed):
        raise _refusal(path, tags, "is rotated by an angle that is no multiple of 90°. Apply that first with")
    return (True, c < 0, b < 0) if crossed > straight else (False, a < 0, d < 0)


def _shown_size(path: Path, tags: Tags, first: av.VideoFrame, *, square_pixels: bool) -> tuple[float, float]:
    """A player stretches a picture until its pixels are square.

    That is not asked of stereo files, in which the pixel aspect may be of one eye or of both.
    """
    aspect = tags.pixel_aspect if square_pixels else 1
    if not 1 / _MOST_PIXEL_ASPECT <= aspect <= _MOST_PIXEL_ASPECT:
        raise _refusal(path, tags, f"states pixels of {aspect:.3g}:1. If it is a sphere, mend that with")
    return first.width * max(aspect, 1), first.height / min(aspect, 1)


def _is_near(aspect: float, expected: float) -> bool:
    """3840 × 2048 is a sphere; 16:9 seldom is."""
    return 0.9 * expected <= aspect <= 1.1 * expected


def _check_shape(path: Path, tags: Tags, width: float, height: float) -> None:
    size = f"{width:.0f} × {height:.0f}"
    for aspect, stereo in ((1, "top-bottom"), (4, "left-right")):
        if tags.stereo is None and _is_near(width / height, aspect):
            raise InvalidInputError(
                f"{path} is {size}, the shape of a stereo sphere, but states no layout; "
                f"give --stereo {stereo} to pack one eye, or --stereo mono if it is one sphere"
            )
    if not tags.projection and not _is_near(width / height, 2):
        warn(
            f"{'The picture' if tags.stereo in (None, 'mono') else 'An eye'} is {size}, not the 2:1 of an "
            "equirectangular sphere. It is packed as if it were one, which is wrong for a flat video, a half "
            "sphere or a cubemap."
        )


def _require_no_fisheye_pair(path: Path, tags: Tags, first: av.VideoFrame) -> None:
    """A camera's raw file has no tags, but shows two discs on black.

    Only rows that cross both are looked at, so that a sphere with dark poles is not taken for one.
    """
    lit = to_picture(first, 128, 64).luma > _BLACK_LUMA
    down, across = (np.indices(lit.shape) % 64 + 0.5) / 32 - 1
    radius, rows = np.hypot(across, down), np.abs(down) > 0.5
    if lit[rows & (radius < 0.9)].mean() < 0.6 or lit[radius > 1.1].mean() > 0.02:
        return
    cause = (
        "shows a fisheye pair, two discs on black. If it is a sphere all the same, give --stereo mono. "
        "Otherwise convert it, with your lenses' field of view, by"
    )
    raise _refusal(
        path, tags, cause, conversion.DUAL_FISHEYE if tags.stereo in (None, "mono") else conversion.FISHEYE
    )
