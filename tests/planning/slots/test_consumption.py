"""Plans and frames that minimise what the station draws."""

import numpy as np
import pytest

from tests.scheduling.slots.cells import multipath, slot_cell, solve
from tests.support import make_users
from tilecast.check import check_schedule
from tilecast.engine import Scheduler, plan_gop
from tilecast.model import Consumption, User
from tilecast.radio.consumption import consumed_power_w

DRAW = {"idle_w": 10, "antenna_w": 2, "efficiency": 0.4}
FULL, SPECIAL = [slot for slot in range(20) if slot % 5 < 3], [3, 8, 13, 18]


def drawn_w(schedule):
    """Above idle under `DRAW`, from the blocks alone."""
    antennas = np.any([block.beamformers.any(axis=0) for block in schedule.blocks], axis=0).sum()
    symbols = sum(10 if slot in SPECIAL else 14 for slot in {block.slot for block in schedule.blocks})
    return 2 * antennas * symbols / 280 + schedule.total_power_w / 0.4


def small_cell(antennas=4, **policy):
    return slot_cell(antennas, 24, (4e4, 1e5), **policy)


def exhaustive_w(users, csi, **policy):
    """The least radiated power on each number of the strongest antennas and of slots, by what that draws."""
    order = np.argsort(-(abs(csi) ** 2).mean(axis=0).min(axis=0))
    arrays = [sorted(order[:count]) for count in (1, 2, 3)]
    ways = [
        (len(on) * (14 * n + 10 * s) / 140, on, n, s) for on in arrays for n in range(13) for s in range(5)
    ]
    least_w = np.inf
    for rent_w, on, full, special in sorted(ways):
        if 0 < rent_w < least_w:
            reserved = [{"slots": FULL[full:] + SPECIAL[special:], "resource_blocks": [0, 24]}]
            cell = small_cell(len(on), slots={"reserved": reserved}, **policy)
            plan = plan_gop(cell, users, 0, csi[..., on])
            if [grant.quality for grant in plan.grants] == [user.quality for user in users]:
                least_w = min(least_w, drawn_w(Scheduler(cell, plan).schedule(csi[..., on])))
    return least_w


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "gain", "policy"),
    [
        (0, 1e-7, {"grouping": "unicast"}),
        (1, 4e-8, {"grouping": "unicast", "max_streams": 2}),
        (2, 1e-7, {}),
        (3, 3e-7, {"max_streams": 2}),
    ],
    ids=str,
)
def test_a_small_cell_is_within_five_percent_of_a_search_over_antennas_and_slots(seed, gain, policy):
    cell, users = small_cell(3, consumption=DRAW, **policy), make_users(3, [1, 2], path_gain=gain)
    csi = multipath(cell, users, seed)
    assert drawn_w(solve(cell, users, csi)[1]) <= 1.05 * exhaustive_w(users, csi, **policy)


@pytest.mark.parametrize("grouping", ["merged", "unicast"])
@pytest.mark.parametrize("gain", [1e-11, 1e-9, 1e-7])
@pytest.mark.parametrize("streams", [1, 3])
def test_it_draws_no_more_than_the_least_radiation_and_with_free_antennas_radiates_as_little(
    grouping, gain, streams
):
    cell, users = slot_cell(grouping=grouping, max_streams=streams), make_users(4, path_gain=gain)
    quiet = solve(cell, users)[1]
    plan, thrifty = solve(cell.with_policy(consumption=DRAW), users)
    assert thrifty.shortfall_bps is None
    assert plan.expected_consumed_power_w == pytest.approx(thrifty.consumed_power_w)
    assert thrifty.consumed_power_w == pytest.approx(10 + drawn_w(thrifty))
    assert consumed_power_w(cell, quiet, Consumption(**DRAW)) == pytest.approx(10 + drawn_w(quiet))
    assert drawn_w(thrifty) <= drawn_w(quiet) * (0.5 if gain == 1e-7 else 1 + 1e-9)
    free = solve(cell.with_policy(consumption={**DRAW, "antenna_w": 0}), users)[1]
    assert free.total_power_w == pytest.approx(quiet.total_power_w, rel=0.02)


@pytest.mark.parametrize("least", [1, 3, 8])
def test_a_strong_cell_keeps_on_just_the_least_number_of_antennas(least):
    plan, schedule = solve(slot_cell(consumption={**DRAW, "min_antennas": least}), make_users(2))
    assert len(plan.antennas) == least
    assert schedule.antennas == plan.antennas


