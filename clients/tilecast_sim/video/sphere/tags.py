"""What a video file says of its own pictures."""

import re
import struct
from pathlib import Path
from typing import Literal, NamedTuple

import av
from av.video.stream import VideoStream

from tilecast.errors import InvalidInputError
from tilecast_sim.video.sphere.containers import read_container

Projection = Literal["equirectangular", "cubemap", "mesh", "fisheye"]

_STEREO3D = {0: "mono", 1: "left-right", 2: "top-bottom", 5: "left-right", 8: None}
"""FFmpeg's `AVStereo3DType`. The other types interleave the eyes."""
_SWAPPED = {"left-right": "right-left", "top-bottom": "bottom-top"}
_ST3D = {3: "custom", 4: "right-left"}
_PROJECTIONS: dict[int, Projection] = {
    # FFmpeg's `AVSphericalProjection`, but for 4, which is flat video.
    0: "equirectangular",
    1: "cubemap",
    2: "equirectangular",
    3: "equirectangular",
    5: "fisheye",
    6: "fisheye",
}
_HALF_EQUIRECTANGULAR = 3


class Bounds(NamedTuple):
    """The fraction of the whole sphere's picture that is missing at each edge."""

    left: float = 0
    top: float = 0
    right: float = 0
    bottom: float = 0

    @property
    def covered(self) -> tuple[float, float]:
        """The fractions of its width and height that are there."""
        return 1 - self.left - self.right, 1 - self.top - self.bottom


class Turn(NamedTuple):
    """The rotations that take a viewer's direction to its place in the picture, as in FFmpeg's `v360`."""

    yaw_deg: float
    pitch_deg: float
    roll_deg: float
    order: Literal["ypr", "rpy"]

    @property
    def options(self) -> str:
        yaw, pitch, roll = ((angle + 180) % 360 - 180 for angle in self[:3])
        return f"yaw={yaw:g}:pitch={pitch:g}:roll={roll:g}:rorder={self.order}"


class Tags(NamedTuple):
    """None stands for what the file does not say."""

    matrix: tuple[int, int, int, int] = (1, 0, 0, 1)
    """A stored pixel (x, y) is shown at (ax + cy, bx + dy), to any scale."""
    pixel_aspect: float = 1.0
    stereo: str | None = None
    """A value of --stereo; or `interleaved`, or `custom` if a mesh places the eyes."""
    projection: Projection | None = None
    bounds: Bounds = Bounds()
    turn: Turn | None = None
    cube_padding_px: int = 0


def read_tags(path: Path, track: VideoStream, first: av.VideoFrame) -> Tags:
    """Version 2 of the spherical tags wins over version 1, as its RFC says."""
    side_data = _side_data(first)
    container = read_container(path, track)
    tags = Tags(pixel_aspect=float(track.sample_aspect_ratio or 1))
    if "DISPLAYMATRIX" in side_data:
        tags = tags._replace(matrix=struct.unpack_from("2i4x2i", side_data["DISPLAYMATRIX"]))
    if "STEREO3D" in side_data:
        kind, flags = struct.unpack_from("2i", side_data["STEREO3D"])
        stereo = _STEREO3D.get(kind, "interleaved")
        tags = tags._replace(stereo=_SWAPPED[stereo] if flags & 1 and stereo in _SWAPPED else stereo)
    if container.st3d_mode in _ST3D:
        tags = tags._replace(stereo=_ST3D[container.st3d_mode])
    if container.is_mesh:
        return tags._replace(projection="mesh")
    if container.v1_xml and not container.has_v2:
        return _with_version_1(tags, path, container.v1_xml, first)
    return _with_mapping(tags, side_data["SPHERICAL"]) if "SPHERICAL" in side_data else tags


def _side_data(picture: av.VideoFrame) -> dict[str, bytes]:
    entries = (picture.side_data[place] for place in range(len(picture.side_data)))
    return {entry.type.name: bytes(entry) for entry in entries}


def _with_mapping(tags: Tags, mapping: bytes) -> Tags:
    """From FFmpeg's `AVSphericalMapping`.

    Its pose turns the sphere about the viewer: yaw takes the front to the right, then pitch takes it up, then
    roll tilts it to the right. A viewer's direction is found in the picture by undoing these.
    """
    kind, *pose = struct.unpack_from("4i", mapping)
    *edges, padding_px = struct.unpack_from("5I", mapping, 16)
    bounds = Bounds(*(edge / 2**32 for edge in edges))
    yaw, pitch, roll = (-angle / 2**16 for angle in pose)
    return tags._replace(
        projection=_PROJECTIONS.get(kind),
        bounds=Bounds(left=0.25, right=0.25) if kind == _HALF_EQUIRECTANGULAR else bounds,
        turn=Turn(yaw, pitch, roll, "rpy") if any(pose) else None,
        cube_padding_px=padding_px,
    )


def _with_version_1(tags: Tags, path: Path, xml: str, first: av.VideoFrame) -> Tags:
    """Its initial view becomes what a viewer at rest sees. Players match its fields loosely, as this does."""
    fields = {name: text.strip().lower() for name, text in re.findall(r"<GSpherical:(\w+)>([^<]*)<", xml)}

    def number(name: str, default: float = 0) -> float:
        if name in fields and not re.fullmatch(r"[+-]?\d{1,9}(\.\d*)?", fields[name]):
            raise InvalidInputError(f"{path}: expected a number in its tag {name}, got {fields[name]!r:.40}")
        return float(fields.get(name, default))

    def margins(side: str, edge: str, stored_px: int) -> tuple[float, float]:
        full_px = number(f"FullPano{side}Pixels") or stored_px
        before = number(f"CroppedArea{edge}Pixels") / full_px
        return before, 1 - before - (number(f"CroppedAreaImage{side}Pixels") or stored_px) / full_px

    if fields.get("Spherical") == "false":
        return tags
    (left, right), (top, bottom) = (
        margins("Width", "Left", first.width),
        margins("Height", "Top", first.height),
    )
    heading, pitch, roll = (number(f"InitialView{name}Degrees") for name in ("Heading", "Pitch", "Roll"))
    stereo = fields.get("StereoMode")
    return tags._replace(
        stereo=tags.stereo or (stereo if stereo in _STEREO3D.values() else None),
        projection="cubemap" if "cube" in fields.get("ProjectionType", "") else "equirectangular",
        bounds=Bounds(*(max(edge, 0) for edge in (left, top, right, bottom))),
        turn=Turn(heading, pitch, roll, "ypr") if heading or pitch or roll else None,
    )
