"""From files to traces."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.choices import Choice, log
from tilecast.files.paths import files_at
from tilecast.files.traces import clock
from tilecast.files.traces.angles import read_views
from tilecast.files.traces.columns import find_columns
from tilecast.files.traces.formats import recognise
from tilecast.files.traces.options import AngleUnit, QuaternionFrame, TraceOptions
from tilecast.files.traces.table import read_table
from tilecast.files.traces.viewers import Viewer, find_viewers, in_order, without_row_numbers
from tilecast.model.base import parse
from tilecast.model.trace import Trace

_SUFFIXES = (".csv", ".tsv", ".txt"), (".json", ".jsonl")
_LONGEST_NAME = 100


class TraceFile(NamedTuple):
    """A file's viewers, and how they were read."""

    path: Path
    traces: list[Trace]
    videos: list[str]
    """What each of them watched, where the file says."""
    choices: list[Choice]


def read_traces(
    paths: Sequence[Path],
    angle_unit: AngleUnit | None = None,
    quaternion_frame: QuaternionFrame | None = None,
    **options: Any,
) -> list[Trace]:
    """Read recorded head motion.

    Args:
        paths: Files, folders or patterns with `*`.
        angle_unit: `degrees`, `radians` or `fraction`, for a table that does not show it.
        quaternion_frame: The axes of a table's quaternions, such as `openxr`.
        **options: Any other field of `TraceOptions`, such as `pitch="down"`.

    Returns:
        A trace for each viewer, in order and with distinct names. Times are in seconds, and angles in
        degrees.

    Raises:
        InvalidInputError: A file is of no known format, has a bad row, or needs one of the options.
        OSError: It cannot be opened.
    """
    stated = parse(TraceOptions, {"angle_unit": angle_unit, "quaternion_frame": quaternion_frame, **options})
    return [trace for file in open_traces(paths, stated) for trace in file.traces]


def open_traces(paths: Sequence[Path], options: TraceOptions) -> list[TraceFile]:
    """As `read_traces`, but return each file with the choices that were made in reading it."""
    files = [_read_file(file, options) for path in paths for file in files_at(path, *_SUFFIXES)]
    used = {flag for file in files for choice in file.choices for flag in choice.flags} | {"--clip"}
    for flag in sorted({f"--{name.replace('_', '-')}" for name in options.stated} - used) if files else ():
        log.warning("%s has no effect on these traces.", flag)
    files = _of_one_video(files, options.clip)
    uses = Counter(trace.name for file in files for trace in file.traces)
    number = 0
    for file in files:
        for n, trace in enumerate(file.traces):
            number += 1
            if uses[trace.name] > 1:
                file.traces[n] = trace._replace(name=f"{trace.name}#{number}")
    return files


def _of_one_video(files: list[TraceFile], clip: str | None) -> list[TraceFile]:
    videos = list(dict.fromkeys(video for file in files for video in file.videos if video))
    listed = ", ".join(videos[:30]) + ", …" * (len(videos) > 30)
    if clip is None or not files:
        if len(videos) > 1:
            log.warning("These viewers watched different videos; choose one with --clip from %s.", listed)
        return files
    wanted = [clip] if clip in videos else [video for video in videos if video.rpartition(".")[0] == clip]
    if not wanted:
        detail = (
            f"expected one of {listed}, got {clip!r}" if videos else "the traces have no column of videos"
        )
        raise InvalidInputError(detail, "--clip")
    kept = [[n for n, video in enumerate(file.videos) if video in wanted] for file in files]
    return [
        file._replace(traces=[file.traces[n] for n in own], videos=[file.videos[n] for n in own])
        for file, own in zip(files, kept, strict=True)
        if own
    ]


def _read_file(path: Path, stated: TraceOptions) -> TraceFile:
    kind, table, options = recognise(read_table(path), stated)
    columns = without_row_numbers(table, find_columns(table, options))
    viewers = find_viewers(table, columns)
    runs = [viewer.rows for viewer in viewers]
    readings = clock.read_clock(table, columns.get("time"), runs)
    time_s, timing, assumed = clock.in_seconds(
        table, columns.get("time"), options, readings, runs, units=kind.time_units
    )
    views, directions = read_views(table, columns, options, time_s, runs, max_pitch_deg=kind.max_pitch_deg)
    runs = [in_order(table, columns, run, time_s, views) for run in runs]
    for run in runs:
        clock.require_no_leap(table, time_s, run)
    if assumed:
        clock.require_a_head_in_seconds(table, time_s, views, runs)
    if still := [table.rows[run[0]] for run in runs if len(run) == 1]:
        others = f", like {len(still) - 1} more" * (len(still) > 1)
        log.warning("%s, %s: this viewer has one pose, and so never moves%s.", path, still[0].place, others)

    origins_s = clock.origins_s(time_s[[run[0] for run in runs]], kind.timed_by_video)
    traces = [
        Trace(name, time_s[run] - origin_s, *views[run].T)
        for name, run, origin_s in zip(_names(viewers), runs, origins_s, strict=True)
    ]
    dropped = len(table.rows) - sum(map(len, runs))
    start = (
        f"{round(origins_s[0], 3):.13g} s on its clock"
        if np.ptp(origins_s) == 0
        else "each viewer's first pose"
    )
    choices = [
        Choice("Format", kind.name),
        Choice(
            "Columns", ", ".join(f"{role}={column.name}" for role, column in columns.items()), ("--columns",)
        ),
        *directions,
        timing,
        Choice("Start", start + f"; {dropped} rows that repeat a time are left out" * bool(dropped)),
    ]
    return TraceFile(path, traces, [viewer.video for viewer in viewers], choices)


def _names(viewers: list[Viewer]) -> list[str]:
    """One who watched several videos is a viewer of each."""
    uses = Counter(viewer.name for viewer in viewers)
    return [(v.name if uses[v.name] == 1 else f"{v.name}/{v.video}")[:_LONGEST_NAME] for v in viewers]
