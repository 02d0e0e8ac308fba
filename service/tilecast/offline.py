"""Playing a scenario through the engine, with no server."""

from collections.abc import Iterator
from itertools import chain

from tilecast.delivery.sender import Sender
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import InvalidInputError
from tilecast.model import Plan, Schedule
from tilecast.planning.history import History
from tilecast.planning.samples import frames_wanted
from tilecast.scenario.world import World


def play(world: World) -> Iterator[tuple[Plan, Schedule]]:
    """Plan and schedule a whole scenario. A GOP is planned on its first frame and earlier ones.

    Args:
        world: The scenario's users and channels.

    Yields:
        For each frame in order, its GOP's plan and its schedule.

    Raises:
        InfeasibleError: A frame has no schedule, and the policy allows no shortfall.

    Examples:
        ```python
        for plan, schedule in play(World(variant("paper", gops=1))):
            print(schedule.frame, schedule.total_power_w)
        ```
    """
    cell = world.scenario.cell
    if world.scenario.channel.soundings:
        raise InvalidInputError("the engine takes no soundings yet", "channel.soundings")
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
