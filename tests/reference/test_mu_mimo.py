import numpy as np
import pytest
from pydantic import ValidationError

from tests.support import csi_for, fading, make_cell, make_users, solve, water_filling
from tests.test_engine import CHANNELS
from tilecast.errors import InfeasibleError
from tilecast.reference.mu_mimo import select_users

BASELINE = {"solver": "mu-mimo", "grouping": "unicast", "max_streams": 4}


def test_orthogonal_users_each_water_fill_the_whole_band():
    cell, users = make_cell(rates=(1e5, 2e5), **BASELINE), make_users(4)
    gain = np.random.default_rng(0).uniform(0.5, 2, (16, 4))
    plan, schedule = solve(cell, users, np.sqrt(gain)[..., None] * np.linalg.qr(fading(0, 16, 4, 4))[0])
    need = {message.users[0]: message.required_bps / 39e3 * np.log(2) for message in plan.messages}
    least_w = sum(water_filling(1e-9 / gain[:, k], need[user.id]) for k, user in enumerate(users))
    assert schedule.total_power_w == pytest.approx(least_w, rel=1e-5)


def test_the_selection_prices_its_users_as_the_pseudo_inverse_does():
    channel = fading(0, 40, 6, 4)
    log_cost = select_users(channel, np.full(6, 150.0), 3)
    assert np.isfinite(log_cost).sum(axis=0).max() == 3
    for rows, costs in zip(channel, log_cost.T, strict=True):
        chosen = np.isfinite(costs)
        np.testing.assert_allclose(
            np.exp(costs[chosen]), (abs(np.linalg.pinv(rows[chosen])) ** 2).sum(axis=0)
        )


@pytest.mark.parametrize("streams", [1, 2, 4])
@pytest.mark.parametrize("rate", [1e3, 3e4, 2e5])
def test_it_is_no_straw_man_beside_the_fast_solver_on_the_same_messages(rate, streams):
    cell, users = make_cell(4, 64, (rate, 2 * rate), grouping="unicast", max_streams=streams), make_users(5)
    cells = cell.with_policy(solver="mu-mimo"), cell
    power_w = [
        [solve(each, users, csi_for(cell, users, seed))[1].total_power_w for each in cells]
        for seed in range(3)
    ]
    assert np.divide(*np.sum(power_w, axis=0)) <= 1.06


@pytest.mark.parametrize("budget_w", [None, 1e-9])
@pytest.mark.parametrize("kind", sorted(CHANNELS))
def test_any_channel_gets_a_valid_schedule(kind, budget_w):
    cell, users = make_cell(**BASELINE, max_power_w=budget_w), make_users(4)
    csi = CHANNELS[kind](csi_for(cell, users)) * np.array([1, 1e-2, 1e2, 0])[:, None]
    assert "u3" in solve(cell, users, csi)[1].unserved


def test_what_it_cannot_do_is_refused_with_the_reason():
    with pytest.raises(InfeasibleError, match="no finite power"):
        solve(make_cell(rates=(1e9, 2e9), **BASELINE), make_users(), fading(0, 16, 3, 4))
    with pytest.raises(ValidationError, match="expected grouping unicast"):
        make_cell(solver="mu-mimo")
    with pytest.raises(ValidationError, match="mu-mimo has no link"):
        make_cell(**BASELINE, link="nr-256qam")
