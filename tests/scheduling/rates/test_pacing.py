import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import assert_valid, csi_for, fading, make_cell, make_users, water_filling
from tests.test_engine import CHANNELS
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import CheckError, InvalidInputError
from tilecast.model import check_schedule
from tilecast.scenario.spec import variant
from tilecast_client import Sender
from tilecast_sim.bench.backlog import FLAT, compare

RATES = (2e4, 4e4, 6e4)


def play(cell, plan, frames, missed=()):
    """The powers of a GOP that is sent by backlog, and the bits left over."""
    scheduler, sender, powers = Scheduler(cell, plan), Sender(cell, plan), []
    for frame, csi in enumerate(frames):
        if frame in missed:
            sender.skip()
            continue
        schedule = scheduler.schedule(csi, **sender.backlog)
        assert_valid(cell, plan, csi, schedule, **sender.backlog)
        sender.send(schedule)
        powers.append(schedule.total_power_w)
    assert sender.frames_left == 0
    return np.array(powers), sender.backlog_bits.sum()


def constant_w(cell, plan, frames):
    return np.array([Scheduler(cell, plan).schedule(csi).total_power_w for csi in frames])


@settings(max_examples=60)
@given(
    st.sampled_from(
        [
            {},
            {"max_streams": 3},
            {"link": "nr-256qam"},
            {"link": "nr-256qam", "max_streams": 2, "csi_error": {"variance": 1e-3}},
            {"solver": "mrt"},
            {"grouping": "paper", "max_power_w": 1.0},
        ]
    ),
    st.integers(0, 99),
    st.sets(st.integers(0, 3), max_size=2),
    st.booleans(),
)
def test_every_policy_clears_the_backlog_even_after_missed_frames(policy, seed, missed, flat):
    cell, users = make_cell(video={"gop_s": 0.06, "background_bps": 4e3}, **policy), make_users()
    frames = fading(seed, 6, 1 if flat else 16, 3, 4) * np.ones((16, 1, 1))
    assert play(cell, plan_gop(cell, users, 0, frames[0]), frames, missed)[1] == 0


@pytest.mark.parametrize("kind", sorted(CHANNELS))
def test_any_backlog_on_any_channel_gets_a_valid_schedule(kind):
    cell, users, random = make_cell(max_power_w=1e-6), make_users(), np.random.default_rng(0)
    plan = plan_gop(cell, users)
    for seed in range(20):
        bits = 10 ** random.uniform(-3, 9, len(plan.messages)) * (random.random(len(plan.messages)) < 0.7)
        backlog = {
            "backlog_bits": bits * (seed > 0),
            "frames_left": int(random.choice([1, 2, 3, 100, 10**9])),
        }
        csi = CHANNELS[kind](csi_for(cell, users, seed)) * random.choice([0, 1e-4, 1, 1, 1e4], (3, 1))
        assert_valid(cell, plan, csi, Scheduler(cell, plan).schedule(csi, **backlog), **backlog)


def test_a_flat_fading_channel_needs_at_most_three_quarters_of_the_energy_and_a_wide_one_no_more():
    assert compare(variant("paper", channel=FLAT, gops=4))[0].mean() <= 0.75
    assert compare(variant("paper", gops=3))[0].max() <= 1.02


def test_one_user_is_near_the_water_filling_over_time_that_knows_the_future():
    cell, users = make_cell(2, 16, RATES), make_users(1, [3], width=16)
    frames = fading(0, 3, 100, 1, 1, 2) * np.ones((16, 1, 1))
    plan = plan_gop(cell, users, 0, frames[0, :4])
    for gop in frames[1:]:
        cost, need = 1e-9 / (abs(gop[:, 0, 0]) ** 2).sum(axis=1), 100 * 16 * 6e4 / 39e3 / 16 * np.log(2)
        least_w = 16 * water_filling(cost, need)
        assert least_w <= play(cell, plan, gop)[0].sum() <= 1.15 * least_w < constant_w(cell, plan, gop).sum()


