"""The solver keeps each rule of a gNB where it binds. `solve` runs the physical check on every frame."""

import itertools

import numpy as np
import pytest

from tests.scheduling.slots.cells import legal_patterns, multipath, slot_cell, solve
from tests.support import make_cell, make_users
from tilecast.check import check_schedule
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import InvalidInputError
from tilecast.model import User
from tilecast.radio.coding import TABLES, block_size_bits

EVERY_SLOT = list(range(20))
FLOOD = {"backlog_bits": [1e9], "frames_left": 1}


def taken(schedule):
    """[slot, resource block]"""
    used = np.zeros((20, 51), bool)
    for block in schedule.blocks:
        used[block.slot, block.resource_block_indices] = True
    return used


def reservation(slots, start, stop):
    return {"slots": slots, "resource_blocks": [start, stop]}


def viewer(priority=1.0, tile=0):
    return User(id=f"u{tile}", quality=1, tiles=(tile,), priority=priority)


@pytest.mark.parametrize("where", ["cell", "frame"])
@pytest.mark.parametrize(("start", "stop"), [(0, 7), (20, 24), (45, 51)])
def test_blocks_take_all_that_a_reservation_leaves_and_none_of_it(where, start, stop):
    reserved = {"reserved": [reservation([0, 4, 5], start, stop)]}
    cell = slot_cell(slots=reserved if where == "cell" else {})
    _, schedule = solve(cell, make_users(1), **FLOOD, **(reserved if where == "frame" else {}))
    free = np.ones((20, 51), bool)
    free[4::5] = free[[0, 5], start:stop] = False
    np.testing.assert_array_equal(taken(schedule), free)


def test_a_frames_reservation_holds_for_that_frame_alone():
    cell, users = slot_cell(), make_users(3)
    plan, free = solve(cell, users)
    scheduler, csi = Scheduler(cell, plan), multipath(cell, users)
    assert (
        scheduler.schedule(csi, reserved=[reservation(EVERY_SLOT, 0, 30)]).total_power_w > free.total_power_w
    )
    assert scheduler.schedule(csi).total_power_w == free.total_power_w


def test_a_frame_that_is_all_reserved_sends_nothing_and_owes_everything():
    plan, schedule = solve(slot_cell(), make_users(3), reserved=[reservation(EVERY_SLOT, 0, 51)])
    assert schedule.blocks == ()
    assert schedule.shortfall_bps == pytest.approx([message.required_bps for message in plan.messages])


def test_the_last_free_slot_goes_to_the_higher_priority():
    cell = slot_cell(rates=[2e6], grouping="unicast", slots={"max_blocks_per_slot": 1})
    for first in (0, 1):
        users = [viewer(10 if k == first else 1, k) for k in (0, 1)]
        plan, schedule = solve(cell, users, reserved=[reservation(EVERY_SLOT[1:], 0, 51)])
        assert [plan.messages[block.message].users for block in schedule.blocks] == [(f"u{first}",)]


@pytest.mark.parametrize(
    ("cell", "reserved", "fault"),
    [
        (slot_cell(), reservation([20], 0, 1), r"reserved\[0\]: expected slots from 0 to 19"),
        (slot_cell(), reservation([0], 0, 52), r"reserved\[0\]: expected resource_blocks that stop by 51"),
        (slot_cell(), reservation([0], 4, 4), "start < stop"),
        (make_cell(), reservation([0], 0, 1), "only link nr-slots"),
    ],
)
def test_a_reservation_that_the_frame_has_no_place_for_is_refused(cell, reserved, fault):
    with pytest.raises(InvalidInputError, match=fault):
        solve(cell, make_users(1), reserved=[reserved])


