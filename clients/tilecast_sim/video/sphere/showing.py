"""Making the sphere of each stored picture."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
from av.filter import Graph

from tilecast_sim.video.encoding import to_picture
from tilecast_sim.video.picture import Box, Picture, Pixels
from tilecast_sim.video.sphere.layout import Layout
from tilecast_sim.video.sphere.tags import Turn


def spheres(stored: Iterable[av.VideoFrame], layout: Layout) -> Iterator[av.VideoFrame]:
    """One upright eye with square pixels, facing as the file says."""
    eyes = (av.VideoFrame.from_ndarray(_eye(each, layout).samples(), format="yuv420p") for each in stored)
    return _turned(eyes, layout.turn, *layout.size_px) if layout.turn else eyes


def _eye(stored: av.VideoFrame, layout: Layout) -> Picture:
    (width, height), (columns, rows, eye) = layout.size_px, layout.eyes
    shown_px = columns * width, rows * height
    scaled = to_picture(stored, *(shown_px[::-1] if layout.transposed else shown_px))
    upright = Picture(*(_upright(plane, layout) for plane in scaled))
    row, column = divmod(eye, columns)
    return upright.crop(Box(column * width, row * height, width, height))


def _upright(plane: Pixels, layout: Layout) -> Pixels:
    plane = plane.T if layout.transposed else plane
    return plane[:: -1 if layout.flipped else 1, :: -1 if layout.mirrored else 1]


def _turned(
    pictures: Iterable[av.VideoFrame], turn: Turn, width: int, height: int
) -> Iterator[av.VideoFrame]:
    graph = Graph()
    graph.link_nodes(
        graph.add_buffer(width=width, height=height, format=av.VideoFormat("yuv420p"), time_base=Fraction(1)),
        graph.add("v360", f"e:e:w={width}:h={height}:{turn.options}"),
        graph.add("buffersink"),
    ).configure()
    for picture in pictures:
        graph.vpush(picture)
        yield graph.vpull()
