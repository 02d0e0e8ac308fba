import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.scheduling.slots.cells import multipath, slot_cell, slot_powers, solve
from tests.support import fading, make_cell, make_users
from tests.test_engine import CHANNELS
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import CheckError, InfeasibleError, InvalidInputError
from tilecast.model import User, check_plan, check_schedule
from tilecast.radio.coding import threshold_db


def test_one_user_on_a_flat_channel_gets_each_block_at_its_threshold():
    cell, users = slot_cell(), make_users(1, [3])
    csi = CHANNELS["flat"](multipath(cell, users))
    plan, schedule = solve(cell, users, csi)
    for block in schedule.blocks:
        snr_db = 10 * np.log10(block.power_w * np.linalg.norm(csi[0]) ** 2 / 1e-9)
        estimated_db = snr_db - 10 * np.log10(1.064 + 0.027 * 10 ** (-snr_db / 10))
        assert estimated_db == pytest.approx(threshold_db(block.mcs, block.size_bits, 5e-4) + 0.23, abs=0.03)
        assert block.slot % 5 != 4
    assert (
        1 <= sum(block.size_bits for block in schedule.blocks) / (plan.messages[0].required_bps / 100) < 1.01
    )


@pytest.mark.parametrize("known_frames", [0, 1, 2])
@pytest.mark.parametrize("precoding_group", [2, 4])
def test_a_plan_on_little_csi_foresees_the_power_and_lowers_nobody_who_fits(known_frames, precoding_group):
    policy = {"max_streams": 2, "slots": {"precoding_group": precoding_group}}
    cell, users = slot_cell(16, 133, **policy), make_users(4, [3])
    frames = [multipath(cell, users, seed) for seed in range(8)]
    schedules = [solve(cell, users, csi)[1] for csi in frames]
    peak_w = max(slot_powers(schedule).max() for schedule in schedules)
    capped = slot_cell(16, 133, max_power_w=1.5 * peak_w, **policy)
    plan = plan_gop(capped, users, 0, np.array(frames[:known_frames]) if known_frames else None)
    assert [grant.quality for grant in plan.grants] == [3] * 4
    mean_w = np.mean([schedule.total_power_w for schedule in schedules])
    assert plan.expected_transmit_power_w == pytest.approx(mean_w, rel=0.25)


