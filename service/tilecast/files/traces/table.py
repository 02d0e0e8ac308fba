"""A trace file as headings and rows, whether it is delimited text or JSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.text import Row, is_number, read_text, split_rows
from tilecast.files.traces import tuples
from tilecast.files.traces.headings import UNITS, role_of, word
from tilecast.files.traces.truncation import warn_of_cut, without_cut_row
from tilecast.model.arrays import Floats

_MOST_TITLE_ROWS = 50


class Table(NamedTuple):
    """Poses, one a row."""

    header: Row | None
    rows: list[Row]
    units: tuple[str, ...] = ()
    """The cells of a row of units under the header."""
    lists: tuple[str, ...] = ()
    """The keys of the JSON lists that hold the rows."""
    parts: tuple[str, ...] = ()
    """The last columns, if they were taken out of tuples: each by its tuple's position, such as `3.x`."""

    @property
    def headings(self) -> list[str]:
        return self.header.cells if self.header else []

    def fault(self, detail: str) -> InvalidInputError:
        """An error about the columns as a whole."""
        return (self.header or self.rows[0]).fault(detail)

    def numbers(self, **places: int) -> Floats:
        """Some columns, shape [row, column]. An error calls each by its keyword."""
        return np.array([[row.number(place, name) for name, place in places.items()] for row in self.rows])


def read_table(path: Path) -> Table:
    """Tell JSON from delimited text by its suffix or its first characters."""
    text = read_text(path)
    is_json = (path.suffix.lower() == ".json" and "{" in text) or text.lstrip(" \t\n[").startswith("{")
    table = _from_json(path, text) if is_json else _from_text(path, text)
    if not table.rows:
        raise InvalidInputError("expected head traces, but found no rows of numbers", str(path))
    header, rows, parts = tuples.spread_at_end(table.header, table.rows)
    return table._replace(header=header, rows=rows, parts=parts)


def _from_text(path: Path, text: str) -> Table:
    text = tuples.masked(text)
    table = _from_rows(split_rows(path, text, _is_value))
    header, rows = table.header, without_cut_row(table.rows, text)
    if rows and tuples.are_bare(text):
        header, rows = tuples.spread_in_place(header, rows)
    return table._replace(header=header, rows=rows)


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(tuples.parts_of(cell))


def _from_rows(rows: list[Row]) -> Table:
    """The header is the last row above the numbers that names columns, or else is as wide as they are."""
    numeric = (n for n, row in enumerate(rows) if sum(map(_is_value, row.cells)) > max(len(row.cells) / 2, 1))
    first = next(numeric, len(rows))
    above = rows[: min(first, _MOST_TITLE_ROWS)]
    wordy = [n for n, row in enumerate(above) if not any(map(_is_value, row.cells))]
    width = max((len(row.cells) for row in rows[len(above) - 1 :][1:9] or rows[-1:]), default=0)
    headers = [n for n, row in enumerate(above) if _names_columns(row)] or [
        n for n in wordy if len(rows[n].cells) >= max(width, 2) and not _are_units(rows[n])
    ]
    if not headers:
        return Table(None, rows[first:])
    header, *rest = rows[headers[-1] :]
    units = rest[0].cells if rest and not any(map(_is_value, rest[0].cells)) else []
    poses = [row for row in rest if row.cells not in (header.cells, units)]  # Joined files repeat both.
    return Table(header, poses if any(_is_value(c) for row in poses for c in row.cells) else [], tuple(units))


def _names_columns(row: Row) -> bool:
    """Whether a row names at least two columns, and is not a sentence that happens to."""
    named = {found[0] for cell in row.cells[:200] if (found := role_of(cell))}
    return len(named) >= 3 or (len(named) == 2 and len(row.cells) <= 4)


def _are_units(row: Row) -> bool:
    return not any(map(is_number, row.cells)) and any(word(cell) in UNITS for cell in row.cells)


def _from_json(path: Path, text: str) -> Table:
    """One document, or one on each line."""
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = _json_lines(path, text)
        lists: dict[str, None] = {}
        records = list(_records(document, {}, lists))
    except json.JSONDecodeError as error:
        raise InvalidInputError(f"expected JSON: {error.msg}", f"{path}, line {error.lineno}") from None
    except RecursionError:
        raise InvalidInputError("expected head traces, but this JSON nests too deeply", str(path)) from None
    headings = list(dict.fromkeys(key for record in records for key in record))
    rows = [
        Row(path, number, ["" if record.get(key) is None else str(record[key]) for key in headings], "record")
        for number, record in enumerate(records, 1)
    ]
    return Table(Row(path, 1, headings, "record"), rows, lists=tuple(lists))


def _json_lines(path: Path, text: str) -> Any:
    """The documents as a list, without a last one that was cut short."""
    *ended, last = text.split("\n")
    try:
        json.loads(last.strip() or "0")
    except json.JSONDecodeError:
        if not ended:
            raise
        whole = _as_json_list(ended)
        warn_of_cut(path, len(ended) + 1)
        return whole
    return _as_json_list([*ended, last])


def _as_json_list(lines: list[str]) -> Any:
    return json.loads("[" + ",\n".join(filter(str.strip, lines)) + "]")


def _records(node: Any, outer: dict[str, Any], lists: dict[str, None]) -> Iterator[dict[str, Any]]:
    """The innermost objects, each with the plain fields of those around it. Gathers `lists` on the way."""
    if isinstance(node, list):
        for item in node:
            yield from _records(item, outer, lists)
    elif isinstance(node, dict):
        fields = dict(_fields(node, ""))
        inner = {key: value for key, value in fields.items() if isinstance(value, list)}
        record = outer | {key: value for key, value in fields.items() if key not in inner}
        if nested := [key for key, items in inner.items() if not items or isinstance(items[0], dict)]:
            longest = max(nested, key=lambda key: len(inner[key]))
            if inner[longest] or longest in lists:
                lists[longest] = None
                yield from _records(inner[longest], record, lists)
                return
        if clocks := [len(items) for key, items in inner.items() if (role_of(key) or [""])[0] == "time"]:
            for n in range(clocks[0]):  # A list for each column.
                yield record | {key: items[n] for key, items in inner.items() if len(items) == clocks[0]}
        else:
            yield record | {
                f"{key}.{n}": v for key, items in inner.items() for n, v in enumerate(items[:16], 1)
            }


def _fields(node: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
