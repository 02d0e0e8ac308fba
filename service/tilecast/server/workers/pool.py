"""Worker threads behind a bounded queue that is fair between cells."""

import asyncio
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

from tilecast.errors import UnavailableError

T = TypeVar("T")


class _Job(NamedTuple):
    cell: str
    work: Callable[[], Any]
    future: asyncio.Future[Any]
    began: threading.Event | None


class Pool:
    """Takes cells in turn, so a busy one cannot starve the others.

    When the queue is full, the cell with the most waiting jobs loses its newest. No cell has more than
    `share` jobs running.
    """

    def __init__(self, name: str, threads: int, capacity: int, share: int | None = None) -> None:
        self.name = name
        self._threads, self._share = threads, share or threads
        self._busy_since: dict[int, float] = {}
        """By the id of each thread that has a job."""
        self._running: Counter[str] = Counter()
        self._waiting = 0
        self._capacity = capacity
        self._queues: dict[str, deque[_Job]] = {}
        self._lock = threading.Lock()
        self._sleepers: list[SimpleQueue[None]] = []
        """What each idle thread waits on. The last to sleep is woken first, as its caches are still warm."""
        self._closed = False
        for number in range(threads):
            threading.Thread(target=self._serve, name=f"{name}-{number}", daemon=True).start()

    def depth(self) -> int:
        """How many jobs are waiting."""
        return self._waiting

    def busy(self) -> int:
        """How many jobs are running."""
        with self._lock:
            return self._running.total()

    def is_stuck(self, limit_s: float) -> bool:
        """Whether every thread has been on its job for longer than this."""
        with self._lock:
            overdue = [time.monotonic() - since > limit_s for since in self._busy_since.values()]
        return sum(overdue) == self._threads

    def submit(
        self, cell: str, work: Callable[[], T], began: threading.Event | None = None
    ) -> asyncio.Future[T]:
        """Queue work from the event loop. Cancelling or failing the future takes it out of the queue."""
        job = _Job(cell, work, asyncio.get_running_loop().create_future(), began)
        with self._lock:
            if self._waiting >= self._capacity:
                self._shed(cell)
            self._queues.setdefault(cell, deque()).append(job)
            self._waiting += 1
            self._wake()
        job.future.add_done_callback(partial(self._withdraw, cell))
        return job.future

    def close(self) -> None:
        """Let the threads end once the queue is empty."""
        with self._lock:
            self._closed = True
            while self._sleepers:
                self._wake()

    def _wake(self) -> None:
        if self._sleepers:
            self._sleepers.pop().put(None)

    def _withdraw(self, cell: str, future: asyncio.Future[Any]) -> None:
        if not future.cancelled() and future.exception() is None:
            return
        with self._lock:
            queue = self._queues.get(cell, deque())
            for job in [job for job in queue if job.future is future]:
                queue.remove(job)
                self._waiting -= 1
            if not queue:
                self._queues.pop(cell, None)

    def _shed(self, cell: str) -> None:
        error = UnavailableError(f"the {self.name} queue is full, with {self._capacity} requests waiting")
        longest = max(self._queues.values(), key=len)
        if len(longest) <= len(self._queues.get(cell, ())) + 1:
            raise error
        _settle(longest.pop().future, None, error)
        self._waiting -= 1

    def _await_job(self, bell: SimpleQueue[None]) -> _Job | None:
        while True:
            with self._lock:
                if (cell := self._next_cell()) is not None:
                    return self._take(cell)
                if self._closed:
                    return None
                self._sleepers.append(bell)
            bell.get()

    def _take(self, cell: str) -> _Job:
        self._running[cell] += 1
        self._busy_since[threading.get_ident()] = time.monotonic()
        queue = self._queues.pop(cell)
        job = queue.popleft()
        if queue:
            self._queues[cell] = queue
        self._waiting -= 1
        return job

    def _next_cell(self) -> str | None:
        return next((cell for cell in self._queues if self._running[cell] < self._share), None)

    def _serve(self) -> None:
        bell = SimpleQueue[None]()
        while self._run(self._await_job(bell)):
            pass

    def _run(self, job: _Job | None) -> bool:
        if job is None:
            return False
        if job.began:
            job.began.set()
        result, error = None, None
        try:
            result = job.work()
        except Exception as raised:
            error = raised
        with self._lock:
            del self._busy_since[threading.get_ident()]
            self._running[job.cell] -= 1
            if not self._running[job.cell]:
                del self._running[job.cell]
            if job.cell in self._queues:  # Its share may have held these back.
                self._wake()
        with suppress(RuntimeError):  # The loop has closed, and nobody is waiting.
            job.future.get_loop().call_soon_threadsafe(_settle, job.future, result, error)
        return True


def _settle(future: asyncio.Future[Any], result: object, error: Exception | None) -> None:
    if future.done():
        return
    if error is None:
        future.set_result(result)
    else:
        future.set_exception(error)
