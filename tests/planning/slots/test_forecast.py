"""What a plan on slots is tried on, and what it says of itself."""

import numpy as np
import pytest

from tests.check.by_hand import USERS
from tests.check.drifting import CELL, tracked, tracker_of
from tests.scheduling.slots.cells import multipath, slot_cell, solve
from tests.support import make_users
from tilecast.engine import Scheduler, plan_gop
from tilecast.model import User
from tilecast.planning.slots.outlooks import covariances, outlooks_of, user_costs
from tilecast.radio.allowances import kept_gain

EVERYONE, GROUPS = np.arange(3), np.arange(34)


def test_a_tracked_users_covariance_gives_each_beams_mean_gain():
    knowledge, beam = tracked(2), np.array([0.6, 0.64j, -0.48])
    known = (abs(knowledge.rows(EVERYONE, GROUPS) @ beam) ** 2).sum(axis=2).mean(axis=1)
    variances = knowledge.variances(EVERYONE, GROUPS).mean(axis=1)
    along = abs(knowledge.modes.view(np.complex64) @ beam) ** 2
    expected = known + (variances[:, :-1] * along).sum(axis=1) + variances[:, -1]
    assert (beam @ covariances(knowledge) @ beam.conj()).real == pytest.approx(expected, rel=1e-4)


def test_a_tracked_user_alone_gets_what_is_known_and_its_strongest_mode_less_its_allowance():
    knowledge = tracked(2)
    knowledge.variance[:, :, 1] += 2  # The strongest is not the first.
    allowances, variances = knowledge.allowances, knowledge.variances(EVERYONE, GROUPS).mean(axis=1)
    for k, cost in enumerate(user_costs(knowledge)):
        unknown = variances[k, 1] * (knowledge.modes[k, 1] ** 2).sum() + variances[k, -1]
        mean = (abs(knowledge.rows(EVERYONE, GROUPS)[k]) ** 2).sum() / 34 + unknown
        odds = allowances.branches[k], 1 + 133 * allowances.selectivity[k], allowances.fade_quantile[k]
        assert 1 / cost == pytest.approx(
            allowances.gain[k] * mean * kept_gain(unknown / mean, *odds, 1)[0], rel=0.01
        )


def test_a_plan_from_a_tracker_foresees_the_frames_power_and_says_who_was_sounded():
    tracker, users = tracker_of(2), make_users(4)
    assert outlooks_of(CELL, USERS, tracker).samples.frames[0].channel.shape == (34, 3, 3)
    assert plan_gop(CELL, users, 0, tracker).channel_basis == "mixed"
    plan = plan_gop(CELL, users[:3], 0, tracker)
    schedule = Scheduler(CELL, plan, tracker).schedule(time_s=0.06, soundings=[])
    assert (plan.channel_basis, plan.notes) == ("csi", ())
    assert plan.expected_transmit_power_w == pytest.approx(schedule.total_power_w, rel=0.3)


def test_the_gains_that_a_plan_counts_on_are_in_decibels_of_snr_at_one_watt():
    users, csi = make_users(2, path_gain=1e-3), np.ones((51, 2, 4)) * [[1], [0.1]]
    assert plan_gop(slot_cell(4), users, 0, csi).usual_gains_db == pytest.approx([66.02, 46.02], abs=0.01)


def test_tiles_of_no_bytes_are_listed_and_cost_nothing():
    cell, sizes = slot_cell(rates=[1e5]), np.zeros((32, 1), int)
    sizes[0] = 50_000
    users = [
        User(id=name, quality=1, tiles=tiles) for name, tiles in (("a", (0, 1)), ("b", (0, 2)), ("c", (1,)))
    ]
    csi = multipath(cell, users)
    plan = plan_gop(cell, users, 0, csi, tile_bytes=sizes)
    assert {each.users: each.required_bps for each in plan.messages} == {("a", "b"): 4e5, ("c",): 0}
    assert {block.message for block in Scheduler(cell, plan).schedule(csi).blocks} == {0}


@pytest.mark.parametrize("cap", ["max_power_w", "max_antenna_power_w"])
def test_a_lowered_quality_is_blamed_on_a_cap_only_if_the_link_could_carry_it(cap):
    users, csi = make_users(1, [2]), np.ones((51, 1, 1))
    peak_w = solve(slot_cell(1), users, csi)[1].peak_power_w
    for rates, factor, reason in (((1e5, 2.5e5), 0.9, "power-budget"), ((1e5, 1e7), 1e6, "link-capacity")):
        grant = plan_gop(slot_cell(1, rates=rates, **{cap: factor * peak_w}), users, 0, csi).grants[0]
        assert (grant.quality, grant.reason) == (1, reason)


def test_a_further_message_must_save_some_power(monkeypatch):
    """On one antenna and a flat channel, two equal users cost the same together as apart."""
    users = [User(id=name, quality=1, tiles=(0, 1, tile)) for name, tile in (("a", 2), ("b", 3))]
    given = slot_cell(1, rates=[2e6], slots={"tdd_pattern": "D"}), users, np.ones((51, 2, 1))
    plan, schedule = solve(*given)
    monkeypatch.setattr("tilecast.planning.slots.trials._MESSAGE_PENALTY", 0.0)
    split, its_schedule = solve(*given)
    assert len(plan.messages) < len(split.messages) == 3
    assert schedule.total_power_w == pytest.approx(its_schedule.total_power_w, rel=0.007)
