"""The pictures of a video file, as a player shows them."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, get_args

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from tilecast.console import warn
from tilecast.errors import InvalidInputError
from tilecast.files.choices import either
from tilecast_sim.video.recipe import Stereo
from tilecast_sim.video.sphere.layout import settle_layout
from tilecast_sim.video.sphere.showing import spheres
from tilecast_sim.video.sphere.tags import read_tags

_MOST_FPS = 1000
_UNSTATED_FPS = 997
"""FFmpeg is told to assume this of a raw bitstream, so that its guess cannot pass for the file's own rate."""


class Source(NamedTuple):
    """Pictures, taken to be evenly spaced."""

    pictures: Iterable[av.VideoFrame]
    fps: Fraction
    picture_count: int | None
    """An estimate, for showing progress."""


@contextmanager
def open_source(
    path: Path, fps: float | None = None, seconds: float | None = None, stereo: Stereo | None = None
) -> Iterator[Source]:
    """Open the first video track of a file, as one whole sphere.

    `fps` and `stereo` overrule its rate and its layout; `seconds` keeps only its start.
    """
    if stereo not in (None, *get_args(Stereo)):
        raise InvalidInputError(f"expected {either(*get_args(Stereo))}, got {stereo!r:.40}", "--stereo")
    if fps is not None and not 0.01 <= fps <= _MOST_FPS:
        raise InvalidInputError(f"expected 0.01 to {_MOST_FPS}, got {fps:g}", "--fps")
    if seconds is not None and not 0 < seconds < 1e9:
        raise InvalidInputError(f"expected a positive length, got {seconds:g}", "--seconds")
    with _open(path) as container:
        if not container.streams.video or container.format.name == "tty":  # FFmpeg can draw a text file.
            raise InvalidInputError(f"{path} is not a video: it has no track of pictures")
        track = container.streams.video[0]
        track.thread_type = "AUTO"
        rate = Fraction(fps or _stated_fps(container, track, path)).limit_denominator(1001)
        stated = track.frames or round((container.duration or 0) / av.time_base * rate)
        limit = None if seconds is None else max(1, math.ceil(round(seconds * rate, 6)))
        count = min((count for count in (stated, limit) if count), default=None)
        stored = islice(_decode(container, track, path, stated), limit)
        first = next(stored)
        layout = settle_layout(path, read_tags(path, track, first), first, stereo)
        yield Source(spheres(chain([first], stored), layout), rate, count)


def _open(path: Path) -> InputContainer:
    if not path.is_file():
        raise InvalidInputError(f"{path} is not a file")
    options = {"protocol_whitelist": "file", "framerate": str(_UNSTATED_FPS)}
    try:
        return av.open(str(path.resolve()), container_options=options, metadata_errors="replace")
    except av.FFmpegError as error:
        raise InvalidInputError(f"{path} is not a video that FFmpeg can read: {error.strerror}") from None


def _stated_fps(container: InputContainer, track: VideoStream, path: Path) -> Fraction:
    if av.format.Flags.no_timestamps in av.format.Flags(container.format.flags):
        rate: Fraction | None = track.codec_context.framerate
    else:
        rate = track.average_rate or track.guessed_rate
    if not rate or rate == _UNSTATED_FPS or not 0.01 <= rate <= _MOST_FPS:
        raise InvalidInputError(f"{path} states no frame rate; give one, such as --fps 30")
    return rate


def _decode(
    container: InputContainer, track: VideoStream, path: Path, stated: int
) -> Iterator[av.VideoFrame]:
    count = 0
    try:
        for picture in container.decode(track):
            count += 1
            yield picture
    except av.FFmpegError as error:
        raise InvalidInputError(
            f"{path} cannot be decoded after {count} pictures: {error.strerror}"
        ) from None
    if not count:
        raise InvalidInputError(f"{path} holds no picture that FFmpeg can decode")
    if count < 0.9 * stated - 1:
        warn(f"{path} states about {stated} pictures, but only {count} were decoded. It may be cut short.")
