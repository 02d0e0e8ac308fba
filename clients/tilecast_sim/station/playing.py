"""The base station: plans each GOP, sends each frame's CSI or soundings, and transmits what comes back."""

import gc
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from tilecast.errors import DeadlineError, NotFoundError
from tilecast.files.results import Results
from tilecast.model import Cell, Plan, Schedule
from tilecast.scenario.air import Air
from tilecast.scenario.world import World
from tilecast_client import Client, OuterLoop
from tilecast_sim.headsets.audience import Audience
from tilecast_sim.headsets.receiver import Receivers, Reception
from tilecast_sim.station.ahead import DrawnAhead
from tilecast_sim.station.delivery import Delivery
from tilecast_sim.station.slot_clock import SlotClock
from tilecast_sim.station.tally import Tally

_SOLVER_FRACTION = 0.8
"""Of what is left of a slot; the rest is for the way there and back."""
_HAND_OVER_S = 0.002
"""For the thread that asks for a plan, which would else wait for Python's lock until the next frame."""


class _Reply(NamedTuple):
    schedule: Schedule
    round_trip_ms: float


@dataclass
class Run:
    """What the cells of one run have in common."""

    client: Client
    realtime: bool = False
    """Give each frame its slot of the GOP, and count those whose schedule is not back by the slot's end."""
    forever: bool = False
    ahead_bytes: int = 2**29
    """Of each cell's frames, that a real-time run draws before they are due."""
    screens: int | None = None
    """How many of a cell's headsets render their views, if not all."""
    on_frame: Callable[[], None] = lambda: None
    tally: Tally = field(default_factory=Tally)
    stop: threading.Event = field(default_factory=threading.Event)


