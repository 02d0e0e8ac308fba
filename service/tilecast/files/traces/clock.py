"""When each pose was recorded, in seconds from the start of play."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal, NamedTuple

import numpy as np

from tilecast.files.choices import Choice, log
from tilecast.files.text import Row, is_number
from tilecast.files.traces.columns import Column
from tilecast.files.traces.frames import turns_deg
from tilecast.files.traces.options import TraceOptions
from tilecast.files.traces.table import Table
from tilecast.model.arrays import Floats, Ints

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_FLAGGED_PER_SECOND = _PER_SECOND | {"ticks": 1e7}
"""The ticks of .NET and Windows. Other clocks tick otherwise, so only the flag selects these."""
_UNIX_S = (1e9, 4e9)
"""The years 2001 to 2096."""
_FASTEST_STEP_S = 9e-4
"""Headsets report at most a thousand poses a second."""
_SLOWEST_UNSTATED_STEP_S = 4.0
_SLOWEST_STEP_S = 30.0
_IDLE_DEG_PER_S = 2.0
"""A viewer turns several times as fast, on average."""
_SHARED_START_S = 1.0
"""Viewers who start this near each other are taken to share the video's clock."""
_ADVICE = "give --time-unit s, ms, us, ns or ticks (of 100 ns), or --frame-rate if it counts frames"


class _Unit(NamedTuple):
    """What a clock counts, and what says so."""

    name: str
    per_second: float
    source: Literal["flag", "heading", "size"]


def read_clock(table: Table, column: Column | None, runs: list[Ints]) -> Floats:
    """The time column as it stands. Without one, each viewer's rows are counted."""
    if column:
        read = Row.number if is_number(table.rows[0].cell(column.place, "time")) else _seconds_of_date
        return np.array([read(row, column.place, "time") for row in table.rows])
    counts = np.empty(len(table.rows))
    for run in runs:
        counts[run] = np.arange(len(run))
    return counts


def _seconds_of_date(row: Row, place: int, name: str) -> float:
    text = row.cell(place, name).replace(",", ".")
    if re.fullmatch(r"(\d+:){1,2}\d\d(\.\d+)?", text, re.ASCII):
        return float(sum(float(part) * 60**n for n, part in enumerate(reversed(text.split(":")))))
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise row.fault(f"expected a number for {name}, or a time as 2031-03-04 09:10:10.25, got {text!r:.40}")


def in_seconds(
    table: Table,
    column: Column | None,
    options: TraceOptions,
    readings: Floats,
    runs: list[Ints],
    *,
    units: tuple[str, ...],
) -> tuple[Floats, Choice, bool]:
    """The times, how their unit was chosen, and whether it was assumed. `units` are those that may be."""
    if column and not is_number(table.rows[0].cells[column.place]):
        return readings, Choice("Time", "dates or times of day"), False
    step = _median_step(readings, runs)
    unit = (
        _unit_of_frames(table, column, options, readings)
        or _unit_of_flag(column, options)
        or _unit_of_heading(table, column, options)
        or _unit_by_size(table, readings.min(), step, units)
    )
    _check_rate(table, unit, step / unit.per_second)
    assumed = unit.source == "size"
    outcome = unit.name + ", by the size of its steps" * assumed
    return readings / unit.per_second, Choice("Time", outcome, ("--time-unit", "--frame-rate")), assumed


def _median_step(readings: Floats, runs: list[Ints]) -> float:
    """From one pose of a viewer to the next, in the clock's own unit; 0 if no viewer has two."""
    steps = np.concatenate([np.diff(np.unique(readings[run])) for run in runs])
    return float(np.median(steps)) if len(steps) else 0.0


def _unit_of_frames(
    table: Table, column: Column | None, options: TraceOptions, readings: Floats
) -> _Unit | None:
    """A frame, if --frame-rate is given and the column can be a count."""
    if not options.frame_rate:
        return None
    if options.time_unit:
        raise table.fault("give --frame-rate or --time-unit, not both")
    fractional = readings % 1 != 0
    if fractional.any() or (column and column.unit in _PER_SECOND and not column.stated):
        raise table.rows[int(fractional.argmax())].fault(
            "--frame-rate is for a column that counts frames; name one with --columns time=…"
        )
    return _Unit(f"frames at {options.frame_rate:g} a second", options.frame_rate, "flag")


