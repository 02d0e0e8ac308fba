"""From pictures to H.264: one fragment of MP4, or the lossless reference."""

import io
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
from av.bitstream import BitStreamFilterContext
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace
from av.video.stream import VideoStream

from tilecast_sim.video.boxes import box_starts
from tilecast_sim.video.picture import Picture

_X264 = "stitchable=1:keyint=infinite:scenecut=0:bframes=0:colormatrix=bt709"
"""One key picture, and parameter sets that depend on neither the picture nor the quality."""
_MP4 = {
    "movflags": "empty_moov+frag_custom+frag_discont+default_base_moof+skip_trailer",
    "use_editlist": "0",
    "avoid_negative_ts": "disabled",
    "write_btrt": "0",
    "fflags": "+bitexact",
}
_DROP_SEI = "filter_units=remove_types=6"
"""x264 lists its settings in 700 bytes of every first picture, which is more than a plain tile needs."""
_BT601 = (5, 6)
"""FFmpeg's numbers for that matrix."""


class Fragment(NamedTuple):
    """One segment of one track, with what must precede it."""

    init: bytes
    data: bytes


def to_picture(av_picture: av.VideoFrame, width: int, height: int) -> Picture:
    """Convert a PyAV picture of any format and size. One that names no matrix is taken for BT.709."""
    converted = av_picture.reformat(
        width,
        height,
        "yuv420p",
        src_colorspace=Colorspace.ITU601 if av_picture.colorspace in _BT601 else Colorspace.ITU709,
        dst_colorspace=Colorspace.ITU709,
        src_color_range=ColorRange.JPEG if av_picture.color_range == ColorRange.JPEG else ColorRange.MPEG,
        dst_color_range=ColorRange.MPEG,
        interpolation="AREA",
    )
    return Picture.of(converted.to_ndarray().astype("uint8", copy=False))


def to_av_pictures(pictures: Iterable[tuple[int, Picture]], fps: Fraction) -> list[av.VideoFrame]:
    """Convert numbered pictures for PyAV."""
    av_pictures = []
    for number, picture in pictures:
        av_picture = av.VideoFrame.from_ndarray(picture.samples(), format="yuv420p")
        av_picture.pts, av_picture.time_base = number, 1 / fps
        av_pictures.append(av_picture)
    return av_pictures


def encode_fragment(av_pictures: list[av.VideoFrame], fps: Fraction, crf: float, segment: int) -> Fragment:
    """Encode pictures as one closed GOP."""
    file = io.BytesIO()
    options = {**_MP4, "fragment_index": str(segment + 1), "video_track_timescale": str(fps.numerator)}
    with av.open(file, "w", "mp4", container_options=options) as container:
        settings = {"crf": f"{crf:g}", "preset": "veryfast", "x264-params": _X264}
        track = _add_track(container, av_pictures[0], fps, settings)
        container.start_encoding()
        first, *rest = (packet for av_picture in [*av_pictures, None] for packet in track.encode(av_picture))
        for packet in [*BitStreamFilterContext(_DROP_SEI, track).filter(first), *rest]:
            packet.stream, packet.time_base, packet.duration = track, 1 / fps, 1
            container.mux_one(packet)
    data = file.getvalue()
    start = box_starts(data)[b"moof"]
    return Fragment(data[:start], data[start:])


def write_reference(path: Path, av_pictures: list[av.VideoFrame], fps: Fraction) -> None:
    """Store pictures without loss, each at its own time."""
    with av.open(str(path), "w", "matroska", container_options={"fflags": "+bitexact"}) as container:
        settings = {"qp": "0", "preset": "ultrafast", "x264-params": "colormatrix=bt709"}
        track = _add_track(container, av_pictures[0], fps, settings)
        for av_picture in [*av_pictures, None]:
            container.mux(track.encode(av_picture))


def codec_name(init: bytes) -> str:
    """The name by RFC 6381: the profile, its constraints and the level."""
    at = init.index(b"avcC") + 5
    return f"avc1.{init[at : at + 3].hex()}"


def _add_track(
    container: OutputContainer, like: av.VideoFrame, fps: Fraction, settings: Mapping[str, str]
) -> VideoStream:
    track = container.add_stream("libx264", fps, dict(settings))
    assert isinstance(track, VideoStream)
    track.width, track.height, track.pix_fmt = like.width, like.height, "yuv420p"
    track.codec_context.thread_count = 1  # Tiles run side by side, and the bytes do not vary with the cores.
    return track
