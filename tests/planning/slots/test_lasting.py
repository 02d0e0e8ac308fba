"""Groups that last from one GOP to the next."""

import numpy as np
import pytest

from tests.scheduling.slots.cells import slot_cell
from tilecast.engine import plan_gop
from tilecast.model import User


def crowd(gop, members=range(20)):
    """Each keeps its quality and its strength, and looks somewhere new."""
    starts = np.random.default_rng(gop).normal(0, 4, 99).astype(int)
    gains = 10 ** np.random.default_rng(99).uniform(-1.5, 0, 99)
    return [
        User(
            id=f"u{k}",
            quality=1 + k % 3,
            tiles=((starts[k] + np.arange(8)) % 32).tolist(),
            path_gain=gains[k],
        )
        for k in members
    ]


def lasting(most=4, **policy):
    return slot_cell(4, effort="quick", slots={"keep_groups": True, "max_groups_per_user": most}, **policy)


def numbers(plan, user):
    return {group.number for group in plan.groups if user in group.users}


@pytest.mark.parametrize("most", [1, 2, 4])
def test_a_tenth_of_the_headsets_at_most_are_regrouped_and_the_plan_names_just_those(most):
    cell = lasting(most)
    before = plan_gop(cell, crowd(0))
    assert before.regrouped == tuple(user.id for user in before.users)
    assert max(len(numbers(before, user.id)) for user in before.users) == most
    for gop in range(1, 4):
        plan = plan_gop(cell, crowd(gop)[::-1] if gop == 2 else crowd(gop), gop, previous=before)
        changed = [user.id for user in plan.users if numbers(plan, user.id) != numbers(before, user.id)]
        assert list(plan.regrouped) == changed
        assert len(changed) <= 2
        groups = {group.number: set(group.users) for group in plan.groups}
        for message in plan.messages:
            assert groups.get(message.group) == (set(message.users) if len(message.users) > 1 else None)
        before = plan


def test_lasting_groups_cost_little_more_than_new_ones_and_far_less_than_one_broadcast():
    plan = plan_gop(lasting(), crowd(1), 1, previous=plan_gop(lasting(), crowd(0)))
    fresh, broadcast = plan_gop(slot_cell(4, effort="quick"), crowd(1)), plan_gop(lasting(1), crowd(1))
    assert plan.expected_transmit_power_w < 1.3 * fresh.expected_transmit_power_w
    assert plan.expected_transmit_power_w < 0.9 * broadcast.expected_transmit_power_w


def test_newcomers_count_towards_that_tenth_and_those_who_left_are_in_no_group():
    before = plan_gop(lasting(), crowd(0))
    plan = plan_gop(lasting(), crowd(1, range(3, 23)), 1, previous=before)
    assert plan.regrouped == ("u20", "u21", "u22")
    assert numbers(plan, "u0") == set()
    assert all(len(numbers(plan, user)) > 1 for user in ("u20", "u21", "u22"))


def test_a_headset_that_changes_its_quality_is_moved_to_the_group_for_it():
    before, users = plan_gop(lasting(), crowd(0)), crowd(0)
    weakest = min(range(2, 20, 3), key=lambda k: users[k].path_gain)
    users[weakest] = users[weakest].model_copy(update={"quality": 1})
    plan = plan_gop(lasting(), users, 1, previous=before)
    assert f"u{weakest}" in plan.regrouped
    assert plan.expected_transmit_power_w < before.expected_transmit_power_w


def test_a_lower_limit_or_a_plan_without_groups_starts_afresh():
    fresh = plan_gop(lasting(2), crowd(1), 1)
    for before in (plan_gop(lasting(4), crowd(0)), plan_gop(slot_cell(4, effort="quick"), crowd(0))):
        assert plan_gop(lasting(2), crowd(1), 1, previous=before).groups == fresh.groups


def test_without_keep_groups_the_previous_plan_changes_nothing():
    cell = slot_cell(4, effort="quick")
    plan = plan_gop(cell, crowd(1), 1, previous=plan_gop(lasting(), crowd(0)))
    assert plan == plan_gop(cell, crowd(1), 1)
    assert (plan.groups, plan.regrouped, {message.group for message in plan.messages}) == ((), (), {None})


@pytest.mark.parametrize("cell", [lasting(0), lasting(grouping="unicast")], ids=["no groups", "unicast"])
def test_headsets_without_multicast_are_in_no_group(cell):
    plan = plan_gop(cell, crowd(0, range(5)))
    assert (plan.groups, plan.regrouped, len(plan.messages)) == ((), (), 5)
