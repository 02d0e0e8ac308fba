"""The pool of worker processes, without a service around it."""

import asyncio
import os
import signal
import time
from functools import partial

import psutil
import pytest

from tests.programs import eventually
from tilecast.server.workers.processes import ProcessPool

pytestmark = pytest.mark.slow


@pytest.fixture
def pool():
    running = ProcessPool("test", 1, 8, 600, os.getpid)
    yield running
    running.close()


def test_cancelling_kills_a_running_job_and_skips_a_waiting_one(pool, tmp_path):
    async def main():
        first = await pool.submit("a", os.getpid)
        running = pool.submit("a", partial(time.sleep, 600))
        waiting = pool.submit("a", (tmp_path / "ran").touch)
        eventually(lambda: pool.threads.depth() == 1 and pool._idle.empty())
        waiting.cancel()
        running.cancel()
        assert await asyncio.wait_for(pool.submit("a", os.getpid), 60) != first
        assert not psutil.pid_exists(first)
        assert not (tmp_path / "ran").exists()

    asyncio.run(main())


def test_a_worker_outlasts_sigterm_and_one_that_dies_idle_fails_no_job(pool):
    async def main():
        first = await pool.submit("a", os.getpid)
        os.kill(first, signal.SIGTERM)
        assert await pool.submit("a", os.getpid) == first
        os.kill(first, signal.SIGKILL)
        os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
        assert await pool.submit("a", os.getpid) != first

    asyncio.run(main())
