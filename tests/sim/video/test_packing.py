import io
import subprocess
import sys
from fractions import Fraction
from xml.etree import ElementTree

import av
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from tilecast.console import plain_errors
from tilecast.errors import InvalidInputError
from tilecast.files.video import read_video
from tilecast_sim.video.command import pack
from tilecast_sim.video.packing import pack_video
from tilecast_sim.video.recipe import Recipe

SMALL = Recipe(2, 1, 1, (30,))


def run(*arguments):
    app = typer.Typer()
    app.command()(plain_errors(pack))
    return CliRunner().invoke(app, list(map(str, arguments)))


def demuxed(track, *segments):
    data = track.init.read_bytes() + b"".join(track.segments[each].read_bytes() for each in segments)
    with av.open(io.BytesIO(data)) as container:
        return list(container.decode(video=0))


def test_ffmpeg_decodes_each_segment_alone_to_its_own_part_of_the_source(content, greys):
    assert content.column_widths == (32, 34, 34, 32, 34, 34)
    assert content.row_heights == (32, 34, 34)
    xs, ys = np.cumsum([0, *content.column_widths]), np.cumsum([0, *content.row_heights])
    for tile in range(18):
        row, column = divmod(tile, 6)
        for segment, numbers in enumerate([range(10), range(10, 14)]):
            source = np.stack(greys)[numbers, ys[row] : ys[row + 1], xs[column] : xs[column + 1]].astype(int)
            errors = []
            for quality in (1, 2):
                pictures = demuxed(content.media.tiles[tile, quality], segment)
                assert [picture.time for picture in pictures] == pytest.approx([n / 10 for n in numbers])
                errors.append(
                    np.abs([picture.to_ndarray(format="rgb24") for picture in pictures] - source).mean()
                )
            assert errors[1] < min(2.5, errors[0])


def test_segments_join_into_one_track(content):
    assert [picture.pts for picture in demuxed(content.media.sphere, 0, 1)] == list(range(14))


def test_tiles_of_a_size_have_one_init_segment_and_carry_no_encoder_banner(content):
    assert len({track.init for track in content.media.tiles.values()}) == 4
    assert b"x264" not in content.media.tile_data(0, 0, 1)


def test_the_reference_holds_three_source_pictures(content, greys):
    with av.open(str(content.path.parent / "reference/1.mkv")) as container:
        pictures = list(container.decode(video=0))
    assert [picture.time for picture in pictures] == pytest.approx([0.1, 0.5, 0.8])
    assert np.abs(pictures[1].to_ndarray()[:100] - (16 + greys[5][..., 0] / 255 * 219)).max() < 1


def test_a_player_that_knows_no_essential_property_is_left_with_the_coarse_sphere(content):
    sets = ElementTree.parse(content.path).findall(".//{*}AdaptationSet")
    (playable,) = [each for each in sets if each.find("{*}EssentialProperty") is None]
    assert playable.find("{*}Representation").get("id") == "sphere"
    for each in sets:
        projection = each.find("{*}SupplementalProperty[@schemeIdUri='urn:mpeg:mpegI:omaf:2017:pf']")
        assert projection.get("{urn:mpeg:mpegI:omaf:2017}projection_type") == "0"


def test_the_command_follows_its_flags_and_shows_progress(clip, tmp_path):
    flags = ["--grid", "2x1", "--crf", 20, "--crf", 40, "--segment-s", 0.3, "--seconds", 0.7]
    result = run(clip, "--out", tmp_path, *flags)
    assert "Packed 7 pictures at 10 a second into 3 segments" in result.output
    assert "Packing picture" in result.output
    packed = read_video(tmp_path / "manifest.mpd")
    assert (packed.tile_bytes.shape, packed.segment_s) == ((3, 2, 2), pytest.approx(0.3))
    assert (packed.tile_bytes[..., 0] < packed.tile_bytes[..., 1]).all()


