"""The last line of a log whose recorder stopped while writing it."""

import re
from pathlib import Path

from tilecast.files.choices import log
from tilecast.files.text import Row, is_number

_LEAST_ROWS_OF_A_FORMAT = 20
"""So many numbers with the same count of decimals show that a program wrote them so."""


def without_cut_row(rows: list[Row], text: str) -> list[Row]:
    """Drop the last row, with a warning, if no line break ends it and it stops short of all the others."""
    if len(rows) < 2 or rows[-1].line != text.count("\n") + 1:
        return rows
    *whole, last = rows
    line = text.rpartition("\n")[2]
    if (
        len(last.cells) < min(len(row.cells) for row in whole)
        or re.search(r"\((?:[+-]?[\d.][-+\d.,eE ]*|-)?$", line)
        or _ends_inside_a_number(last, whole)
    ):
        warn_of_cut(last.path, last.line)
        return whole
    return rows


def warn_of_cut(path: Path, line: int) -> None:
    log.warning("%s, line %d: this last line was cut short, and is left out.", path, line)


def _ends_inside_a_number(last: Row, whole: list[Row]) -> bool:
    """Whether the last cell only starts a number, or lacks decimals that all those above it have."""
    place, cell = len(last.cells) - 1, last.cells[-1]
    above = [row.cells[place] if place < len(row.cells) else "" for row in whole]
    if not is_number(cell + "0") or not all(map(is_number, above)):
        return False
    if not is_number(cell):
        return True
    decimals = set(map(_decimals, above))
    return len(above) >= _LEAST_ROWS_OF_A_FORMAT and len(decimals) == 1 and _decimals(cell) < decimals.pop()


def _decimals(number: str) -> int:
    """The characters after the decimal mark, with any exponent."""
    return len(number.replace(",", ".").partition(".")[2])
