import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.spatial.transform import Rotation

from tilecast.errors import InvalidInputError
from tilecast.files.video import read_video
from tilecast.model import View, Viewport
from tilecast_sim.video.packing import pack_video
from tilecast_sim.video.player import Player, why_not_playable
from tilecast_sim.video.recipe import Recipe
from tilecast_sim.video.sheet import save_sheet

AHEAD = Viewport(yaw_deg=0, pitch_deg=0)


def received(content, quality=2, segment=0):
    tiles = range(content.tile_bytes.shape[1])
    return {tile: (quality, content.media.tile_data(segment, tile, quality)) for tile in tiles}


def watch(content, tiles, viewport=AHEAD, view=None, segment=0):
    background = content.media.background_data(segment)
    return Player(content).watch(segment, tiles, background, view or View(), lambda _: viewport)


def directions(yaw_deg, pitch_deg, view, shape):
    """Each pixel's direction, with x ahead, y to the right and z up."""
    down, right = (np.indices(shape) + 0.5) / np.reshape(shape, (2, 1, 1)) * 2 - 1
    tans = np.tan(np.radians([view.width_deg, view.height_deg]) / 2)
    rays = np.stack([np.ones(shape), right * tans[0], -down * tans[1]], -1)
    rays = rays @ Rotation.from_euler("ZY", [yaw_deg, -pitch_deg], degrees=True).as_matrix().T
    return rays / np.linalg.norm(rays, axis=-1, keepdims=True)


@pytest.fixture(scope="module")
def compass(tmp_path_factory, write_clip):
    """A sphere whose red, green and blue are the x, y and z of the direction."""
    yaw, pitch = np.meshgrid(np.radians(np.arange(-179.5, 180)), np.radians(np.arange(89.5, -90, -1)))
    xyz = np.dstack([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)])
    video = write_clip(tmp_path_factory.mktemp("compass") / "a.mkv", [(128.5 + 100 * xyz).astype(np.uint8)])
    return read_video(pack_video(video, video.with_name("tiles"), Recipe(7, 4, 1, (40, 4))).manifest)


@pytest.mark.parametrize(("yaw", "pitch"), [(0, 0), (70, 25), (-178, -40), (400, 90)])
def test_every_pixel_has_the_colour_of_its_direction(compass, yaw, pitch):
    view = View(width_deg=110, height_deg=70)
    viewing = watch(compass, received(compass), Viewport(yaw_deg=yaw, pitch_deg=pitch), view)
    expected = 128 + 100 * directions(yaw, pitch, view, viewing.picture.shape[:2])
    assert np.abs(viewing.picture - expected).max() < 7
    assert np.abs(viewing.source_picture - expected).mean() < 1


def test_the_sphere_stands_in_for_tiles_in_the_right_place(compass):
    viewing = watch(compass, {}, Viewport(yaw_deg=170, pitch_deg=20))
    assert (viewing.sphere_fraction, viewing.stalled) == (1, False)
    assert np.abs(viewing.picture - (128 + 100 * directions(170, 20, View(), (400, 400)))).mean() < 6


def test_psnr_is_that_of_the_pictures_luma(compass):
    viewing = watch(compass, received(compass, 1))
    luma = (viewing.picture.astype(float) - viewing.source_picture) @ [0.2126, 0.7152, 0.0722] * 219 / 255
    assert viewing.psnr_db == pytest.approx(10 * np.log10(255**2 / np.mean(luma**2)), abs=0.3)


@pytest.mark.parametrize("segment", [0, 1])
def test_better_bytes_give_a_better_view(content, segment):
    offers = {}, received(content, 1, segment), received(content, 2, segment)
    sphere, low, high = (watch(content, tiles, segment=segment) for tiles in offers)
    assert sphere.psnr_db < low.psnr_db < 40 < high.psnr_db
    assert (high.reference, high.tile_fraction, high.stalled) == ("source", 1, False)


