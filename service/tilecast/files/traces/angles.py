"""Where the head points in each row: from angles, a quaternion or a view vector, which must agree."""

from itertools import product
from typing import get_args

import numpy as np

from tilecast.files.choices import Choice, either
from tilecast.files.traces.columns import Columns, idle_roll
from tilecast.files.traces.euler import quaternions_of, warn_if_order_matters
from tilecast.files.traces.frames import agree, apart_deg, are_unit, views_of
from tilecast.files.traces.options import ANGLES, QUATERNION, VECTOR, QuaternionFrame, TraceOptions
from tilecast.files.traces.table import Table
from tilecast.model.arrays import Floats, Ints

_SIGNS = tuple(product((1, -1), repeat=2))
_FRAMES = get_args(QuaternionFrame)
_TOOLS_FRAMES = ("unity", "openxr", "x-forward")
"""The others are each one data set's, so agreement with them confirms nothing."""
_TURN = 2 * np.pi + 0.01
_MOST_MEAN_SPEED = 3.0
"""In radians a second. A head can turn faster, but not for a whole recording."""


def read_views(
    table: Table,
    columns: Columns,
    options: TraceOptions,
    time_s: Floats,
    runs: list[Ints],
    *,
    max_pitch_deg: float,
) -> tuple[Floats, list[Choice]]:
    """Yaw and pitch in degrees, shape [row, 2], as `Viewport` counts them. `runs` are each viewer's rows."""
    angles, *rotations = (
        table.numbers(**{role: columns[role].place for role in group}) if group[0] in columns else None
        for group in (ANGLES, QUATERNION, VECTOR)
    )
    spatial = [values for values in rotations if values is not None]
    frame = options.quaternion_frame
    choices: list[Choice] = []
    if spatial and angles is None and frame is None:
        raise table.fault(f"the axes of its rotations must be stated: --quaternion-frame {either(*_FRAMES)}")
    if options.euler_order:
        views, choices = _of_euler_angles(table, columns, options, time_s, runs)
        zero = 0.0
    elif spatial and frame:
        views = _of_rotations(table, spatial, frame)
        outcome = f"{'a quaternion' if spatial[0].shape[1] == 4 else 'a view vector'} in the {frame} frame"
        if angles is not None:
            outcome += _confirmed_by(table, angles, views)
        choices.append(Choice("Direction", outcome, ("--quaternion-frame",)))
        zero = 0.0
    else:
        assert angles is not None
        unit, why = (
            _stated_unit(table, columns, options, ANGLES)
            or _unit_by_rotations(angles, spatial)
            or _unit_by_size(table, angles, time_s, runs)
        )
        views, signs = _of_angles(table, angles, unit, options, max_pitch_deg)
        choices += [Choice("Angles", f"{unit}, {why}", ("--angle-unit",)), signs]
        if spatial:
            _require_rotations_agree(table, views, spatial[0], options)
        elif unit != "fraction" and (roll := idle_roll(table, columns, options)):
            warn_if_order_matters(table, roll, views, unit)
        zero = -180.0 if unit == "fraction" else 0.0
    zero = zero if options.yaw_zero is None else options.yaw_zero
    place = {0.0: "the centre", 180.0: "the edge"}.get(abs(zero), f"{zero:g}° right of the centre")
    choices.append(Choice("Yaw 0", f"at {place} of the picture", ("--yaw-zero",)))
    return np.c_[(views[:, 0] + zero + 180) % 360 - 180, views[:, 1]], choices


def _of_euler_angles(
    table: Table, columns: Columns, options: TraceOptions, time_s: Floats, runs: list[Ints]
) -> tuple[Floats, list[Choice]]:
    """The frame fixes the axis and the sign of each angle."""
    order, frame, roles = options.euler_order, options.quaternion_frame, (*ANGLES, "roll")
    if not order or not frame:
        raise table.fault(
            f"--euler-order needs the axes that it names: --quaternion-frame {either(*_FRAMES)}"
        )
    angles = table.numbers(**{role: columns[role].place for role in roles})
    unit, why = _stated_unit(table, columns, options, roles) or _unit_by_size(
        table, angles[:, :2], time_s, runs
    )
    if unit == "fraction":
        raise table.fault("--euler-order is for angles in degrees or radians, not fractions")
    quaternions = quaternions_of(np.degrees(angles) if unit == "radians" else angles, order, frame)
    return views_of(quaternions, frame), [
        Choice("Angles", f"{unit}, {why}", ("--angle-unit",)),
        Choice(
            "Direction", f"Euler angles {order} in the {frame} frame", ("--euler-order", "--quaternion-frame")
        ),
    ]


def _of_rotations(table: Table, spatial: list[Floats], frame: str) -> Floats:
    if not (unit := are_unit(spatial[0])).all():
        kind, row = "quaternion" if spatial[0].shape[1] == 4 else "view vector", int(unit.argmin())
        raise table.rows[row].fault(f"expected a unit {kind}, got {spatial[0][row].tolist()}")
    views, *others = (views_of(values, frame) for values in spatial)
    for other in others:
        if not any(agree(views, other * (1, sign)) for sign in (1, -1)):
            raise table.rows[int(apart_deg(views, other).argmax())].fault(
                f"in the {frame} frame its quaternion and its view vector disagree; give another "
                "--quaternion-frame, or leave one out with --columns qw=none or vx=none"
            )
    return views


