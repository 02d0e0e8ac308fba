"""Yaw, pitch and roll as three rotations in a stated order, and when that order matters.

Usually a head turns, then nods, then tilts, and roll leaves its direction alone. In any other order roll
carries part of the direction. Orders are SciPy's: upper case for the head's axes, lower case for the world's.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from tilecast.files.choices import log
from tilecast.files.text import is_number
from tilecast.files.traces.columns import Column
from tilecast.files.traces.frames import euler_axes
from tilecast.files.traces.table import Table
from tilecast.model.arrays import Floats

_MOVED_DEG = 10.0
_MOVED_SHARE = 0.05
"""The order matters if it can move this share of the poses by so many degrees."""


def quaternions_of(angles_deg: Floats, order: str, frame: str) -> Floats:
    """Quaternions (w, x, y, z) of yaw, pitch and roll, shape [row, 3], each about its own axis of `frame`."""
    in_order = [euler_axes(frame).index(axis) for axis in order.lower()]
    rotations = Rotation.from_euler(order, angles_deg[:, in_order], degrees=True)
    return np.asarray(rotations.as_quat(scalar_first=True))


def warn_if_order_matters(table: Table, roll: Column, views: Floats, unit: str) -> None:
    """Warn if the views would lie elsewhere, were roll the outermost rotation.

    A view at θ from straight ahead then moves by d, where sin(d/2) = |sin(roll/2)| sin θ.
    """
    cells = (row.cells[roll.place] if roll.place < len(row.cells) else "" for row in table.rows)
    rolls = np.nan_to_num([float(cell.replace(",", ".")) if is_number(cell) else 0.0 for cell in cells])
    rolls_rad = rolls if (roll.unit or unit) == "radians" else np.radians(rolls)
    cos_off_axis = np.cos(np.radians(views)).prod(axis=1)
    half_chords = np.abs(np.sin(rolls_rad / 2)) * np.sqrt(1 - cos_off_axis**2)
    share = (half_chords > np.sin(np.radians(_MOVED_DEG) / 2)).mean()
    if share >= _MOVED_SHARE:
        log.warning(
            "%s: roll is ignored, but in another order of rotations it moves %.0f%% of the poses by over "
            "%g°; give --euler-order and --quaternion-frame, or --columns roll=none if roll only tilts "
            "the head.",
            table.rows[0].path,
            100 * share,
            _MOVED_DEG,
        )
