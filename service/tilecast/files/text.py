"""Text files as people save them: in any Unicode form, with any delimiter, and with decimal commas."""

import codecs
import csv
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tilecast.errors import InvalidInputError
from tilecast.files.choices import log

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = "expected text, but this is a binary file; export a workbook or an array as CSV"
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MOST_LINES_IN_A_CELL = 50
_NUMBER = re.compile(r"[+-]?(\d+[.,]\d+|\d+\.?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def read_text(path: Path) -> str:
    """Decode a file. One that is not Unicode is taken as Windows-1252, which can only misspell a name."""
    data = path.read_bytes()
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"MATLAB ", b"\x89HDF")):
        raise InvalidInputError(_BINARY, str(path))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) // 3:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        where = f"{path}, line {data[: error.start].count(10) + 1}"
        if encoding != "utf-8-sig" or re.search(rb"[\xc2-\xc5][\x80-\xbf]", data):
            raise InvalidInputError(
                "expected one encoding throughout; save the file as UTF-8", where
            ) from None
        text = data.decode("cp1252", "replace")
        if "\0" not in text:
            log.warning("%s is not UTF-8; reading it as Windows-1252.", where)
    if "\0" in text:
        raise InvalidInputError(_BINARY, str(path))
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


class Row(NamedTuple):
    """A line that is not blank, without its trailing empty cells."""

    path: Path
    line: int
    cells: list[str]
    counted_in: str = "line"

    @property
    def place(self) -> str:
        return f"{self.counted_in} {self.line}"

    def fault(self, detail: str) -> InvalidInputError:
        return InvalidInputError(detail, f"{self.path}, {self.place}")

    def cell(self, column: int, name: str) -> str:
        if column >= len(self.cells) or not self.cells[column]:
            raise self.fault(f"{name} is missing")
        return self.cells[column]

    def number(self, column: int, name: str | None = None) -> float:
        name = name or f"value {column + 1}"
        text = self.cell(column, name)
        if not is_number(text) or not math.isfinite(value := float(text.replace(",", "."))):
            raise self.fault(f"expected a number for {name}, got {text!r:.40}")
        return value

    def numbers(self) -> list[float]:
        return [self.number(column) for column in range(len(self.cells))]


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def read_rows(path: Path) -> list[Row]:
    return split_rows(path, read_text(path))


def split_rows(path: Path, text: str, is_value: Callable[[str], bool] = is_number) -> list[Row]:
    """Split a table by the delimiter that yields most values. A line led by "# " is a header or ignored."""
    lines = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ").split("\n")
    filled = [line for line in lines if line.strip()]
    sample = filled[:: max(len(filled) // 20, 1)]
    delimiter = max(
        _DELIMITERS, key=lambda d: sum(is_value(cell) for line in sample for cell in _split(line, d))
    )
    found: list[Row] = []
    in_data = False
    for number, line in _joined(lines, delimiter):
        cells = _split(line.removeprefix("# "), delimiter)
        numeric = any(map(is_value, cells))
        if cells and not (line.startswith("# ") and (in_data or numeric)):
            found.append(Row(path, number, cells))
            in_data |= numeric
    _require_one_decimal_mark(found)
    return found


def _joined(lines: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Each row and its first line's number. A quoted cell may span lines; a stray quote takes none along."""
    number = 0
    while number < len(lines):
        span = 1
        if lines[number].count('"') % 2:
            ahead = lines[number : number + _MOST_LINES_IN_A_CELL]
            reader = csv.reader(ahead, delimiter=delimiter, skipinitialspace=True, strict=True)
            with suppress(csv.Error):
                next(reader)
                span = reader.line_num
        yield number + 1, " ".join(lines[number : number + span])
        number += span


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:  # One enormous cell: this is not the delimiter.
        cells = [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _require_one_decimal_mark(rows: list[Row]) -> None:
    """With both marks in one file, one of them may separate thousands."""
    first: dict[str, str] = {}
    for row in rows:
        for cell in row.cells:
            mark = "," if "," in cell else "." if "." in cell else None
            if mark and mark not in first and is_number(cell):
                first[mark] = cell
                if len(first) == 2:
                    raise row.fault(
                        f"expected one decimal mark, but the file has {first[',']} and {first['.']}"
                    )
