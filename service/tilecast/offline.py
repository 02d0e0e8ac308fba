"""Playing a scenario through the engine, with no server."""

from collections.abc import Iterator
from itertools import chain

from tilecast.delivery.sender import Sender
from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.model import FrameInput, Plan, Schedule
from tilecast.model.base import parse
from tilecast.planning.history import History
from tilecast.planning.samples import frames_wanted
from tilecast.scenario.world import World


def play(world: World) -> Iterator[tuple[Plan, Schedule]]:
    """Plan and schedule a whole scenario. A GOP is planned on its first frame and earlier ones.

    With soundings, every headset has been sounded once before the first frame.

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
    tracker = Tracker(cell) if cell.policy.traits.tracking else None
    history, plan = History(frames_wanted(cell), tracker), None
    if tracker and world.scenario.channel.soundings:
        tracker.take(world.users(0), FrameInput.of(**world.opening().report))
    for gop in range(world.scenario.gops):
        users = world.users(gop)
        frames = (FrameInput.of(frame=n, **air.report) for n, air in enumerate(world.air(gop)))
        first = next(frames)
        if tracker and first.time_s is not None:
            tracker.take(users, first)
        plan = plan_gop(cell, users, gop, history.basis(users, first), previous=plan, **world.sizes(gop))
        scheduler = Scheduler(cell, plan, tracker)
        sender = Sender(cell, plan) if world.scenario.backlog else None
        for frame in chain([first], frames):
            schedule = scheduler.solve(
                parse(FrameInput, {**vars(frame), **sender.backlog}) if sender else frame
            )
            if sender:
                sender.send(schedule)
            yield plan, schedule
            history.note(users, frame)
