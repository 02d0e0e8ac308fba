"""A user whose channel is known on only part of the band costs far more, so it gets a note."""

import numpy as np
import pytest

from tests.support import fading, make_cell, make_users
from tilecast.engine import Scheduler, Tracker, plan_gop

CELL = make_cell(4, 51, radio={"subcarrier_bandwidth_hz": 360e3}, link="nr-slots")
USERS, CSI = make_users(3), fading(0, 1, 3, 4).repeat(51, axis=0)


def known_on(*counts):
    return CSI * (np.arange(51)[:, None] < counts)[..., None]


def named(notes):
    return [note.partition(":")[0] for note in notes if "only part of the band" in note]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [((51, 10, 51), ["'u1'"]), ((51, 50, 51), ["'u1'"]), ((51, 0, 51), []), ((10, 10, 10), [])],
    ids=["ten blocks", "all but one", "no channel", "a dead band"],
)
def test_the_plan_and_the_schedule_name_a_user_with_csi_on_part_of_the_band(counts, expected):
    csi = known_on(*counts)
    plan = plan_gop(CELL, USERS, 0, csi)
    assert named(plan.notes) == named(Scheduler(CELL, plan).schedule(csi).notes) == expected


@pytest.mark.parametrize("as_csi", [False, True], ids=["soundings", "tracked csi"])
def test_a_user_that_is_sounded_on_part_of_the_band_is_named_until_the_rest_is_sounded(as_csi):
    tracker, plan = Tracker(CELL), plan_gop(CELL, USERS, 0, CSI)
    counts, scheduler = (51, 10, 51), Scheduler(CELL, plan, tracker)
    soundings = [{"user": f"u{k}", "time_s": 0, "csi": CSI[:n, k, None]} for k, n in enumerate(counts)]
    first = {"csi": known_on(*counts)} if as_csi else {"soundings": soundings}
    assert named(scheduler.schedule(time_s=0, **first).notes) == ["'u1'"]
    assert named(plan_gop(CELL, USERS, 1, tracker).notes) == ["'u1'"]
    rest = {"user": "u1", "time_s": 0.01, "csi": CSI[10:, 1, None], "first_resource_block": 10}
    assert named(scheduler.schedule(time_s=0.01, soundings=[rest]).notes) == []