def test_the_antennas_that_stay_on_are_those_that_reach_everyone():
    cell, users = slot_cell(consumption=DRAW), make_users(2, [1], shift=0, path_gain=1e-7)
    strengths = np.full((2, 8), 0.01)
    strengths[0, 2], strengths[0, 6], strengths[1, 5] = 1, 0.5, 1
    assert solve(cell, users, np.broadcast_to(strengths, (51, 2, 8)))[0].antennas == (2, 5)


def test_frames_keep_to_the_plans_antennas_until_the_bits_would_not_fit():
    cell, users = slot_cell(consumption=DRAW, max_antenna_power_w=1), make_users(1, [3], path_gain=1e-5)
    csi = np.ones((51, 1, 8))
    plan = plan_gop(cell, users, 0, csi)
    faded, deep = (Scheduler(cell, plan).schedule(factor * csi) for factor in (0.3, 0.02))
    check_schedule(cell, plan, 0.02 * csi, deep)
    assert (len(plan.antennas), faded.antennas, faded.notes) == (1, plan.antennas, ())
    assert set(deep.antennas) > set(plan.antennas)
    assert (faded.shortfall_bps, deep.shortfall_bps) == (None, None)
    assert "did not fit the plan's 1 antennas" in deep.notes[0]


def test_a_plan_turns_on_as_many_antennas_as_their_caps_need_before_it_lowers_anyone():
    cell, users = slot_cell(16, consumption=DRAW), make_users(1, [3])
    csi = np.ones((51, 1, 16))
    alone_w = solve(slot_cell(1), users, csi[..., :1])[1].peak_power_w
    plan, schedule = solve(cell.with_policy(max_antenna_power_w=alone_w / 30), users, csi)
    assert (plan.grants[0].quality, schedule.shortfall_bps) == (3, None)
    assert len(plan.antennas) >= 6, "n antennas each need 1 / n² of one's power"


def test_a_backlog_fills_whole_slots_and_so_takes_fewer_than_an_even_pace():
    cell, users = (
        slot_cell(rates=[1e4], consumption=DRAW, video={"gop_s": 0.3}),
        make_users(1, [1], path_gain=1e-6),
    )
    csi = multipath(cell, users)
    plan, even = solve(cell, users, csi)
    scheduler, backlog, sizes, total_w = Scheduler(cell, plan), 0.3 * plan.messages[0].required_bps, [], 0.0
    for frames_left in range(30, 0, -1):
        schedule = scheduler.schedule(csi, backlog_bits=[backlog], frames_left=frames_left)
        backlog = max(backlog - schedule.due_bps[0] / 100, 0)
        sizes += [block.num_resource_blocks for block in schedule.blocks]
        total_w += schedule.consumed_power_w - 10
    assert backlog == pytest.approx(0, abs=1e-6)
    assert (set(sizes[:-1]), schedule.consumed_power_w, schedule.airtime) == ({51}, 10, 0)
    assert total_w < 0.25 * 30 * drawn_w(even)


@pytest.mark.parametrize("weight", [0.1, 10])
def test_transcoding_is_weighed_against_the_watts_that_are_drawn(weight):
    """Three pairs of viewers, each of two qualities. The radiated watts are a millionth of the drawn ones."""
    cell = slot_cell(2, rates=(4e5, 6e5), transcoding=True, transcoding_weight=weight, consumption=DRAW)
    users = [
        User(
            id=f"u{k}",
            quality=1 + k % 2,
            tiles=range(k // 2 * 8, k // 2 * 8 + 8),
            transcode_power_w=step_w / weight,
        )
        for k, step_w in enumerate(np.repeat([1e-3, 1e-1, 1e-3], 2))
    ]
    plan, _ = solve(cell, users)
    assert [grant.sent_quality for grant in plan.grants] == [2, 2, 1, 2, 2, 2]
    plain_w = solve(cell.with_policy(transcoding=False), users)[0].expected_consumed_power_w
    assert plan.expected_saving_w == pytest.approx(plain_w - plan.expected_consumed_power_w - 16e-3)
    assert plan.expected_saving_w > 0


@pytest.mark.parametrize(("category", "sleep", "full"), [(1, 55, 280), (2, 5.5, 32)])
def test_a_category_draws_its_relative_power_at_full_load(category, sleep, full):
    antenna_w, efficiency = Consumption(idle_w=3 * sleep, category=category, full_power_w=20).terms(16)
    assert 3 * sleep + 16 * antenna_w + 20 / efficiency == pytest.approx(3 * full)
    assert 16 * antenna_w == pytest.approx(0.4 * 3 * (full - sleep))
