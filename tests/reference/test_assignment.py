import numpy as np
import pytest

from tests.support import best_assignment, water_filling
from tilecast.reference.filling import powers, powers_with_one_more
from tilecast.reference.subgradient import assign
from tilecast.scheduling.solution import StarvedError

LOADS = [1e-4, 0.3, 3.0, 30.0]


@pytest.mark.parametrize("load", LOADS)
def test_water_filling_matches_trying_each_number_of_wet_subcarriers(load):
    random = np.random.default_rng(0)
    held = np.where(random.random((30, 4)) < 0.4, np.inf, random.normal(size=(30, 4)))
    offered, need = np.c_[random.normal(0, 2, (30, 3)), np.full(30, np.inf)], load * random.uniform(1, 2, 30)
    expected = np.array(
        [
            [water_filling(np.exp([*own, new]), n) for new in more]
            for own, more, n in zip(held, offered, need, strict=True)
        ]
    )
    np.testing.assert_allclose(powers_with_one_more(held, need, offered), expected, rtol=1e-7)
    np.testing.assert_allclose(powers(held, need), expected[:, -1], rtol=1e-7)


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("twins", [False, True], ids=["apart", "tied everywhere"])
def test_the_assignment_is_near_brute_force(load, twins):
    ratios = []
    for seed in range(10):
        random = np.random.default_rng(seed)
        cost, need = 1 / random.exponential(size=(4, 7)), load * random.uniform(0.1, 2, 4)
        cost[1] = cost[0] if twins else cost[1]
        owner = assign(cost, need).owner
        ratios.append(
            sum(water_filling(cost[m, owner == m], need[m]) for m in range(4)) / best_assignment(cost, need)
        )
    assert np.mean(ratios) <= 1.02
    assert max(ratios) <= 1.1


def test_a_message_gets_the_only_subcarrier_that_reaches_it_or_is_named():
    cost = np.array([[1.0, 1e3, 1e3], [1e3, np.inf, np.inf]])
    assert assign(cost, np.array([9.0, 0.1])).owner.tolist() == [1, 0, 0]
    with pytest.raises(StarvedError):
        assign(cost[[1, 1]], np.ones(2))
