"""Worker threads behind a bounded queue that is fair between cells."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from tilecast.errors import UnavailableError

T = TypeVar("T")


class _Job(NamedTuple):
    work: Callable[[], Any]
    future: asyncio.Future[Any]


class Pool:
    """Takes cells in turn, so a busy one cannot starve the others.

    When the queue is full, the cell with the most waiting jobs loses its newest.
    """

    def __init__(self, name: str, threads: int, capacity: int) -> None:
        self.name = name
        self._waiting = 0
        self._capacity = capacity
        self._queues: dict[str, deque[_Job]] = {}
        self._changed = threading.Condition(threading.Lock())
        self._closed = False
        for number in range(threads):
            threading.Thread(target=self._serve, name=f"{name}-{number}", daemon=True).start()

    def depth(self) -> int:
        """How many jobs are waiting."""
        return self._waiting

    def submit(self, cell: str, work: Callable[[], T]) -> asyncio.Future[T]:
        """Queue work from the event loop."""
        job = _Job(work, asyncio.get_running_loop().create_future())
        with self._changed:
            if self._waiting >= self._capacity:
                self._shed(cell)
            self._queues.setdefault(cell, deque()).append(job)
            self._waiting += 1
            self._changed.notify()
        return job.future

    def withdraw(self, cell: str, future: asyncio.Future[Any], error: Exception) -> None:
        """Fail a job with `error`, unless a thread has taken it."""
        with self._changed:
            queue = self._queues.get(cell, deque())
            for job in [job for job in queue if job.future is future]:
                queue.remove(job)
                self._waiting -= 1
                _settle(future, None, error)
            if not queue:
                self._queues.pop(cell, None)

    def close(self) -> None:
        """Let the threads end once the queue is empty."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _shed(self, cell: str) -> None:
        error = UnavailableError(f"the {self.name} queue is full, with {self._capacity} requests waiting")
        longest = max(self._queues.values(), key=len)
        if len(longest) <= len(self._queues.get(cell, ())) + 1:
            raise error
        _settle(longest.pop().future, None, error)
        self._waiting -= 1

    def _take(self) -> _Job | None:
        with self._changed:
            while not self._queues:
                if self._closed:
                    return None
                self._changed.wait()
            cell = next(iter(self._queues))
            queue = self._queues.pop(cell)
            job = queue.popleft()
            if queue:
                self._queues[cell] = queue
            self._waiting -= 1
            return job

    def _serve(self) -> None:
        while _run(self._take()):
            pass


def _run(job: _Job | None) -> bool:
    if job is None:
        return False
    result, error = None, None
    try:
        result = job.work()
    except Exception as raised:
        error = raised
    with suppress(RuntimeError):  # The loop has closed, and nobody is waiting.
        job.future.get_loop().call_soon_threadsafe(_settle, job.future, result, error)
    return True


def _settle(future: asyncio.Future[Any], result: object, error: Exception | None) -> None:
    if future.cancelled():
        return
    if error is None:
        future.set_result(result)
    else:
        future.set_exception(error)
