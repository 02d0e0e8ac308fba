"""The slot planner's own models, against brute force and closed forms."""

import itertools

import numpy as np
import pytest

from tests.scheduling.slots.cells import multipath, slot_cell
from tests.support import fading, make_users
from tilecast.planning.messages import DraftMessage
from tilecast.planning.slots.antennas import counts_to_try, orders
from tilecast.planning.slots.arranging import Arranger, Audience
from tilecast.planning.slots.grouping import Grouping
from tilecast.planning.slots.lasting import Lasting, Membership
from tilecast.planning.slots.outlooks import covariances, outlooks_of, user_costs
from tilecast.radio.grid import grid_of
from tilecast.scheduling.slots.division import Terms
from tilecast.scheduling.slots.room import room_of

NORM = 1.5


def cost_of(receivers, user_cost):
    return sum(cost**NORM for k, cost in enumerate(user_cost) if receivers >> k & 1) ** (1 / NORM)


def energy(messages, user_cost):
    return sum(message.rate_bps * cost_of(message.receivers, user_cost) for message in messages)


def demand(seed, users=6, count=9):
    random = np.random.default_rng(seed)
    sets = random.choice(np.arange(1, 2**users), count, replace=False).tolist()
    messages = [DraftMessage(each, random.uniform(1, 9), ((1, (n,)),)) for n, each in enumerate(sets)]
    return messages, 10 ** random.uniform(-1, 1, users)


def audience(cell, user_cost, overlap=0.0):
    room = room_of(grid_of(cell), (), 2**cell.radio.num_subcarriers - 1)
    overlaps = np.maximum(np.eye(len(user_cost)), overlap)
    return Audience(np.asarray(user_cost, float), NORM, overlaps, room, Terms.of(cell, room, 4))


@pytest.mark.parametrize("seed", range(4))
def test_each_step_joins_the_two_groups_that_add_the_least_energy(seed):
    messages, user_cost = demand(seed)
    grouping = Grouping(messages, user_cost, NORM, 99)
    labels = list(grouping.labellings(9))
    assert [label.max() + 1 for label in labels] == list(range(9, 0, -1))
    assert len(list(grouping.labellings(3))) == 3
    for before, after in itertools.pairwise(labels):
        pairs = itertools.combinations(range(before.max() + 1), 2)
        least = min(energy(grouping.joined(np.where(before == a, b, before)), user_cost) for a, b in pairs)
        assert energy(grouping.joined(after), user_cost) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(4))
def test_refining_moves_each_message_in_turn_to_its_cheapest_group(seed):
    messages, user_cost = demand(seed)
    grouping, start = Grouping(messages, user_cost, NORM, 99), np.arange(9) % 3
    label = start.copy()
    for m in 2 * sorted(range(9), key=lambda m: -messages[m].rate_bps):
        label[m] = np.argmin(
            [energy(grouping.joined(np.where(np.arange(9) == m, g, label)), user_cost) for g in range(3)]
        )
    assert energy(grouping.joined(grouping.refined(start)), user_cost) == pytest.approx(
        energy(grouping.joined(label), user_cost)
    )


def test_refining_and_joining_keep_each_users_limit_of_groups():
    wishes = (0b00011, 9), (0b11100, 9), (0b00100, 1), (0b01101, 1)
    messages = [DraftMessage(receivers, rate, ((1, (n,)),)) for n, (receivers, rate) in enumerate(wishes)]
    free, limited = (Grouping(messages, np.array([1, 1, 9, 9, 1.0]), NORM, most) for most in (2, 1))
    assert limited.joined(np.array([0, 1, 1, 1])) is None
    assert len(free.joined(np.array([0, 1, 1, 1]))) == len(limited.joined(np.array([0, 0, 1, 0]))) == 2


@pytest.mark.parametrize(("factor", "peeled"), [(0.99, True), (1.01, False)])
def test_a_weak_user_who_wants_little_of_a_group_gets_its_own_copy_if_that_pays(factor, peeled):
    user_cost = np.array([1.0, 2.0, 10.0])
    wanted = factor * (cost_of(0b111, user_cost) - cost_of(0b011, user_cost)) / (1.3 * 10)
    messages = [DraftMessage(0b111, wanted, ((1, (0,)),)), DraftMessage(0b011, 1 - wanted, ((1, (1,)),))]
    joined = Grouping(messages, user_cost, NORM, 8).joined(np.zeros(2, int), peeling=True)
    assert {each.receivers: each.rate_bps for each in joined} == pytest.approx(
        {4: wanted, 3: 1} if peeled else {7: 1}
    )


def lasting_energy(messages, members, user_cost):
    """Each message goes in the cheapest group that holds it, or alone at a penalty."""
    groups = [sum(1 << k for k in np.flatnonzero(row).tolist()) for row in members]
    total = 0.0
    for receivers, rate, *_ in messages:
        costs = [cost_of(group, user_cost) for group in groups if group & receivers == receivers]
        total += rate * min(costs + [1.3 * cost_of(receivers, user_cost)] * (receivers.bit_count() == 1))
    return total


