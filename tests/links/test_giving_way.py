"""Who is left out of a frame that falls short, on every link."""

from functools import cache

import numpy as np
import pytest

from tests.delivery.gops import LINKS, cell_on, soundings, still_channel, viewers
from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.errors import CheckError
from tilecast.model import check_schedule

CSI = still_channel(1, 6)
KINDS = [(link, streams) for link in LINKS for streams in (1, 2)]

pytestmark = pytest.mark.slow


@pytest.fixture(params=KINDS, ids=str)
def kind(request):
    return request.param


@cache
def planned(kind, priority=1.0, times=1.3):
    """Six viewers, under a budget of so many times what they need. The last has that priority."""
    free, users = cell_on(kind[0], max_streams=kind[1]), viewers(0, 10, -20, 30, 5, 20)
    users[5] = users[5].model_copy(update={"priority": priority})
    plan = plan_gop(free, users, 0, CSI)
    budget_w = times and times * Scheduler(free, plan).schedule(CSI).peak_power_w
    return free.with_policy(max_power_w=budget_w), plan


def faded(*fades_db):
    """The last users' channels are so much weaker."""
    return CSI * 10 ** (-np.pad(np.array(fades_db, float), (6 - len(fades_db), 0))[:, None] / 20)


def solve(cell, plan, csi, **fields):
    schedule = Scheduler(cell, plan).schedule(csi, **fields)
    check_schedule(cell, plan, csi, schedule, **fields)
    return schedule


def test_a_faded_headset_is_left_out_and_the_others_get_what_they_would_without_it(kind):
    schedule, without = (solve(*planned(kind), faded(fade_db)) for fade_db in (20, np.inf))
    assert schedule.left_out == schedule.unserved == without.unserved == ("u5",)
    assert (without.left_out, schedule.shortfall_bps) == ((), None)
    np.testing.assert_array_equal(schedule.rows.rate_bps, without.rows.rate_bps)


def test_it_is_served_in_the_first_frame_that_can_carry_it(kind):
    scheduler = Scheduler(*planned(kind))
    assert [scheduler.schedule(faded(fade_db)).unserved for fade_db in (20, 0, 20)] == [("u5",), (), ("u5",)]


@pytest.mark.parametrize("times", [None, 1000])
def test_nobody_is_left_out_of_a_frame_that_fits(kind, times):
    schedule = solve(*planned(kind, times=times), faded(15))
    assert (schedule.unserved, schedule.shortfall_bps) == ((), None)


def test_nobody_is_left_out_when_all_fade_together(kind):
    schedule = solve(*planned(kind), faded(*[10] * 6))
    assert schedule.left_out == ()
    assert schedule.shortfall_bps.any()


def test_a_headset_does_not_give_way_to_those_of_lower_priority(kind):
    schedule = solve(*planned(kind, priority=2.0), faded(20))
    assert schedule.left_out == ()
    assert schedule.shortfall_bps.any()


def test_the_deepest_fade_goes_first_and_no_more_go_than_it_takes(kind):
    assert solve(*planned(kind, times=4), faded(25, 3)).left_out == ("u4",)
    assert solve(*planned(kind, times=4), faded(25, 20)).left_out == ("u4", "u5")


def test_the_check_refuses_a_stranger_left_out_and_one_that_is_not_unserved(kind):
    schedule = solve(*planned(kind), faded(20))
    for left_out in (("u5", "nobody"), ("u4", "u5"), ()):
        with pytest.raises(CheckError):
            check_schedule(*planned(kind), faded(20), schedule.model_copy(update={"left_out": left_out}))


def test_an_offset_counts_as_a_fade_unless_the_plan_allowed_for_it():
    (cell, plan), offsets_db = planned(("nr-slots", 1)), [0, 0, 0, 0, 0, 10]
    assert solve(cell, plan, CSI, snr_offsets_db=offsets_db).left_out == ("u5",)
    plan = plan_gop(cell, plan.users, 0, CSI, snr_offsets_db=offsets_db)
    assert solve(cell, plan, CSI, snr_offsets_db=offsets_db).left_out == ()


def test_a_headset_that_is_no_longer_sounded_is_left_out_until_it_is():
    cell, _ = planned(("nr-slots", 1), times=1.6)
    tracker, users = Tracker(cell), viewers(0, 10, -20, 30, 5, 20)
    for time_s in np.arange(8) / 100:
        tracker.observe(time_s, soundings(CSI, time_s))
    scheduler = Scheduler(cell, plan_gop(cell, users, 0, tracker), tracker)
    for time_s in np.arange(8, 200) / 100:
        tracker.observe(time_s, soundings(CSI, time_s)[:5])
    stale = scheduler.schedule(time_s=2.0, soundings=soundings(CSI, 2.0)[:5])
    assert (stale.left_out, stale.shortfall_bps) == (("u5",), None)
    for time_s in np.arange(201, 210) / 100:
        fresh = scheduler.schedule(time_s=time_s, soundings=soundings(CSI, time_s))
    assert (fresh.left_out, fresh.shortfall_bps) == ((), None)
