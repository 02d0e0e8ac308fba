"""The base station: plans each GOP, sends each frame's CSI or soundings, and transmits what comes back."""

import itertools
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field

from tilecast.errors import DeadlineError, NotFoundError
from tilecast.files.results import Results
from tilecast.model import Cell, Plan
from tilecast.scenario.air import Air
from tilecast.scenario.world import World
from tilecast_client import Client, OuterLoop
from tilecast_sim.headsets.audience import Audience
from tilecast_sim.headsets.receiver import Receivers, Reception
from tilecast_sim.station.ahead import ahead
from tilecast_sim.station.delivery import Delivery, Sent
from tilecast_sim.station.slot_clock import SlotClock
from tilecast_sim.station.tally import Tally

_SOLVER_FRACTION = 0.8
"""Of what is left of a slot; the rest is for the way there and back."""
_FRAMES_AHEAD = 16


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
    """One cell. It plans each GOP while the one before plays.

    In real time on `nr-slots`, a crowd's channel and headsets take most of a frame to emulate. So other
    threads draw the channel ahead and judge each frame during the next, and only the last GOP is shown,
    afterwards.
    """

    def __init__(self, run: Run, name: str, cell: Cell, world: World, results: Results | None = None) -> None:
        self._run, self._name, self._cell, self._world, self._results = run, name, cell, world, results
        self._outer_loop = OuterLoop(cell) if cell.policy.traits.transport_blocks else None
        self._overlapped = run.realtime and cell.policy.traits.transport_blocks
        self._judge = ThreadPoolExecutor(1)
        self._unanswered: Callable[[], None] | None = None

    def play(self) -> None:
        audience = Audience(self._world, self._run.tally)
        with self._judge, ThreadPoolExecutor(1) as screens:
            watching, last = screens.submit(lambda: None), None
            for last in self._gops():
                if self._overlapped:
                    watching.result()
                    watching = screens.submit(audience.count, last)
                elif self._run.realtime and not watching.done():  # Frames cannot wait for a slow decoder.
                    audience.count(last)
                else:
                    watching.result()
                    watching = screens.submit(audience.watch, last)
            watching.result()
        if self._overlapped and last:
            audience.show(last)

    def _gops(self) -> Iterator[Delivery]:
        """Play each GOP, and yield it once it is over."""
        run, scenario = self._run, self._world.scenario
        delivery = Delivery(self._cell, self._open(), self._world, self._outer_loop)
        with ThreadPoolExecutor(1) as planner, closing(self._frames()) as frames:
            clock, upcoming = None, None
            for frame, air in zip(itertools.cycle(range(scenario.frames_per_gop)), frames):
                if run.stop.is_set():
                    return
                clock, gop = clock or SlotClock(scenario.gop_s / scenario.frames_per_gop), delivery.plan.gop
                self._send(delivery, frame, air, clock)
                run.on_frame()
                if frame == scenario.frames_per_gop // 2 and (run.forever or gop + 1 < scenario.gops):
                    upcoming = planner.submit(self._plan, gop + 1)
                if frame == scenario.frames_per_gop - 1:
                    self._take_answers()
                    yield delivery
                    with clock.waiting():
                        delivery = upcoming.result() if upcoming else delivery

    def _frames(self) -> Generator[Air, None, None]:
        gops = itertools.count() if self._run.forever else range(self._world.scenario.gops)
        frames = (air for gop in gops for air in self._world.air(gop))
        return ahead(frames, _FRAMES_AHEAD) if self._overlapped else frames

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

    def _plan(self, gop: int) -> Delivery:
        world, users = self._world, self._world.users(gop)
        offsets_db = self._outer_loop.offsets_db(user.id for user in users) if self._outer_loop else None
        plan = self._run.client.plan_gop(
            self._name, gop, users, snr_offsets_db=offsets_db, **world.sizes(gop)
        )
        return Delivery(self._cell, plan, world, self._outer_loop)

    def _send(self, delivery: Delivery, frame: int, air: Air, clock: SlotClock) -> None:
        run, gop, backlog = self._run, delivery.plan.gop, delivery.backlog
        try:
            deadline_ms = self._await_slot(clock) if run.realtime else None
            started = time.perf_counter()
            with clock.waiting():
                schedule = run.client.schedule(
                    self._name, gop, frame=frame, deadline_ms=deadline_ms, **air.report, **backlog
                )
        except DeadlineError:
            delivery.skip()
            return run.tally.add_slot(missed=True, stretch=clock.stretch)
        round_trip_ms = 1e3 * (time.perf_counter() - started)
        self._take_answers()
        sent = delivery.send(schedule)
        if self._overlapped:
            heard = self._judge.submit(delivery.hear, sent, air.true)
            self._unanswered = lambda: self._settle(delivery, sent, heard.result(), round_trip_ms)
        else:
            self._settle(delivery, sent, delivery.hear(sent, air.true), round_trip_ms)
        return run.tally.add_slot(missed=clock.left_s < 0, stretch=clock.stretch) if run.realtime else None

    def _take_answers(self) -> None:
        """Wait for the frame that is being judged, if one is."""
        if self._unanswered:
            self._unanswered()
        self._unanswered = None

    def _settle(self, delivery: Delivery, sent: Sent, reception: Reception, round_trip_ms: float) -> None:
        delivery.answer(sent, reception)
        self._run.tally.add_frame(delivery.plan, sent.schedule, reception, round_trip_ms)
        if station := self._world.scenario.cell.policy.consumption:
            self._run.tally.add_consumption(self._cell, sent.schedule, station)
        if not delivery.arrivals:
            views = (delivery.views * reception.fractions).tolist()
            self._run.tally.add_views(self._world.scenario.seed, delivery.plan, views)
        if self._results:
            self._results.add(delivery.plan, sent.schedule)

    def _await_slot(self, clock: SlotClock) -> float | None:
        """Sleep until the next frame's slot, and return the solver's deadline in it."""
        clock.next_slot()
        if (left_ms := 1e3 * clock.left_s) <= 0:
            raise DeadlineError("the slot has passed")
        return _SOLVER_FRACTION * left_ms if self._cell.policy.solver == "fast" else None
