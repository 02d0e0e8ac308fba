"""One headset's trouble stays its own from GOP to GOP, in a cell that plans on soundings and offsets."""

import numpy as np
import pytest

from tests.delivery.gops import LiveGop, cell_on, soundings, still_channel, viewers, with_budget
from tilecast.engine import Tracker
from tilecast_client import OuterLoop

FRAMES = 20
WATTS = {"idle_w": 1, "antenna_w": 0.1, "efficiency": 0.4}


def play(seed, policy, loss=0.0, fade_db=0.0):
    """Two GOPs of four headsets. The last loses that share of its rows, and fades in the first GOP."""
    random = np.random.default_rng(seed)
    users, csi = viewers(*random.normal(0, 40, 4)), still_channel(seed, 4)
    budget_w = with_budget(cell_on("nr-slots", FRAMES), users, csi, random.uniform(1.5, 2)).policy.max_power_w
    cell = cell_on("nr-slots", FRAMES, max_power_w=budget_w, **policy)
    tracker, loop, gops = Tracker(cell), OuterLoop(cell, floor_db=0), []
    for time_s in np.arange(8) / 100:
        tracker.observe(time_s, soundings(csi, time_s))
    for number in range(2):
        gops.append(gop := LiveGop(cell, users, csi, loop=loop, tracker=tracker))
        for frame in range(FRAMES):
            gains_db = [0, 0, 0, -fade_db * (number == 0 and 3 <= frame < 15)]
            gop.frame(gains_db, lambda user: user == "u3" and random.random() < loss)
    return gops


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "policy", "milder"),
    [
        (5, {}, {"fade_db": 4}),
        (1, {"max_streams": 2, "slots": {"keep_groups": True}}, {"loss": 0.3}),
        (2, {"consumption": WATTS}, {"fade_db": 20}),
    ],
    ids=["plain", "lasting groups", "consumption"],
)
def test_a_troubled_headset_costs_no_healthy_one_its_quality_background_or_tiles(seed, policy, milder):
    calm = play(seed, policy)
    for trouble in ({"loss": 1.0}, milder):
        for without, gop in zip(calm, play(seed, policy, **trouble), strict=True):
            for k, user in enumerate(["u0", "u1", "u2"]):
                assert gop.plan.grants[k].quality >= without.plan.grants[k].quality > 1
                assert gop.has_background(user)
                assert len(gop.tiles(user)) >= 0.95 * len(without.tiles(user)) > 20
