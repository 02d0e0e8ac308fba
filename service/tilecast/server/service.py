"""What the routes do: plan GOPs once, and hand frames to the workers."""

import asyncio
import gc
import importlib
import time
from collections.abc import Sequence
from functools import partial
from weakref import WeakValueDictionary

from tilecast.engine import Scheduler, Tracker, plan_gop, require_deadlines, warm_up
from tilecast.errors import ConflictError, InvalidInputError, UnavailableError
from tilecast.kernels.clock import now
from tilecast.model import Cell, Plan, Schedule, User
from tilecast.model.sizes import Sizes
from tilecast.model.user import validate_users
from tilecast.protocol.axes import with_csi_axes, with_size_axes
from tilecast.protocol.bodies import FrameRequest, GopRequest
from tilecast.radio.channel import amplitudes, normalise
from tilecast.server.http.intake import Intake
from tilecast.server.limits import check_gop
from tilecast.server.logs import log
from tilecast.server.metrics import Metrics
from tilecast.server.settings import Settings
from tilecast.server.state.registry import LiveCell, Registry
from tilecast.server.state.retention import Retention
from tilecast.server.state.stores import Store
from tilecast.server.workers.dispatch import Dispatcher
from tilecast.server.workers.errands import Errands
from tilecast.server.workers.priority import give_way
from tilecast.server.workers.startup import Kernels


class Service:
    """Finds or makes the plan that a request needs. `Dispatcher` has the workers."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings = settings
        self.registry = Registry(store, settings)
        self.dispatcher = Dispatcher(settings, _prepare_planner, _prepare_reference)
        self.planners = self.dispatcher.planners
        self.errands = Errands(self.registry.cell)
        self.retention = Retention(settings.max_recent_csi_bytes, settings.recent_csi_s)
        self.intake = Intake(settings)
        self.metrics = Metrics(self.dispatcher.pools, lambda: self.intake.held_bytes)
        self.metrics.watch_recent_csi(lambda: self.retention.held_bytes)
        self.kernels = Kernels(settings.time_limit_s)
        self._warm = False
        self._planning: WeakValueDictionary[tuple[str, int], asyncio.Lock] = WeakValueDictionary()

    def warm_up(self) -> None:
        """Compile the kernels and start the planners. Blocks."""
        log.info("Compiling kernels, unless they are cached. A first start takes about a minute.")
        started = time.perf_counter()
        self.kernels.prepare()
        self.planners.start()
        gc.freeze()  # A full collection of the compiler's objects would stall ten frames.
        self._warm = True
        log.info("Ready after %.1f s.", time.perf_counter() - started)
        self.kernels.complete()
        gc.freeze()

    def close(self) -> None:
        self.dispatcher.close()
        self.registry.close()

    async def check_ready(self) -> None:
        self._require_warm()
        self.dispatcher.check()
        await self.registry.check()

    async def plan(self, name: str, gop: int, request: GopRequest | None) -> Plan:
        """The GOP's plan, made for the request if it has none."""
        live = await self.registry.cell(name, gop)
        return (await self._scheduler(live, gop, request)).plan

    async def replace_plan(self, name: str, gop: int, request: GopRequest) -> Plan:
        """Plan the GOP again. Its frames go on under the old plan until the new one is stored."""
        live = await self.registry.cell(name, gop)
        await self.kernels.wait_for(live.cell.policy, patient=True)
        async with self._planning.setdefault((live.stamp, gop), asyncio.Lock()):
            plan = await self._make_plan(live, gop, request.users, with_size_axes(request, live.cell))
            return (await self.registry.put_plan(live, plan, replace=True)).plan

    async def schedule(self, name: str, request: FrameRequest, arrived: float) -> Schedule:
        self._require_warm()
        due = None if request.deadline_ms is None else arrived + request.deadline_ms / 1e3
        finding = self._find(name, request)
        live, scheduler = await (finding if due is None else self.errands.by(due, name, request, finding))
        request = with_csi_axes(request, live.cell, len(scheduler.plan.users))
        try:
            schedule = await self.dispatcher.schedule(name, scheduler, request, due)
            live.history.note(scheduler.plan.users, request)
        finally:  # A frame that fails may still have left its soundings.
            self.retention.note(name, live.history)
        live.recorder.record(scheduler.plan, schedule, 1e3 * (now() - arrived))
        self.metrics.observe(schedule)
        return schedule

    async def _find(self, name: str, request: FrameRequest) -> tuple[LiveCell, Scheduler]:
        live = await self.registry.cell(name, request.gop)
        return live, await self._scheduler(live, request.gop, request)

    async def _scheduler(
        self, live: LiveCell, gop: int, request: GopRequest | FrameRequest | None
    ) -> Scheduler:
        await self.kernels.wait_for(live.cell.policy, patient=getattr(request, "deadline_ms", None) is None)
        request = request and with_size_axes(request, live.cell)
        scheduler, users = await self.registry.scheduler(live, gop), request.users if request else None
        if isinstance(request, FrameRequest) and request.plan_id:
            users = None  # It is meant for a plan that exists, so it makes none.
        if scheduler is None and (users is not None or (live.stamp, gop) in self._planning):
            async with self._planning.setdefault((live.stamp, gop), asyncio.Lock()):
                scheduler = await self.registry.scheduler(live, gop, cached=False)
                if scheduler is None and request and users is not None:
                    plan = await self._make_plan(live, gop, users, request)
                    scheduler = await self.registry.put_plan(live, plan)
        if scheduler is None:
            raise await self.registry.no_plan(live, gop)
        if request:
            _require_same(scheduler.plan, request)
        return scheduler

    async def _make_plan(
        self, live: LiveCell, gop: int, users: Sequence[User], request: GopRequest | FrameRequest
    ) -> Plan:
        self._require_warm()
        cell, frame = live.cell, None
        check_gop(self.settings, cell, len(users))
        validate_users(cell, users)
        request.check_sizes(cell.video)
        pool = self.dispatcher.for_plan(cell, users)
        if isinstance(request, FrameRequest):
            # A plan stays, so a frame that will be refused must not leave one behind.
            if request.backlog_bits is not None or request.frames_left is not None:
                detail = f"a backlog is of a plan's messages, and GOP {gop} has no plan yet; plan it first"
                raise InvalidInputError(detail, "backlog_bits")
            frame = with_csi_axes(request, cell, len(users))
            reading = partial(_read_frame, cell, users, frame, live.history.tracker)
            await self.dispatcher.for_checking(frame).submit(live.name, reading)
            self.retention.note(live.name, live.history)
        sizes = {name: getattr(request, name) for name in Sizes.model_fields}
        previous = await self.registry.latest_plan(live, gop) if cell.policy.slots.keep_groups else None
        basis, offsets_db = live.history.basis(users, frame), request.snr_offsets_db
        work = partial(
            plan_gop, cell, users, gop, basis, snr_offsets_db=offsets_db, previous=previous, **sizes
        )
        with self.metrics.plans.time():
            return await pool.submit(live.name, work)

    def _require_warm(self) -> None:
        if not self._warm:
            raise UnavailableError(
                "the service is still compiling its kernels; /readyz tells when it is done"
            )


