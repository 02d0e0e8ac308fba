"""The formats of public data sets: how each is recognised, and what its authors say of its columns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tilecast.files.text import Row, is_number
from tilecast.files.traces.frames import agree, are_unit, views_of
from tilecast.files.traces.headings import word
from tilecast.files.traces.options import TraceOptions, roles_of
from tilecast.files.traces.table import Table
from tilecast.model.arrays import Floats

_PLACEHOLDER = np.array([1, 0, 0, -1]) / np.sqrt(2)
"""Corbillon's logs open with this until the headset reports."""
_ROLL_TILTS = "roll=none"
"""For a data set whose authors give yaw and pitch as the direction."""


class Format(NamedTuple):
    """A kind of file."""

    name: str
    fits: Callable[[Table], bool]
    options: TraceOptions = TraceOptions()
    prepare: Callable[[Table], Table] = lambda table: table
    time_units: tuple[str, ...] = ("s",)
    """Its clock is in the first of these that is possible."""
    timed_by_video: bool = False
    """Its clock starts with the video, a moment before the first pose."""
    max_pitch_deg: float = 90.5


def _marked(marks: str) -> Callable[[Table], bool]:
    """Whether a table has all these headings."""
    return lambda table: {*map(word, marks.split())} <= {*map(word, [*table.headings, *table.lists])}


