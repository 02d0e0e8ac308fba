"""Worker processes, for jobs that hold the GIL or may have to be stopped.

Pebble's pool (5.2.3) has time limits and cancellation too, but it breaks for good when a worker dies while no
job is running. Its workers also exit on SIGTERM, which fails the requests in hand when a whole process group
is told to stop, and they all start together. Working round those would take about as much code as this.
"""

import asyncio
import math
import multiprocessing
import os
import pickle
import queue
import signal
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from tilecast.errors import SolverError, TilecastError, TimeLimitError
from tilecast.server.workers.pool import Pool

T = TypeVar("T")

_WATCH_S = 0.05
"""How often a running job is checked for cancellation. A result is taken as soon as it comes."""


class ProcessPool:
    """Each process runs one job at a time, so one that dies or overruns fails that job alone.

    A process starts when it is first needed, and runs `prepare` before its first job.
    """

    def __init__(
        self,
        name: str,
        size: int,
        capacity: int,
        time_limit_s: float,
        prepare: Callable[[], None],
        *,
        share: int | None = None,
    ) -> None:
        self.threads = Pool(name, size, capacity, share)
        self._time_limit_s = time_limit_s
        self._workers = [_Worker(prepare) for _ in range(size)]
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(
        self, cell: str, work: Callable[[], T], began: threading.Event | None = None
    ) -> asyncio.Future[T]:
        """Queue picklable work from the event loop. Cancelling the future kills a process that runs it.

        `began` is set once a process is ready for the work.
        """
        done = threading.Event()
        future = self.threads.submit(cell, lambda: self._run(work, done, began))
        future.add_done_callback(lambda _: done.set())
        return future

    def start(self) -> None:
        """Start every process now, and block until they are prepared."""
        for worker in self._workers:
            worker.ensure_running()

    def close(self) -> None:
        self.threads.close()
        for worker in self._workers:
            worker.stop()

    def _run(self, work: Callable[[], T], cancelled: threading.Event, began: threading.Event | None) -> T:
        if cancelled.is_set():
            raise CancelledError
        worker = self._idle.get()
        try:
            worker.ensure_running()
            if cancelled.is_set():  # While the process started. It is kept for the next job.
                raise CancelledError
            if began:
                began.set()
            result: T = worker.call(work, self._time_limit_s, cancelled)
            return result
        finally:
            self._idle.put(worker)


class _Worker:
    def __init__(self, prepare: Callable[[], None]) -> None:
        self._prepare = prepare
        self._running: tuple[multiprocessing.process.BaseProcess, Connection] | None = None

    def ensure_running(self) -> Connection:
        if self._running and self._running[0].is_alive():
            return self._running[1]
        self.stop()
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        process.start()
        theirs.close()
        self._running = process, ours
        self._exchange(ours, self._prepare, math.inf, threading.Event())
        return ours

    def call(self, work: Callable[[], Any], time_limit_s: float, cancelled: threading.Event) -> Any:
        return self._exchange(self.ensure_running(), work, time_limit_s, cancelled)

    def stop(self) -> int | None:
        """End the process and return its exit code."""
        running, self._running = self._running, None
        if running is None:
            return None
        running[0].kill()
        running[0].join()
        return running[0].exitcode

    def _exchange(
        self, pipe: Connection, work: Callable[[], Any], time_limit_s: float, cancelled: threading.Event
    ) -> Any:
        try:
            arrays: list[pickle.PickleBuffer] = []  # Copying them into the pickle would hold the GIL.
            head = pickle.dumps(work, protocol=5, buffer_callback=arrays.append)
            # A process that hangs reads nothing, and must be stopped all the same.
            threading.Thread(target=_send, args=(pipe, head, arrays), daemon=True).start()
            due = time.monotonic() + time_limit_s
            while not pipe.poll(min(_WATCH_S, max(due - time.monotonic(), 0.0))):
                if cancelled.is_set():
                    self.stop()
                    raise CancelledError
                if time.monotonic() >= due:
                    self.stop()
                    detail = f"the job was stopped after {time_limit_s:g} s (setting time_limit_s)"
                    raise TimeLimitError(detail)
            result, error = pipe.recv()
        except (EOFError, OSError):
            raise SolverError(
                f"the worker process died with exit code {self.stop()}; it is replaced"
            ) from None
        if error is not None:
            raise error
        return result


def _send(pipe: Connection, head: bytes, arrays: list[pickle.PickleBuffer]) -> None:
    with suppress(OSError):  # Whoever waits for the answer sees that the process has gone.
        pipe.send((head, len(arrays)))
        for array in arrays:
            pipe.send_bytes(array.raw())


def _receive(pipe: Connection) -> Any:
    head, count = pipe.recv()
    return pickle.loads(head, buffers=[bytearray(pipe.recv_bytes()) for _ in range(count)])


def _serve(pipe: Connection) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # The service drains first, and then stops its workers.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with threadpool_limits(1), suppress(EOFError, BrokenPipeError):
        while True:
            work = _receive(pipe)
            try:
                pipe.send((work(), None))
            except TilecastError as error:
                pipe.send((None, error))
            except Exception as error:
                traceback.print_exc()
                pipe.send((None, SolverError(f"the worker failed: {error!r:.200}")))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
