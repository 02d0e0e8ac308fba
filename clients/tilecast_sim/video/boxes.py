"""The boxes of an MP4 file (ISO/IEC 14496-12)."""

import struct
from collections.abc import Iterator
from mmap import mmap
from typing import NamedTuple


class Span(NamedTuple):
    """Where a box's payload lies in the file."""

    start: int
    end: int


def box_starts(data: bytes) -> dict[bytes, int]:
    """Where the first box of each type starts; empty unless the boxes fill `data` exactly."""
    starts: dict[bytes, int] = {}
    at = 0
    for kind, payload in boxes_in(data, Span(0, len(data))):
        starts.setdefault(kind, at)
        at = payload.end
    return starts if at == len(data) else {}


def boxes_in(data: bytes | mmap, span: Span) -> Iterator[tuple[bytes, Span]]:
    """The type and payload of each box in a span, up to the first that does not fit."""
    at = span.start
    while at + 8 <= span.end:
        size, kind = struct.unpack_from(">I4s", data, at)
        header = 16 if size == 1 else 8
        if size == 1:
            size = int.from_bytes(data[at + 8 : at + 16])
        elif size == 0:
            size = span.end - at
        if size < header or at + size > span.end:
            return
        yield kind, Span(at + header, at + size)
        at += size


def boxes_at(data: bytes | mmap, span: Span, *path: bytes) -> Iterator[Span]:
    """The payloads of the boxes that are reached through boxes of these types."""
    if not path:
        yield span
        return
    for kind, payload in boxes_in(data, span):
        if kind == path[0]:
            yield from boxes_at(data, payload, *path[1:])
