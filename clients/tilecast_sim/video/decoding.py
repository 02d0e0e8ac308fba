"""From bytes to pictures."""

import io
from collections import OrderedDict
from threading import Lock

import av

from tilecast_sim.video.boxes import box_starts
from tilecast_sim.video.encoding import to_picture
from tilecast_sim.video.picture import Picture

Pictures = tuple[Picture, ...]
_Key = tuple[bytes, tuple[float, ...] | None]
_Timed = dict[float, Picture]

_CACHE_BYTES = 128 << 20


class _Cache:
    """Recently decoded pictures, found by the bytes themselves, so one decoding serves every headset."""

    def __init__(self) -> None:
        self._entries: OrderedDict[_Key, tuple[_Timed, int]] = OrderedDict()
        self._size_bytes = 0
        self._lock = Lock()

    def decode(self, key: _Key) -> _Timed:
        with self._lock:
            if key not in self._entries:
                pictures = _decode(*key)
                size = len(key[0]) + sum(plane.nbytes for each in pictures.values() for plane in each)
                self._entries[key] = pictures, size
                self._size_bytes += size
            self._entries.move_to_end(key)
            while self._size_bytes > _CACHE_BYTES and len(self._entries) > 1:
                self._size_bytes -= self._entries.popitem(last=False)[1][1]
            return self._entries[key][0]


_cache = _Cache()


def decode_segment(init: bytes, data: bytes, instants_s: tuple[float, ...]) -> Pictures | None:
    """The pictures nearest to times from the segment's start, or None unless all its pictures decode."""
    if b"mdat" not in box_starts(data):
        return None
    return tuple(_cache.decode((init + data, instants_s)).values()) or None


def decode_reference(data: bytes) -> dict[float, Picture]:
    """Every picture of a reference file by its time in seconds; empty if the file is damaged."""
    return _cache.decode((data, None))


def _decode(data: bytes, instants_s: tuple[float, ...] | None) -> _Timed:
    """Pictures of an MP4 file at some instants or, without any, all those of a Matroska file."""
    try:
        with av.open(io.BytesIO(data), "r", "mp4" if instants_s else "matroska") as container:
            nearest = _nearest(container, instants_s)
    except (av.FFmpegError, ValueError):
        return {}
    return {at: to_picture(f, f.width + f.width % 2, f.height + f.height % 2) for at, f in nearest.items()}


def _nearest(
    container: av.container.InputContainer, instants_s: tuple[float, ...] | None
) -> dict[float, av.VideoFrame]:
    if not container.streams.video:
        return {}
    track = container.streams.video[0]
    if track.codec_context is None:
        raise ValueError("unknown codec")
    track.codec_context.thread_count = 1
    track.codec_context.options = {"err_detect": "explode"}
    kept: dict[float, av.VideoFrame] = {}
    start_s, undecoded = None, 0
    for packet in container.demux(track):
        undecoded += packet.size > 0
        for picture in track.decode(packet):
            if picture.is_corrupt or picture.pts is None:
                return {}
            undecoded -= 1
            start_s = picture.time if start_s is None else start_s
            for at in instants_s or [picture.time]:
                if at not in kept or abs(picture.time - start_s - at) < abs(kept[at].time - start_s - at):
                    kept[at] = picture
    return {} if undecoded else kept  # FFmpeg skips some pictures without an error.
