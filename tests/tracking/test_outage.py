"""The cell's outage, counted on TR 38.901 channels that the tracker sees only through noisy soundings."""

import numpy as np
import pytest

from tests.tracking.crowd import frames, mean_w, opened, play, small_hall
from tilecast.engine import Tracker
from tilecast_sim.headsets.receiver import Receivers


def outage_and_power(world, count=200):
    scheduler, airs = opened(world)[0], frames(world, count)
    receivers, schedules = Receivers(scheduler.cell, scheduler.plan), play(scheduler, airs)
    assert all(each.shortfall_bps is None for each in schedules)
    lost = sum(receivers.receive(air.true, each).outages for air, each in zip(airs, schedules, strict=True))
    return lost / (count * len(scheduler.plan.users)), mean_w(schedules[20:])


@pytest.mark.slow
@pytest.mark.parametrize("grouping", ["merged", "unicast"])
@pytest.mark.parametrize(("speed", "ports"), [(0.1, 4), (0.83, 1), (1.5, 2), (3.0, 2)])
def test_the_outage_holds_with_no_doppler_or_error_stated(grouping, speed, ports):
    world = small_hall(8, 16, {"grouping": grouping}, headsets={"speeds_m_s": speed, "ports": ports})
    assert outage_and_power(world)[0] <= 0.01


@pytest.mark.slow
def test_a_looser_outage_saves_power_and_still_holds():
    strict, loose = (outage_and_power(small_hall(8, 16, {"outage": outage})) for outage in (0.001, 0.1))
    assert strict[0] <= 0.001
    assert strict[0] < loose[0] <= 0.1
    assert loose[1] < 0.9 * strict[1]


def test_a_seated_headset_is_learnt_to_need_less_than_a_walking_one():
    seated, walking = (outage_and_power(small_hall(1, headsets={"speeds_m_s": v}), 60) for v in (0.05, 2.0))
    assert seated[1] < 0.85 * walking[1]


def test_a_late_echo_is_unknown_between_samples_by_its_own_turn_and_a_line_of_sight_is_not():
    """A path that turns by θ from one sample to the next differs from its sample by θ² / 12 on average."""
    world, turn = small_hall(1), 0.6
    cell, (direct, echo) = world.scenario.cell, np.eye(8)[:2]
    csi = (direct + 0.1 * np.exp(1j * turn * np.arange(-5.5, 6))[:, None] * echo)[:, None]
    tracker = Tracker(cell)
    for n in range(40):
        tracker.observe(
            n / 100, [{"user": "u0", "time_s": n / 100, "csi": csi, "resource_blocks_per_sample": 4}]
        )
    known = tracker.knowledge(cell, world.users(0), 0.39)
    user = sample = np.arange(1)
    variance, modes = known.variances(user, sample)[0, 0], known.modes[0].view(np.complex64)
    share = (variance[:-1] @ abs(modes) ** 2 + variance[-1]) / (
        abs(known.rows(user, sample)[0, 0, 0]) ** 2 + 1e-9
    )
    assert share[0] < 1e-3
    assert share[1] == pytest.approx(turn**2 / 12, rel=0.25)
