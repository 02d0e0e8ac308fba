"""Which column plays which role."""

from typing import NamedTuple

from tilecast.files.text import is_number
from tilecast.files.traces.headings import UNITS, role_of, unit_of, word
from tilecast.files.traces.options import ANGLES, QUATERNION, ROLES, VECTOR, TraceOptions, roles_of
from tilecast.files.traces.table import Table

DIRECTIONS = (ANGLES, QUATERNION, VECTOR)


class Column(NamedTuple):
    """A column that is read."""

    place: int
    """From 0."""
    name: str
    """As --columns would name it."""
    unit: str | None
    """As its heading says."""
    stated: bool
    """Whether the user or the format named it."""


Columns = dict[str, Column]


def column_at(table: Table, place: int, stated: bool = False) -> Column:
    heading = table.headings[place] if place < len(table.headings) else ""
    below = word(table.units[place]) if place < len(table.units) else ""
    return Column(place, heading or str(place + 1), UNITS.get(below, below) or unit_of(heading), stated)


def find_columns(table: Table, options: TraceOptions) -> Columns:
    """The columns that `options` name, and for each other role the one whose heading fits best."""
    named = roles_of(options.columns)
    columns = {role: _named(table, role, name) for role, name in named.items() if name.lower() != "none"}
    chosen = [group for group in DIRECTIONS if columns.keys() & set(group)]
    if options.euler_order:
        chosen = [ANGLES]
    passed_over = {role for group in DIRECTIONS if chosen and group not in chosen for role in group}
    if not options.euler_order:
        passed_over.add("roll")
    taken = {column.place for role, column in columns.items() if role != "restart"}
    if len(taken) < len(columns.keys() - {"restart"}):
        raise table.fault(f"--columns gives one column two roles: {options.columns}")
    for role in set(ROLES) - named.keys() - passed_over:
        if (place := _best(table, role, taken, bool(options.frame_rate))) is not None:
            columns[role] = column_at(table, place)
    _require_enough(table, columns, options)
    if not all(name.isdecimal() for name in named.values()) or columns.keys() - named.keys():
        _require_aligned(table)
    partial = {role for group in DIRECTIONS if not columns.keys() >= set(group) for role in group}
    return {role: columns[role] for role in ROLES if role in columns and role not in partial}


def idle_roll(table: Table, columns: Columns, options: TraceOptions) -> Column | None:
    """The roll of a file that is read without it. A doubt about that column must not stop the reading."""
    if "roll" in roles_of(options.columns):
        return columns.get("roll")
    ranked = _candidates(table, "roll", {column.place for column in columns.values()}, by_frames=False)
    return column_at(table, ranked[0][1]) if ranked else None


def _named(table: Table, role: str, name: str) -> Column:
    headings, width = table.headings, max(len(table.headings), len(table.rows[0].cells))
    if name.isdecimal():
        places = [int(name) - 1] if 1 <= int(name) <= width else []
    elif name.lower() in table.parts:
        places = [width - len(table.parts) + table.parts.index(name.lower())]
    else:
        alike = [n for n, heading in enumerate(headings) if word(heading) == word(name)]
        places = [n for n in alike if headings[n] == name] or alike
    if len(places) != 1:
        among = f", or one name of {_listed(headings)}" if headings else ""
        last = width - len(table.parts)
        raise table.fault(f"--columns {role}={name}: expected a position from 1 to {last}{among}")
    return column_at(table, places[0], stated=True)


def _candidates(table: Table, role: str, taken: set[int], by_frames: bool) -> list[tuple[int, int]]:
    """The rank and place of each free heading that fits a role, best first."""
    return sorted(
        (-1 if by_frames and found[2] == "frames" else found[1], place)
        for place, heading in enumerate(table.headings)
        if place not in taken and (found := role_of(heading)) and found[0] == role
    )


def _best(table: Table, role: str, taken: set[int], by_frames: bool) -> int | None:
    ranked = _candidates(table, role, taken, by_frames)
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
        first, second = (table.headings[place] for _, place in ranked[:2])
        raise table.fault(
            f"both {first!r} and {second!r} could be the {role}; "
            f"choose with --columns {role}={ranked[0][1] + 1} or {role}={ranked[1][1] + 1}"
        )
    return ranked[0][1] if ranked else None


def _require_enough(table: Table, columns: Columns, options: TraceOptions) -> None:
    if not table.header and not columns:
        raise table.fault(
            f"these {len(table.rows[0].cells)} columns have no header, and are in no published format; add a "
            "header, or name them by position, as in --columns time=1,yaw=2,pitch=3 or "
            "time=1,qx=5,qy=6,qz=7,qw=8"
            + f"; the parts of its cells in brackets are {', '.join(table.parts)}"
            * bool(table.parts)
        )
    nearest: tuple[str, ...] = max(
        DIRECTIONS, key=lambda group: len(columns.keys() & set(group)) / len(group)
    )
    if options.euler_order:
        nearest = (*ANGLES, "roll")
    missing = [role for role in ("time",) * (not options.frame_rate) + nearest if role not in columns]
    if not missing:
        return
    advice = "--columns " + ",".join(f"{role}=…" for role in missing)
    if missing == ["qw"]:
        advice += f"; or, for Unity's Euler angles, --columns pitch={columns['qx'].name},"
        advice += f"yaw={columns['qy'].name} --pitch down"
    elif missing == ["time"]:
        advice += "; or, if each row is a frame, give --frame-rate"
    among = f" among {_listed(table.headings)}" if table.header else ""
    raise table.fault(f"found no column for {' and '.join(missing)}{among}; name it with {advice}")


def _require_aligned(table: Table) -> None:
    """Row names or decimal commas push the values away from their headings."""
    for row in table.rows if table.header else ():
        if any(map(is_number, row.cells[len(table.headings) :])):
            raise row.fault(
                f"it has {len(row.cells)} values under {len(table.headings)} headings; mend the header, or "
                "give every column's position with --columns"
            )


def _listed(headings: list[str]) -> str:
    return ", ".join(f"{heading!r:.40}" for heading in headings[:24]) + ", …" * (len(headings) > 24)