@pytest.mark.parametrize(
    "damage",
    [None, lambda _: b"", lambda data: data[:-40], lambda data: data[:-900] + bytes(900), lambda d: d[::-1]],
)
def test_a_missing_or_corrupt_tile_changes_only_its_own_pixels(content, damage):
    tiles = received(content)
    whole = watch(content, tiles)
    _, data = tiles.pop(9)
    harmed = watch(content, tiles | ({9: (2, damage(data))} if damage else {}))
    x, y, z = np.moveaxis(directions(0, 0, View(), (400, 400)), -1, 0)
    column, row = 100 + np.arctan2(y, x) / np.pi * 100, 50 - np.arcsin(z) / np.pi * 100
    own = (column >= 100) & (column < 132) & (row >= 32) & (row < 66)
    changed = (whole.picture != harmed.picture).any(axis=-1)
    assert not changed[~own].any()
    assert changed[own].mean() > 0.9
    assert harmed.sphere_fraction == pytest.approx(own.mean(), abs=1e-3)


def test_a_headset_decodes_only_with_init_segments_that_reached_it(content):
    watch(content, received(content))  # Another headset's decoding must not help.
    player = Player(content)
    blind = player.watch(0, received(content), None, View(), lambda _: AHEAD)
    assert (blind.blank_fraction, blind.stalled, np.unique(blind.picture).tolist()) == (1, True, [130])
    player.watch(0, {}, content.media.background_data(0), View(), lambda _: AHEAD)
    left = {tile: each for tile, each in received(content, segment=1).items() if tile % 6 < 3}
    later = player.watch(1, left, None, View(), lambda _: AHEAD)
    assert (later.tile_fraction, later.sphere_fraction, later.blank_fraction, later.stalled) == (
        0.5,
        0,
        0.5,
        True,
    )


def test_the_view_follows_the_head_through_the_segment(content):
    left = {tile: each for tile, each in received(content).items() if tile % 6 < 3}
    background = content.media.background_data(0)
    viewing = Player(content).watch(
        0, left, background, View(), lambda at: Viewport(yaw_deg=-90 if at < 0.6 else 90, pitch_deg=0)
    )
    assert viewing.tile_fraction == pytest.approx(2 / 3)


def test_a_flat_view_can_be_the_whole_sphere(content):
    view = View(width_deg=360, height_deg=180, shape="flat")
    assert watch(content, {0: received(content)[0]}, view=view).tile_fraction == pytest.approx(0.16 * 0.32)


def test_without_source_pictures_the_top_quality_is_the_reference(content, tmp_path):
    shutil.copytree(content.path.parent, tmp_path / "a", ignore=shutil.ignore_patterns("reference"))
    bare = read_video(tmp_path / "a/manifest.mpd")
    low, top = (watch(bare, received(bare, quality)) for quality in (1, 2))
    assert (top.reference, top.mse, top.psnr_db) == ("top quality", 0, 100)
    assert low.psnr_db == pytest.approx(watch(content, received(content, 1)).psnr_db, abs=1)


def test_content_that_cannot_be_decoded_is_refused_with_the_cause(content, tmp_path):
    def altered(**changes):
        tiles = {key: track._replace(**changes) for key, track in content.media.tiles.items()}
        return replace(content, media=replace(content.media, tiles=tiles))

    (tmp_path / "junk").write_bytes(b"junk" * 9)
    assert why_not_playable(content) is None
    assert "sizes" in why_not_playable(replace(content, media=None))
    assert "depend" in why_not_playable(altered(independent=False))
    with pytest.raises(InvalidInputError, match="cannot decode"):
        Player(altered(init=tmp_path / "junk"))


def test_a_sheet_shows_each_view_and_takes_any_id_as_text(content, tmp_path):
    viewing = watch(content, {})
    names = [r"$\nonsense{$", "头盔", *map(str, range(11))]
    red = {
        name: replace(viewing, picture=np.full((9, 9, 3), (20 * n, 0, 99), np.uint8))
        for n, name in enumerate(names)
    }
    save_sheet(tmp_path / "a.png", red, {"0": r"$\frac$ " * 40})
    pixels = (imread(tmp_path / "a.png") * 255).round()
    assert set(pixels[(pixels[..., 1] == 0) & (pixels[..., 2] == 99), 0]) == set(range(0, 240, 20))
