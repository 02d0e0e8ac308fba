"""A vector or quaternion in one cell, as Unity prints it: `(x, y, z)` or `(x, y, z, w)`.

Each part becomes a column, such as `rotation.x`. No other column changes its position.
"""

import re

from tilecast.files.text import Row

_PARTS = "xyzw"
_MASK = "\x1f"
"""Stands for a tuple's commas while its line is split."""
_POINTED = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WITH_COMMA = r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?"
_TUPLE = re.compile(
    rf"\( *(?:(?P<pointed>{_POINTED}(?: *[,{_MASK}] *{_POINTED}){{2,3}})"
    rf"|{_WITH_COMMA}(?:(?:, |{_MASK}){_WITH_COMMA}){{2,3}}) *\)",
    re.ASCII,
)


def parts_of(cell: str) -> list[str]:
    """The numbers of a tuple; none if the cell is something else."""
    match = _TUPLE.fullmatch(cell)
    if not match:
        return []
    separator = f"[,{_MASK}]" if match["pointed"] else f", |{_MASK}"
    return [part.strip() for part in re.split(separator, cell[1:-1])]


def masked(text: str) -> str:
    """The text with no delimiter inside a tuple, so that each is one cell whether or not it is quoted."""
    return _TUPLE.sub(lambda match: f"({_MASK.join(parts_of(match[0]))})", text)


def are_bare(masked_text: str) -> bool:
    """Whether tuples stand unquoted between commas, so that each part has a position of its own."""
    return re.search(rf"{_MASK}[^()\n]*\) *,|, *\([^()\n]*{_MASK}", masked_text[:100_000]) is not None


def spread_in_place(header: Row | None, rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """Put each tuple's parts in its place, and their headings too unless the header has one for each."""
    first = rows[0].cells
    rows = [row._replace(cells=[p for cell in row.cells for p in parts_of(cell) or [cell]]) for row in rows]
    if header is None or len(header.cells) >= len(rows[0].cells):
        return header, rows
    headings = []
    for place, heading in enumerate(header.cells):
        count = len(parts_of(first[place])) if place < len(first) else 0
        headings += [f"{heading}.{part}" for part in _PARTS[:count]] or [heading]
    return header._replace(cells=headings), rows


def spread_at_end(header: Row | None, rows: list[Row]) -> tuple[Row | None, list[Row], tuple[str, ...]]:
    """Add each tuple's parts after the last column. Also returns their names by position, such as `3.x`."""
    counts = {place: len(parts) for place, cell in enumerate(rows[0].cells) if (parts := parts_of(cell))}
    if not counts:
        return header, rows, ()
    width = max(len(row.cells) for row in [header or rows[0], *rows])
    spread = []
    for row in rows:
        cells = _padded(row, width)
        for place, count in counts.items():
            parts = parts_of(cells[place])
            cells += parts if len(parts) == count else [cells[place].replace(_MASK, ", ")] * count
        spread.append(row._replace(cells=cells))
    added = [(place, part) for place, count in counts.items() for part in _PARTS[:count]]
    if header:
        headings = _padded(header, width)
        header = header._replace(cells=headings + [f"{headings[place]}.{part}" for place, part in added])
    return header, spread, tuple(f"{place + 1}.{part}" for place, part in added)


def _padded(row: Row, width: int) -> list[str]:
    return row.cells + [""] * (width - len(row.cells))