@pytest.mark.parametrize("subcarriers", [1, 32], ids=["flat", "selective"])
@pytest.mark.parametrize("change", [0.1, 10])
def test_a_lasting_change_of_path_loss_is_not_taken_for_a_fade(subcarriers, change):
    cell, users = make_cell(4, 32, RATES), make_users()
    frames = fading(1, 104, subcarriers, 3, 4) * np.ones((32, 1, 1))
    plan, frames = plan_gop(cell, users, 0, frames[:4]), frames[4:] * np.sqrt(change)
    assert play(cell, plan, frames)[0].sum() <= 1.05 * constant_w(cell, plan, frames).sum()


def test_a_shortfall_in_a_fade_is_made_up_within_the_budget():
    cell, users = make_cell(4, 32, RATES), make_users()
    frames = fading(2, 100, 32, 3, 4)
    plan = plan_gop(cell, users, 0, frames[:4])
    tight = cell.with_policy(max_power_w=1.4 * constant_w(cell, plan, frames).mean())
    frames[20:30] *= 0.1
    assert Scheduler(tight, plan).schedule(frames[20]).shortfall_bps is not None
    assert play(tight, plan, frames)[1] == 0


def test_a_message_that_no_subcarrier_can_carry_waits_for_a_later_frame():
    cell, users = make_cell(), make_users(2, [1], shift=0)
    plan, csi = plan_gop(cell, users), csi_for(cell, users)
    csi[:8, 0] = csi[8:, 1] = 0
    schedule = Scheduler(cell, plan).schedule(csi, backlog_bits=[500], frames_left=2)
    assert (schedule.due_bps.tolist(), schedule.total_power_w) == ([0], 0)


def test_the_check_refuses_a_last_frame_that_leaves_some_of_the_backlog():
    cell, users = make_cell(), make_users(1)
    plan, csi = plan_gop(cell, users), csi_for(cell, users)
    schedule = Scheduler(cell, plan).schedule(csi, backlog_bits=[500], frames_left=2)
    with pytest.raises(CheckError, match="leaves some of the backlog"):
        check_schedule(cell, plan, csi, schedule, backlog_bits=[500], frames_left=1)
    with pytest.raises(CheckError, match="more is due than the backlog holds"):
        check_schedule(cell, plan, csi, schedule, backlog_bits=[50], frames_left=2)


@pytest.mark.parametrize(
    ("bits", "frames", "fault"),
    [
        ([1], None, "frames_left: this field is required"),
        (None, 1, "backlog_bits: this field is required"),
        ([1], 0, "frames_left: expected a whole number from 1"),
        ([1, 2], 1, "each of the plan's 1 messages, got 2"),
        ([np.nan], 1, r"backlog_bits\[0\]: expected 0 to"),
        ([-1e-9], 1, r"backlog_bits\[0\]: expected 0 to 2\^60 bits, got -1e-09"),
        ([2.0**61], 1, r"backlog_bits\[0\]: expected 0 to 2\^60 bits"),
        ([1], 1.5, "frames_left: expected a whole number from 1, got 1.5"),
    ],
)
def test_a_backlog_that_is_not_the_plans_is_refused_with_the_cause(bits, frames, fault):
    cell, users = make_cell(), make_users(1)
    with pytest.raises(InvalidInputError, match=fault):
        Scheduler(cell, plan_gop(cell, users)).schedule(
            csi_for(cell, users), backlog_bits=bits, frames_left=frames
        )


@pytest.mark.parametrize("link", ["shannon", "nr-256qam", "nr-slots"])
@pytest.mark.parametrize(("bits", "sent"), [(5e-324, False), (1e-320, False), (9e-7, False), (1e-6, True)])
def test_a_backlog_under_a_millionth_of_a_bit_is_none(link, bits, sent):
    cell, users = make_cell(link=link, radio={"subcarrier_bandwidth_hz": 360e3}), make_users(1)
    scheduler = Scheduler(cell, plan_gop(cell, users))
    schedule = scheduler.schedule(csi_for(cell, users), backlog_bits=[bits], frames_left=7)
    assert (schedule.total_power_w > 0) == sent
