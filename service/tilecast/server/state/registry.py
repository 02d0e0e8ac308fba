"""The stored cells and plans, with a copy in memory for the frames."""

import asyncio
import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from tilecast.engine import Scheduler, Tracker
from tilecast.errors import ConflictError, NotFoundError
from tilecast.model import Cell, Plan
from tilecast.planning.history import History
from tilecast.planning.samples import frames_wanted
from tilecast.server.settings import Settings
from tilecast.server.state.live import Recorder
from tilecast.server.state.stores import Record, Store

T = TypeVar("T")

_TRACKS_SHARE = 0.75
"""Of the bytes for recent CSI that one cell's tracks may take. The last frames' beams need room too."""


class LivePlan(NamedTuple):
    stamp: str
    scheduler: Scheduler


@dataclass
class LiveCell:
    """One version of a cell. A changed PUT replaces the whole object; a PATCH only its `cell`."""

    name: str
    stamp: str
    document: bytes
    """What `cell` was read from."""
    cell: Cell
    history: History
    recorder: Recorder = field(default_factory=Recorder)
    plans: dict[int, LivePlan] = field(default_factory=dict)


class Registry:
    """Used from the event loop.

    A store of our own gets one thread, so its answers arrive in the order of its writes and the copy is
    always right. A store that replicas write to is asked what is current before each use of the copy.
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

    def by_activity(self, names: list[str]) -> list[str]:
        """These cells, from the one whose frame this service scheduled last. Ties keep their order."""
        active_at = {name: live.recorder.active_at for name, live in self._live.items()}
        return sorted(names, key=lambda name: -active_at.get(name, -math.inf))

    async def put_cell(self, name: str, cell: Cell) -> bool:
        """Store a cell and return whether it is new."""

        def put() -> tuple[bool, Record | None]:
            old = self._store.get_cell(name)
            if old and Cell.model_validate_json(old.document) == cell:  # Even if stored with fewer fields.
                return False, old
            created = self._store.put_cell(name, cell.model_dump_json().encode(), self._settings.max_cells)
            return created, self._store.get_cell(name)

        created, _ = await self._mirror(put, lambda outcome: self._adopt(name, outcome[1]))
        return created

    async def patch_cell(self, name: str, policy: Mapping[str, object]) -> Cell:
        """Change fields of a cell's policy under which its plans stay valid, and return the cell."""

        def patch() -> Record | None:
            while old := self._store.get_cell(name):  # Again if another replica wrote in between.
                document = Cell.model_validate_json(old.document).with_policy(**policy).model_dump_json()
                if self._store.amend_cell(name, old, document.encode()):
                    return Record(old.stamp, document.encode())
            return None

        if record := await self._mirror(patch, lambda record: self._adopt(name, record)):
            return Cell.model_validate_json(record.document)
        raise _no_cell(name)

    async def delete_cell(self, name: str) -> None:
        if not await self._mirror(lambda: self._store.delete_cell(name), lambda _: self._adopt(name, None)):
            raise _no_cell(name)

    async def cell(self, name: str, gop: int | None = None) -> LiveCell:
        """The current version of a cell. If it holds a plan of `gop`, that is current too."""
        if not self._store.shared and (live := self._live.get(name)):
            return live
        record, plan_stamp = await self._ask(lambda: self._store.current(name, gop))
        if (live := self._adopt(name, record)) is None:
            raise _no_cell(name)
        if gop in live.plans and live.plans[gop].stamp != plan_stamp:
            del live.plans[gop]
        return live

    def _adopt(self, name: str, record: Record | None) -> LiveCell | None:
        """Make the copy of a cell what the store holds. Recent CSI lasts as long as the radio does."""
        if record is None:
            self._live.pop(name, None)
            return None
        old = self._live.get(name)
        if old and (old.stamp, old.document) == record:
            return old
        cell = Cell.model_validate_json(record.document)
        history = old.history if old and old.cell.radio == cell.radio else History(frames_wanted(cell))
        history.resize(frames_wanted(cell))
        if not (history.tracker and history.tracker.suits(cell)):
            most_bytes = int(_TRACKS_SHARE * self._settings.max_recent_csi_bytes)
            history.tracker = Tracker(cell, most_bytes) if cell.policy.traits.tracking else None
        if old and old.stamp == record.stamp:
            old.document, old.cell = record.document, cell
            return old
        live = self._live[name] = LiveCell(name, record.stamp, record.document, cell, history)
        if len(self._live) > self._settings.max_cells:  # Other replicas may have deleted some.
            self._adopt(next(iter(self._live)), None)
        return live

    async def scheduler(self, live: LiveCell, gop: int, *, cached: bool = True) -> Scheduler | None:
        """The scheduler of a GOP's plan, if it has one. The copy is only as current as the last `cell`."""
        if cached and (known := live.plans.get(gop)) and known.scheduler.cell is live.cell:
            return known.scheduler
        return await self._load(live, gop, lambda: self._store.get_plan(live.name, live.stamp, gop))

    async def latest_plan(self, live: LiveCell, gop: int) -> Plan | None:
        """The plan of this GOP, or else of the nearest one before it that has one."""
        kept = await self._ask(lambda: self._store.gops(live.name))
        if (latest := max((number for number in kept if number <= gop), default=None)) is None:
            return None
        scheduler = await self.scheduler(live, latest, cached=not self._store.shared)
        return scheduler.plan if scheduler else None

    async def put_plan(self, live: LiveCell, plan: Plan, *, replace: bool = False) -> Scheduler:
        """Store a plan if its GOP has none or it is to `replace` that; return the stored one's scheduler."""

        def put() -> Record | None:
            document, keep = plan.model_dump_json().encode(), self._settings.keep_gops
            return self._store.put_plan(live.name, live.stamp, plan.gop, document, keep, replace=replace)

        if scheduler := await self._load(live, plan.gop, put):
            return scheduler
        raise ConflictError(f"{live.name!r} was changed or deleted while GOP {plan.gop} was planned", "cell")

    async def delete_plan(self, name: str, gop: int) -> None:
        def forget(_: bool) -> None:
            if live := self._live.get(name):
                live.plans.pop(gop, None)

        if not await self._mirror(lambda: self._store.delete_plan(name, gop), forget):
            raise await self.no_plan(await self.cell(name), gop)

    async def no_plan(self, live: LiveCell, gop: int) -> NotFoundError:
        """The error for a GOP without a plan."""
        kept = await self._ask(lambda: self._store.gops(live.name))
        expected = f"expected one of {kept[-16:]}, or users to plan it" if kept else "send users to plan it"
        return NotFoundError(f"GOP {gop} of {live.name!r} has no plan; {expected}", "gop")

    async def _load(self, live: LiveCell, gop: int, fetch: Callable[[], Record | None]) -> Scheduler | None:
        cell, known, tracker = live.cell, live.plans.get(gop), live.history.tracker
        tracker = tracker if tracker and tracker.suits(cell) else None  # A PUT may have replaced the cell.

        def load() -> tuple[LivePlan, list[int]] | None:
            if (record := fetch()) is None:
                return None
            if known and known.stamp == record.stamp and known.scheduler.cell is cell:
                return known, self._store.gops(live.name)
            scheduler = Scheduler(cell, Plan.model_validate_json(record.document), tracker)
            return LivePlan(record.stamp, scheduler), self._store.gops(live.name)

        def keep(loaded: tuple[LivePlan, list[int]] | None) -> None:
            if loaded and (copy := self._live.get(live.name)) and copy.stamp == live.stamp:
                copy.plans[gop], kept = loaded
                copy.plans = {number: copy.plans[number] for number in kept if number in copy.plans}

        loaded = await self._mirror(load, keep)
        return loaded[0].scheduler if loaded else None

    async def _mirror(self, call: Callable[[], T], update_copy: Callable[[T], object]) -> T:
        """Ask the store and update the copy, even if the request is cancelled: the write may still happen."""

        async def both() -> T:
            update_copy(outcome := await self._ask(call))
            return outcome

        return await asyncio.shield(both())

    def _ask(self, call: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._threads, call)


def _no_cell(name: str) -> NotFoundError:
    return NotFoundError(f"there is no cell {name!r}; PUT /v1/cells/{name} creates it", "cell")
