import itertools

import numpy as np
import pytest

from tests.planning.test_partition import FIGURE_1, crowd
from tests.support import csi_for, make_cell, make_users, solve
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import InvalidInputError
from tilecast.model import Message, Plan, User


def small_problem(seed):
    """Three users of different quality, gain and transcoding cost, on overlapping views."""
    random = np.random.default_rng(seed)
    cell = make_cell(int(random.choice([2, 4])), 16, np.array([1, 1.8, 2.4]) * random.uniform(2e4, 6e4))
    shift = int(random.integers(2, 6))
    users = make_users(3, qualities=random.permutation([1, 2, 3]), shift=shift)
    gains, costs = 10 ** random.uniform(-0.7, 0, 3), 10 ** random.uniform(-10.5, -8.5, 3)
    changes = (
        {"path_gain": gain, "transcode_power_w": cost} for gain, cost in zip(gains, costs, strict=True)
    )
    return cell.with_policy(transcoding=True), [
        u.model_copy(update=c) for u, c in zip(users, changes, strict=True)
    ]


def every_plan(cell, users):
    """One for each way of giving each user of each tile set a level that someone in the set asked for."""
    sets = {}
    for tile in range(cell.video.num_tiles):
        sets.setdefault(tuple(user for user in users if tile in user.tiles), []).append(tile)
    slots = [(viewers, user) for viewers in sets for user in viewers]
    choices = [
        {other.quality for other in viewers if other.quality >= user.quality} for viewers, user in slots
    ]
    for levels in itertools.product(*choices):
        audience, load, transcoding_w = {}, {}, 0.0
        for (viewers, user), level in zip(slots, levels, strict=True):
            audience.setdefault((viewers, level), []).append(user.id)
            transcoding_w += (level - user.quality) * len(sets[viewers]) * user.transcode_power_w
        for (viewers, level), ids in audience.items():
            load[tuple(ids)] = (
                load.get(tuple(ids), 0) + len(sets[viewers]) * cell.video.tile_rates_bps[level - 1]
            )
        messages = [Message(users=ids, parts=(), required_bps=rate) for ids, rate in load.items()]
        yield Plan(gop=0, users=users, messages=messages, transcoding_power_w=transcoding_w)


def fresh_total(cell, plan, draws=60):
    scheduler = Scheduler(cell, plan)
    powers = [
        scheduler.schedule(csi_for(cell, plan.users, 1000 + draw)).total_power_w for draw in range(draws)
    ]
    return np.mean(powers) + plan.transcoding_power_w


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_the_selection_is_within_one_percent_of_exhaustive_search_on_fresh_draws(seed):
    cell, users = small_problem(seed)
    best = min(fresh_total(cell, plan) for plan in every_plan(cell, users))
    assert fresh_total(cell, plan_gop(cell, users)) <= 1.01 * best


def expected_total(cell, users, **policy):
    cell = cell.with_policy(**policy)
    plan = plan_gop(cell, users)
    return plan.expected_transmit_power_w + cell.policy.transcoding_weight * plan.transcoding_power_w


@pytest.mark.parametrize("grouping", ["merged", "paper"])
@pytest.mark.parametrize("seed", range(8))
def test_on_its_samples_the_plan_beats_both_baselines_and_states_its_saving(seed, grouping):
    cell, users = small_problem(seed)
    cell = cell.with_policy(grouping=grouping, transcoding_weight=1 + seed % 3)
    total, plain = expected_total(cell, users), expected_total(cell, users, transcoding=False)
    assert total <= min(plain, expected_total(cell, users, selection="highest"))
    assert plan_gop(cell, users).expected_saving_w == pytest.approx(plain - total, abs=1e-9 * plain)


def test_as_transcoding_gets_dearer_the_plan_becomes_the_one_without_it():
    cell, users = small_problem(0)
    plans = [plan_gop(cell.with_policy(transcoding_weight=weight), users) for weight in (0, 1e6)]
    assert plans[0].transcoding_power_w > 0
    assert plans[1].messages == plan_gop(cell.with_policy(transcoding=False), users).messages


def test_highest_is_baseline_3_on_figure_1():
    cell = make_cell(subcarriers=64, grouping="paper", transcoding=True, selection="highest")
    users = [
        User(id=str(k), quality=(1, 1, 2)[k], tiles=t, transcode_power_w=k + 1)
        for k, t in enumerate(FIGURE_1)
    ]
    plan = plan_gop(cell, users)
    assert len(plan.messages) == 6
    assert [(g.sent_quality, g.transcoding_power_w) for g in plan.grants] == [(2, 4 * 1), (2, 6 * 2), (2, 0)]


@pytest.mark.parametrize("selection", ["fast", "highest"])
def test_a_crowd_transcodes_and_folds_but_not_for_users_that_cannot(selection):
    cell = make_cell(4, 32, (4e3, 5e3, 6e3), (30, 15), transcoding=True, selection=selection)
    changes = [{"transcode_power_w": 0.0}] * 3 + [{"can_transcode": False}]
    users = [user.model_copy(update=changes[k % 4]) for k, user in enumerate(crowd(20))]
    plan, _ = solve(cell, users, csi_for(cell, users))
    transcodes = np.array([grant.sent_quality > grant.quality for grant in plan.grants])
    assert transcodes.any()
    assert not transcodes[3::4].any()


def test_a_user_that_may_transcode_must_state_its_cost():
    with pytest.raises(InvalidInputError, match=r"users\[0\].transcode_power_w"):
        plan_gop(make_cell(transcoding=True), make_users())


@pytest.mark.parametrize("seed", range(4))
def test_path_loss_inside_the_csi_gives_the_same_plan_as_stating_it(seed):
    cell, users = small_problem(seed)
    csi = np.stack([csi_for(cell, users, draw) for draw in range(3)])
    inside = csi * np.sqrt([user.path_gain for user in users])[:, None]
    unstated = [user.model_copy(update={"path_gain": 1.0}) for user in users]
    plan = plan_gop(cell, unstated, recent_csi=inside)
    assert plan.messages == plan_gop(cell, users, recent_csi=csi).messages
    assert plan.channel_basis == "csi"


def test_a_newcomer_is_taken_to_be_as_strong_as_the_users_seen():
    cell, users = make_cell(subcarriers=64), make_users()
    csi = csi_for(cell, users) * 1e-5
    plan = plan_gop(cell, users, recent_csi={"u0": [csi[:, 0]], "u1": [csi[:, 1]]})
    assert plan.channel_basis == "mixed"
    assert plan.expected_transmit_power_w == pytest.approx(
        solve(cell, users, csi)[1].total_power_w, rel=0.2, abs=0
    )


def test_csi_from_before_a_large_change_of_path_loss_is_left_out():
    cell, users = small_problem(0)
    old, new = csi_for(cell, users, 1), 0.01 * csi_for(cell, users, 2)
    assert plan_gop(cell, users, recent_csi=np.stack([old, old, new])) == plan_gop(
        cell, users, recent_csi=new
    )
