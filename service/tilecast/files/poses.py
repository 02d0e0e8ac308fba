"""From recorded poses to traces."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from tilecast.files.text import Row
from tilecast.model.arrays import Floats
from tilecast.model.trace import Trace

QuaternionFrame = Literal["x-forward", "openxr", "unity", "corbillon", "nasrabadi"]

_AXES: dict[str, tuple[tuple[int, int, int], ...]] = {
    # Where the head looks at rest; then the world's axes of yaw 0, of yaw 90° and of pitch 90°.
    "x-forward": ((1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 0, 1)),
    "openxr": ((0, 0, -1), (0, 0, -1), (1, 0, 0), (0, 1, 0)),
    "unity": ((0, 0, 1), (0, 0, 1), (1, 0, 0), (0, 1, 0)),
    "corbillon": ((-1, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "nasrabadi": ((0, 0, 1), (0, 0, 1), (1, 0, 0), (0, -1, 0)),
}


def are_unit(vectors: Floats) -> np.ndarray:
    """Whether each row has length 1, allowing for values rounded to two places."""
    return np.asarray(np.abs(np.linalg.norm(vectors, axis=1) - 1) < 0.02)


def directions(rows: Sequence[Row], wxyz: Floats, quaternion_frame: QuaternionFrame) -> tuple[Floats, Floats]:
    """The yaw and pitch in degrees of a head that is turned by each row's quaternion."""
    if not (unit := are_unit(wxyz)).all():
        raise rows[int(unit.argmin())].fault(
            f"expected a unit quaternion, got {wxyz[unit.argmin()].tolist()}"
        )
    wxyz = wxyz / np.linalg.norm(wxyz, axis=1, keepdims=True)
    rest, *axes = np.array(_AXES[quaternion_frame], float)
    twist = 2 * np.cross(wxyz[:, 1:], rest)
    ahead, aside, up = np.array(axes) @ (rest + wxyz[:, :1] * twist + np.cross(wxyz[:, 1:], twist)).T
    return np.degrees(np.arctan2(aside, ahead)), np.degrees(np.arctan2(up, np.hypot(ahead, aside)))


def trace_of(name: str, time_s: Floats, yaw_deg: Floats, pitch_deg: Floats) -> Trace:
    """Put poses in order of time, keeping the first of those with one time."""
    time_s, kept = np.unique(time_s, return_index=True)
    return Trace(name, time_s, (yaw_deg[kept] + 180) % 360 - 180, pitch_deg[kept].clip(-90, 90))
