"""Directions in the axes of the tools that record them."""

import numpy as np

from tilecast.model.arrays import Bools, Floats

_AXES: dict[str, tuple[tuple[int, int, int], ...]] = {
    # Where the head looks at rest; then the world's axes of yaw 0, of yaw 90° and of pitch 90°.
    "x-forward": ((1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 0, 1)),
    "openxr": ((0, 0, -1), (0, 0, -1), (1, 0, 0), (0, 1, 0)),
    "unity": ((0, 0, 1), (0, 0, 1), (1, 0, 0), (0, 1, 0)),
    "corbillon": ((-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "nasrabadi": ((0, 0, 1), (0, 0, 1), (1, 0, 0), (0, -1, 0)),
}
_AGREEMENT_DEG = 3.0
"""Two records of one pose differ by less, even when they are rounded to two places."""


def are_unit(vectors: Floats) -> Bools:
    """Whether each row has length 1, allowing for values rounded to two places."""
    return np.asarray(np.abs(np.linalg.norm(vectors, axis=1) - 1) < 0.02)


def views_of(values: Floats, frame: str) -> Floats:
    """Yaw and pitch in degrees, shape [row, 2], of quaternions (w, x, y, z) or view vectors (x, y, z)."""
    rest, *axes = np.array(_AXES[frame], float)
    if values.shape[1] == 4:
        values = values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-12)
        twist = 2 * np.cross(values[:, 1:], rest)
        values = rest + values[:, :1] * twist + np.cross(values[:, 1:], twist)
    ahead, aside, up = np.array(axes) @ values.T
    return np.asarray(np.degrees([np.arctan2(aside, ahead), np.arctan2(up, np.hypot(ahead, aside))]).T)


def euler_axes(frame: str) -> str:
    """The letters of the axes that yaw, pitch and roll turn about, such as `yxz`."""
    _, ahead, aside, up = _AXES[frame]
    return "".join("xyz"[np.flatnonzero(axis)[0]] for axis in (up, aside, ahead))


def apart_deg(views: Floats, others: Floats) -> Floats:
    """The angle between each pair of views, by the haversine formula."""
    (yaw, pitch), (other_yaw, other_pitch) = np.radians(views).T, np.radians(others).T
    across = np.cos(pitch) * np.cos(other_pitch) * np.sin((yaw - other_yaw) / 2) ** 2
    haversine = np.sin((pitch - other_pitch) / 2) ** 2 + across
    return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1)))))


def turns_deg(views: Floats) -> Floats:
    """The angle from each view to the next."""
    return apart_deg(views[:-1], views[1:])


def agree(views: Floats, others: Floats) -> bool:
    """Whether nine in ten pairs are the same direction."""
    return bool((apart_deg(views, others) < _AGREEMENT_DEG).mean() >= 0.9)
