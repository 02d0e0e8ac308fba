"""The base station: plans each GOP, sends each frame's CSI, and transmits what comes back."""

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

from tilecast.errors import DeadlineError, NotFoundError
from tilecast.files.results import Results
from tilecast.model import Cell, Plan
from tilecast.scenario.fading import Snapshot
from tilecast.scenario.world import World
from tilecast_client import Client, OuterLoop
from tilecast_sim.headsets.audience import Audience
from tilecast_sim.station.delivery import Delivery
from tilecast_sim.station.slot_clock import SlotClock
from tilecast_sim.station.tally import Tally

_SOLVER_FRACTION = 0.8
"""Of what is left of a slot; the rest is for the way there and back."""


@dataclass
class Run:
    """What the cells of one run have in common."""

    client: Client
    realtime: bool = False
    """Give each frame its slot of the GOP, and count those whose schedule is not back by the slot's end."""
    forever: bool = False
    on_frame: Callable[[], None] = lambda: None
    tally: Tally = field(default_factory=Tally)
    stop: threading.Event = field(default_factory=threading.Event)


class Station:
    """One cell. It plans each GOP while the one before plays."""

    def __init__(self, run: Run, name: str, cell: Cell, world: World, results: Results | None = None) -> None:
        self._run, self._name, self._cell, self._world, self._results = run, name, cell, world, results
        self._outer_loop = OuterLoop(cell) if cell.policy.traits.transport_blocks else None

    def play(self) -> None:
        run, scenario = self._run, self._world.scenario
        delivery = Delivery(self._cell, self._open(), self._world, self._outer_loop)
        audience = Audience(self._world, run.tally)
        clock = SlotClock(scenario.gop_s / scenario.frames_per_gop)
        with ThreadPoolExecutor(1) as planner, ThreadPoolExecutor(1) as screens:
            watching = screens.submit(lambda: None)
            for gop in itertools.count() if run.forever else range(scenario.gops):
                upcoming = None
                for frame, snapshot in enumerate(self._world.frames(gop)):
                    if run.stop.is_set():
                        return
                    self._send(delivery, frame, snapshot, clock)
                    run.on_frame()
                    if frame == scenario.frames_per_gop // 2 and (run.forever or gop + 1 < scenario.gops):
                        upcoming = planner.submit(self._plan, gop + 1)
                if run.realtime and not watching.done():  # Frames cannot wait for a slow decoder.
                    audience.count(delivery)
                else:
                    watching.result()
                    watching = screens.submit(audience.watch, delivery)
                with clock.waiting():
                    delivery = upcoming.result() if upcoming else delivery
            watching.result()

    def _open(self) -> Plan:
        """Make the cell afresh, and plan its first GOP on a frame, so that even that plan rests on CSI."""
        client, world = self._run.client, self._world
        with suppress(NotFoundError):
            client.delete_cell(self._name)  # An earlier run may have left plans for the same GOPs.
        client.put_cell(self._name, self._cell)
        client.schedule(self._name, 0, next(world.frames(0)).reported, users=world.users(0), **world.sizes(0))
        return client.get_plan(self._name, 0)

    def _plan(self, gop: int) -> Delivery:
        world = self._world
        plan = self._run.client.plan_gop(self._name, gop, world.users(gop), **world.sizes(gop))
        return Delivery(self._cell, plan, world, self._outer_loop)

    def _send(self, delivery: Delivery, frame: int, snapshot: Snapshot, clock: SlotClock) -> None:
        run, plan, backlog = self._run, delivery.plan, delivery.backlog
        try:
            deadline_ms = self._await_slot(clock) if run.realtime else None
            started = time.perf_counter()
            with clock.waiting():
                schedule = run.client.schedule(
                    self._name, plan.gop, snapshot.reported, frame=frame, deadline_ms=deadline_ms, **backlog
                )
        except DeadlineError:
            delivery.skip()
            return run.tally.add_slot(missed=True, stretch=clock.stretch)
        ended = time.perf_counter()
        reception = delivery.transmit(schedule, snapshot.true)
        run.tally.add_frame(plan, schedule, reception, 1e3 * (ended - started))
        if not delivery.receivers and not delivery.arrivals:
            run.tally.add_views((delivery.views * reception.fractions).tolist())
        if self._results:
            self._results.add(plan, schedule)
        return run.tally.add_slot(missed=clock.left_s < 0, stretch=clock.stretch) if run.realtime else None

    def _await_slot(self, clock: SlotClock) -> float | None:
        """Sleep until the next frame's slot, and return the solver's deadline in it."""
        clock.next_slot()
        if (left_ms := 1e3 * clock.left_s) <= 0:
            raise DeadlineError("the slot has passed")
        return _SOLVER_FRACTION * left_ms if self._cell.policy.solver == "fast" else None
