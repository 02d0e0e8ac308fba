"""A clip is packed as its tags tell a player to show it, or refused with a command that converts it."""

import shlex
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import ExifTags, Image
from scipy.spatial.transform import Rotation

from tests.sim.video.tagging import equi, matroska, mp4, projection, st3d, stereo_mode, sv3d, v1_xml
from tests.sim.video.test_packing import demuxed, run
from tilecast.errors import InvalidInputError
from tilecast.files.video import read_video
from tilecast_sim.video.source import open_source


def directions(width, height):
    """Of each pixel of an equirectangular picture, with x to the right, y up and −z ahead."""
    yaw, pitch = np.meshgrid(centres(width) * np.pi, -centres(height) * np.pi / 2)
    return np.dstack([np.sin(yaw) * np.cos(pitch), np.sin(pitch), -np.cos(yaw) * np.cos(pitch)])


def centres(count):
    return (np.arange(count) + 0.5) * 2 / count - 1


def world(toward):
    """A grey that no turn or mirror leaves alone, and that is brightest above."""
    x, y, z = np.moveaxis(toward / np.linalg.norm(toward, axis=-1, keepdims=True), -1, 0)
    return 130 + 70 * y + 40 * x + 50 * x * z


def sphere(width=128, height=64, rotation=None):
    """`rotation` takes each direction of the picture to the world's."""
    return world(directions(width, height) @ (np.eye(3) if rotation is None else rotation.as_matrix().T))


def turned(yaw, pitch, roll):
    """Ahead goes to the right, then up, and then the top tilts to the right."""
    return Rotation.from_euler("YXZ", [-yaw, pitch, -roll], degrees=True)


def shown(path, stereo=None):
    with open_source(path, fps=10, stereo=stereo) as source:
        return next(iter(source.pictures)).to_ndarray(format="rgb24")[..., 1].astype(float)


def assert_is_the_world(grey, part=np.s_[:]):
    assert grey.shape[1] == 2 * grey.shape[0]
    assert np.abs(grey - sphere(*grey.shape[::-1]))[part].mean() < 3


SPHERE, OTHER_EYE = sphere(), 255 - sphere()
OVER, BESIDE = np.vstack([SPHERE, OTHER_EYE]), np.hstack([SPHERE, OTHER_EYE])
POSE = (70, 30, -50)
POSED, VIEWED = sphere(rotation=turned(*POSE)), sphere(rotation=turned(*POSE).inv())
VIEW = v1_xml(InitialViewHeadingDegrees=70, InitialViewPitchDegrees=30, InitialViewRollDegrees=-50)
WHOLE = {
    "untagged": (mp4, SPHERE, {}),
    "upside down": (mp4, SPHERE[::-1, ::-1], {"matrix": (-1, 0, 0, -1)}),
    "shown turned clockwise": (mp4, np.rot90(SPHERE), {"matrix": (0, 1, -1, 0)}),
    "shown turned anticlockwise": (mp4, np.rot90(SPHERE, -1), {"matrix": (0, -1, 1, 0)}),
    "mirrored": (mp4, SPHERE[:, ::-1], {"matrix": (-1, 0, 0, 1)}),
    "flipped": (mp4, SPHERE[::-1], {"matrix": (1, 0, 0, -1)}),
    "transposed": (mp4, SPHERE.T, {"matrix": (0, 1, 1, 0)}),
    "wide pixels": (mp4, sphere(64, 64), {"aspect": Fraction(2)}),
    "tall pixels": (mp4, sphere(128, 32), {"aspect": Fraction(1, 2)}),
    "wide pixels, turned": (mp4, np.rot90(sphere(128, 32)), {"aspect": Fraction(2), "matrix": (0, 1, -1, 0)}),
    "pose": (mp4, POSED, {"boxes": sv3d(pose=POSE)}),
    "initial view": (mp4, VIEWED, {"xml": VIEW}),
    "heading past 180": (mp4, np.roll(SPHERE, -32, 1), {"xml": v1_xml(InitialViewHeadingDegrees=270)}),
    "version 2 over version 1": (mp4, POSED, {"boxes": sv3d(pose=POSE), "xml": VIEW}),
    "a few pixels trimmed": (mp4, SPHERE, {"boxes": sv3d(payload=equi(top=0.009))}),
    "Matroska pose": (matroska, POSED, {"elements": projection(1, pose=POSE)}),
    "Matroska initial view": (matroska, VIEWED, {"xml": VIEW}),
    "Matroska upside down": (matroska, SPHERE[::-1, ::-1], {"elements": projection(0, pose=(0, 0, 180))}),
    "Matroska mirrored": (matroska, SPHERE[:, ::-1], {"elements": projection(0, pose=(180, 0, 0))}),
}
STEREO = {
    "top-bottom": (mp4, OVER, {"boxes": st3d(1) + sv3d()}),
    "left-right": (mp4, BESIDE, {"boxes": st3d(2) + sv3d()}),
    "right-left": (mp4, np.roll(BESIDE, 128, 1), {"boxes": st3d(4) + sv3d()}),
    "squeezed": (mp4, OVER[::2], {"boxes": st3d(1) + sv3d()}),
    "posed and upside down": (
        mp4,
        np.vstack([POSED, OTHER_EYE])[::-1, ::-1],
        {"boxes": st3d(1) + sv3d(pose=POSE), "matrix": (-1, 0, 0, -1)},
    ),
    "version 1": (mp4, OVER, {"xml": v1_xml(StereoMode="top-bottom")}),
    "in the bitstream": (mp4, BESIDE, {"x264": "frame-packing=3"}),
    "Matroska left-right": (matroska, BESIDE, {"elements": stereo_mode(1) + projection(1)}),
    "Matroska bottom-top": (matroska, np.roll(OVER, 64, 0), {"elements": stereo_mode(2)}),
    "Matroska version 1": (matroska, BESIDE, {"xml": v1_xml(StereoMode="left-right")}),
}


