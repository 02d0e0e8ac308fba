"""Telling a video's format from its content."""

import re
from pathlib import Path

from tilecast.errors import InvalidInputError
from tilecast.files.text import read_text
from tilecast.files.video.core import Grid, Source
from tilecast.files.video.dash.content import read_dash
from tilecast.files.video.published import read_published
from tilecast.files.video.table import read_csv
from tilecast.model.content import Content

_MAX_FILE_BYTES = 2**27
_ENCODED = re.compile(rb"\0\0\0?\x01|....(ftyp|styp|moov|moof)|\x1aE\xdf\xa3|RIFF|YUV4MPEG", re.DOTALL)
"""How raw H.264 and HEVC, MP4, Matroska, AVI and Y4M begin."""
_READERS = {"<": read_dash, "{": read_published, "[": read_published}
"""By the first character."""
_COMMENTED = re.compile(r"(?>(?://|#)[^\n]*\s*|/\*.*?\*/\s*)++[{<]", re.DOTALL)
"""JSON or XML below comments, which neither of them allows."""


def read_video(path: Path, *, grid: Grid | None = None, segment_s: float | None = None) -> Content:
    """Read a DASH manifest with SRD, a Sabre360, Raca or MANSY table, or a CSV file of sizes.

    Args:
        path: The file, or a folder that holds one `.mpd`.
        grid: Columns and rows. Needed if the file holds several grids or none; it must agree with the file.
        segment_s: How long a segment plays. Needed and checked likewise.

    Returns:
        The grid and the sizes in bytes, shape [segment, tile, quality − 1]; and the media files of a
        manifest that has them.

    Raises:
        InvalidInputError: The file is of no known format, is damaged, or disagrees with the arguments.
        OSError: It cannot be opened.
    """
    if grid is not None and min(grid) < 1:
        raise InvalidInputError(
            f"expected at least one column and one row, got {grid[0]}x{grid[1]}", "--grid"
        )
    if segment_s is not None and not 1e-3 <= segment_s <= 3600:
        raise InvalidInputError(f"expected 0.001 to 3600 seconds, got {segment_s:g}", "--segment-s")
    source = Source(_manifest_in(path) if path.is_dir() else path, grid and (grid[0], grid[1]), segment_s)
    text = _text(source)
    reader = _READERS.get(text[0])
    return reader(source, text) if reader else read_csv(source)


def _manifest_in(folder: Path) -> Path:
    found = sorted(p for p in folder.iterdir() if p.suffix.lower() == ".mpd" and not p.name.startswith("."))
    if len(found) != 1:
        names = ", ".join(path.name for path in found) or "none"
        detail = f"expected one .mpd in this folder, found {names}; name the file with --video"
        raise InvalidInputError(detail, str(folder))
    return found[0]


def _text(source: Source) -> str:
    with source.path.open("rb") as file:
        if _ENCODED.match(file.read(16)):
            raise source.fault(
                "this is encoded video, and --video takes a manifest or a table of sizes; "
                "cut it into tiles with `tilecast-sim pack`"
            )
    if source.path.stat().st_size > _MAX_FILE_BYTES:
        raise source.fault(f"expected a manifest or a table of at most {_MAX_FILE_BYTES >> 20} MiB")
    if not (text := read_text(source.path).strip()):
        raise source.fault("the file is empty")
    if text.startswith("```") and text.endswith("```"):
        raise source.fault(
            "it lies in a Markdown code fence; remove the first and last lines, with their ```"
        )
    if _COMMENTED.match(text):
        raise source.fault("it starts with a comment that JSON and XML do not allow; remove that")
    return text
