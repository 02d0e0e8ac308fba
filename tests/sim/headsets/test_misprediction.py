"""The share of a view's pixels that lies outside the tiles asked for."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tilecast.model import Video, Viewport, viewport_tiles
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast_sim.headsets.misprediction import Misprediction, misprediction, pixels_outside

AHEAD = Viewport(yaw_deg=0, pitch_deg=0)


def right_of(angle_deg):
    """The share of a flat screen, 100° wide, that lies right of a meridian so far from its centre."""
    return (1 - np.tan(np.radians(np.clip(angle_deg, -50, 50))) / np.tan(np.radians(50))) / 2


@pytest.mark.parametrize("yaw_deg", [0, 39, 50, 75, 90, 120, 141, 180])
def test_a_level_turn_loses_the_part_of_the_screen_beyond_the_last_column(yaw_deg):
    video = Video(tile_columns=4, tile_rows=1, tile_rates_bps=(1e5,))  # Ahead, it asks for ±90°.
    share = pixels_outside(video, AHEAD, [Viewport(yaw_deg=yaw_deg, pitch_deg=0)])
    assert share == pytest.approx(right_of(90 - yaw_deg), abs=1 / 128)


def test_it_agrees_with_random_rays_through_a_turned_screen_on_an_uneven_grid():
    widths, heights, random = (5, 1, 2, 1, 3, 2, 2, 2), (1, 3, 2, 1, 2), np.random.default_rng(0)
    sizes = {"column_widths": widths, "row_heights": heights, "view": {"width_deg": 90, "height_deg": 70}}
    video = Video(tile_columns=8, tile_rows=5, tile_rates_bps=(1e5,), **sizes)
    rays = np.c_[np.ones(40_000), random.uniform(-1, 1, (40_000, 2)) * np.tan(np.radians([45, 35]))]
    partial = 0
    for yaw, pitch, turn, true_pitch in random.uniform(-1, 1, (40, 4)) * [180, 60, 100, 90]:
        expected = Viewport(yaw_deg=yaw, pitch_deg=pitch)
        x, y, z = Rotation.from_euler("ZY", [yaw + turn, -true_pitch], degrees=True).apply(rays).T
        column = np.repeat(range(8), widths)[((np.degrees(np.arctan2(y, x)) + 180) // 20).astype(int)]
        row = np.repeat(range(5), heights)[(np.degrees(np.arctan2(np.hypot(x, y), z)) // 20).astype(int)]
        share = 1 - np.isin(8 * row + column, viewport_tiles(video, expected)).mean()
        look = Viewport(yaw_deg=yaw + turn, pitch_deg=true_pitch)
        assert pixels_outside(video, expected, [look]) == pytest.approx(share, abs=0.012)
        partial += 0.05 < share < 0.95
    assert partial > 15


def test_one_viewer_in_twenty_who_turns_unforeseen_is_the_worst_twentieth(tmp_path):
    rows = [f"{k},{time_s},{90 * time_s * (k == 7)},0" for k in range(20) for time_s in (0, 1, 2)]
    (tmp_path / "heads.csv").write_text("\n".join(["user,time_s,yaw_deg,pitch_deg", *rows]))
    headsets = {"count": 20, "traces": tmp_path / "heads.csv", "prediction": "last"}
    world = World(variant("paper", gops=1, headsets=headsets, video={"tile_columns": 4, "tile_rows": 1}))
    turner = right_of(90 - np.array([15, 45, 75])).mean()
    assert misprediction([world]) == pytest.approx((turner / 20, turner), rel=0.03)


@pytest.mark.parametrize(("count", "worst"), [(1, 1), (20, 20), (21, 20.5), (60, 59)])
def test_the_worst_twentieth_is_rounded_up(count, worst):
    assert Misprediction.of(range(count, 0, -1)) == ((count + 1) / 2, worst)
