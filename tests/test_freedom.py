"""More freedom must never cost more power. Each draw is a whole cell, planned and scheduled."""

import numpy as np
import pytest

from tests.support import fading, solve
from tilecast.model import User, Viewport
from tilecast.scenario.spec import PRESETS, variant
from tilecast.scenario.world import World

PAPER_BPS = np.array([16e3, 41e3, 59e3, 77.5e3, 97.5e3])


def drawn(seed, load=(-1.0, 0.1), spread_db=(0, 20, 60), **policy):
    """A cell, its users and one frame; the load is a power of ten times that of five users on `paper`."""
    random = np.random.default_rng(seed)
    users, antennas = int(random.integers(3, 13)), int(random.choice([2, 4, 8]))
    rates = PAPER_BPS * 10 ** random.uniform(*load) * min(7 / users, 1)
    headsets = {
        "count": users,
        "qualities": random.integers(1, 5, users).tolist(),
        "path_gain_db": (-float(random.choice(spread_db)), 0),
    }
    changes = {"radio": {"num_antennas": antennas}, "video": {"tile_rates_bps": rates.tolist()}}
    world = World(variant("paper", seed=seed, headsets=headsets, policy=policy, **changes))
    return world.scenario.cell, world.users(3), next(world.frames(3)).reported


def power_w(cell, users, csi, **policy):
    return solve(cell.with_policy(**policy), users, csi)[1].total_power_w


@pytest.mark.slow
@pytest.mark.parametrize("error", [None, {"variance": 0.003}], ids=["exact", "wrong"])
@pytest.mark.parametrize("seed", range(8))
def test_more_streams_or_more_effort_never_cost_over_three_percent_more(seed, error):
    cell, users, csi = drawn(seed, csi_error=error)
    powers = np.array([power_w(cell, users, csi, max_streams=streams) for streams in (1, 2, 3, 4, 8)])
    assert (powers <= 1.03 * np.minimum.accumulate(powers)).all()
    assert power_w(cell, users, csi, max_streams=3, effort="thorough") <= 1.03 * powers[2]


def test_falling_back_to_one_stream_is_noted():
    world = World(variant("paper", policy={"max_streams": 2, "csi_error": {"variance": 0.03}}))
    schedules = [
        solve(world.scenario.cell, world.users(gop), next(world.frames(gop)).reported)[1] for gop in range(6)
    ]
    alone = [np.bincount(schedule.transmissions.subcarrier).max() == 1 for schedule in schedules]
    assert [any("carries one stream" in note for note in schedule.notes) for schedule in schedules] == alone
    assert any(alone)


@pytest.mark.parametrize("link", ["shannon", "nr-256qam"])
@pytest.mark.parametrize("seed", range(10))
def test_merged_never_needs_more_than_unicast(seed, link):
    cell, users, csi = drawn(seed, load=(-4.0, -0.8), link=link)
    assert power_w(cell, users, csi) <= 1.005 * power_w(cell, users, csi, grouping="unicast")


@pytest.mark.parametrize("grouping", ["merged", "paper"])
@pytest.mark.parametrize("seed", range(10))
def test_the_gap_is_under_five_percent_for_a_light_load_and_sixty_decibels_of_near_and_far(seed, grouping):
    cell, users, csi = drawn(seed, load=(-4.5, -3.0), spread_db=[60], grouping=grouping)
    assert solve(cell, users[:5], csi[:, :5])[1].gap < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_the_gap_is_under_two_percent_where_a_light_load_leaves_subcarriers_idle(seed):
    users = [User(id=f"u{k}", quality=3, viewport=Viewport(yaw_deg=30 * k, pitch_deg=0)) for k in range(3)]
    assert solve(PRESETS["paper-fitted"].cell, users, fading(seed, 64, 3, 4))[1].gap < 0.02
