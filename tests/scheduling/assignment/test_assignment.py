import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import best_assignment, water_filling
from tilecast.kernels.clock import Deadline
from tilecast.scheduling.assignment.search import Search
from tilecast.scheduling.assignment.waterfill import pour
from tilecast.scheduling.effort import REALTIME, THOROUGH
from tilecast.scheduling.solution import StarvedError


def small_problem(seed):
    """From a light to a heavy load, with near and far messages and some unusable subcarriers."""
    random = np.random.default_rng(seed)
    messages, subcarriers = random.integers(2, 5), random.integers(4, 9)
    cost = 10 ** random.uniform(-1, 1, (messages, 1)) / random.gamma(2, size=(messages, subcarriers))
    cost[random.random(cost.shape) < 0.15 * (seed % 2)] = np.inf
    return cost, random.uniform(0.2, 1, messages) * 10 ** random.uniform(-1, 1.3)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_the_assignment_equals_brute_force_and_the_bound_is_never_above_it(first):
    quick = []
    for seed in range(first, first + 50):
        cost, need = small_problem(seed)
        optimum = best_assignment(cost, need)
        search = Search(cost, need)
        search.settle(REALTIME.tolerance)
        quick.append(search.power_w / optimum)
        assert search.bound(cost, REALTIME.bound_rounds) <= optimum * (1 + 1e-9)
        search.shake(THOROUGH.shakes + THOROUGH.tiny_shakes, THOROUGH.tolerance)
        assert search.power_w == pytest.approx(optimum, rel=1e-6, abs=0)
        assert search.bound(cost, THOROUGH.bound_rounds) <= optimum * (1 + 1e-9)
    assert np.mean(quick) < 1.002


def test_a_message_with_one_usable_subcarrier_gets_it_along_a_chain():
    cost = np.array([[1, 9, np.inf], [np.inf, 1, 9], [1, np.inf, np.inf]])
    search = Search(cost, np.ones(3))
    search.settle(1e-6)
    assert search.state.owner.tolist() == [2, 0, 1]


def test_two_messages_cannot_share_their_only_subcarrier():
    with pytest.raises(StarvedError):
        Search(np.array([[1, np.inf], [2, np.inf]]), np.ones(2))


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=12), st.floats(1e-3, 50))
def test_water_filling_meets_the_rate_at_the_least_power(costs, need):
    costs = np.array(costs)
    nats = pour(costs, np.zeros(len(costs), int), np.array([need]))
    assert nats.sum() == pytest.approx(need, rel=1e-9)
    assert costs @ np.expm1(nats) == pytest.approx(water_filling(costs, need), rel=1e-7)


def test_a_bound_that_runs_out_of_time_does_no_more_work_and_proves_nothing():
    cost, deadline = np.random.default_rng(0).uniform(1, 2, (3, 12)), Deadline()
    search = Search(cost, np.full(3, 20.0), deadline)
    search.settle(REALTIME.tolerance)
    deadline.at = 0.0
    assert (search.bound(cost, REALTIME.bound_rounds), deadline.cut_short) == (0, True)
