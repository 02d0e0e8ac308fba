"""The spherical tags that FFmpeg does not pass on, read from MP4 and Matroska themselves.

These are a mesh projection, the newer stereo modes, and the bounds in version 1 of Google's Spherical Video
RFC. FFmpeg also gives that version's initial view as if it were version 2's pose, which turns the other way.
"""

import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from av.video.stream import VideoStream

from tilecast_sim.video.boxes import Span, boxes_at, boxes_in

_V1_UUID = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
_SAMPLE_TABLE = (b"mdia", b"minf", b"stbl", b"stsd")
_STSD_FIELDS, _VISUAL_ENTRY_FIELDS = 8, 78
"""The bytes that come before the boxes inside each."""
_VIDEO_ELEMENT = (0x18538067, 0x1654AE6B, 0xAE, 0xE0)
"""Matroska's Segment, Tracks, TrackEntry and Video."""
_PROJECTION_TYPE = (0x7670, 0x7671)
_MATROSKA_MESH = 3


class ContainerTags(NamedTuple):
    """Those of a file's first video track."""

    v1_xml: str = ""
    has_v2: bool = False
    is_mesh: bool = False
    st3d_mode: int | None = None


def read_container(path: Path, track: VideoStream) -> ContainerTags:
    """No tags, for a container that is neither MP4 nor Matroska."""
    formats = track.container.format.name.split(",")
    if "mp4" not in formats and "matroska" not in formats:
        return ContainerTags()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return _of_mp4(data) if "mp4" in formats else _of_matroska(data, track)


def _of_mp4(data: mmap.mmap) -> ContainerTags:
    for trak in boxes_at(data, Span(0, len(data)), b"moov", b"trak"):
        handlers = [data[start + 8 : start + 12] for start, _ in boxes_at(data, trak, b"mdia", b"hdlr")]
        if b"vide" in handlers:
            return _of_trak(data, trak)
    return ContainerTags()


def _of_trak(data: mmap.mmap, trak: Span) -> ContainerTags:
    tags = ContainerTags()
    for start, end in boxes_at(data, trak, b"uuid"):
        if data[start : start + 16] == _V1_UUID:
            tags = tags._replace(v1_xml=data[start + 16 : end].decode(errors="replace"))
    for stsd in boxes_at(data, trak, *_SAMPLE_TABLE):
        for _, entry in boxes_in(data, Span(stsd.start + _STSD_FIELDS, stsd.end)):
            inside = Span(entry.start + _VISUAL_ENTRY_FIELDS, entry.end)
            projections = boxes_at(data, inside, b"sv3d", b"proj")
            kinds = {kind for projection in projections for kind, _ in boxes_in(data, projection)}
            modes = (data[start + 4] for start, end in boxes_at(data, inside, b"st3d") if end > start + 4)
            is_mesh = not kinds.isdisjoint({b"mshp", b"ytmp"})  # The second is YouTube's name for it.
            return tags._replace(has_v2=bool(kinds), is_mesh=is_mesh, st3d_mode=next(modes, None))
    return tags


def _of_matroska(data: mmap.mmap, track: VideoStream) -> ContainerTags:
    texts = [text for name, text in track.metadata.items() if name.lower().startswith("spherical-video")]
    video = next(_elements_at(data, Span(0, len(data)), *_VIDEO_ELEMENT), Span(0, 0))
    types = [int.from_bytes(data[start:end]) for start, end in _elements_at(data, video, *_PROJECTION_TYPE)]
    return ContainerTags("".join(texts), has_v2=any(types), is_mesh=_MATROSKA_MESH in types)


def _elements_at(data: mmap.mmap, span: Span, *path: int) -> Iterator[Span]:
    """The payloads of the EBML elements (RFC 8794) that are reached through elements with these ids."""
    if not path:
        yield span
        return
    at = span.start
    while at < span.end:
        element_id, size_at = _variable_integer(data, at)
        marked_size, start = _variable_integer(data, size_at)
        if not element_id or not marked_size:
            return
        at = min(start + marked_size - (1 << 7 * (start - size_at)), span.end)
        if marked_size + 1 == 2 << 7 * (start - size_at):  # All ones: a size that was not known.
            at = span.end
        if element_id == path[0]:
            yield from _elements_at(data, Span(start, at), *path[1:])


def _variable_integer(data: mmap.mmap, at: int) -> tuple[int, int]:
    """The integer with its length marker, or 0 if there is none; and where it ends."""
    if at >= len(data) or not data[at]:
        return 0, at
    end = at + 9 - data[at].bit_length()
    return int.from_bytes(data[at:end]), end