def _unit_of_flag(column: Column | None, options: TraceOptions) -> _Unit | None:
    """The unit of --time-unit. It overrules a heading only if --columns names the column too."""
    if column and options.time_unit and (column.stated or column.unit in (None, options.time_unit)):
        return _Unit(options.time_unit, _FLAGGED_PER_SECOND[options.time_unit], "flag")
    return None


def _unit_of_heading(table: Table, column: Column | None, options: TraceOptions) -> _Unit | None:
    if not column or not column.unit:
        return None
    if column.unit == "frames":
        raise table.fault(f"{column.name!r} counts frames; give --frame-rate")
    if column.unit == "ticks" and not options.time_unit:
        raise table.fault(
            f"{column.name!r} is in ticks; give --time-unit ticks if each is 100 ns, or else name it with "
            "--columns and give its unit"
        )
    if options.time_unit or column.unit not in _PER_SECOND:
        raise table.fault(
            f"{column.name!r} is in {column.unit}; to overrule that, name it with --columns too"
        )
    return _Unit(column.unit, _PER_SECOND[column.unit], "heading")


def _unit_by_size(table: Table, earliest: float, step: float, units: tuple[str, ...]) -> _Unit:
    """The unit that makes the clock a Unix time, or else the first of `units` in which a step is short."""
    unix = [name for name, scale in _PER_SECOND.items() if _UNIX_S[0] < earliest / scale < _UNIX_S[1]]
    for name in (*unix, *units):
        if step / _PER_SECOND[name] < _SLOWEST_UNSTATED_STEP_S:
            return _Unit(name, _PER_SECOND[name], "size")
    raise table.fault(f"time moves in steps of {step:g}; {_ADVICE}")


def _check_rate(table: Table, unit: _Unit, step_s: float) -> None:
    """Refuse a rate at which no headset records. A flag is believed further, with a warning."""
    if not step_s or _FASTEST_STEP_S <= step_s <= _SLOWEST_STEP_S:
        return
    doubt = f"read in {unit.name}, poses are {step_s:.3g} s apart, which no headset records; {_ADVICE}"
    if unit.source != "flag" or step_s < _FASTEST_STEP_S / 10:
        raise table.fault(doubt)
    log.warning("%s: %s.", table.rows[0].path, doubt)


def require_a_head_in_seconds(table: Table, time_s: Floats, views: Floats, runs: list[Ints]) -> None:
    """Steps of 1 or 2 may be milliseconds or frames. They are seconds only if the head then moves."""
    steps_s = np.concatenate([np.diff(time_s[run]) for run in runs])
    if (
        not len(steps_s)
        or (step_s := np.median(steps_s)) < 1
        or (step_s == 1 and len(steps_s) < 20 * len(runs))
    ):
        return
    if sum(turns_deg(views[run]).sum() for run in runs) < _IDLE_DEG_PER_S * steps_s.sum():
        raise table.fault(
            f"time moves in steps of {step_s:g}, and in seconds the head hardly turns; {_ADVICE}"
        )


def require_no_leap(table: Table, time_s: Floats, run: Ints) -> None:
    """A stray time would leave the viewer all but frozen until the next pose."""
    steps_s = np.diff(time_s[run])
    if len(steps_s) > 1 and steps_s.max() > max(
        _SLOWEST_STEP_S, 20 * np.sort(steps_s)[(len(steps_s) - 1) // 2]
    ):
        before, after = (table.rows[run[steps_s.argmax() + n]] for n in (0, 1))
        raise after.fault(f"time leaps by {steps_s.max():.4g} s from {before.place}; cut the file there")


def origins_s(firsts_s: Floats, timed_by_video: bool) -> Floats:
    """Where each viewer's play starts, given its first pose: nobody waits, frozen, for a late clock."""
    shared = 0.0 if timed_by_video and abs(firsts_s.min()) <= _SHARED_START_S else firsts_s.min()
    return np.where(firsts_s - shared <= _SHARED_START_S, shared, firsts_s)
