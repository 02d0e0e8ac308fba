"""How often a tracked headset of `hall` loses any block of a frame, with no outer loop to help."""

from collections.abc import Iterator

from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.model import Cell
from tilecast.scenario.world import World
from tilecast_sim.bench.harness import Row
from tilecast_sim.bench.moving import RADIATED, hall
from tilecast_sim.headsets.receiver import Receivers

_SPEEDS_M_S = (0.1, 0.83, 3.0, 8.0)
_GOPS = 3


def measure() -> Iterator[Row]:
    for speed in _SPEEDS_M_S:
        scenario = hall(()).changed({"headsets": {"speeds_m_s": (speed,)}})
        for name, cell in (("consumed", scenario.cell), ("radiated", scenario.cell.with_policy(**RADIATED))):
            lost, count = _losses(cell, World(scenario))
            detail = f"{lost / count:.2%} of {count:,} headset-frames"
            yield Row(
                f"Outage / its target, {speed:g} m/s, {name}", lost / count / cell.policy.outage, detail, 1
            )


def _losses(cell: Cell, world: World) -> tuple[int, int]:
    """From the first sounding of each headset on."""
    tracker, opening, plan, lost, count = Tracker(cell), world.opening(), None, 0, 0
    tracker.observe(opening.time_s, opening.soundings or ())
    for gop in range(_GOPS):
        plan = plan_gop(cell, world.users(gop), gop, tracker, previous=plan)
        scheduler, receivers = Scheduler(cell, plan, tracker), Receivers(cell, plan, gop)
        for frame, air in enumerate(world.air(gop)):
            lost += receivers.receive(air.true, scheduler.schedule(frame=frame, **air.report)).outages
            count += len(plan.users)
    return lost, count