@pytest.mark.parametrize("seed", range(6))
def test_of_ten_headsets_the_one_that_is_regrouped_is_the_one_whose_move_saves_most(seed):
    random = np.random.default_rng(seed)
    user_cost, members = 10 ** random.uniform(-1, 1, 10), random.random((3, 10)) < 0.6
    members[0] = True
    sets = {sum(1 << k for k in random.choice(10, 1 + n % 2, replace=False).tolist()) for n in range(12)}
    messages = [
        DraftMessage(each, random.uniform(1, 9), ((1, (each,)),)) for each in [2**10 - 1, *sorted(sets)]
    ]
    lasting = Lasting(messages, audience(slot_cell(), user_cost), 3)
    kept, moved = lasting.memberships(Membership((4, 7, 9), members))
    np.testing.assert_array_equal(kept.members, members)
    assert (moved.numbers, (moved.members != members).any(axis=0).sum()) == ((4, 7, 9), 1)
    single = [members ^ (np.arange(30) == n).reshape(3, 10) for n in range(10, 30)]
    best = min(single, key=lambda each: lasting_energy(messages, each, user_cost))
    assert (moved.members != members)[best != members].all()
    least = min(energy(way, user_cost) for way in lasting.ways(moved))
    assert least <= lasting_energy(messages, moved.members, user_cost) * (1 + 1e-9)


def test_the_counts_of_antennas_are_each_small_one_and_then_ever_sparser():
    assert counts_to_try(1, 64) == [1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 24, 32, 48, 64]
    assert (counts_to_try(7, 20), counts_to_try(3, 3)) == ([7, 8, 12, 16, 20], [3])


@pytest.mark.parametrize("seed", range(3))
def test_each_next_antenna_is_the_best_by_the_determinant_of_its_set(seed):
    paths, user_cost = fading(seed, 3, 6, 2), np.array([1.0, 2.0, 3.0])
    covariance = paths @ paths.conj().mT
    unit = covariance / (abs(paths) ** 2).sum(axis=2).mean(axis=1)[:, None, None]
    for order, loading in zip(orders(covariance, user_cost), (0.3, 30), strict=True):

        def score(on, loading=loading):
            det = np.linalg.det(unit[:, on][:, :, on] + loading * np.eye(len(on))).real
            return ((user_cost / (det ** (1 / len(on)) - loading)) ** 4).sum()

        for n in range(6):
            assert order[n] == min(order[n:], key=lambda antenna, on=order[:n]: score([*on, antenna]))


def test_a_users_cost_and_covariance_are_those_of_its_csi():
    cell, users = slot_cell(3, 48), make_users(2, path_gain=2)
    csi = multipath(cell, users)[:1].repeat(48, axis=0)
    csi[:24, 1] = 0
    knowledge = outlooks_of(cell, users, csi).frames[0]
    assert user_costs(knowledge) == pytest.approx(
        1e-9 / 2 / (abs(csi) ** 2).sum(axis=2).mean(axis=0), rel=1e-4
    )
    h = csi[0, 0] / np.sqrt((abs(csi[0, 0]) ** 2).mean())
    np.testing.assert_allclose(covariances(knowledge)[0], np.outer(h.conj(), h), atol=1e-5)


def arranged(receivers, bits, overlap=0.0, streams=1, rivals=False, **policy):
    cell, receivers = slot_cell(4, **policy), np.array(receivers, bool)
    arranger = Arranger(
        cell, audience(cell, [1.0] * receivers.shape[1], overlap), receivers, np.array(bits, float)
    )
    found = arranger.arrange(streams, 1.0, rivals=rivals)
    return [{frozenset(map(frozenset, bundle)) for bundle in each} for each in found]


def bundles(*each):
    """As in `bundles("01 2", "3")`: digits are messages, and a space parts two clusters."""
    return {frozenset(frozenset(map(int, cluster)) for cluster in bundle.split()) for bundle in each}


def test_heavy_messages_are_paired_as_streams_with_those_whose_users_look_least_alike():
    alike = np.kron(np.eye(2), np.full((2, 2), 0.9)) + 0.01
    assert arranged(np.eye(4), [1e5] * 4, alike[[0, 2, 1, 3]][:, [0, 2, 1, 3]], 2) == [bundles("01", "23")]
    assert all(
        len(cluster) == 1 for bundle in arranged(np.eye(4), [1e5] * 4, 1.0, 2)[0] for cluster in bundle
    )
    assert arranged([[1, 1, 0], [0, 1, 1]], [1e5] * 2, 0.0, 2) == [bundles("0", "1")]


def test_light_messages_share_a_slot_as_far_as_users_and_the_control_channel_allow():
    one_slot = {"tdd_pattern": "D" + "U" * 19}
    for rivals in (False, True):
        assert arranged(np.eye(3), [99] * 3, rivals=rivals, slots={**one_slot, "max_blocks_per_slot": 3}) == [
            bundles("0 1 2")
        ]
        assert (
            arranged(np.eye(3), [99] * 3, rivals=rivals, slots={**one_slot, "max_blocks_per_slot": 2}) == []
        )
        assert arranged([[1, 0], [1, 1]], [99] * 2, rivals=rivals, slots=one_slot) == []
    for count in (12, 13):  # 51 resource blocks hold twelve whole precoding groups.
        assert len(arranged(np.eye(count), [99] * count, slots=one_slot)) == (count == 12)


def test_where_packings_cost_about_the_same_all_are_offered():
    found = arranged(np.eye(3), [2e4] * 3, rivals=True)
    every = ("0 1 2",), ("0 1", "2"), ("0 2", "1"), ("1 2", "0"), ("0", "1", "2")
    assert {frozenset(each) for each in found} == {frozenset(bundles(*each)) for each in every}
