"""Playing a scenario through the engine, with no server."""

from collections.abc import Iterator
from itertools import chain

from tilecast.engine import Scheduler, plan_gop
from tilecast.model import Plan, Schedule
from tilecast.planning.history import History
from tilecast.planning.samples import frames_wanted
from tilecast.protocol.sender import Sender
from tilecast.scenario.world import World


def play(world: World) -> Iterator[tuple[Plan, Schedule]]:
    """Each frame's plan and schedule. A GOP is planned on its first frame and earlier ones."""
    cell = world.scenario.cell
    history = History(frames_wanted(cell))
    for gop in range(world.scenario.gops):
        users, frames = world.users(gop), (snapshot.reported for snapshot in world.frames(gop))
        first = next(frames)
        plan = plan_gop(cell, users, gop, history.recent(users, first), **world.sizes(gop))
        scheduler, sender = Scheduler(cell, plan), Sender(cell, plan) if world.scenario.backlog else None
        for frame, csi in enumerate(chain([first], frames)):
            schedule = scheduler.schedule(csi, frame, **(sender.backlog if sender else {}))
            if sender:
                sender.send(schedule)
            yield plan, schedule
            history.record(users, csi)
