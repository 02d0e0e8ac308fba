"""Which workers take a job. Each size of job has its own, so none waits behind a far larger one."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from functools import partial

from tilecast.engine import Scheduler
from tilecast.errors import LimitError, TimeLimitError, UnavailableError
from tilecast.kernels.clock import now
from tilecast.model import Cell, Plan, Schedule, User
from tilecast.protocol.bodies import FrameRequest
from tilecast.server.settings import Settings
from tilecast.server.workers.costs import frame_cost_s, plan_cost_s
from tilecast.server.workers.errands import missed_deadline, seconds_until
from tilecast.server.workers.pool import Pool
from tilecast.server.workers.priority import give_way
from tilecast.server.workers.processes import ProcessPool

_SMALL_S = 0.02
"""The most that a frame of the first pool is estimated to take."""
_SMALL_ENTRIES = 2**19
"""The most CSI that the first pool checks."""


class Dispatcher:
    """Frames run on threads, since the kernels release the GIL. Planning is mostly Python and would hold it
    against them, so it runs in processes. So does whatever is heavy, because a thread cannot be stopped.

    Args:
        settings: The sizes of the pools, and the limits.
        prepare: Run by each process when it starts.
        prepare_reference: The same, for those of the paper's methods.
    """

    def __init__(
        self, settings: Settings, prepare: Callable[[], None], prepare_reference: Callable[[], None]
    ) -> None:
        self._settings = settings
        capacity, limit_s, heavy = settings.queue_size, settings.time_limit_s, settings.heavy_workers
        self._frames = Pool("frame", settings.workers, capacity)
        self._large_frames = Pool("large-frame", settings.workers, capacity)
        self.planners = ProcessPool(
            "plan", settings.planners, capacity, limit_s, partial(_give_way, prepare, 5)
        )
        self._reference = ProcessPool(
            "reference", settings.reference_workers, capacity, limit_s, prepare_reference
        )
        self._heavy_frames, self._heavy_plans = (
            ProcessPool(
                name, heavy, capacity, limit_s, partial(_give_way, prepare, 10), share=max(heavy - 1, 1)
            )
            for name in ("heavy-frame", "heavy-plan")
        )
        self._processes = (self.planners, self._reference, self._heavy_frames, self._heavy_plans)
        self.pools = (self._frames, self._large_frames, *(pool.threads for pool in self._processes))

    def close(self) -> None:
        self._frames.close()
        self._large_frames.close()
        for pool in self._processes:
            pool.close()

    def check(self) -> None:
        """Raise `UnavailableError` if a pool of threads is stuck. A process that overruns is replaced."""
        limit_s = self._settings.time_limit_s
        for pool in (self._frames, self._large_frames):
            if pool.is_stuck(limit_s):
                raise UnavailableError(
                    f"every {pool.name} worker has been on one job for over {limit_s:g} s "
                    "(setting time_limit_s); restart the service if this lasts"
                )

    def for_plan(self, cell: Cell, users: Sequence[User]) -> ProcessPool:
        """The processes that plan for these users. Raises `LimitError` if that costs too much."""
        cost_s = plan_cost_s(cell, users)
        self._admit(cost_s, "plan", "fewer users, subcarriers or tiles cost less", "users")
        if cell.policy.selects_by_reference:
            return self._reference
        return self._heavy_plans if cost_s > self._settings.heavy_cost_s else self.planners

    def for_checking(self, request: FrameRequest) -> Pool:
        """The threads that make one pass over this frame's CSI."""
        arrays = [request.csi] if request.csi is not None else [each.csi for each in request.soundings or ()]
        return self._frames if sum([each.size for each in arrays]) <= _SMALL_ENTRIES else self._large_frames

    async def schedule(
        self, name: str, scheduler: Scheduler, request: FrameRequest, due: float | None
    ) -> Schedule:
        """Solve a frame, unless it costs too much or no worker has begun it when it is `due`."""
        pool = self._for_frame(scheduler.cell, scheduler.plan, request)
        if isinstance(pool, ProcessPool) and request.time_s is not None:  # What its copy learns is lost.
            await self.for_checking(request).submit(name, partial(scheduler.observe, request))
        began = None if due is None else threading.Event()
        future = pool.submit(name, partial(_solve, scheduler, request, due), began)
        timer, limit_s = None, self._settings.time_limit_s
        if due is not None and began:
            timer = asyncio.get_running_loop().call_later(seconds_until(due), _expire, future, began, request)
        try:
            async with asyncio.timeout(None if isinstance(pool, ProcessPool) else limit_s):  # They keep it.
                return await future
        except TimeoutError:
            raise TimeLimitError(
                f"the frame was given up after {limit_s:g} s (setting time_limit_s)"
            ) from None
        finally:
            if timer:
                timer.cancel()

    def _for_frame(self, cell: Cell, plan: Plan, request: FrameRequest) -> Pool | ProcessPool:
        deadline_ms = request.deadline_ms
        cost_s = frame_cost_s(cell, plan, deadline_ms, tracked=request.time_s is not None)
        self._admit(cost_s, "frame", "a lower policy.effort or fewer users cost less", "csi")
        if cell.policy.solver != "fast":
            return self._reference if deadline_ms is None else self._frames  # Which refuse its deadline.
        if cost_s > self._settings.heavy_cost_s:
            return self._heavy_frames
        return self._frames if cost_s <= _SMALL_S else self._large_frames

    def _admit(self, cost_s: float, job: str, advice: str, field: str) -> None:
        if cost_s > (limit_s := self._settings.max_cost_s):
            detail = (
                f"expected a {job} of at most {limit_s:g} s (setting max_cost_s), "
                f"got one estimated at {cost_s:.3g} s; {advice}"
            )
            raise LimitError(detail, field)


def _solve(scheduler: Scheduler, request: FrameRequest, due: float | None) -> Schedule:
    """All the processes of a machine share the clock of `due`."""
    left_ms = None if due is None else 1e3 * (due - now())
    if left_ms is not None and left_ms <= 0:
        raise missed_deadline(request)
    return scheduler.solve(request, left_ms)


def _expire(future: asyncio.Future[Schedule], began: threading.Event, request: FrameRequest) -> None:
    if not (began.is_set() or future.done()):
        future.set_exception(missed_deadline(request))


def _give_way(prepare: Callable[[], None], niceness: int) -> None:
    """Frames go before plans, and both before what is heavy."""
    prepare()
    give_way(niceness)
