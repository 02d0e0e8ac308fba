"""A CSV file with one line for each segment, tile and quality."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tilecast.files.text import Row, is_number, read_rows
from tilecast.files.video.core import MAX_BYTES, Source, even_content, whole_bytes
from tilecast.model.content import Content

_SPELLINGS = {
    "segment": r"(segment|seg|chunk|gop)(id|index|number)?",
    "tile": r"tile(id|index|number)?",
    "row": r"(tile)?row",
    "column": r"(tile)?col(umn)?",
    "quality": r"quality(id|index|level)?",
    "bytes": r"(size|tile)?(in)?bytes",
    "bits": r"(size|tile)?(in)?bits",
}
_EXPECTED = "segment, tile (or row and column), quality, and bytes (or bits)"
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)

_Label = float | str
_Key = tuple[_Label, ...]


def read_csv(source: Source) -> Content:
    columns, rows = _split_header(source, read_rows(source.path))
    unit = "bytes" if "bytes" in columns else "bits"
    place = ("row", "column") if {"row", "column"} <= columns.keys() else ("tile",)
    axes = ("segment", *place, "quality")
    lines = _with_one_spelling(_by_key(rows, columns, axes))
    labels = [_labels(source, name, {key[axis] for key in lines}) for axis, name in enumerate(axes)]
    shape = [len(each) for each in labels]
    tiles = int(np.prod(shape[1:-1]))
    source.check_shape(shape[0], tiles, shape[-1])
    sizes = []
    for key in itertools.product(*labels):
        if key not in lines:
            raise source.fault(f"there is no line for {_spell(axes, key)}{_stray_quality(lines)}")
        sizes.append(_whole(lines[key], columns[unit], unit))
    table = np.array(sizes, np.int64).reshape(shape[0], tiles, shape[-1])
    grid = source.grid_of(tiles) if place == ("tile",) else source.choose_grid([(shape[2], shape[1])])
    tile_bytes = table if unit == "bytes" else whole_bytes(table)
    return even_content(source, "CSV table", grid, source.choose_segment_s([]), tile_bytes)


def _split_header(source: Source, rows: list[Row]) -> tuple[dict[str, int], list[Row]]:
    """Each known column's place, and the lines below the header."""
    header = max(rows[:50], key=lambda row: len(_known(row)), default=None)
    if header is None or len(known := _known(header)) < 2:
        start = " ".join(rows[0].cells) if rows else ""
        raise source.fault(
            f"expected a DASH manifest, a JSON table, or CSV whose header names {_EXPECTED}, with lines of "
            f"sizes below the header; it starts with {start!r:.60}"
        )
    columns = dict(known)
    if len(columns) < len(known):
        twice = next(name for name, column in known if columns[name] != column)
        raise header.fault(f"two columns give {twice}")
    for choices in (["segment"], ["tile", "row"], ["tile", "column"], ["quality"], ["bytes", "bits"]):
        if not columns.keys() & choices:
            raise header.fault(f"there is no column {' or '.join(choices)}; expected {_EXPECTED}")
    below = _without_margins([row for row in rows if row.line > header.line and row.cells != header.cells])
    if not below:
        raise header.fault("expected lines of sizes below the header")
    for row in below:
        if len(row.cells) > len(header.cells):
            raise row.fault(f"expected {len(header.cells)} values, as in the header, got {len(row.cells)}")
    return columns, below


def _without_margins(rows: list[Row]) -> list[Row]:
    """Leave out a line of units above the sizes, and one of totals below them."""
    if rows and not any(map(is_number, rows[0].cells)):
        rows = rows[1:]
    if len(rows) > 1 and _TOTAL.fullmatch(label := rows[-1].cells[0]):
        return rows if any(row.cells[0] == label for row in rows[:-1]) else rows[:-1]
    return rows


def _known(row: Row) -> list[tuple[str, int]]:
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in row.cells]
    return [
        (name, column)
        for column, word in enumerate(words)
        for name, spelling in _SPELLINGS.items()
        if re.fullmatch(spelling, word)
    ]


def _by_key(rows: list[Row], columns: dict[str, int], axes: Sequence[str]) -> dict[_Key, Row]:
    lines: dict[_Key, Row] = {}
    for row in rows:
        key = (*(_whole(row, columns[name], name) for name in axes[:-1]), _quality(row, columns["quality"]))
        if key in lines:
            raise row.fault(f"{_spell(axes, key)} is already on line {lines[key].line}")
        lines[key] = row
    return lines


def _with_one_spelling(lines: dict[_Key, Row]) -> dict[_Key, Row]:
    """Qualities that differ only in case or Unicode form are one, unless a tile has both."""
    first: dict[_Label, _Label] = {}
    merged = {}
    for (*place, quality), row in lines.items():
        folded = unicodedata.normalize("NFKC", quality).casefold() if isinstance(quality, str) else quality
        merged[*place, first.setdefault(folded, quality)] = row
    return merged if len(merged) == len(lines) else lines


def _stray_quality(lines: dict[_Key, Row]) -> str:
    """A quality that few lines have is the likely cause of a missing line."""
    counts = Counter(key[-1] for key in lines).most_common()
    rarest, count = counts[-1]
    if 2 * count >= counts[0][1]:
        return ""
    line = next(row.line for key, row in lines.items() if key[-1] == rarest)
    return f"; line {line} has {_spell(['quality'], (rarest,))}, which most tiles lack"


def _quality(row: Row, column: int) -> _Label:
    text = row.cell(column, "quality")
    return row.number(column, "quality") if is_number(text) else text


def _whole(row: Row, column: int, name: str) -> int:
    value, text = row.number(column, name), row.cells[column]
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise row.fault(f"expected {name} with no thousands separator and no decimals, got {text!r}")
    if not value.is_integer() or not 0 <= value <= MAX_BYTES:
        raise row.fault(f"expected a whole number from 0 to 2^40 for {name}, got {text!r:.40}")
    return int(value)


def _labels(source: Source, name: str, found: set[_Label]) -> Sequence[_Label]:
    """The values that an axis should have, so that one with no line at all is missed too."""
    if name == "quality":
        return sorted(found, key=lambda label: (isinstance(label, str), label))
    first, last = min(map(int, found)), max(map(int, found))
    if name != "segment" and first > 1:
        raise source.fault(f"expected {name}s that count from 0 or 1, but the first is {first}")
    if missing := next((n for n in range(first, last) if n not in found), None):
        raise source.fault(f"there is no line for {name} {missing}")
    return range(first, last + 1)


def _spell(axes: Sequence[str], key: _Key) -> str:
    return ", ".join(
        f"{name} {str(label).removesuffix('.0'):.40}" for name, label in zip(axes, key, strict=True)
    )