def _confirmed_by(table: Table, angles: Floats, views: Floats) -> str:
    """Angles may count another way than the rotation beside them, but must be the same pose."""
    for scale, signs in product((1, 180 / np.pi), _SIGNS):
        if agree(angles * scale * signs, views):
            return f"; the angles agree, with {_signs(signs)}"
    row = int(apart_deg(angles, views).argmax())
    raise table.rows[row].fault(
        f"the columns disagree: the rotation points at yaw {views[row, 0]:.0f}°, pitch {views[row, 1]:.0f}°, "
        f"and the angles are {angles[row, 0]:g}, {angles[row, 1]:g}; give another --quaternion-frame, or "
        "leave one out with --columns yaw=none or qw=none"
    )


def _require_rotations_agree(table: Table, views: Floats, rotations: Floats, options: TraceOptions) -> None:
    """No frame is stated. Agreement in another sign leaves open which of the two is upside down."""
    by_frame = {frame: views_of(rotations, frame) for frame in _FRAMES}
    fitting = [f for f in _FRAMES if any(agree(views * signs, by_frame[f]) for signs in _SIGNS)]
    if any(agree(views, by_frame[f]) for f in _TOOLS_FRAMES) or (fitting and (options.pitch or options.yaw)):
        return
    raise table.fault(
        f"its angles match its rotations only with other signs; give --quaternion-frame {either(*fitting)}, "
        "or --pitch and --yaw"
        if fitting
        else "its angles and its rotations disagree in every frame; leave one out with --columns yaw=none or "
        f"{'qw' if rotations.shape[1] == 4 else 'vx'}=none"
    )


def _stated_unit(
    table: Table, columns: Columns, options: TraceOptions, roles: tuple[str, ...]
) -> tuple[str, str] | None:
    """The unit that the flag or the headings give these columns, and why."""
    overruled = options.angle_unit and all(columns[role].stated for role in roles)
    headed = {None} if overruled else {columns[role].unit for role in roles}
    stated = sorted(filter(None, {*headed, options.angle_unit}))
    if len(stated) > 1 or set(stated) - {"degrees", "radians", "fraction"}:
        raise table.fault(
            f"expected one unit for {' and '.join(roles)}, got {' and '.join(stated)}; to overrule the "
            "headings, name each column with --columns and give --angle-unit"
        )
    return (stated[0], "as stated") if stated else None


def _unit_by_rotations(angles: Floats, spatial: list[Floats]) -> tuple[str, str] | None:
    """The unit in which the angles match a rotation beside them, and why."""
    rotated = [views_of(values, frame) for values in spatial[:1] for frame in _FRAMES]
    fitting = [
        unit
        for unit, scale in (("degrees", 1), ("radians", 180 / np.pi))
        if any(agree(angles * scale * signs, views) for views, signs in product(rotated, _SIGNS))
    ]
    return (fitting[0], "as its rotations show") if len(fitting) == 1 else None


def _unit_by_size(table: Table, angles: Floats, time_s: Floats, runs: list[Ints]) -> tuple[str, str]:
    """A yaw of many turns may be unwrapped radians, so its size alone does not make it degrees."""
    yaw, pitch = angles.T
    runs = [run[np.argsort(time_s[run], kind="stable")] for run in runs]
    steps = np.abs(np.concatenate([[0.0], *(np.diff(yaw[run]) for run in runs)]))
    upright = np.abs((pitch + np.pi) % (2 * np.pi) - np.pi).max() <= np.pi / 2 + 0.01
    no_head_could = (
        not upright
        or steps.max() > _TURN
        or max(abs(yaw[run[0]]) for run in runs) > 2 * _TURN
        or steps.sum() > _MOST_MEAN_SPEED * sum(np.ptp(time_s[run]) for run in runs) > 0
    )
    if np.abs(pitch).max() > _TURN or (np.abs(yaw).max() > _TURN and no_head_could):
        return "degrees", "since no head could move so in radians"
    if upright and np.ptp(yaw) <= _TURN and steps.max() > 6:
        return "radians", "since yaw wraps by 2π"
    units = ["degrees", "radians", *["fraction"] * bool(((angles >= 0) & (angles <= 1)).all())]
    raise table.fault(f"the values do not settle the angles' unit; give --angle-unit {either(*units)}")


def _of_angles(
    table: Table, angles: Floats, unit: str, options: TraceOptions, max_pitch_deg: float
) -> tuple[Floats, Choice]:
    if unit == "fraction":
        if (outside := (np.abs(angles - 0.5) > 0.51).any(axis=1)).any():
            row = int(outside.argmax())
            raise table.rows[row].fault(f"expected fractions from 0 to 1, got {angles[row].tolist()}")
        yaw, pitch = angles[:, 0] * 360, ((angles[:, 1] - 0.5) * 180).clip(-90, 90)
    else:
        yaw, pitch = (np.degrees(angles) if unit == "radians" else angles).T
    wraps, pitch = pitch > 180, (pitch + 180) % 360 - 180
    if (steep := np.abs(pitch) > max_pitch_deg).any():
        raise table.rows[int(steep.argmax())].fault(
            f"expected a pitch within ±90°, got {pitch[steep.argmax()]:g}°, read as {unit}"
        )
    if wraps.any() and not options.pitch:
        raise table.rows[int(wraps.argmax())].fault(
            "the pitch wraps at a full turn, as Unity's does, which grows downward; give --pitch down or up"
        )
    downward = options.pitch == "down" if options.pitch else unit == "fraction"
    signs = (-1 if options.yaw == "left" else 1, -1 if downward else 1)
    over = np.abs(pitch) > 90.5
    views = np.c_[yaw + 180 * over, np.where(over, np.sign(pitch) * 180 - pitch, pitch).clip(-90, 90)]
    return views * signs, Choice("Signs", _signs(signs), ("--yaw", "--pitch"))


def _signs(signs: tuple[int, ...]) -> str:
    return f"yaw {'right' if signs[0] > 0 else 'left'}, pitch {'up' if signs[1] > 0 else 'down'}"
