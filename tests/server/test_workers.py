import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import csi_for, make_cell, make_users
from tilecast.errors import DeadlineError, TimeLimitError, UnavailableError
from tilecast.server.workers.pool import Pool
from tilecast_client import Client
from tilecast_sim.local import LocalService

SLOW_CELL = make_cell(4, 512, solver="dc", grouping="paper")
SLOW_USERS = make_users(7, qualities=[1])
CELL, USERS = make_cell(), make_users()


@pytest.mark.slow
def test_a_slow_solver_times_out_clearly_while_fast_frames_keep_flowing():
    with (
        LocalService("--time-limit-s", "2") as service,
        Client(service.url) as client,
        ThreadPoolExecutor() as pool,
    ):
        client.put_cell("slow", SLOW_CELL)
        client.put_cell("fast", CELL)
        slow = pool.submit(client.schedule, "slow", 0, csi_for(SLOW_CELL, SLOW_USERS), users=SLOW_USERS)
        served = 0
        while not slow.done():
            served += client.schedule("fast", 0, csi_for(CELL, USERS), users=USERS).solver == "fast"
        with pytest.raises(TimeLimitError, match="after 2 s"):
            slow.result()
        assert served > 20
        client.put_cell("slow", CELL.with_policy(solver="mrt"))
        assert client.schedule("slow", 0, csi_for(CELL, USERS), users=USERS).solver == "mrt"


@pytest.mark.slow
def test_a_frame_past_its_deadline_is_refused_and_not_solved_late(client, name):
    client.put_cell(name, CELL)
    assert not client.schedule(name, 0, csi_for(CELL, USERS), users=USERS, deadline_ms=6e4).stopped_early
    with pytest.raises(DeadlineError, match="before a worker took"):
        client.schedule(name, 0, csi_for(CELL, USERS), deadline_ms=1e-6)


def test_the_pool_takes_cells_in_turn_and_sheds_the_busiest():
    async def main():
        pool, order, started, gate = Pool("frame", 1, 5), [], threading.Event(), threading.Event()
        first = pool.submit("busy", lambda: started.set() or gate.wait(10))
        started.wait(10)
        busy = [pool.submit("busy", lambda n=n: order.append(n)) for n in range(5)]
        with pytest.raises(UnavailableError, match="queue is full"):
            pool.submit("busy", print)
        quiet = pool.submit("quiet", lambda: order.append("quiet"))
        busy[2].cancel()
        await asyncio.sleep(0)
        assert (pool.busy(), pool.depth()) == (1, 4)
        gate.set()
        results = await asyncio.gather(first, quiet, *busy, return_exceptions=True)
        pool.close()
        assert order == [0, "quiet", 1, 3]
        assert [type(result) for result in results if isinstance(result, Exception)] == [UnavailableError]

    asyncio.run(main())
