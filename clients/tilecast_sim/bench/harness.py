"""Workloads, timing and the rows of the result."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tilecast.engine import Scheduler, plan_gop
from tilecast.model import Cell, User
from tilecast.model.arrays import Complexes, Floats
from tilecast.scenario.spec import Scenario, variant
from tilecast.scenario.world import World


class Row(NamedTuple):
    """One measured ratio."""

    measure: str
    value: float
    detail: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def target(self) -> str:
        return f"≤ {self.at_most:,.3g}" if self.at_most else f"≥ {self.at_least:,g}" if self.at_least else ""

    @property
    def met(self) -> bool:
        return (self.at_least or -np.inf) <= self.value <= (self.at_most or np.inf)


class Gop(NamedTuple):
    """A planned GOP and some of its frames."""

    cell: Cell
    users: list[User]
    scheduler: Scheduler
    frames: list[Complexes]


def workload(scenario: Scenario, gops: int, frames: int) -> list[Gop]:
    """GOPs far enough apart in the video to differ, each planned on its first frames."""
    world, cell, loads = World(scenario), scenario.cell, []
    for gop in range(0, 7 * gops, 7):
        users, csi = world.users(gop), [snapshot.reported for snapshot in islice(world.frames(gop), frames)]
        loads.append(Gop(cell, users, Scheduler(cell, plan_gop(cell, users, gop, np.stack(csi[:4]))), csi))
    return loads


def crowd(traces: Sequence[Path], **policy: object) -> Scenario:
    """58 viewers of one quality on `nr-100mhz`: recorded if there are traces, and else simulated."""
    return variant("nr-100mhz", headsets={"count": 58, "qualities": [3], "traces": traces}, policy=policy)


def elapsed_ms(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return 1e3 * (time.perf_counter() - started)


def solve_ms(loads: Sequence[Gop]) -> Floats:
    """The `solve_ms` of every frame."""
    return np.array([load.scheduler.schedule(csi).solve_ms for load in loads for csi in load.frames])


@contextmanager
def one_core() -> Iterator[None]:
    """Pin this thread, and the processes it starts, to one core where the system allows that."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
