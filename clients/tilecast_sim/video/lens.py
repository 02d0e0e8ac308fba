"""Which point of the equirectangular picture each pixel of a view shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from tilecast.model import View, Viewport
from tilecast_sim.video.picture import Pixels, Reals

_LONG_SIDE_PX = 400


class Points(NamedTuple):
    """Places in a picture, as fractions of its width and height."""

    across: Reals
    down: Reals

    def sample(self, plane: Pixels) -> Reals:
        """Interpolate a plane of any size, without reaching past its edges."""
        height, width = plane.shape
        at = [self.down * height - 0.5, self.across * width - 0.5]
        return map_coordinates(plane, at, np.float32, order=1, mode="nearest")


class Patch(NamedTuple):
    """The part of a view that lies in one tile."""

    tile: int
    pixels: NDArray[np.intp]
    """Their numbers in the view, row by row."""
    in_tile: Points
    in_sphere: Points


def view_shape(view: View, long_side_px: int = _LONG_SIDE_PX) -> tuple[int, int]:
    """Rows and columns of the rendered view."""
    height, width = _half_sides(view)
    scale = long_side_px / max(height, width)
    return max(1, round(height * scale)), max(1, round(width * scale))


def view_points(view: View, viewport: Viewport, long_side_px: int = _LONG_SIDE_PX) -> Points:
    """Where each pixel looks, row by row. The margin is no part of what is seen."""
    (rows, columns), (half_height, half_width) = view_shape(view, long_side_px), _half_sides(view)
    up, right = np.meshgrid(-half_height * _centres(rows), half_width * _centres(columns), indexing="ij")
    tilt = float(np.radians(viewport.pitch_deg))
    if _is_lens(view):
        cos, sin = float(np.cos(tilt)), float(np.sin(tilt))
        ahead = cos - up * sin
        yaw, pitch = np.arctan2(right, ahead), np.arctan2(sin + up * cos, np.sqrt(ahead**2 + right**2))
    else:
        yaw, pitch = right, up + tilt
    across = yaw / (2 * np.pi) + (0.5 + viewport.yaw_deg % 360 / 360)
    return Points((across - np.floor(across)).ravel(), (0.5 - pitch / np.pi).clip(0, 1).ravel())


def patches(points: Points, column_widths: Sequence[int], row_heights: Sequence[int]) -> list[Patch]:
    """Split a view among the tiles that it touches."""
    column, across = _locate(points.across, column_widths)
    row, down = _locate(points.down, row_heights)
    tiles = row * len(column_widths) + column
    order = np.argsort(tiles, kind="stable")
    return [
        Patch(int(tiles[at[0]]), at, Points(across[at], down[at]), Points(points.across[at], points.down[at]))
        for at in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1)
    ]


def _is_lens(view: View) -> bool:
    """No lens shows 180°. Such a view is a rectangle in yaw and pitch, as its tiles are."""
    return max(view.width_deg, view.height_deg) < 180


def _half_sides(view: View) -> tuple[float, float]:
    angles = np.radians([view.height_deg, view.width_deg]) / 2
    height, width = (np.tan(angles) if _is_lens(view) else angles).tolist()
    return height, width


def _centres(count: int) -> Reals:
    return ((np.arange(count) + 0.5) * 2 / count - 1).astype(np.float32)


def _locate(fractions: Reals, lengths: Sequence[int]) -> tuple[NDArray[np.intp], Reals]:
    """The part that each fraction lies in, and how far through it."""
    edges = (np.cumsum([0, *lengths]) / sum(lengths)).astype(np.float32)
    part = np.searchsorted(edges[1:-1], fractions, "right")
    return part, (fractions - edges[part]) / np.diff(edges)[part]
