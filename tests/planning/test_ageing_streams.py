"""Plans of unicast viewers whose soundings age. One stream is among the ways that any may choose."""

import pytest

from tilecast.engine import Tracker, plan_gop
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World


def plans(seed, count, streams, **policy):
    """With one stream, and with up to so many."""
    changes = {"headsets": {"count": count}, "policy": {"grouping": "unicast", **policy}}
    world = World(variant("hall", seed=seed, frames_per_gop=40, **changes))
    cell, tracker = world.scenario.cell, Tracker(world.scenario.cell)
    for air in world.air(0):
        tracker.observe(air.time_s, air.soundings)
    return [plan_gop(cell.with_policy(max_streams=n), world.users(1), 1, tracker) for n in (1, streams)]


@pytest.mark.parametrize("seed", range(4))
def test_allowing_streams_costs_nothing_at_the_wall(seed):
    one, four = (plan.expected_consumed_power_w - 150 for plan in plans(seed, 4, 4))
    assert four <= 1.05 * one


@pytest.mark.slow
@pytest.mark.parametrize("seed", [10, 11])
def test_allowing_streams_lowers_nobody_s_quality(seed):
    for plan in plans(seed, 14, 2, consumption=None):
        assert [grant.quality for grant in plan.grants] == [4] * 14
