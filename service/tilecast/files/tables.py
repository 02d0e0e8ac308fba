"""Head traces in a table with named columns: time, user, and yaw and pitch or a quaternion."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from tilecast.files.poses import QuaternionFrame, directions, trace_of
from tilecast.files.text import Row
from tilecast.model.arrays import Floats
from tilecast.model.trace import Trace

AngleUnit = Literal["degrees", "radians"]

_NAMES = {
    "time": "t|time|timestamp|playbacktime|videotime",
    "user": "(user|viewer|participant|subject|headset|ue)(id|name)?|uid|id",
    "yaw": "(head)?yaw|longitude|lon|azimuth",
    "pitch": "(head)?pitch|latitude|lat|elevation",
    **{f"q{part}": f"(q|quat|quaternion|unitquaternion|rot|rotation){part}" for part in "wxyz"},
}
_UNITS = {
    "degrees": "°|deg|degs|degree|degrees",
    "radians": "rad|rads|radian|radians",
    "s": "s|sec|secs|second|seconds",
    "ms": "ms|msec|millis|milliseconds",
    "us": "us|usec|micros|microseconds",
    "ns": "ns|nsec|nanos|nanoseconds",
}
_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}
_QUATERNION = ("qw", "qx", "qy", "qz")
_SAME_POSE_DEG = 10.0
_CLOCK_TIME_S = 1e5
"""A trace that starts later than this is stamped by a clock, and not by the video."""


class _Column(NamedTuple):
    place: int
    unit: str | None


def _meaning(heading: str) -> tuple[str, str | None] | None:
    """What a heading such as `Yaw (deg)` or `time_ms` holds, and in which unit."""
    word = re.sub(r"[^a-z0-9°]", "", heading.casefold().replace("\N{GREEK SMALL LETTER MU}", "u"))
    for name, spellings in _NAMES.items():
        for unit, suffixes in ((None, ""), *_UNITS.items()):
            if re.fullmatch(f"({spellings})({suffixes})", word):
                return name, unit
    return None


def is_header(row: Row) -> bool:
    """Whether a row names at least two columns, and is not a sentence that happens to."""
    named = {meaning[0] for cell in row.cells[:200] if (meaning := _meaning(cell))}
    return len(named) >= 3 or (len(named) == 2 and len(row.cells) <= 4)


def read_table(
    header: Row, rows: Sequence[Row], unit: AngleUnit | None, quaternion_frame: QuaternionFrame | None
) -> list[Trace]:
    """A trace for each user, in order of appearance; without a user column, one named after the file."""
    columns = _columns(header)
    rows = [row for row in rows if row.cells != header.cells]
    if not rows:
        raise header.fault("expected rows of poses under this header")

    def values(name: str) -> Floats:
        return np.array([row.number(columns[name].place, name) for row in rows])

    if "yaw" in columns and "pitch" in columns:
        stated = {columns["yaw"].unit, columns["pitch"].unit, unit} - {None}
        yaw, pitch = _in_degrees(header, rows, values("yaw"), values("pitch"), stated)
    elif quaternion_frame is None:
        raise header.fault(
            f"a quaternion's axes must be stated: --quaternion-frame {' or '.join(get_args(QuaternionFrame))}"
        )
    else:
        yaw, pitch = directions(rows, np.stack(list(map(values, _QUATERNION)), axis=1), quaternion_frame)

    names = [
        row.cell(columns["user"].place, "user") if "user" in columns else header.path.stem for row in rows
    ]
    time_s = values("time") / _PER_SECOND.get(columns["time"].unit or "s", 1)
    traces, users = [], np.array(names)
    for name in dict.fromkeys(names):
        own = users == name
        _require_one_head([rows[n] for n in np.flatnonzero(own)], time_s[own], yaw[own], pitch[own])
        start_s = time_s[own].min() if time_s[own].min() > _CLOCK_TIME_S else 0.0
        traces.append(trace_of(name, time_s[own] - start_s, yaw[own], pitch[own]))
    steps = np.concatenate([np.diff(trace.time_s) for trace in traces])
    if columns["time"].unit is None and len(steps) and np.median(steps) >= 4:
        raise header.fault(f"time moves in steps of {np.median(steps):g}; name its column time_s or time_ms")
    return traces


def _require_one_head(rows: Sequence[Row], time_s: Floats, yaw_deg: Floats, pitch_deg: Floats) -> None:
    """A coarse clock repeats a time with much the same pose. Poses far apart are of several recordings."""
    _, first, place = np.unique(time_s, return_index=True, return_inverse=True)
    twin, yaw, pitch = first[place], np.radians(yaw_deg), np.radians(pitch_deg)
    cosine = np.sin(pitch) * np.sin(pitch[twin]) + np.cos(pitch) * np.cos(pitch[twin]) * np.cos(
        yaw - yaw[twin]
    )
    if (apart := cosine < np.cos(np.radians(_SAME_POSE_DEG))).any():
        raise rows[int(apart.argmax())].fault(
            f"line {rows[twin[apart.argmax()]].line} has another pose for this user and time; name the "
            "viewers' column user, and keep one video in a file"
        )


def _columns(header: Row) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for place, heading in enumerate(header.cells):
        if meaning := _meaning(heading):
            name, unit = meaning
            if name in columns and "id" not in (heading.lower(), header.cells[columns[name].place].lower()):
                raise header.fault(
                    f"both {header.cells[columns[name].place]!r} and {heading!r} could be the {name}"
                )
            if name not in columns or heading.lower() != "id":
                columns[name] = _Column(place, unit)
    if "time" not in columns or not (
        columns.keys() >= {"yaw", "pitch"} or columns.keys() >= set(_QUATERNION)
    ):
        raise header.fault(
            f"expected columns time, user, and yaw and pitch or qw, qx, qy and qz; found {header.cells}"
        )
    return columns


def _in_degrees(
    header: Row, rows: Sequence[Row], yaw: Floats, pitch: Floats, stated: set[str | None]
) -> tuple[Floats, Floats]:
    """Angles past the range of radians are degrees, and a yaw that wraps by 2π is radians. Else, ask."""
    if len(stated) > 1:
        raise header.fault(
            f"expected one unit for yaw and pitch, got {' and '.join(sorted(map(str, stated)))}"
        )
    if not stated and (np.abs(yaw).max() > 4 * np.pi or np.abs(pitch).max() > 2 * np.pi):
        stated = {"degrees"}
    if not stated and np.abs(pitch).max() <= np.pi / 2 + 1e-3 and 6 < np.ptp(yaw) <= 2 * np.pi + 1e-2:
        stated = {"radians"} if (np.abs(np.diff(yaw)) > 6).any() else set()
    if not stated:
        raise header.fault(
            "the angles could be degrees or radians; give --angle-unit, or name a column yaw_deg or yaw_rad"
        )
    (unit,) = stated
    if unit == "radians":
        yaw, pitch = np.degrees(yaw), np.degrees(pitch)
    pitch = (pitch + 180) % 360 - 180
    if (steep := np.abs(pitch) > 90.5).any():
        raise rows[int(steep.argmax())].fault(
            f"expected a pitch within ±90°, got {pitch[steep.argmax()]:g}°, read as {unit}"
        )
    return yaw, pitch