@settings(max_examples=150)
@given(
    st.sampled_from([1, 2, 9]),
    st.sampled_from([1, 3, 11, 52, 133]),
    st.lists(st.tuples(st.integers(1, 3), st.sets(st.integers(0, 11))), max_size=9),
    st.sampled_from(sorted(CHANNELS)),
    st.sampled_from([1e-3, 3e3, 1e5, 3e6]),
    st.fixed_dictionaries(
        {
            "max_streams": st.sampled_from([1, 3, 8]),
            "grouping": st.sampled_from(["merged", "unicast"]),
            "transcoding": st.booleans(),
            "effort": st.sampled_from(["quick", "realtime"]),
            "csi_error": st.sampled_from([None, {"variance": 0.05}]),
            "max_power_w": st.sampled_from([None, 1e-7]),
            "max_antenna_power_w": st.sampled_from([None, None, 3e-8]),
            "slots": st.sampled_from(
                [
                    {},
                    {"tdd_pattern": "D", "precoding_group": 2},
                    {"tdd_pattern": "SUUUU", "max_groups_per_user": 1},
                ]
            ),
        }
    ),
)
@pytest.mark.slow
def test_every_cell_channel_and_policy_gets_valid_blocks(antennas, blocks, wishes, kind, rate, policy):
    cell = slot_cell(antennas, blocks, (rate, 2 * rate, 3 * rate), video={"background_bps": rate}, **policy)
    users = [
        User(id=f"u{k}", quality=q, tiles=tiles, transcode_power_w=0) for k, (q, tiles) in enumerate(wishes)
    ]
    csi = CHANNELS[kind](multipath(cell, users))
    try:
        plan, schedule = solve(cell, users, csi)
    except InfeasibleError:
        assert policy["grouping"] == "unicast"
        assert len(users) > 4 * max(blocks // 4, 1)
        return
    assert schedule.shortfall_bps is None, "the plan was rationed on this very frame"
    other = fading(1, *csi.shape) * (fading(2, blocks, len(users), 1).real > -0.5)
    check_schedule(cell, plan, other, Scheduler(cell, plan).schedule(other))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("streams", [1, 4])
def test_merged_is_never_worse_than_unicast_and_far_better_where_views_overlap(seed, streams):
    cell = slot_cell(max_streams=streams)
    for shift, most in ((12, 1.01), (1, 0.7)):
        users = make_users(8, [2], shift=shift)
        csi = multipath(cell, users, seed)
        merged, unicast = (
            solve(each, users, csi)[1] for each in (cell, cell.with_policy(grouping="unicast"))
        )
        assert merged.total_power_w <= most * unicast.total_power_w


def test_streams_save_power_under_load_and_transcoding_under_mixed_qualities():
    apart, alike = make_users(4, [3], width=8, shift=8), make_users(6, (2, 3), shift=0, transcode_power_w=0)
    heavy = slot_cell(rates=(2e5, 5e5, 1e6))
    assert (
        solve(heavy.with_policy(max_streams=4), apart)[1].total_power_w
        < 0.8 * solve(heavy, apart)[1].total_power_w
    )
    assert (
        solve(heavy.with_policy(transcoding=True), alike)[1].total_power_w
        < 0.9 * solve(heavy, alike)[1].total_power_w
    )


@pytest.mark.parametrize("limit", [0, 1, 2])
def test_no_headset_is_in_more_groups_than_it_can_be(limit):
    users = make_users(8, [1], shift=3)
    plan, _ = solve(slot_cell(slots={"max_groups_per_user": limit}), users)
    assert plan.receivers()[plan.receivers().sum(axis=1) > 1].sum(axis=0).max() <= limit
    with pytest.raises(CheckError, match="too many groups"):
        check_plan(slot_cell(slots={"max_groups_per_user": limit}), solve(slot_cell(), users)[0])


def test_more_unicast_users_than_slots_split_the_band_until_the_control_channel_is_full():
    cell, users = slot_cell(rates=[5e3], grouping="unicast"), make_users(40, [1])
    assert solve(cell, users)[1].shortfall_bps is None
    with pytest.raises(InfeasibleError, match="do not fit 16 slots of 2 blocks"):
        plan_gop(cell.with_policy(slots={"max_blocks_per_slot": 2}), users)


def test_the_budget_holds_in_every_slot_and_a_fade_falls_short():
    cell, users = slot_cell(), make_users(4, [2])
    plan, free = solve(cell, users)
    tight, csi = cell.with_policy(max_power_w=slot_powers(free).max()), 0.5 * multipath(cell, users)
    schedule = Scheduler(tight, plan).schedule(csi)
    assert 0 < slot_powers(schedule).max() <= tight.policy.max_power_w
    assert schedule.shortfall_bps.any()


def test_an_antennas_cap_is_met_by_flatter_beams_before_any_bits_are_given_up():
    cell, users = slot_cell(), make_users(3, [2], shift=0)
    csi = multipath(cell, users) * np.linspace(1.5, 0.7, 8)
    plan, free = solve(cell, users, csi)

    def peak_w(schedule):
        each = (
            np.repeat(abs(b.beamformers) ** 2, 4, axis=0)[: b.num_resource_blocks] for b in schedule.blocks
        )
        return max(b.power_w * own.sum(axis=0).max() for b, own in zip(schedule.blocks, each, strict=True))

    capped = Scheduler(cell.with_policy(max_antenna_power_w=0.75 * peak_w(free)), plan).schedule(csi)
    assert capped.shortfall_bps is None
    assert peak_w(capped) <= 0.75 * peak_w(free)
    assert capped.total_power_w < 1.3 * free.total_power_w


def test_an_offset_raises_its_users_power_by_as_much_and_csi_error_raises_it_too():
    cell, users = slot_cell(), make_users(1, [2])
    plain = solve(cell, users)[1].total_power_w
    assert solve(cell, users, snr_offsets_db=[3])[1].total_power_w == pytest.approx(plain * 10**0.3, rel=0.02)
    assert solve(cell.with_policy(csi_error={"variance": 0.1}), users)[1].total_power_w > 1.1 * plain
    for offsets, fault in (([1, 2], "each of the plan's 1 users"), ([99], r"snr_offsets_db\[0\]")):
        with pytest.raises(InvalidInputError, match=fault):
            solve(cell, users, snr_offsets_db=offsets)
    with pytest.raises(InvalidInputError, match="only link nr-slots"):
        solve(make_cell(), users, snr_offsets_db=[0])


def test_users_who_have_come_to_look_alike_are_moved_apart_in_frequency():
    cell, users = slot_cell(rates=[1.5e6], max_streams=4, grouping="unicast"), make_users(4, [1], width=8)
    plan, _ = solve(cell, users)
    schedule = Scheduler(cell, plan).schedule(CHANNELS["identical"](multipath(cell, users)))
    assert (schedule.shortfall_bps, "side by side" in schedule.notes[0]) == (None, True)


def test_a_passed_deadline_gives_valid_blocks_that_say_so():
    cell, users = slot_cell(), make_users(6, [1], shift=1)
    plan, unhurried = solve(cell, users)
    hurried = Scheduler(cell, plan).schedule(multipath(cell, users), deadline_ms=1e-9)
    assert (hurried.stopped_early, hurried.shortfall_bps) == (True, None)
    assert hurried.total_power_w > unhurried.total_power_w


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda b, _: {"slot": 4}, "carries no downlink"),
        (lambda b, other: {"slot": other.slot}, "two blocks in slot"),
        (lambda b, _: {"power_w": b.power_w * 0.98}, "too fast"),
        (lambda b, _: {"power_w": np.nan}, "positive and finite"),
        (lambda b, _: {"size_bits": b.size_bits + 8}, "not the standard's"),
        (lambda b, _: {"resource_blocks": ((0, 3), (5, 9))}, "neither one range nor whole groups"),
        (lambda b, _: {"resource_blocks": ((0, 52),)}, "out of order or range"),
        (lambda b, _: {"beamformers": b.beamformers[1:]}, "one beam for each"),
        (lambda b, _: {"beamformers": b.beamformers * 1.01}, "unit norm"),
        (lambda b, _: {"beamformers": b.beamformers.conj()}, "too fast"),
        (lambda b, _: None, "short of its rate"),
    ],
)
def test_the_check_enforces_each_rule(spoil, fault):
    cell, users = slot_cell(), make_users(2, [3], shift=0)
    plan, schedule = solve(cell, users)
    first, second, *rest = schedule.blocks
    changed = [first.model_copy(update=change)] if (change := spoil(first, second)) else []
    with pytest.raises(CheckError, match=fault):
        check_schedule(
            cell,
            plan,
            multipath(cell, users),
            schedule.model_copy(update={"blocks": (*changed, second, *rest)}),
        )


@pytest.mark.parametrize(
    ("policy", "fault"),
    [
        ({"max_streams": 2}, "share a resource block"),
        ({"slots": {"max_blocks_per_slot": 2}}, "too many blocks"),
        ({"max_power_w": 1e-9}, "over the budget"),
        ({"max_antenna_power_w": 1e-10}, "antenna's cap"),
    ],
)
def test_the_check_enforces_each_limit(policy, fault):
    cell, users = slot_cell(rates=[1.5e6], max_streams=4, grouping="unicast"), make_users(4, [1], width=8)
    plan, schedule = solve(cell, users)
    with pytest.raises(CheckError, match=fault):
        check_schedule(cell.with_policy(**policy), plan, multipath(cell, users), schedule)