@pytest.mark.parametrize(
    ("slots", "mcs", "width"),
    [
        ({}, 27, 51),
        ({"max_mcs": 0}, 0, 51),
        ({"max_mcs": 9}, 9, 51),
        ({"mcs_table": "qam64"}, 28, 51),
        ({"mcs_table": "qam64", "max_mcs": 17}, 16, 51),  # MCS 17 carries less than 16.
        ({"reserved": [reservation(EVERY_SLOT, 0, 11)]}, 27, 40),
    ],
    ids=str,
)
def test_a_plan_grants_a_rate_up_to_what_the_top_scheme_carries_in_the_free_room(slots, mcs, width):
    sizes = block_size_bits(mcs, [144 * width, 96 * width], slots.get("mcs_table", "qam256"))
    most_bps = 100 * int(sizes @ [12, 4])
    cell = slot_cell(1, rates=(0.99 * most_bps, 1.01 * most_bps), slots=slots)
    plan, schedule = solve(cell, [User(id="a", quality=2, tiles=(0,))], np.ones((51, 1, 1)))
    assert (plan.grants[0].quality, plan.grants[0].reason, schedule.shortfall_bps) == (
        1,
        "link-capacity",
        None,
    )
    assert max(block.mcs for block in schedule.blocks) in (mcs, slots.get("max_mcs"))


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_full_frame_steps_down_from_a_scheme_whose_code_rate_would_pass_0_95(width):
    cell = slot_cell(1, width, [1e4], max_streams=8, slots={"precoding_group": 2})
    _, schedule = solve(cell, [viewer()], np.ones((width, 1, 1)), **FLOOD)
    assert len(schedule.blocks) == 16
    for block in schedule.blocks:
        elements = width * (84 if block.slot % 5 == 3 else 132)
        sizes = block_size_bits(range(28), elements)
        assert block.size_bits == sizes[sizes + 16 <= 0.95 * elements * TABLES["qam256"].order].max()
    assert min(block.mcs for block in schedule.blocks) < 27 or width == 3


@pytest.mark.parametrize(("streams", "group"), [(2, 2), (4, 4), (8, 4)])
def test_streams_have_their_own_ports_and_share_whole_precoding_groups(streams, group):
    cell = slot_cell(
        16, rates=[3e6], max_streams=streams, grouping="unicast", slots={"precoding_group": group}
    )
    users, reserved = make_users(8, [1], width=4), [reservation([0, 1], 0, 5), reservation([2], 21, 26)]
    _, schedule = solve(cell, users, reserved=reserved)
    assert {block.dmrs_port for block in schedule.blocks} == set(range(streams))
    for a, b in itertools.combinations(schedule.blocks, 2):
        shared = set(a.resource_block_indices) & set(b.resource_block_indices)
        if a.slot == b.slot and shared:
            assert a.dmrs_port != b.dmrs_port
            assert shared == {n for n in range(51) if n - n % group in shared}


@pytest.mark.parametrize("streams", [1, 3])
def test_a_narrower_range_of_powers_is_used_to_its_edge_and_costs_power(streams):
    users = [user.model_copy(update={"path_gain": 10.0**-k}) for k, user in enumerate(make_users(3, [1]))]
    spreads_db, totals_w = [], []
    for range_db in (None, 6, 0):
        cell = slot_cell(max_streams=streams, grouping="unicast", slots={"power_range_db": range_db})
        _, schedule = solve(cell, users)
        assert schedule.shortfall_bps is None
        spreads_db.append(np.ptp(10 * np.log10([block.power_w for block in schedule.blocks])))
        totals_w.append(schedule.total_power_w)
    assert spreads_db[0] > 7
    assert spreads_db[1:] == [pytest.approx(5.75, abs=0.2501), pytest.approx(0, abs=1e-5)]
    assert totals_w[0] < totals_w[1] < totals_w[2] < 1.5 * totals_w[0]


@pytest.mark.parametrize("slots_per_frame", [10, 20, 40])
def test_any_legal_pattern_carries_the_plans_rates_in_every_20_ms(slots_per_frame):
    radio, users = {"subcarrier_bandwidth_hz": 18e3 * slots_per_frame}, make_users(3, [1])
    halves = [
        "D" * slots_per_frame + "U" * slots_per_frame,
        "U" * slots_per_frame + "S" + "U" * (slots_per_frame - 1),
    ]
    for pattern in [*halves, *np.random.default_rng(0).choice(legal_patterns(slots_per_frame), 6).tolist()]:
        cell = slot_cell(2, rates=[5e3], radio=radio, effort="quick", slots={"tdd_pattern": pattern})
        csi, bits = multipath(cell, users), 0
        plan = plan_gop(cell, users, 0, csi)
        assert [grant.quality for grant in plan.grants] == [1] * 3
        for frame in (6, 7):
            schedule = Scheduler(cell, plan).schedule(csi, frame)
            check_schedule(cell, plan, csi, schedule)
            kinds = {(pattern * 80)[frame % 2 * slots_per_frame + block.slot] for block in schedule.blocks}
            assert ("U" in kinds, schedule.shortfall_bps) == (False, None)
            bits = bits + np.bincount(schedule.rows.message, schedule.rows.rate_bps / 100, len(plan.messages))
        assert (bits >= [0.02 * message.required_bps for message in plan.messages]).all()