def written(folder, writer, grey, tags):
    return writer(folder / ("clip.mp4" if writer is mp4 else "clip.mkv"), grey, **tags)


@pytest.mark.parametrize("name", WHOLE | STEREO)
def test_every_way_of_storing_a_sphere_gives_the_same_sphere(tmp_path, capsys, name):
    grey = shown(written(tmp_path, *(WHOLE | STEREO)[name]))
    assert grey.shape == (64, 128)
    assert_is_the_world(grey)
    said = capsys.readouterr().err
    assert ("Only its left eye is packed" in said) == (name in STEREO)
    assert "2:1" not in said


@pytest.mark.parametrize(("grey", "layout"), [(OVER, "top-bottom"), (BESIDE, "left-right")])
def test_an_untagged_stereo_shape_is_asked_about_and_then_packed_as_stated(tmp_path, grey, layout):
    flags = [mp4(tmp_path / "a.mp4", grey), "--out", tmp_path / "out", "--grid", "2x2", "--crf", 10]
    assert f"give --stereo {layout}" in run(*flags).output
    assert not (tmp_path / "out").exists()
    assert "Only its left eye" in run(*flags, "--stereo", layout).output
    tiles = read_video(tmp_path / "out").media.tiles
    greys = [demuxed(tiles[tile, 1], 0)[0].to_ndarray(format="rgb24")[..., 1] for tile in range(4)]
    assert_is_the_world(np.block([greys[:2], greys[2:]]))


@pytest.mark.parametrize(("width", "asked"), [(88, False), (92, True), (108, True), (112, False)])
def test_a_picture_within_a_tenth_of_square_is_asked_about(tmp_path, width, asked):
    result = run(
        mp4(tmp_path / "a.mp4", sphere(width, 100)), "--out", tmp_path / "out", "--grid", "1x1", "--crf", 40
    )
    assert (result.exit_code, "--stereo top-bottom" in result.output) == (int(asked), asked)


def test_the_flag_overrules_a_tag_with_a_warning(tmp_path, capsys):
    assert_is_the_world(shown(mp4(tmp_path / "a.mp4", SPHERE, st3d(1)), "mono"))
    assert "tagged as top-bottom, but is read as mono" in capsys.readouterr().err


def test_a_square_eye_with_no_projection_may_be_a_half_sphere(tmp_path, capsys):
    shown(mp4(tmp_path / "a.mp4", SPHERE), "left-right")
    assert "An eye is 64 × 64, not the 2:1" in capsys.readouterr().err


def cubemap():
    """The faces right, left, up; down, front, back. Each is given by its centre and its top."""
    ahead, up, right = np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]])
    faces = [(right, up), (-right, up), (up, ahead), (-up, -ahead), (ahead, up), (-ahead, up)]
    across, down = (each[..., None] for each in np.meshgrid(centres(48), centres(48)))
    greys = [world(centre + across * np.cross(centre, top) - down * top) for centre, top in faces]
    return np.block([greys[:3], greys[3:]])


def fisheye(fov_deg, facing=1):
    across, down = np.meshgrid(centres(64), centres(64))
    radius = np.hypot(across, down)
    angle = radius * np.radians(fov_deg) / 2
    toward = np.dstack([facing * across, -down, -facing * radius / np.tan(angle)])
    return world(toward) * (radius < 1.03)


