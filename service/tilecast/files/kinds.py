"""Telling head traces, CSI and tiled videos apart."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Literal

from tilecast.errors import InvalidInputError
from tilecast.files.csi.containers import binary_reader
from tilecast.files.paths import files_at
from tilecast.files.text import read_text

_SUFFIXES = (".mpd",), (".npy", ".npz", ".mat", ".h5", ".hdf5"), (".csv", ".tsv", ".txt", ".json", ".jsonl")
_IMAGINARY = re.compile(r"\d ?[+-] ?-?[\d.,]+(e[+-]?\d+)?[ij]\b", re.IGNORECASE)
_SIZES = re.compile(r"\A\s*<|\b(bytes|bits|size|quality|bitrate|segment_sizes_bits|chunks|\d+x\d+)\b", re.I)
_POSES = re.compile(r"yaw|pitch|longitude|quat|rot|qw", re.IGNORECASE)


def kind_of(path: Path) -> Literal["traces", "csi", "video"]:
    """What a file, or a folder's first, seems to hold. Its reader has the last word."""
    file = files_at(path, *_SUFFIXES)[0]
    if binary_reader(file):
        return "csi"
    with suppress(InvalidInputError):
        start = read_text(file)[:4000]
        if _SIZES.search(start) and (start.lstrip().startswith("<") or not _POSES.search(start)):
            return "video"
        return "csi" if len(_IMAGINARY.findall(start)) > 1 else "traces"
    return "video"  # Its reader knows encoded video.
