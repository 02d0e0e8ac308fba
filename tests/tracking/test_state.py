"""The tracker's state under retries, disorder, restarts and bad input."""

import pickle

import numpy as np
import pytest

from tests.support import make_cell, make_users
from tests.tracking.crowd import frames, mean_w, opened, play, signature, small_hall
from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.errors import CheckError, InvalidInputError
from tilecast.model import User, check_schedule
from tilecast_sim.headsets.receiver import Receivers

WORLD = small_hall()
CELL, AIRS = WORLD.scenario.cell, frames(WORLD, 40)


def fresh():
    return opened(WORLD)[0]


def changed(sounding, **fields):
    return dict(sounding) | fields


@pytest.fixture(scope="module")
def plain():
    return play(fresh(), AIRS)


def test_the_same_frames_give_the_same_schedules(plain):
    assert list(map(signature, play(fresh(), AIRS))) == list(map(signature, plain))


def test_a_retried_frame_counts_once_and_gets_the_same_answer(plain):
    twice = play(fresh(), [air for air in AIRS for _ in range(2)])
    assert list(map(signature, twice[2::2])) == list(map(signature, plain[1:]))
    assert list(map(signature, twice[3::2])) == list(map(signature, plain[1:]))


def test_a_stale_sounding_is_ignored(plain):
    late = [air._replace(soundings=[*air.soundings, *AIRS[0].soundings]) for air in AIRS[8:]]
    assert list(map(signature, play(fresh(), AIRS[:8] + late))) == list(map(signature, plain))


def test_frames_that_cross_do_no_harm(plain):
    crossed = [AIRS[n ^ 1 if n >= 10 else n] for n in range(len(AIRS))]
    scheduler = fresh()
    schedules, receivers = play(scheduler, crossed), Receivers(CELL, scheduler.plan)
    assert mean_w(schedules[10:]) <= 1.05 * mean_w(plain[10:])
    assert (
        sum(receivers.receive(air.true, each).outages for air, each in zip(crossed, schedules, strict=True))
        <= 2
    )


def test_a_clock_that_jumps_back_costs_power_only_for_a_while(plain):
    def earlier(air):
        soundings = [changed(each, time_s=each.time_s - 1000) for each in air.soundings]
        return air._replace(time_s=air.time_s - 1000, soundings=soundings)

    jumped = play(fresh(), AIRS[:12] + [earlier(air) for air in AIRS[12:]])
    assert all(each.shortfall_bps is None for each in jumped)
    assert mean_w(jumped[24:]) == pytest.approx(mean_w(plain[24:]), rel=0.1)


def test_a_restart_costs_power_only_for_a_while(plain):
    restarted = play(Scheduler(CELL, fresh().plan), AIRS[12:])
    assert restarted[0].total_power_w > 1.5 * plain[12].total_power_w
    assert "never sounded" in restarted[0].notes[0]
    assert mean_w(restarted[-8:]) < 1.5 * mean_w(plain[-8:])
    assert restarted[-1].notes == ()


def test_a_copy_in_another_process_gives_the_same_schedule(plain):
    scheduler = fresh()
    play(scheduler, AIRS[:9])
    assert signature(pickle.loads(pickle.dumps(scheduler)).schedule(**AIRS[9].report)) == signature(plain[9])


def test_a_headset_that_is_no_longer_sounded_is_served_with_a_note():
    deaf = [air._replace(soundings=[each for each in air.soundings if each.user != "u2"]) for air in AIRS[8:]]
    last = play(fresh(), AIRS[:8] + deaf)[-1]
    assert last.notes == ("'u2': not sounded lately, and so served mostly from the covariance.",)
    assert (last.unserved, last.shortfall_bps) == ((), None)


def test_a_sounding_of_a_user_outside_the_plan_is_kept_for_a_later_plan():
    scheduler, tracker = opened(WORLD)
    scheduler.schedule(time_s=0.0, soundings=[changed(AIRS[0].soundings[0], user="late")])
    users = [WORLD.users(0)[0].model_copy(update={"id": name}) for name in ("late", "unknown")]
    schedule = Scheduler(CELL, plan_gop(CELL, users, 1, tracker), tracker).schedule(time_s=0.01, soundings=[])
    assert schedule.notes == ("'unknown': never sounded, and so served from path_gain alone.",)