HALF, QUARTER, FRONT = SPHERE[:, 32:96], SPHERE[8:40, 16:80], np.s_[8:56, 40:88]
VR180, LENSES = np.hstack([HALF, 255 - HALF]), np.hstack([fisheye(180), fisheye(180)[::-1]])
HALF_BOUNDS, QUARTER_BOUNDS = equi(left=0.25, right=0.25), equi(1 / 8, 3 / 8, 1 / 8, 3 / 8)
CROP = v1_xml(
    FullPanoWidthPixels=128, FullPanoHeightPixels=64, CroppedAreaLeftPixels=16, CroppedAreaTopPixels=8
)
REFUSED = {
    # The clip, what the refusal says, and the part of the sphere that the clip shows.
    "VR180": (mp4, VR180, {"boxes": st3d(2) + sv3d(payload=HALF_BOUNDS)}, "half sphere", FRONT),
    "bounds": (mp4, QUARTER, {"boxes": sv3d(payload=QUARTER_BOUNDS)}, "180° × 90°", np.s_[8:40, 16:80]),
    "version 1 bounds": (mp4, QUARTER, {"xml": CROP}, "180° × 90°", np.s_[8:40, 16:80]),
    "trimmed too far": (mp4, SPHERE, {"boxes": sv3d(payload=equi(top=0.011))}, "360° × 178°", FRONT),
    "cubemap": (mp4, cubemap(), {"boxes": sv3d(b"cbmp", bytes(12))}, "a cubemap", np.s_[:]),
    "mesh": (mp4, LENSES, {"boxes": st3d(3) + sv3d(b"mshp")}, "fisheye pair", FRONT),
    "raw lenses": (mp4, np.hstack([fisheye(190, -1), fisheye(190)]), {}, "fisheye pair", np.s_[:]),
    "Matroska VR180": (
        matroska,
        VR180,
        {"elements": stereo_mode(1) + projection(1, HALF_BOUNDS)},
        "half",
        FRONT,
    ),
    "Matroska bounds": (matroska, QUARTER, {"xml": CROP}, "180° × 90°", np.s_[8:40, 16:80]),
    "Matroska cubemap": (matroska, cubemap(), {"elements": projection(2, bytes(12))}, "a cubemap", np.s_[:]),
    "Matroska mesh": (
        matroska,
        LENSES,
        {"elements": stereo_mode(1) + projection(3, bytes(12))},
        "mesh",
        FRONT,
    ),
}


def advised(path, cause):
    """The words of the command in a refusal."""
    with pytest.raises(InvalidInputError, match=cause) as refusal:
        shown(path)
    return shlex.split(refusal.value.detail.splitlines()[-1])


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_no_whole_sphere_is_refused_with_filters_that_make_it_one(tmp_path, name):
    *clip, cause, part = REFUSED[name]
    path = written(tmp_path, *clip)
    words = advised(path, cause)
    with av.open(str(path)) as container:
        picture = next(container.decode(video=0)).reformat(format="yuv420p")
    graph = av.filter.Graph()
    start = graph.add_buffer(
        width=picture.width, height=picture.height, format="yuv420p", time_base=Fraction(1)
    )
    filters = [graph.add(*each.split("=", 1)) for each in words[words.index("-vf") + 1].split(",")]
    graph.link_nodes(start, *filters, graph.add("buffersink")).configure()
    graph.push(picture)
    converted = graph.pull()
    assert converted.width == 2 * converted.height
    assert_is_the_world(converted.to_ndarray(width=128, height=64, format="rgb24")[..., 1], part)


@pytest.mark.parametrize(
    ("writer", "tags", "cause"),
    [
        (mp4, {"boxes": sv3d(b"ytmp")}, "equi-angular cubemap"),
        (mp4, {"matrix": (0.866, 0.5, -0.5, 0.866)}, "no multiple of 90°"),
        (mp4, {"aspect": Fraction(9)}, "pixels of 9:1"),
        (mp4, {"xml": v1_xml(FullPanoWidthPixels="wide")}, "a number in its tag FullPanoWidthPixels"),
        (mp4, {"xml": v1_xml(CroppedAreaLeftPixels=128)}, "leave nothing"),
        (matroska, {"elements": stereo_mode(7)}, "interleaved stereo"),
    ],
)
def test_tags_that_cannot_be_followed_are_named(tmp_path, writer, tags, cause):
    with pytest.raises(InvalidInputError, match=cause):
        shown(written(tmp_path, writer, SPHERE, tags))


@pytest.mark.parametrize("name", ["it's $(a) b", "-y", "http:a"])
def test_a_file_name_stays_a_file_name_in_the_command(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    mp4(tmp_path / f"{name}.mp4", HALF, sv3d(payload=HALF_BOUNDS))
    words = advised(Path(f"{name}.mp4"), "half sphere")
    lead = "" if " " in name else "./"
    assert (words[2], words[-1]) == (f"{lead}{name}.mp4", f"{lead}{name}-sphere.mp4")


@pytest.mark.parametrize("lit_rows", [np.s_[:0], np.s_[16:48], np.s_[6:58]])
def test_a_dark_sphere_is_not_taken_for_a_fisheye_pair(tmp_path, lit_rows):
    night = np.zeros((64, 128))
    night[lit_rows] = 200
    assert np.abs(shown(mp4(tmp_path / "a.mp4", night)) - night).mean() < 3


def test_two_discs_are_packed_if_the_flag_says_that_they_are_a_sphere(tmp_path):
    assert np.abs(shown(mp4(tmp_path / "a.mp4", LENSES), "mono") - LENSES).mean() < 3


def test_a_picture_s_own_exif_orientation_is_followed(tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Make], exif[ExifTags.Base.Orientation] = "a camera", 3
    Image.fromarray(SPHERE[::-1, ::-1].astype(np.uint8)).convert("RGB").save(tmp_path / "a.jpg", exif=exif)
    assert_is_the_world(shown(tmp_path / "a.jpg"))
