"""From a viewing direction to the tiles it needs."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from tilecast.model.arrays import Floats
from tilecast.model.base import NUMBER, Model
from tilecast.model.cell import Video

_GRAZE_DEG = 1e-6
"""A view that only touches a tile's border does not need the tile."""


class Viewport(Model):
    """Where a head points."""

    yaw_deg: Annotated[float, NUMBER]
    """0 is the picture's centre; grows with the column, and wraps."""
    pitch_deg: Annotated[float, Field(ge=-90, le=90), NUMBER]
    """0 is the horizon; grows upward."""


def viewport_tiles(video: Video, viewport: Viewport, margin_deg: float | None = None) -> tuple[int, ...]:
    """Find every tile that a view and its margin overlap.

    Args:
        video: Gives the grid, and the view's size and shape.
        viewport: Where the head points.
        margin_deg: In place of the video's margin.

    Returns:
        The tiles in rising order. Each is `row * tile_columns + column`, from 0 at the top left.

    Examples:
        >>> video = Video(tile_columns=4, tile_rows=2, tile_rates_bps=(1e5,))
        >>> viewport_tiles(video, Viewport(yaw_deg=0, pitch_deg=0))
        (1, 2, 5, 6)
    """
    return _overlapped(video, viewport, video.view.margin_deg if margin_deg is None else margin_deg)


@lru_cache(maxsize=1024)
def _overlapped(video: Video, viewport: Viewport, margin: float) -> tuple[int, ...]:
    """A plan and its check each ask for every view."""
    view = video.view
    half_width = max(view.width_deg / 2 + margin - _GRAZE_DEG, _GRAZE_DEG)
    half_height = max(view.height_deg / 2 + margin - _GRAZE_DEG, _GRAZE_DEG)
    spans = _lens_spans if view.shape == "sphere" else _rectangle_spans
    low, high = spans(video.column_edges, viewport.yaw_deg % 360, viewport.pitch_deg, half_width, half_height)
    edge_deg = 90 - 180 * video.row_edges[:, None]
    overlaps = (low < edge_deg[:-1]) & (high > edge_deg[1:])
    return tuple(np.flatnonzero(overlaps).tolist())


def _rectangle_spans(
    edges: Floats, yaw: float, pitch: float, half_width: float, half_height: float
) -> tuple[Floats, Floats]:
    """The lowest and highest pitch that a rectangle covers in each column."""
    centres = 180 * (edges[:-1] + edges[1:]) - 180
    covered = np.abs((centres - yaw + 180) % 360 - 180) < half_width + 180 * np.diff(edges)
    return np.where(covered, pitch - half_height, np.inf), np.where(covered, pitch + half_height, -np.inf)


def _lens_spans(
    edges: Floats, yaw: float, pitch: float, half_width: float, half_height: float
) -> tuple[Floats, Floats]:
    """The lowest and highest pitch that a rectilinear view covers in each column.

    The view is convex on the sphere, so within a column its pitches form an interval. Each end of it is a
    corner, the summit of an edge, the crossing of an edge with the column's border, or a pole.
    """
    corners = _corners(yaw, pitch, half_width, half_height)
    following = np.roll(corners, -1, axis=0)
    points = np.concatenate([corners, _summits(corners, following)])
    across = np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi) + 0.5
    point_columns, columns = np.searchsorted(edges, across, "right") - 1, len(edges) - 1
    crossings, borders = _border_crossings(corners, following, edges)

    points = np.concatenate([points, crossings, crossings])
    column = np.concatenate([point_columns, borders, borders - 1]) % columns
    pitches = np.degrees(np.arctan2(points[:, 2], np.hypot(points[:, 0], points[:, 1])))
    low, high = np.full(columns, np.inf), np.full(columns, -np.inf)
    np.minimum.at(low, column, pitches)
    np.maximum.at(high, column, pitches)
    if pitch + half_height > 90:
        high[:] = 90
    if pitch - half_height < -90:
        low[:] = -90
    return low, high


def _corners(yaw: float, pitch: float, half_width: float, half_height: float) -> Floats:
    """The directions of the view's four corners, in order round it; z is up."""
    yaw, pitch, half_width, half_height = np.radians([yaw, pitch, half_width, half_height])
    ahead = np.array([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)])
    side = np.array([-np.sin(yaw), np.cos(yaw), 0.0])
    up = np.cross(ahead, side)
    across = np.outer([-1, 1, 1, -1], side * np.tan(half_width))
    corners: Floats = ahead + across + np.outer([1, 1, -1, -1], up * np.tan(half_height))
    return corners


def _summits(start: Floats, end: Floats) -> Floats:
    """The points inside the arcs from `start` to `end` where pitch stops rising or falling."""
    normal = np.cross(start, end)
    horizontal = np.cross(normal, [0.0, 0.0, 1.0])
    return _plane_crossings(start, end, (start * horizontal).sum(axis=1), (end * horizontal).sum(axis=1))


def _border_crossings(start: Floats, end: Floats, edges: Floats) -> tuple[Floats, np.ndarray]:
    """The points where the arcs cross the left border of a column, and that column."""
    angle = 2 * np.pi * edges[:-1] - np.pi
    normal = np.stack([-np.sin(angle), np.cos(angle), np.zeros(len(angle))])
    before, after = start @ normal, end @ normal
    edge, border = np.nonzero(before * after < 0)
    points = _plane_crossings(start[edge], end[edge], before[edge, border], after[edge, border])
    near_side = points[:, 0] * np.cos(angle[border]) + points[:, 1] * np.sin(angle[border]) > 0
    return points[near_side], border[near_side]


def _plane_crossings(start: Floats, end: Floats, before: Floats, after: Floats) -> Floats:
    """Where arcs cross a plane, given the signed distances of their ends from it."""
    points: Floats = np.abs(after)[:, None] * start + np.abs(before)[:, None] * end
    return points[before * after < 0]
