"""In a plan, a headset whose SNR offset stands out gives way before its equals."""

from functools import cache

import numpy as np
import pytest

from tests.delivery.gops import cell_on, still_channel, viewers, with_budget
from tilecast.engine import Scheduler, plan_gop
from tilecast.model import User
from tilecast.planning.rationing import Concessions, Trouble

CSI, USERS = still_channel(1, 4), viewers(0, 10, -20, 30)


def rationed(budget, costs, priorities):
    """A healthy user costs 1 for each step of quality, and a troubled one its entry of `costs`."""
    users = [User(id=f"u{k}", quality=3, tiles=[0], priority=own) for k, own in enumerate(priorities)]

    def fits_if_well(some):
        return lambda granted: (
            sum(q * (1 if k in some else costs[k]) for k, q in enumerate(granted)) <= budget
        )

    trouble = Trouble(frozenset(k for k, cost in enumerate(costs) if cost > 1), fits_if_well)
    return Concessions(users, costs, [[1, 2, 3]] * len(users)).ration(fits_if_well(()), trouble)[0]


@pytest.mark.parametrize(
    ("budget", "costs", "priorities", "granted"),
    [
        (12, [1, 1, 2], [1, 1, 1], (3, 3, 3)),
        (8, [1, 1, 2], [1, 1, 1], (3, 3, 1)),
        (7, [1, 1, 2], [1, 1, 1], (3, 2, 1)),
        (6, [1, 1, 2], [1, 1, 1], (2, 2, 1)),  # Its share of the budget is its own.
        (6, [1, 1, 3], [1, 1, 1], (3, 3, 0)),  # The others get that share if it cannot use it.
        (8, [1, 1, 2], [1, 1, 9], (1, 1, 3)),
        (12, [1, 2, 2], [2, 1, 9], (3, 1, 3)),
        (11, [1, 1, 2], [9, 1, 3], (3, 2, 3)),
        (11, [1, 1, 2, 9], [1, 1, 1, 1], (3, 3, 2, 0)),
    ],
)
def test_the_troubled_make_do_with_what_the_healthy_leave(budget, costs, priorities, granted):
    assert rationed(budget, costs, priorities) == granted


@pytest.mark.parametrize("seed", range(40))
def test_a_healthy_user_gets_at_least_what_it_would_if_its_equals_were_healthy(seed):
    random = np.random.default_rng(seed)
    costs, budget = random.choice([1, 1, 1, 2, 5], 6).tolist(), random.uniform(1, 25)
    granted, calm = (np.array(rationed(budget, each, [1] * 6)) for each in (costs, [1] * 6))
    healthy = np.array(costs) == 1
    assert granted @ costs <= budget
    assert (np.sort(granted[healthy]) >= np.sort(calm)[: healthy.sum()]).all()


@cache
def tight_cell():
    return with_budget(cell_on("nr-slots"), USERS, CSI, 1.25)


def qualities(offsets_db, users=USERS):
    return [
        grant.quality for grant in plan_gop(tight_cell(), users, 0, CSI, snr_offsets_db=offsets_db).grants
    ]


@pytest.mark.slow
def test_a_deaf_headset_is_turned_away_with_a_reason_and_the_others_keep_their_qualities():
    offsets_db = [-1, -1, -1, 10]
    plan = plan_gop(tight_cell(), USERS, 0, CSI, snr_offsets_db=offsets_db)
    assert [(grant.quality, grant.reason) for grant in plan.grants] == [(3, None)] * 3 + [(0, "power-budget")]
    assert Scheduler(tight_cell(), plan).schedule(CSI, snr_offsets_db=offsets_db).shortfall_bps is None


@pytest.mark.slow
@pytest.mark.parametrize("usual_db", [-1, 0.1])
@pytest.mark.parametrize(("above_db", "spared"), [(1.98, False), (2.02, True)])
def test_an_offset_stands_out_from_two_decibels_above_both_zero_and_the_median(usual_db, above_db, spared):
    assert qualities([usual_db] * 4) == [3] * 4
    assert (qualities([usual_db] * 3 + [max(usual_db, 0) + above_db])[:3] == [3] * 3) == spared


@pytest.mark.slow
def test_it_does_not_give_way_to_those_of_lower_priority():
    users = [*USERS[:3], USERS[3].model_copy(update={"priority": 1.1})]
    *others, own = qualities([0, 0, 0, 6], users)
    assert 0 < max(others) <= own < 3


def test_offsets_reach_the_planner_through_the_sdk_and_the_route(client, name):
    offsets_db, cell = [0, 0, 0, 10], tight_cell()
    client.put_cell(name, cell)
    client.schedule(name, 0, CSI, users=USERS)
    plan = client.plan_gop(name, 1, USERS, snr_offsets_db=np.array(offsets_db))
    assert (list(plan.snr_offsets_db), [grant.quality for grant in plan.grants]) == (offsets_db, [3, 3, 3, 0])
