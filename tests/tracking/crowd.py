"""A small moving crowd, played through the engine."""

from itertools import chain, islice

import numpy as np

from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World

RADIATED = {"consumption": None, "max_antenna_power_w": None}


def small_hall(count=6, antennas=8, policy=(), **changes):
    """`hall` on 48 resource blocks, for the least radiated power."""
    scenario = variant(
        "hall",
        radio={"num_antennas": antennas, "num_subcarriers": 48},
        headsets={"count": count, "qualities": [1]},
        channel={"soundings": {"frames": 4}},
        policy=RADIATED | dict(policy),
    )
    return World(scenario.changed(changes))


def opened(world, tracker=None):
    """A scheduler for the first GOP, whose headsets have each been sounded once, and its tracker."""
    cell, opening = world.scenario.cell, world.opening()
    tracker = tracker or Tracker(cell)
    tracker.observe(opening.time_s, opening.soundings)
    return Scheduler(cell, plan_gop(cell, world.users(0), 0, tracker), tracker), tracker


def frames(world, count):
    return list(islice(chain.from_iterable(map(world.air, range(99))), count))


def play(scheduler, airs):
    return [scheduler.schedule(**air.report) for air in airs]


def signature(schedule):
    """All that goes on the air."""
    return [
        (b.slot, b.message, b.resource_blocks, b.mcs, b.power_w, b.beamformers.tobytes())
        for b in schedule.blocks
    ]


def mean_w(schedules):
    return np.mean([each.total_power_w for each in schedules])
