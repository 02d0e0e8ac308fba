import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tilecast.model import Video, View, Viewport, viewport_tiles


def tiles(yaw, pitch, columns=30, rows=15, **view):
    video = Video(tile_columns=columns, tile_rows=rows, tile_rates_bps=[1], view=view)
    return set(viewport_tiles(video, Viewport(yaw_deg=yaw, pitch_deg=pitch)))


def tiles_under_pixels(yaw, pitch, width, height, columns, rows):
    """Cast a ray through each pixel of the headset's screen."""
    across, up = (np.tan(np.radians(np.linspace(-0.5, 0.5, 400) * angle)) for angle in (width, height))
    rays = np.stack(np.broadcast_arrays(1.0, across[:, None], up), axis=-1).reshape(-1, 3)
    x, y, z = Rotation.from_euler("ZY", [yaw, -pitch], degrees=True).apply(rays).T
    column = np.floor((np.arctan2(y, x) / (2 * np.pi) + 0.5) * columns) % columns
    row = np.minimum(np.floor((0.5 - np.arctan2(z, np.hypot(x, y)) / np.pi) * rows), rows - 1)
    return set((row * columns + column).astype(int).tolist())


@pytest.mark.parametrize("seed", range(40))
def test_a_view_needs_the_tiles_under_its_pixels_and_no_others(seed):
    random = np.random.default_rng(seed)
    yaw, pitch = random.uniform(-180, 180), random.uniform(-90, 90)
    width, height = random.uniform(20, 150, 2)
    columns, rows = [(30, 15), (8, 4), (1, 1), (2, 7), (13, 5)][seed % 5]
    found = tiles(yaw, pitch, columns, rows, width_deg=width, height_deg=height, margin_deg=0)
    assert tiles_under_pixels(yaw, pitch, width, height, columns, rows) <= found
    assert found <= tiles_under_pixels(yaw, pitch, width + 1.5, height + 1.5, columns, rows)


@pytest.mark.parametrize("shape", ["sphere", "flat"])
@pytest.mark.parametrize("seed", range(10))
def test_uneven_tiles_are_needed_just_when_a_cell_of_a_finer_even_grid_within_them_is(seed, shape):
    random = np.random.default_rng(seed)
    widths, heights = random.integers(1, 6, 5), random.integers(1, 6, 3)
    yaw, pitch = random.uniform(-180, 180), random.uniform(-90, 90)
    owner = np.repeat(np.repeat(np.arange(15).reshape(3, 5), heights, axis=0), widths, axis=1).ravel()
    lengths = {"column_widths": widths.tolist(), "row_heights": heights.tolist()}
    video = Video(tile_columns=5, tile_rows=3, tile_rates_bps=[1], view={"shape": shape}, **lengths)
    fine = tiles(yaw, pitch, widths.sum(), heights.sum(), shape=shape)
    assert set(viewport_tiles(video, Viewport(yaw_deg=yaw, pitch_deg=pitch))) == set(owner[list(fine)])


@given(st.integers(-45, 45), st.integers(-90, 90), st.sampled_from(["sphere", "flat"]))
def test_turning_by_whole_columns_shifts_the_tiles_even_across_the_seam(turn, pitch, shape):
    shifted = {tile // 30 * 30 + (tile + turn) % 30 for tile in tiles(0, pitch, shape=shape)}
    assert tiles(12 * turn, pitch, shape=shape) == shifted


def test_a_view_of_the_pole_spans_every_column_but_the_flat_rectangle_does_not():
    assert set(range(30)) <= tiles(0, 60)
    assert len({tile % 30 for tile in tiles(0, 60, shape="flat")}) == 12


def test_the_flat_rectangle_is_the_view_plus_its_margin():
    found = tiles(0, 0, shape="flat", width_deg=24, height_deg=12, margin_deg=12)
    assert found == {row * 30 + column for row in (6, 7, 8) for column in (13, 14, 15, 16)}


def test_yaw_grows_with_the_column_and_pitch_upward():
    assert tiles(100, 50, 4, 2, width_deg=1, height_deg=1, margin_deg=0) == {3}


def test_a_lens_cannot_show_a_hemisphere():
    with pytest.raises(ValueError, match="under 180°"):
        View(width_deg=150, margin_deg=15)