def test_an_odd_square_picture_at_a_fractional_rate_packs_with_a_warning(write_clip, tmp_path, capsys):
    video = write_clip(
        tmp_path / "a.mov", [np.zeros((35, 35, 3), np.uint8)] * 6, Fraction(30000, 1001), "png", "rgb24"
    )
    packed = read_video(pack_video(video, tmp_path / "out", Recipe(2, 1, 0.1, (30,)), stereo="mono").manifest)
    assert "not the 2:1" in capsys.readouterr().err
    assert (len(packed.tile_bytes), packed.segment_s) == (2, pytest.approx(0.1001))


@pytest.mark.parametrize(("width", "height", "warned"), [(64, 36, True), (84, 36, True), (60, 32, False)])
def test_the_shapes_of_flat_video_get_a_warning(write_clip, tmp_path, capsys, width, height, warned):
    video = write_clip(tmp_path / "a.mov", [np.zeros((height, width, 3), np.uint8)], 10, "png", "rgb24")
    pack_video(video, tmp_path / "out", Recipe(2, 1, 0.1, (30,)))
    assert ("not the 2:1" in capsys.readouterr().err) == warned


def test_a_raw_bitstream_gives_its_own_rate_or_needs_one(write_clip, greys, tmp_path):
    timed, untimed = (
        write_clip(tmp_path / f"{flag}.hevc", greys[:2], 12, "libx265", "yuv420p", {"x265-params": params})
        for flag in (1, 0)
        for params in [f"log-level=none:vui-timing-info={flag}"]
    )
    assert pack_video(timed, tmp_path / "a", SMALL).fps == 12
    with pytest.raises(InvalidInputError, match="states no frame rate"):
        pack_video(untimed, tmp_path / "b", SMALL)
    assert pack_video(untimed, tmp_path / "b", SMALL, fps=29.97).fps == pytest.approx(29.97)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--grid", "12"], "such as 12x6"),
        (["--grid", "0x2"], "at least one column"),
        (["--grid", "30x15"], "only 200 × 100"),
        (["--crf", "0"], "from 1 to 51"),
        (["--crf", "20", "--crf", "20"], "a different value"),
        (["--segment-s", "nan"], "--segment-s"),
        (["--fps", "0"], "--fps"),
        (["--seconds", "-1"], "--seconds"),
    ],
)
def test_a_bad_flag_is_named_and_nothing_is_written(clip, tmp_path, flags, cause):
    result = run(clip, "--out", tmp_path / "out", *flags)
    assert (result.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert cause in result.output


@pytest.mark.parametrize("name", ["notes.mp4", "notes.265", "notes.txt"])
@pytest.mark.parametrize("data", [b"", b"not a video\n" * 200])
def test_a_file_that_is_no_video_is_refused(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InvalidInputError, match=r"not a video|no picture|cannot be decoded"):
        pack_video(tmp_path / name, tmp_path / "out", SMALL)
    assert not (tmp_path / "out").exists()


def test_a_file_that_is_cut_short_packs_with_a_warning(clip, tmp_path, capsys):
    (tmp_path / "a.mkv").write_bytes(clip.read_bytes()[: clip.stat().st_size // 2])
    assert pack_video(tmp_path / "a.mkv", tmp_path / "out", SMALL).picture_count < 10
    assert "states about 14 pictures" in capsys.readouterr().err


def test_a_folder_with_files_in_it_is_left_alone(clip, tmp_path):
    (tmp_path / "manifest.mpd").write_text("mine")
    with pytest.raises(InvalidInputError, match="already exists"):
        pack_video(clip, tmp_path, SMALL)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_interruption_leaves_nothing(clip, tmp_path):
    def interrupt(done, _):
        if done > 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pack_video(clip, tmp_path / "out", SMALL, progress=interrupt)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_without_pyav_the_modules_import_and_the_command_says_how_to_install_it():
    program = """
import sys; sys.modules["av"] = None
from tilecast_sim.video import command, player, scene, sheet
import typer, tilecast.console
typer.run(tilecast.console.plain_errors(command.pack))
"""
    result = subprocess.run([sys.executable, "-c", program, "a.mp4"], capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("error: ")
    assert "pip install '.[video]'" in result.stderr