@pytest.mark.parametrize(
    ("symbols", "control", "used"), [(4, 1, True), (3, 1, False), (3, 0, True), (0, 3, False)]
)
def test_a_special_slot_is_used_just_if_it_has_three_symbols_after_the_control(symbols, control, used):
    cell = slot_cell(slots={"special_symbols": symbols, "control_symbols": control})
    _, schedule = solve(cell, make_users(1), **FLOOD)
    assert {block.slot % 5 for block in schedule.blocks} == ({0, 1, 2, 3} if used else {0, 1, 2})


@pytest.mark.parametrize("budget_w", [None, 1e-6, 1e-8])
@pytest.mark.parametrize("consumption", [None, {"idle_w": 1, "antenna_w": 1, "efficiency": 1}], ids=str)
def test_however_far_a_frame_falls_short_it_leaves_no_slot_empty(budget_w, consumption):
    cell, csi = slot_cell(1, max_power_w=budget_w, consumption=consumption), np.ones((51, 1, 1))
    scheduler = Scheduler(cell, plan_gop(cell.with_policy(max_power_w=None), [viewer()], 0, csi))
    schedules = [scheduler.schedule(csi, backlog_bits=[bits], frames_left=1) for bits in (1e6, 1e7, 1e9)]
    assert [len(schedule.blocks) for schedule in schedules] == [16] * 3
    assert len({schedule.rows.size_bits.sum() for schedule in schedules}) == 1


@pytest.mark.parametrize("favoured", [0, 1])
def test_in_a_slot_over_its_budget_the_lower_priority_gives_up_its_bits(favoured):
    """The two lie on the same resource blocks with beams that do not meet, so only priority parts them."""
    cell = slot_cell(2, rates=[2e7], max_streams=2, grouping="unicast")
    users, csi = [viewer(100 if k == favoured else 1, k) for k in (0, 1)], np.tile(np.eye(2), (51, 1, 1))
    plan, free = solve(cell, users, csi)
    schedule = Scheduler(cell.with_policy(max_power_w=0.8 * free.peak_power_w), plan).schedule(csi)
    short = {
        message.users: bps > 0 for message, bps in zip(plan.messages, schedule.shortfall_bps, strict=True)
    }
    assert short == {(f"u{k}",): k != favoured for k in (0, 1)}


@pytest.mark.parametrize(("gop_s", "spare"), [(1.0, 3), (0.3, 2), (0.1, 1)])
def test_a_backlog_is_paced_to_end_a_few_frames_early_for_what_must_be_sent_again(gop_s, spare):
    cell = slot_cell(1, video={"gop_s": gop_s})
    scheduler, csi = Scheduler(cell, plan_gop(cell, [viewer()])), np.ones((51, 1, 1))
    for frames_left, shares in ((10, 10 - spare), (spare + 2, 2), (spare + 1, 1), (1, 1)):
        schedule = scheduler.schedule(csi, backlog_bits=[1e5], frames_left=frames_left)
        assert schedule.due_bps / 100 == pytest.approx([1e5 / shares])
        assert schedule.rows.size_bits.sum() == pytest.approx(1e5 / shares, rel=0.05)


def test_a_plan_is_fitted_to_the_budget_by_its_busiest_slot_and_not_by_the_frames_mean():
    cell, users = slot_cell(1, slots={"tdd_pattern": "DUUUU"}), make_users(1, [3])
    csi = np.ones((51, 1, 1))
    peak_w = solve(cell, users, csi)[1].peak_power_w
    frames = (
        np.sqrt([1, 2, 1, 2, 1, 2])[:, None, None, None] * csi
    )  # No frame needs more, but one to come may.
    for factor, granted in ((1.05, (2, "power-budget")), (2.5, (3, None))):
        grant = plan_gop(cell.with_policy(max_power_w=factor * peak_w), users, 0, frames).grants[0]
        assert (grant.quality, grant.reason) == granted
