"""Where costs are estimated, against the search that finds every beam."""

import numpy as np
import pytest

from tests.support import assert_valid, fading
from tests.test_engine import CHANNELS
from tilecast.engine import Scheduler, plan_gop
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast.scheduling.beams.pairs import Channels, Pairs, solve_pairs
from tilecast.scheduling.beams.search import find_beams
from tilecast.scheduling.effort import EFFORTS, REALTIME, THOROUGH
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Groups


def crowd(antennas=16, **policy):
    radio = {"num_antennas": antennas, "num_subcarriers": 128}
    world = World(variant("nr-100mhz", radio=radio, headsets={"count": 32, "qualities": [1]}, policy=policy))
    csi = next(world.frames(5)).reported
    return world.scenario.cell, plan_gop(world.scenario.cell, world.users(5), 0, csi), csi


@pytest.mark.parametrize("margin", [0.0, 0.05])
def test_pairs_of_all_sizes_in_one_chunk_get_the_costs_of_the_full_search(margin):
    channel, held = fading(0, 6, 9, 5), np.full((1, 9), margin)
    channel[2, 0] = 0
    frame, groups = Frame(channel, (abs(channel) ** 2).sum(axis=2), held), Groups.of(np.tri(9, dtype=bool))
    recipe, (group, subcarrier) = THOROUGH.polish, np.indices((9, 6)).reshape(2, -1)
    pairs = Pairs(group, subcarrier, np.empty(54), np.zeros((54, 5), np.complex64))
    assert solve_pairs(Channels(channel, frame.gains, held[0], margin > 0), groups, pairs, recipe, np.inf)
    np.testing.assert_allclose(pairs.cost, find_beams(frame, groups, recipe).cost.ravel(), rtol=0.03)
    for g, n, cost, beam in zip(*pairs, strict=True):
        assert n == 2 or cost == pytest.approx((abs(channel[n, : g + 1] @ beam).min() - margin) ** -2)


@pytest.mark.parametrize(("antennas", "quick"), [(16, 1.15), (8, 1.3)])
def test_a_crowd_needs_little_more_than_with_every_beam_and_its_bound_holds(antennas, quick, monkeypatch):
    cell, plan, csi = crowd(antennas)
    shortlisted, hurried = (
        Scheduler(cell.with_policy(effort=e), plan).schedule(csi) for e in ("realtime", "quick")
    )
    monkeypatch.setitem(EFFORTS, "realtime", REALTIME._replace(most_work=np.inf))
    exhaustive = Scheduler(cell, plan).schedule(csi)
    assert shortlisted.lower_bound_w <= exhaustive.total_power_w != shortlisted.total_power_w
    assert shortlisted.total_power_w <= 1.015 * exhaustive.total_power_w
    assert hurried.total_power_w <= quick * exhaustive.total_power_w


@pytest.mark.parametrize("effort", ["quick", "realtime"])
@pytest.mark.parametrize(
    "policy",
    [{}, {"max_streams": 3}, {"link": "nr-256qam"}, {"csi_error": {"variance": 0.02}, "max_power_w": 1.0}],
    ids=str,
)
@pytest.mark.slow
def test_a_crowd_gets_a_valid_schedule_on_any_channel(policy, effort):
    cell, plan, csi = crowd(effort=effort, **policy)
    holes = csi * (fading(0, 128, 32, 1).real > -1.5)
    for channel in (
        holes,
        *(CHANNELS[kind](csi) for kind in ("identical", "orthogonal", "flat", "near and far")),
    ):
        assert_valid(cell, plan, channel, Scheduler(cell, plan).schedule(channel))


def test_a_crowd_past_its_deadline_gets_the_quick_schedule_and_a_distant_one_changes_nothing():
    cell, plan, csi = crowd()
    late, distant = (Scheduler(cell, plan).schedule(csi, deadline_ms=ms) for ms in (1e-9, 1e9))
    quick = Scheduler(cell.with_policy(effort="quick"), plan).schedule(csi, deadline_ms=1e-9)
    assert (late.stopped_early, late.total_power_w) == (True, quick.total_power_w)
    assert distant.total_power_w == Scheduler(cell, plan).schedule(csi).total_power_w < late.total_power_w