class Station:
    """One cell. The service plans each GOP while the one before plays.

    In real time the emulator works between requests, on the station's own thread. On another, it would hold
    Python's lock and a core against each reply, and the service would get the blame. Pictures are the
    exception; but on `nr-slots` only the last GOP is shown, afterwards.
    """

    def __init__(self, run: Run, name: str, cell: Cell, world: World, results: Results | None = None) -> None:
        self._run, self._name, self._cell, self._world, self._results = run, name, cell, world, results
        self._outer_loop = OuterLoop(cell) if cell.policy.traits.transport_blocks else None

    def play(self) -> None:
        audience, last = Audience(self._world, self._run.tally, self._run.screens), None
        hurried = self._run.realtime and self._cell.policy.traits.transport_blocks
        with ThreadPoolExecutor(1) as screens:
            watching = screens.submit(lambda: None)
            for last in self._gops():
                if hurried or (self._run.realtime and not watching.done()):  # Frames cannot wait.
                    audience.count(last)
                else:
                    watching.result()
                    watching = screens.submit(audience.watch, last)
            watching.result()
        if hurried and last:
            audience.show(last)

    def _gops(self) -> Iterator[Delivery]:
        """Play each GOP, and yield it once it is over."""
        run, scenario = self._run, self._world.scenario
        delivery, frames, upcoming = self._deliver(self._open()), self._frames(), None
        frames.draw(lambda: not run.stop.is_set())
        with ThreadPoolExecutor(1) as planner, _short_collections() if run.realtime else nullcontext():
            clock = SlotClock(scenario.gop_s / scenario.frames_per_gop)
            for frame, air in zip(itertools.cycle(range(scenario.frames_per_gop)), frames):
                if run.stop.is_set():
                    return
                reply, gop = self._ask(delivery, frame, air, clock), delivery.plan.gop
                if frame == scenario.frames_per_gop // 2 and (run.forever or gop + 1 < scenario.gops):
                    upcoming = self._plan_ahead(planner, gop + 1)
                self._transmit(delivery, reply, air, clock)
                run.on_frame()
                if frame == scenario.frames_per_gop - 1:
                    yield delivery
                    if upcoming:
                        with clock.waiting():
                            plan = upcoming.result()
                        delivery, upcoming = self._deliver(plan), None
                frames.draw(lambda: clock.is_early)

    def _frames(self) -> DrawnAhead:
        """A stock would not last in an endless run."""
        run = self._run
        gops = itertools.count() if run.forever else range(self._world.scenario.gops)
        frames = (air for gop in gops for air in self._world.air(gop))
        return DrawnAhead(frames, run.ahead_bytes if run.realtime and not run.forever else 0)

    def _deliver(self, plan: Plan) -> Delivery:
        return Delivery(self._cell, plan, self._world, self._outer_loop)

    def _open(self) -> Plan:
        """Make the cell afresh, and plan its first GOP on a frame, so that even that plan rests on CSI."""
        client, world = self._run.client, self._world
        with suppress(NotFoundError):
            client.delete_cell(self._name)  # An earlier run may have left plans for the same GOPs.
        client.put_cell(self._name, self._cell)
        air, users = world.opening(), world.users(0)
        schedule = client.schedule(self._name, 0, users=users, **air.report, **world.sizes(0))
        plan = client.get_plan(self._name, 0)
        Receivers(self._cell, plan).receive(air.true, schedule)  # So that no frame waits for the compiler.
        return plan

    def _plan_ahead(self, planner: Executor, gop: int) -> Future[Plan]:
        """With the views and offsets as they are now. It leaves in the service's pause after a reply."""
        users, sizes = self._world.users(gop), self._world.sizes(gop)
        offsets_db = self._outer_loop.offsets_db(user.id for user in users) if self._outer_loop else None
        plan = planner.submit(
            self._run.client.plan_gop, self._name, gop, users, snr_offsets_db=offsets_db, **sizes
        )
        time.sleep(_HAND_OVER_S)
        return plan

    def _ask(self, delivery: Delivery, frame: int, air: Air, clock: SlotClock) -> _Reply | None:
        """None if the frame's deadline passed."""
        run, gop, backlog = self._run, delivery.plan.gop, delivery.backlog
        try:
            deadline_ms = self._await_slot(clock) if run.realtime else None
            started = time.perf_counter()
            with clock.waiting():
                schedule = run.client.schedule(
                    self._name, gop, frame=frame, deadline_ms=deadline_ms, **air.report, **backlog
                )
        except DeadlineError:
            return None
        return _Reply(schedule, 1e3 * (time.perf_counter() - started))

    def _transmit(self, delivery: Delivery, reply: _Reply | None, air: Air, clock: SlotClock) -> None:
        if reply:
            reception = delivery.transmit(reply.schedule, air.true)
            self._count(delivery, reply.schedule, reception, reply.round_trip_ms)
        else:
            delivery.skip()
        if self._run.realtime:
            self._run.tally.add_slot(missed=not reply or clock.left_s < 0, stretch=clock.stretch)

    def _count(
        self, delivery: Delivery, schedule: Schedule, reception: Reception, round_trip_ms: float
    ) -> None:
        self._run.tally.add_frame(delivery.plan, schedule, reception, round_trip_ms)
        if station := self._world.scenario.cell.policy.consumption:
            self._run.tally.add_consumption(self._cell, schedule, station)
        if not delivery.arrivals:
            views = (delivery.views * reception.fractions).tolist()
            self._run.tally.add_views(self._world.scenario.seed, delivery.plan, views)
            self._run.tally.add_service(self._world.scenario.seed, delivery.plan, reception.in_full.tolist())
        if self._results:
            self._results.add(delivery.plan, schedule)

    def _await_slot(self, clock: SlotClock) -> float | None:
        """Sleep until the next frame's slot, and return the solver's deadline in it."""
        clock.next_slot()
        if (left_ms := 1e3 * clock.left_s) <= 0:
            raise DeadlineError("the slot has passed")
        return _SOLVER_FRACTION * left_ms if self._cell.policy.solver == "fast" else None


@contextmanager
def _short_collections() -> Iterator[None]:
    """Keep what exists by now from the garbage collector, whose full pass would take several slots."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