def _sample(table: Table, width: int) -> Floats | None:
    """Rows from all over a table without a header, if most are so many numbers. A bad one is named later."""
    rows = table.rows[:: max(len(table.rows) // 200, 1)]
    good = [row for row in rows if len(row.cells) == width and all(map(is_number, row.cells))]
    fits = not table.header and 2 * len(good) > len(rows)
    return np.array([row.numbers() for row in good]) if fits else None


def _of_width(table: Table, names: str) -> Table:
    for row in table.rows:
        if len(row.cells) != len(names.split()):
            raise row.fault(f"expected {len(names.split())} values ({names}), got {len(row.cells)}")
    return table._replace(header=table.rows[0]._replace(cells=names.split()))


def _is_corbillon(table: Table) -> bool:
    """Its quaternions are unit, and its frames are whole numbers that rise with its time."""
    if (values := _sample(table, 6)) is None or are_unit(values[:, 2:]).mean() <= 0.5:
        return False
    frames = values[np.argsort(values[:, 0]), 1]
    rising = (np.diff(frames) >= 0).mean() > 0.9 and np.ptp(frames) > 0 if len(frames) > 1 else False
    return bool((frames % 1 == 0).all() and (rising or np.allclose(values[0, 2:], _PLACEHOLDER, atol=1e-4)))


def _without_placeholders(table: Table) -> Table:
    table = _of_width(table, "t frame qw qx qy qz")
    idle = np.isclose(table.numbers(qw=2, qx=3, qy=4, qz=5), _PLACEHOLDER, atol=1e-4).all(axis=1)
    return table._replace(rows=table.rows[int(idle.argmin()) :])


def _is_nasrabadi(table: Table) -> bool:
    """Its view vector is where its quaternion points."""
    if (values := _sample(table, 8)) is None:
        return False
    wxyz, vectors = values[:, [4, 1, 2, 3]], values[:, 5:]
    unit = (are_unit(wxyz) & are_unit(vectors)).mean() > 0.5
    return bool(unit) and agree(views_of(wxyz, "nasrabadi"), views_of(vectors, "unity"))


def _without_stale_start(table: Table) -> Table:
    """A log may open with the playback time of the video before."""
    time_s = table.numbers(time=[*map(word, table.headings)].index("playbacktime"))[:, 0]
    start = int(time_s.argmin())
    return table._replace(rows=table.rows[start:]) if start < len(time_s) / 4 else table


def _is_aggregated(table: Table) -> bool:
    """Time runs along its first row. In a narrow file it must do so evenly, and not down the first column."""
    first = table.rows[0].cells
    if table.header or len(table.rows) < 2 or len(first) < 2 or not all(map(is_number, first)):
        return False
    steps = np.diff(table.rows[0].numbers())
    if (steps <= 0).any() or len(first) > 12:
        return bool((steps > 0).all())
    downward = np.diff([row.number(0) for row in table.rows])
    is_table = len({len(row.cells) for row in table.rows}) == 1 and (downward >= 0).mean() > 0.7
    return bool(np.allclose(steps, steps[0], rtol=0.05) and not (is_table and len(first) <= 4))


def _one_pose_a_row(table: Table) -> Table:
    """From a line of times, then for each viewer a line of pitches and one of yaws."""
    times, *lines = table.rows
    if len(lines) % 2:
        raise lines[-1].fault(
            "expected a line of times and then two lines for each viewer, but one is left over"
        )
    rows: list[Row] = []
    for number, (pitches, yaws) in enumerate(zip(lines[::2], lines[1::2], strict=True)):
        if not len(pitches.cells) == len(yaws.cells) <= len(times.cells):
            raise yaws.fault(
                f"expected a yaw for each of the {len(pitches.cells)} pitches and {len(times.cells)} times, "
                f"got {len(yaws.cells)}"
            )
        if np.abs(pitches.numbers()).max() > np.radians(90.5):
            raise pitches.fault("expected pitches in radians, within ±π/2")
        poses = zip(times.cells, yaws.cells, pitches.cells, strict=False)
        rows += [Row(yaws.path, yaws.line, [f"u{number}", *pose]) for pose in poses]
    return Table(times._replace(cells=["user", "time", "yaw", "pitch"]), rows)


def _avtrack_viewers(table: Table) -> Table:
    """Its `label` is the viewer."""
    header = table.header and table.header._replace(
        cells=[{"label": "user"}.get(h, h) for h in table.headings]
    )
    return table._replace(header=header)


FORMATS = (
    Format(
        "360VidStr's aggregated format",
        _is_aggregated,
        TraceOptions(angle_unit="radians"),
        _one_pose_a_row,
        timed_by_video=True,
    ),
    Format(
        "Corbillon et al.",
        _is_corbillon,
        TraceOptions(quaternion_frame="corbillon"),
        _without_placeholders,
        timed_by_video=True,
    ),
    Format(
        "Nasrabadi et al.",
        _is_nasrabadi,
        TraceOptions(columns="vx=none", quaternion_frame="nasrabadi"),
        lambda table: _of_width(table, "t qx qy qz qw vx vy vz"),
        timed_by_video=True,
    ),
    Format(
        "Wu et al.",
        _marked("Timestamp PlaybackTime UnitQuaternion.x HmdPosition.x"),
        TraceOptions(quaternion_frame="unity"),
        _without_stale_start,
        timed_by_video=True,
    ),
    Format(
        "Lo et al.",
        _marked("no.frames raw_x cal.yaw cal.pitch"),
        TraceOptions(columns=_ROLL_TILTS, angle_unit="degrees", frame_rate=30),
        max_pitch_deg=135,  # Its calibration is added to the angle, and can carry it over the pole.
    ),
    Format(  # The same recorder, but its authors give the opposite signs.
        "AVTrack360 with ratings",
        _marked("pitch_yaw_roll_data_hmd acr"),
        TraceOptions(columns=_ROLL_TILTS, angle_unit="degrees", pitch="up", yaw="left"),
        _avtrack_viewers,
        timed_by_video=True,
    ),
    Format(
        "AVTrack360",
        _marked("pitch_yaw_roll_data_hmd"),
        TraceOptions(columns=_ROLL_TILTS, angle_unit="degrees", pitch="down", yaw="right"),
        _avtrack_viewers,
        timed_by_video=True,
    ),
    Format(
        "Salient360",
        _marked("Idx longitude latitude start_timestamp"),
        TraceOptions(columns="restart=Idx", angle_unit="fraction"),
        time_units=("s", "ms"),  # Its description says seconds, and its files have milliseconds.
        timed_by_video=True,
    ),
    Format(
        "Unity's Euler angles",
        _marked("eulerAngles.x eulerAngles.y"),
        TraceOptions(columns="yaw=eulerAngles.y,pitch=eulerAngles.x", angle_unit="degrees", pitch="down"),
    ),
)
_PLAIN = Format("a table", lambda table: True)


def recognise(table: Table, stated: TraceOptions) -> tuple[Format, Table, TraceOptions]:
    """A file's format, its poses, and the options to read them with: the user's, and then the format's.

    A format without a header is known by its values, so its unit and frame stand; and --columns says that the
    file is in none of them.
    """
    by_hand = stated.columns and not table.header
    found = _PLAIN if by_hand else next((each for each in FORMATS if each.fits(table)), _PLAIN)
    own = found.options.stated
    options = own | stated.stated if table.header else stated.stated | own
    if columns := roles_of(found.options.columns) | roles_of(stated.columns):
        options["columns"] = columns
    return found, found.prepare(table), TraceOptions(**options)
