"""When each pose was recorded, in seconds from the start of play."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from tilecast.files.choices import Choice
from tilecast.files.text import Row, is_number
from tilecast.files.traces.columns import Column
from tilecast.files.traces.frames import turns_deg
from tilecast.files.traces.options import TraceOptions
from tilecast.files.traces.table import Table
from tilecast.model.arrays import Floats, Ints

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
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
_ADVICE = "give --time-unit s, ms, us or ns, or --frame-rate if it counts frames"


def read_ticks(table: Table, column: Column | None, runs: list[Ints]) -> Floats:
    """The time column as it stands. Without one, each viewer's rows are counted."""
    if column:
        read = Row.number if is_number(table.rows[0].cell(column.place, "time")) else _seconds_of_date
        return np.array([read(row, column.place, "time") for row in table.rows])
    ticks = np.empty(len(table.rows))
    for run in runs:
        ticks[run] = np.arange(len(run))
    return ticks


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
    ticks: Floats,
    runs: list[Ints],
    *,
    units: tuple[str, ...],
) -> tuple[Floats, Choice, bool]:
    """The times, how their unit was chosen, and whether it was assumed. `units` are those that may be."""
    steps = np.concatenate([np.diff(np.unique(ticks[run])) for run in runs])
    step = float(np.median(steps)) if len(steps) else 0.0
    headed = column and column.unit
    if column and not is_number(table.rows[0].cells[column.place]):
        return ticks, Choice("Time", "dates or times of day"), False
    if options.frame_rate and options.time_unit:
        raise table.fault("give --frame-rate or --time-unit, not both")
    if options.frame_rate:
        if (between := ticks % 1 != 0).any() or (column and headed in _PER_SECOND and not column.stated):
            raise table.rows[int(between.argmax())].fault(
                "--frame-rate is for a column that counts frames; name one with --columns time=…"
            )
        unit, per_second = f"frames at {options.frame_rate:g} a second", options.frame_rate
    elif column and options.time_unit and (column.stated or headed in (None, options.time_unit)):
        unit, per_second = options.time_unit, _PER_SECOND[options.time_unit]
    elif column and headed == "frames":
        raise table.fault(f"{column.name!r} counts frames; give --frame-rate")
    elif column and headed:
        if options.time_unit or headed not in _PER_SECOND:
            raise table.fault(f"{column.name!r} is in {headed}; to overrule that, name it with --columns too")
        unit, per_second = headed, _PER_SECOND[headed]
    else:
        dated = [u for u, scale in _PER_SECOND.items() if _UNIX_S[0] < ticks.min() / scale < _UNIX_S[1]]
        possible = [u for u in (*dated[:1], *units) if step / _PER_SECOND[u] < _SLOWEST_UNSTATED_STEP_S]
        if not possible:
            raise table.fault(f"time moves in steps of {step:g}; {_ADVICE}")
        unit, per_second = possible[0], _PER_SECOND[possible[0]]
    flagged = bool(options.time_unit or options.frame_rate)
    step_s = step / per_second
    if 0 < step_s < _FASTEST_STEP_S / (10 if flagged else 1) or (step_s > _SLOWEST_STEP_S and not flagged):
        raise table.fault(
            f"read in {unit}, poses are {step_s:.3g} s apart, which no headset records; {_ADVICE}"
        )
    assumed = not (flagged or headed)
    choice = Choice("Time", unit + ", by the size of its steps" * assumed, ("--time-unit", "--frame-rate"))
    return ticks / per_second, choice, assumed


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
