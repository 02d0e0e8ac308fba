"""Ending the work on a request that nobody wants any more."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from fastapi import Request

from tilecast.errors import ConflictError, DeadlineError, NotFoundError, TilecastError
from tilecast.kernels.clock import now
from tilecast.protocol.bodies import FrameRequest

T = TypeVar("T")

_UNWATCHED_S = 0.02
"""A request that is answered by then is spared the task that watches it."""
_LOOK_UP_S = 1.0
"""How often a long request looks whether another replica has deleted its cell."""


class ClientLeftError(TilecastError):
    """Only the log and the metrics see it. The status is the one that nginx logs for the same."""

    status, code, title = 499, "client-left", "Client left"


class _Errand:
    def __init__(self, timeout: asyncio.Timeout) -> None:
        self._timeout = timeout
        self.error: TilecastError | None = None
        self.watcher: asyncio.Task[None] | None = None

    def stop(self, error: TilecastError) -> None:
        if self.error is None:
            self.error = error
            self._timeout.reschedule(0)


class Errands:
    """The plans and frames in hand. Stopping one cancels what it awaits, which the pools act on.

    Args:
        look_up: Raises `NotFoundError` for a cell that is gone.
    """

    def __init__(self, look_up: Callable[[str], Awaitable[object]]) -> None:
        self._look_up = look_up
        self._cells: dict[_Errand, str] = {}
        self._overdue: dict[str, asyncio.Task[Any]] = {}

    @asynccontextmanager
    async def watch(self, request: Request, cell: str) -> AsyncIterator[None]:
        """Stop the block if the client leaves or the cell is deleted. The body must have been read."""
        errand = _Errand(timeout := asyncio.timeout(None))

        def start_watching() -> None:
            errand.watcher = asyncio.create_task(self._watch(errand, request, cell))

        timer = asyncio.get_running_loop().call_later(_UNWATCHED_S, start_watching)
        self._cells[errand] = cell
        try:
            async with timeout:
                yield
        except TimeoutError:
            if errand.error is None:
                raise
            raise errand.error from None
        finally:
            del self._cells[errand]
            timer.cancel()
            if errand.watcher:
                errand.watcher.cancel()

    def stop_cell(self, cell: str) -> None:
        """Stop all the work for a cell that was deleted."""
        for errand, name in self._cells.items():
            if name == cell:
                errand.stop(ConflictError(f"{cell!r} was deleted while this request was in hand", "cell"))
        if overdue := self._overdue.get(cell):
            overdue.cancel()

    async def by(self, due: float, cell: str, request: FrameRequest, finding: Coroutine[Any, Any, T]) -> T:
        """Wait for a frame's plan until the frame is `due`, and then raise `DeadlineError`.

        One late frame of each cell goes on planning, or frames that each bring their users and a deadline
        shorter than planning would never get a plan.
        """
        task = asyncio.create_task(finding)
        task.add_done_callback(
            lambda done: done.cancelled() or done.exception()
        )  # Nobody may be left to ask.
        try:
            await asyncio.wait([task], timeout=seconds_until(due))
            if task.done():
                return task.result()
            if request.users is not None and cell not in self._overdue:
                self._overdue[cell] = task
                task.add_done_callback(lambda _: self._overdue.pop(cell))
            raise missed_deadline(request)
        finally:
            if self._overdue.get(cell) is not task:
                task.cancel()

    async def _watch(self, errand: _Errand, request: Request, cell: str) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_UP_S):
                    while (await request.receive())["type"] != "http.disconnect":
                        pass
                return errand.stop(ClientLeftError("the connection closed before the reply"))
            try:
                await self._look_up(cell)
            except NotFoundError:
                return self.stop_cell(cell)
            except TilecastError:
                continue  # A store that fails has deleted nothing.


def seconds_until(due: float) -> float:
    """For the loop's timers, which tick in milliseconds and take no more than a day."""
    return min(max(due - now(), 0.0), 86_400.0) + 1e-3


def missed_deadline(request: FrameRequest) -> DeadlineError:
    return DeadlineError(f"{request.deadline_ms:g} ms passed before a worker took the frame", "deadline_ms")
