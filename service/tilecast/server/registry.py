"""The stored cells and plans, with a copy in memory for the frames."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from tilecast.engine import Scheduler
from tilecast.errors import ConflictError, NotFoundError
from tilecast.model import Cell, Plan
from tilecast.planning.history import History
from tilecast.planning.samples import frames_wanted
from tilecast.server.live import Recorder
from tilecast.server.settings import Settings
from tilecast.server.stores import Record, Store

T = TypeVar("T")


class LivePlan(NamedTuple):
    stamp: str
    scheduler: Scheduler


@dataclass
class LiveCell:
    """One version of a cell. A change of the cell replaces the whole object."""

    name: str
    stamp: str
    cell: Cell
    history: History
    recorder: Recorder = field(default_factory=Recorder)
    plans: dict[int, LivePlan] = field(default_factory=dict)


class Registry:
    """Used from the event loop.

    A store of our own gets one thread, so its answers arrive in the order of its writes and the copy is
    always right. A store that replicas write to is asked for its stamps before each use of the copy.
    """

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._live: dict[str, LiveCell] = {}
        self._threads = ThreadPoolExecutor(8 if store.shared else 1, "store")
        self._checking: asyncio.Future[None] | None = None

    async def check(self) -> None:
        """Raise unless the store takes writes. Probes that overlap wait for the same write."""
        if self._checking is None or self._checking.done():
            self._checking = self._ask(self._store.check)
        await asyncio.shield(self._checking)

    def close(self) -> None:
        self._threads.shutdown()
        self._store.close()

    async def names(self) -> list[str]:
        return await self._ask(self._store.cell_names)

    async def put_cell(self, name: str, cell: Cell) -> bool:
        """Store a cell and return whether it is new."""

        def put() -> tuple[bool, Record | None]:
            old = self._store.get_cell(name)
            if old and Cell.model_validate_json(old.document) == cell:  # Even if stored with fewer fields.
                return False, old
            return self._store.put_cell(name, cell.model_dump_json().encode(), self._settings.max_cells), None

        created, unchanged = await self._ask(put)
        if not unchanged:
            self._live.pop(name, None)
        return created

    async def delete_cell(self, name: str) -> None:
        found = await self._ask(lambda: self._store.delete_cell(name))
        self._live.pop(name, None)
        if not found:
            raise _no_cell(name)

    async def cell(self, name: str, gop: int | None = None) -> LiveCell:
        """The current version of a cell. If it holds a plan of `gop`, that is current too."""
        if self._store.shared and name in self._live:
            await self._drop_stale(name, gop)
        if live := self._live.get(name):
            return live
        record = await self._ask(lambda: self._store.get_cell(name))
        if record is None:
            raise _no_cell(name)
        if (live := self._live.get(name)) is None or live.stamp != record.stamp:
            cell = Cell.model_validate_json(record.document)
            live = self._live[name] = LiveCell(name, record.stamp, cell, History(frames_wanted(cell)))
        if len(self._live) > self._settings.max_cells:  # Other replicas may have deleted some.
            del self._live[next(iter(self._live))]
        return live

    async def _drop_stale(self, name: str, gop: int | None) -> None:
        cell_stamp, plan_stamp = await self._ask(lambda: self._store.stamps(name, gop))
        live = self._live.get(name)
        if live and live.stamp != cell_stamp:
            del self._live[name]
        elif live and gop in live.plans and live.plans[gop].stamp != plan_stamp:
            del live.plans[gop]

    async def scheduler(self, live: LiveCell, gop: int) -> Scheduler | None:
        """The scheduler of a GOP's plan, if it has one."""
        if cached := live.plans.get(gop):
            return cached.scheduler
        return await self._load(live, gop, lambda: self._store.get_plan(live.name, live.stamp, gop))

    async def put_plan(self, live: LiveCell, plan: Plan) -> Scheduler:
        """Store a plan unless its GOP has one, and return the scheduler of whichever is stored."""

        def put() -> Record | None:
            document = plan.model_dump_json().encode()
            return self._store.put_plan(live.name, live.stamp, plan.gop, document, self._settings.keep_gops)

        if scheduler := await self._load(live, plan.gop, put):
            return scheduler
        raise ConflictError(f"{live.name!r} was changed or deleted while GOP {plan.gop} was planned", "cell")

    async def no_plan(self, live: LiveCell, gop: int) -> NotFoundError:
        """The error for a GOP without a plan."""
        kept = await self._ask(lambda: self._store.gops(live.name))
        expected = f"expected one of {kept[-16:]}, or users to plan it" if kept else "send users to plan it"
        return NotFoundError(f"GOP {gop} of {live.name!r} has no plan; {expected}", "gop")

    async def _load(self, live: LiveCell, gop: int, fetch: Callable[[], Record | None]) -> Scheduler | None:
        def load() -> tuple[LivePlan, list[int]] | None:
            if (record := fetch()) is None:
                return None
            scheduler = Scheduler(live.cell, Plan.model_validate_json(record.document))
            return LivePlan(record.stamp, scheduler), self._store.gops(live.name)

        if (loaded := await self._ask(load)) is None:
            return None
        live.plans[gop], kept = loaded
        live.plans = {number: live.plans[number] for number in kept if number in live.plans}
        return loaded[0].scheduler

    def _ask(self, call: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._threads, call)


def _no_cell(name: str) -> NotFoundError:
    return NotFoundError(f"there is no cell {name!r}; PUT /v1/cells/{name} creates it", "cell")