def test_each_part_of_the_band_that_is_sounded_saves_power():
    still = small_hall(1, headsets={"speeds_m_s": 0.0}, channel={"soundings": {"frames": 1}})

    def power_w(samples):
        scheduler = Scheduler(CELL, plan_gop(CELL, still.users(0)))
        for air in frames(still, 12):
            parts = [changed(each, csi=each.csi[:samples]) for each in air.soundings if samples]
            schedule = scheduler.schedule(time_s=air.time_s, soundings=parts)
        return schedule.total_power_w

    assert power_w(12) < power_w(4) < 0.5 * power_w(0)


def test_a_whole_csi_with_a_time_sounds_everyone():
    scheduler = Scheduler(CELL, fresh().plan)
    csi = AIRS[0].true.knots[0][:, :, 0].repeat(AIRS[0].true.resource_blocks_per_sample, axis=0)
    assert scheduler.schedule(csi, time_s=0.0).notes == ()
    assert scheduler.schedule(time_s=0.01, soundings=[]).notes == ()


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"csi": np.ones((12, 2, 7), complex)}, r"soundings\[1\].csi: expected shape .* 8 antennas"),
        ({"csi": np.ones((12, 5, 8), complex)}, "1 to 4 ports"),
        ({"csi": np.ones((13, 2, 8), complex)}, "the last starts at 48"),
        ({"csi": np.full((12, 2, 8), np.nan, complex)}, "finite"),
        ({"time_s": 0.0901}, "before its frame ends"),
        ({"noise_variance": -1}, "noise_variance"),
    ],
)
def test_a_bad_sounding_names_its_user_and_changes_nothing(plain, fields, fault):
    scheduler, sounding = fresh(), AIRS[8].soundings[0]
    play(scheduler, AIRS[:8])
    soundings = [changed(sounding, csi=5 * sounding.csi[::-1]), changed(sounding, user="culprit", **fields)]
    with pytest.raises(InvalidInputError, match=fault) as refusal:
        scheduler.schedule(time_s=0.08, soundings=soundings)
    assert "culprit" in str(refusal.value)
    assert signature(scheduler.schedule(**AIRS[8].report)) == signature(plain[8])


def test_its_memory_is_bounded_and_it_keeps_the_latest_headsets():
    tracker = Tracker(CELL, most_bytes=100_000)
    for n in range(300):
        tracker.observe(n / 100, [changed(AIRS[0].soundings[0], user=f"v{n}", time_s=n / 100)])
    assert 50_000 < tracker.nbytes <= 100_000
    kept = sorted(int(user[1:]) for user in tracker.ages_s())
    assert kept == list(range(kept[0], 300))


def test_the_public_check_takes_what_the_tracker_knew_and_refuses_it_a_second_later():
    scheduler, tracker = opened(WORLD)
    schedule = play(scheduler, AIRS[:9])[-1]
    known = tracker.knowledge(CELL, scheduler.plan.users, AIRS[8].time_s)
    check_schedule(CELL, scheduler.plan, known, schedule)
    later = tracker.knowledge(CELL, scheduler.plan.users, AIRS[8].time_s + 1)
    with pytest.raises(CheckError, match="too fast for a receiver"):
        check_schedule(CELL, scheduler.plan, later, schedule)


@pytest.mark.parametrize("link", ["shannon", "nr-256qam"])
def test_other_links_refuse_soundings_with_the_reason(link):
    cell, users = make_cell(link=link), make_users()
    with pytest.raises(InvalidInputError, match="nr-slots"):
        Scheduler(cell, plan_gop(cell, users)).schedule(time_s=0.0, soundings=[])
    with pytest.raises(InvalidInputError, match="nr-slots"):
        Tracker(cell)
    with pytest.raises(InvalidInputError, match="nr-slots"):
        plan_gop(cell, [User(id="a", quality=1, tiles=(0,))], 0, Tracker(CELL))
