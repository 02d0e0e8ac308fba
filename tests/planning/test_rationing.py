import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from tests.support import assert_valid, csi_for, fading, make_cell, make_users, solve
from tests.test_engine import CHANNELS
from tilecast.engine import Scheduler, plan_gop
from tilecast.model import User

RATES = (2e4, 4e4, 6e4)


@st.composite
def audiences(draw):
    users = []
    for k in range(draw(st.integers(1, 5))):
        quality = draw(st.integers(1, 3))
        fields = {
            "tiles": draw(st.sets(st.integers(0, 11))),
            "min_quality": draw(st.integers(1, quality)),
            "priority": draw(st.sampled_from([1, 1, 3])),
            "path_gain": draw(st.sampled_from([1, 0.1, 1e-3])),
        }
        users.append(User(id=f"u{k}", quality=quality, transcode_power_w=1e-10, **fields))
    return users


POLICIES = st.fixed_dictionaries(
    {
        "link": st.sampled_from(["shannon", "nr-256qam"]),
        "csi_error": st.sampled_from([None, {"variance": 1e-3}, {"variance": 0.1}]),
        "max_streams": st.sampled_from([1, 3]),
        "transcoding": st.booleans(),
    }
)


@settings(max_examples=250)
@given(
    audiences(), POLICIES, st.floats(-10, -3), st.sampled_from(sorted(CHANNELS)), st.sampled_from([1, 3, 12])
)
@pytest.mark.slow
def test_the_budget_always_holds_even_on_frames_unlike_the_plans(users, policy, exponent, kind, subcarriers):
    cell = make_cell(3, subcarriers, RATES, max_power_w=10**exponent, **policy)
    plan = plan_gop(cell, users)
    for seed, strength in enumerate([1, 0.1, 1e-4, fading(0, subcarriers, len(users), 1).real > -0.3]):
        csi = CHANNELS[kind](csi_for(cell, users, seed)) * strength
        schedule = Scheduler(cell, plan).schedule(csi)
        assert_valid(cell, plan, csi, schedule)
        assert schedule.total_power_w <= cell.policy.max_power_w


@settings(max_examples=30)
@given(audiences(), POLICIES)
@pytest.mark.slow
def test_while_the_same_users_are_served_no_quality_falls_as_the_budget_grows(users, policy):
    before = np.zeros(len(users))
    for budget_w in np.logspace(-10, -2, 9):
        grants = plan_gop(make_cell(3, 12, RATES, max_power_w=budget_w, **policy), users).grants
        now = np.array([grant.quality for grant in grants])
        assert (now >= before).all() or ((now > 0) != (before > 0)).any()
        for user, grant in zip(users, grants, strict=True):
            assert grant.quality == 0 or user.min_quality <= grant.quality <= user.quality
            assert (grant.reason is None) == (grant.quality == user.quality)
        before = now


@pytest.mark.parametrize("priority", [0.1, 1, 10])
@pytest.mark.parametrize("seed", range(6))
def test_a_user_out_of_reach_leaves_the_others_what_they_would_get_without_it(seed, priority):
    random = np.random.default_rng(seed)
    cell = make_cell(4, 16, RATES, max_power_w=10 ** random.uniform(-7.7, -6))
    near = make_users(4, random.integers(2, 4, 4).tolist(), shift=5)
    far = User(id="far", quality=3, tiles=range(6, 18), path_gain=1e-9, priority=priority)
    recent = fading(seed, 16, 16, 5, 4)
    *others, last = plan_gop(cell, [*near, far], 0, recent).grants
    assert (last.quality, last.reason) == (0, "power-budget")
    assert tuple(others) == plan_gop(cell, near, 0, recent[:, :, :4]).grants


def test_equals_give_way_in_turn_and_a_higher_priority_gives_way_last():
    users = make_users(3, [3], width=8, shift=8)
    users[0] = users[0].model_copy(update={"priority": 10.0})
    seen = set()
    for budget_w in np.logspace(-10, -6, 60):
        grants = plan_gop(make_cell(4, 16, RATES, max_power_w=budget_w), users).grants
        seen.add((grants[0].quality, *sorted(grant.quality for grant in grants[1:])))
        assert {grant.reason for grant in grants} <= {None, "power-budget"}
    served = [(1, 1, 1), (2, 1, 1), (3, 1, 1), (3, 1, 2), (3, 2, 2), (3, 2, 3), (3, 3, 3)]
    assert sorted(qualities for qualities in seen if all(qualities)) == served
    assert {qualities for qualities in seen if not qualities[0]} <= {(0, 0, 0), (0, 0, 1)}


@pytest.mark.parametrize("coverage", [0.5, 0.95])
def test_at_the_tightest_budget_that_keeps_the_qualities_the_stated_fraction_of_frames_fits(coverage):
    users, fitting = make_users(3, [2]), []
    for trial in range(25):
        recent = fading(trial, 8, 32, 3, 2)

        def kept(exponent, recent=recent):
            cell = make_cell(2, 32, RATES, max_power_w=10**exponent, budget_coverage=coverage)
            return all(grant.reason is None for grant in plan_gop(cell, users, 0, recent).grants) - 0.5

        cell = make_cell(
            2, 32, RATES, max_power_w=10 ** (brentq(kept, -9, -5, xtol=2e-3) + 2e-3), budget_coverage=coverage
        )
        scheduler = Scheduler(cell, plan_gop(cell, users, 0, recent))
        fitting += [scheduler.schedule(csi).shortfall_bps is None for csi in fading([trial, 1], 40, 32, 3, 2)]
    assert np.mean(fitting) == pytest.approx(coverage, abs=0.12 if coverage == 0.5 else 0.035)


@pytest.mark.parametrize("solver", ["fast", "mrt"])
def test_in_a_fade_the_faded_user_falls_short_and_the_budget_is_spent(solver):
    cell, users = make_cell(4, 16, RATES, max_power_w=1e-7, solver=solver), make_users(2, [1], shift=12)
    csi = csi_for(cell, users)
    plan, _ = solve(cell, users, csi)
    schedule = Scheduler(cell, plan).schedule(csi * np.array([1, 0.05])[:, None])
    assert schedule.total_power_w == pytest.approx(1e-7, rel=1e-6, abs=0)
    assert (schedule.shortfall_bps[0], schedule.lower_bound_w) == (0, None)
    assert 0 < schedule.shortfall_bps[1] < 240e3
