"""A moving crowd's workload: its soundings drawn ahead, and played through the engine."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.model import Cell, FrameInput, User
from tilecast.scenario.spec import Scenario, variant
from tilecast.scenario.world import World

RADIATED = {"consumption": None}
"""The change of policy that makes `hall` minimise radiated power."""


class Recording(NamedTuple):
    """What a station tells the scheduler."""

    opening: dict[str, Any]
    """The report in which every headset is sounded once."""
    users: list[list[User]]
    """[GOP]"""
    reports: list[list[dict[str, Any]]]
    """[GOP, frame]"""


class PlannedGop(NamedTuple):
    scheduler: Scheduler
    tracker: Tracker
    plan_ms: float
    frames: list[FrameInput]


def hall(traces: Sequence[Path], viewers: int = 58) -> Scenario:
    """With recorded heads if there are traces, and else simulated ones."""
    return variant("hall", headsets={"count": viewers, "traces": traces})


def record(scenario: Scenario, gops: int) -> Recording:
    world = World(scenario)
    return Recording(
        world.opening().report,
        [world.users(gop) for gop in range(gops)],
        [[air.report for air in world.air(gop)] for gop in range(gops)],
    )


def planned(cell: Cell, recording: Recording) -> Iterator[PlannedGop]:
    """Each GOP, planned on the frames that the caller has scheduled or observed by then."""
    tracker, plan = Tracker(cell), None
    tracker.take((), FrameInput.of(**recording.opening))
    for gop, (users, reports) in enumerate(zip(recording.users, recording.reports, strict=True)):
        started = perf_counter()
        plan = plan_gop(cell, users, gop, tracker, previous=plan)
        plan_ms = 1e3 * (perf_counter() - started)
        frames = [FrameInput.of(frame=n, **report) for n, report in enumerate(reports)]
        yield PlannedGop(Scheduler(cell, plan, tracker), tracker, plan_ms, frames)
