"""Reading head traces: three public formats, told apart by their content, and tables with a header."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.poses import QuaternionFrame, are_unit, directions, trace_of
from tilecast.files.tables import AngleUnit, is_header, read_table
from tilecast.files.text import Row, is_number, read_rows
from tilecast.model.arrays import Floats
from tilecast.model.trace import Trace

_SUFFIXES = (".csv", ".tsv", ".txt")
_PLACEHOLDER = np.array([1, 0, 0, -1]) / np.sqrt(2)
"""Corbillon's logs open with this until the headset reports."""


def read_traces(
    paths: Sequence[Path],
    angle_unit: AngleUnit | None = None,
    quaternion_frame: QuaternionFrame | None = None,
) -> list[Trace]:
    """Read recorded head motion.

    Args:
        paths: Files, or folders of .csv, .tsv and .txt files.
        angle_unit: `degrees` or `radians`, for a table that does not show it.
        quaternion_frame: The axes of a table's quaternions, such as `openxr`.

    Returns:
        A trace for each viewer, in order and with distinct names. Times are in seconds, and angles in
        degrees.

    Raises:
        InvalidInputError: A file is of no known format, has a bad row, or needs one of the options.
        OSError: It cannot be opened.
    """
    files = []
    for path in paths:
        found = (
            sorted(p for p in path.iterdir() if p.suffix.lower() in _SUFFIXES) if path.is_dir() else [path]
        )
        if not found:
            raise InvalidInputError(f"expected {', '.join(_SUFFIXES)} files in this folder", str(path))
        files += found
    traces = [trace for file in files for trace in _read_file(file, angle_unit, quaternion_frame)]
    uses = Counter(trace.name[:100] for trace in traces)
    return [
        t._replace(name=t.name[:100] + f"#{n + 1}" * (uses[t.name[:100]] > 1)) for n, t in enumerate(traces)
    ]


def _read_file(path: Path, unit: AngleUnit | None, axes: QuaternionFrame | None) -> list[Trace]:
    rows = read_rows(path)
    numeric = (n for n, row in enumerate(rows) if sum(map(is_number, row.cells)) > max(len(row.cells) / 2, 1))
    first = next(numeric, len(rows))
    headers = [n for n, row in enumerate(rows[: min(first, 50)]) if is_header(row)]
    if headers:
        return read_table(rows[headers[-1]], rows[headers[-1] + 1 :], unit, axes)
    if first == len(rows):
        raise InvalidInputError("expected head traces, but found no rows of numbers", str(path))
    if first and len(rows[first - 1].cells) == len(rows[first].cells):  # A header, but not one that is known.
        return read_table(rows[first - 1], rows[first:], unit, axes)
    rows = rows[first:]
    if _holds_quaternions(rows, 6, slice(2, 6)):
        table = _rectangle(rows, 6, "t frame qw qx qy qz")
        start = int(np.isclose(table[:, 2:], _PLACEHOLDER, atol=1e-4).all(axis=1).argmin())
        return [
            trace_of(path.stem, table[start:, 0], *directions(rows[start:], table[start:, 2:], "corbillon"))
        ]
    if _holds_quaternions(rows, 8, slice(1, 5)):
        table = _rectangle(rows, 8, "t,qx,qy,qz,qw,vx,vy,vz")
        return [trace_of(path.stem, table[:, 0], *directions(rows, table[:, [4, 1, 2, 3]], "nasrabadi"))]
    return _aggregated(rows)


def _holds_quaternions(rows: Sequence[Row], width: int, columns: slice) -> bool:
    """Whether most of the first rows do, so that one bad row is reported as such."""
    sample = [row.numbers()[columns] for row in rows[:9] if len(row.cells) == width]
    return bool(sample) and 2 * are_unit(np.array(sample)).sum() > len(rows[:9])


def _rectangle(rows: Sequence[Row], width: int, columns: str) -> Floats:
    for row in rows:
        if len(row.cells) != width:
            raise row.fault(f"expected {width} values ({columns}), got {len(row.cells)}")
    return np.array([row.numbers() for row in rows])


def _aggregated(rows: Sequence[Row]) -> list[Trace]:
    """A line of times, then for each viewer a line of pitches and one of yaws, in radians."""
    time_s = np.array(rows[0].numbers())
    if len(rows) == 1 or (np.diff(time_s) <= 0).any():
        raise rows[0].fault(
            "expected a header that names time, user, yaw and pitch, or one of the formats without one"
        )
    if len(rows) % 2 == 0:
        raise rows[-1].fault(
            "expected a line of times and then two lines for each viewer, but one is left over"
        )
    traces = []
    for number, (pitches, yaws) in enumerate(zip(rows[1::2], rows[2::2], strict=True)):
        pitch, yaw = np.degrees(pitches.numbers()), np.degrees(yaws.numbers())
        if not len(pitch) == len(yaw) <= len(time_s):
            raise yaws.fault(
                f"expected a yaw for each of the {len(pitch)} pitches and {len(time_s)} times, got {len(yaw)}"
            )
        if np.abs(pitch).max() > 90.5:
            raise pitches.fault("expected pitches in radians, within ±π/2")
        traces.append(trace_of(f"u{number}", time_s[: len(yaw)], yaw, pitch))
    return traces