def _read_frame(cell: Cell, users: Sequence[User], request: FrameRequest, tracker: Tracker | None) -> None:
    """Refuse what the scheduler would refuse under any plan for these users, and learn from any soundings."""
    request.require_users(cell, users)
    if request.deadline_ms is not None:
        require_deadlines(cell.policy)
    if tracker and request.time_s is not None:
        tracker.take(users, request)
    else:
        normalise(cell.radio, amplitudes(cell.radio, users), request.whole_csi)


def _require_same(plan: Plan, request: GopRequest | FrameRequest) -> None:
    """A frame may leave out what its plan was made for, and an empty list of users there is the same."""
    if isinstance(request, FrameRequest):
        plan.require_id(request.plan_id)
    for name in (*Sizes.model_fields, "users"):
        stated = getattr(request, name)
        if (isinstance(request, GopRequest) or stated not in (None, ())) and stated != getattr(plan, name):
            raise ConflictError(
                f"GOP {plan.gop} is already planned for other {name}; PUT with ?replace=true plans it again",
                name,
            )


def _prepare_planner() -> None:
    """Any other kernel is in the cache before a job needs it, and loads at its first call."""
    warm_up(default_only=True)


def _prepare_reference() -> None:
    """Yield the CPU to fast frames, and load what would otherwise count in the first `solve_ms`."""
    give_way(10)
    importlib.import_module("tilecast.reference.solvers")
    _prepare_planner()
