"""Which rows belong to one head."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tilecast.files.traces.columns import Columns, column_at
from tilecast.files.traces.frames import turns_deg
from tilecast.files.traces.headings import word
from tilecast.files.traces.table import Table
from tilecast.model.arrays import Floats, Ints

_JUMP_DEG = 10.0
"""From one pose to the next, a head seldom turns further."""


class Viewer(NamedTuple):
    """One person watching one video."""

    name: str
    video: str
    rows: Ints


def without_row_numbers(table: Table, columns: Columns) -> Columns:
    """A column of viewers in which every row has a new name and a new time only numbers the rows."""
    user, count = columns.get("user"), len(table.rows)
    if user is None or user.stated or count == 1:
        return columns
    places = {role: columns[role].place for role in ("user", "time") if role in columns}
    if any(len({row.cell(place, role) for row in table.rows}) < count for role, place in places.items()):
        return columns
    if word(user.name) == "id":
        return {role: column for role, column in columns.items() if role != "user"}
    raise table.fault(
        f"every viewer in {user.name!r} has one row; give --columns user=none if it numbers the rows, or "
        f"user={user.place + 1} for heads that never move"
    )


def find_viewers(table: Table, columns: Columns) -> list[Viewer]:
    """In order of appearance. Without a column of viewers, the file names its one."""
    user, video, restart = (columns.get(role) for role in ("user", "video", "restart"))
    stem = table.rows[0].path.stem
    keys = [
        (row.cell(user.place, "user") if user else stem, row.cell(video.place, "video") if video else "")
        for row in table.rows
    ]
    groups = {keys[int(rows[0])]: rows for rows in _grouped(keys)}
    of_frames = len(groups) == len(keys) > len({name for name, _ in keys})  # As in filename=0001.png.
    if video and not video.stated and of_frames:
        return find_viewers(table, {role: column for role, column in columns.items() if role != "video"})
    if restart is None:
        return [Viewer(name, clip, rows) for (name, clip), rows in groups.items()]
    counter = table.numbers(restart=restart.place)[:, 0]
    return [
        Viewer(f"{name}-{number}", clip, part)
        for (name, clip), rows in groups.items()
        for number, part in enumerate(np.split(rows, np.flatnonzero(np.diff(counter[rows]) < 0) + 1), 1)
    ]


def _grouped(keys: Iterable[Hashable]) -> list[Ints]:
    groups = defaultdict(list)
    for number, key in enumerate(keys):
        groups[key].append(number)
    return [np.array(rows) for rows in groups.values()]


def in_order(table: Table, columns: Columns, rows: Ints, time_s: Floats, views: Floats) -> Ints:
    """One head's rows by time, with the first of those that share one.

    Raises:
        InvalidInputError: They are of several recordings, one after another or mixed.
    """
    rows = rows[np.sort(np.unique(np.c_[time_s[rows], views[rows]], axis=0, return_index=True)[1])]
    ordered = rows[np.argsort(time_s[rows], kind="stable")]
    turns, tied = turns_deg(views[ordered]), np.diff(time_s[ordered]) == 0
    hidden = _hidden_viewers(table, columns, rows, time_s, views) if len(rows) > 1 else None
    advice = f"--columns {'video' if 'user' in columns else 'user'}={hidden or '…'}"
    if (restart := _restart(rows, time_s, turns.sum() / (turns_deg(views[rows]).sum() + 1))) is not None:
        by_clock = f"--columns restart={columns['time'].name} starts a new viewer there"
        raise table.rows[restart].fault(
            f"time starts again; {f'tell the recordings apart with {advice}' if hidden else by_clock}"
        )
    if (twins := tied & (turns > _JUMP_DEG)).any():
        raise table.rows[ordered[twins.argmax() + 1]].fault(
            f"{table.rows[ordered[twins.argmax()]].place} has another pose for this viewer and time; "
            f"tell the recordings apart with {advice}"
        )
    if hidden:
        raise table.fault(f"the rows jump between several heads; tell them apart with {advice}")
    if len(rows) > 1 and tied.all():
        raise table.rows[rows[1]].fault("time stands still; name another clock with --columns time=…")
    return ordered[np.r_[True, ~tied]]


def _restart(rows: Ints, time_s: Floats, lengthening: float) -> int | None:
    """The row at which time falls back, if the rows are not merely out of order.

    Sorting one head's rows smooths its path, while sorting two recordings into each other lengthens it.
    Shuffled rows rise in runs of two on average, and a late row overlaps the run before by itself alone.
    """
    runs = np.split(rows, np.flatnonzero(np.diff(time_s[rows]) < 0) + 1)
    for before, after in pairwise(runs if len(rows) >= 3 * len(runs) else ()):
        low, high = max(time_s[before[0]], time_s[after[0]]), min(time_s[before[-1]], time_s[after[-1]])
        if all(((time_s[run] >= low) & (time_s[run] <= high)).sum() >= 2 for run in (before, after)):
            return int(after[0])
    return int(runs[1][0]) if len(runs) > 1 and lengthening > 1.5 else None


def _hidden_viewers(table: Table, columns: Columns, rows: Ints, time_s: Floats, views: Floats) -> str | None:
    """An unused column that parts jumping or restarting rows into heads that move smoothly forward."""
    jumping = np.median(turns := turns_deg(views[rows[np.argsort(time_s[rows], kind="stable")]])) > _JUMP_DEG
    falls = (np.diff(time_s[rows]) < 0).sum()
    if not jumping and not falls:
        return None
    for place in sorted(set(range(len(table.rows[rows[0]].cells))) - {c.place for c in columns.values()}):
        parts = [rows[part] for part in _grouped(tuple(table.rows[n].cells[place : place + 1]) for n in rows)]
        if len(parts) < 2 or min(map(len, parts)) < 2 or any((np.diff(time_s[p]) < 0).any() for p in parts):
            continue
        one_after_another = len(parts) == falls + 1 and _restart(rows, time_s, 0) is not None
        if one_after_another or (jumping and 3 * sum(turns_deg(views[p]).sum() for p in parts) < turns.sum()):
            return column_at(table, place).name
    return None
