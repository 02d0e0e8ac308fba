"""How many antennas a plan keeps on."""

import pytest

from tilecast.engine import Tracker, plan_gop
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World


@pytest.mark.parametrize("seed", range(4))
def test_allowing_streams_costs_unicast_nothing_at_the_wall_though_its_soundings_age(seed):
    """One stream is among the ways that a plan with four may choose."""
    changes = {"headsets": {"count": 4}, "policy": {"grouping": "unicast"}}
    world = World(variant("hall", seed=seed, frames_per_gop=40, **changes))
    cell, tracker = world.scenario.cell, Tracker(world.scenario.cell)
    for air in world.air(0):
        tracker.observe(air.time_s, air.soundings)
    one, four = (
        plan_gop(cell.with_policy(max_streams=streams), world.users(1), 1, tracker).expected_consumed_power_w
        - 150
        for streams in (1, 4)
    )
    assert four <= 1.05 * one
