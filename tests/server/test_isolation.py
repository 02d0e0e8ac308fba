"""One cell's work, its deadlines and its memory, against the others', on a real server."""

import asyncio
import http.client
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import httpx
import numpy as np
import psutil
import pytest

from tests.programs import DIRECT, eventually
from tests.support import assert_valid, csi_for, make_cell, make_users
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import ConflictError, DeadlineError, LimitError, NotFoundError, TimeLimitError
from tilecast.kernels.clock import now
from tilecast.model import Message, Plan, User
from tilecast.planning.history import History
from tilecast.protocol.bodies import FrameRequest
from tilecast.protocol.codec import MSGPACK, dumps
from tilecast.scenario.spec import preset
from tilecast.server.settings import Settings
from tilecast.server.state.retention import Retention
from tilecast.server.state.stores import open_store
from tilecast.server.workers.costs import frame_cost_s, plan_cost_s
from tilecast.server.workers.dispatch import Dispatcher
from tilecast.server.workers.pool import Pool
from tilecast_client import Client
from tilecast_sim.local import LocalService

CELL, USERS = make_cell(), make_users()
CSI = csi_for(CELL, USERS)
HEAVY_CELL, HEAVY_USERS = make_cell(8, 512, effort="thorough"), make_users(24, shift=1, qualities=[1])
HEAVY_CSI = csi_for(HEAVY_CELL, HEAVY_USERS)


def viewers(count):
    return [
        User(id=f"v{k}", quality=2, viewport={"yaw_deg": 360 * k / count - 180, "pitch_deg": k % 60 - 30})
        for k in range(count)
    ]


def metric(service, name, pool=None):
    start = f"tilecast_{name}" + (f'{{pool="{pool}"}} ' if pool else " ")
    lines = httpx.get(f"{service.url}/metrics", **DIRECT).text.splitlines()
    return next(float(line.removeprefix(start)) for line in lines if line.startswith(start))


def workers(service):
    return [
        p for p in psutil.Process(service.process.pid).children() if "spawn_main" in " ".join(p.cmdline())
    ]


@contextmanager
def frozen(processes):
    """Their jobs then last for as long as the test needs."""
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            if process.is_running():
                process.resume()


@pytest.fixture(scope="module")
def strict():
    flags = "--heavy-cost-s 0.04 --heavy-workers 1 --workers 1 --max-cost-s 5 --max-recent-csi-bytes 14000"
    with LocalService(*flags.split()) as service, Client(service.url, retries=0, timeout_s=120) as client:
        yield service, client


@pytest.mark.slow
def test_heavy_work_holds_up_no_light_cell_and_stops_with_its_client_or_its_cell(strict):
    service, client = strict
    client.put_cell("heavy", HEAVY_CELL)
    client.put_cell("light", CELL)
    client.plan_gop("light", 0, USERS)
    light = set(workers(service))
    schedule = client.schedule("heavy", 0, HEAVY_CSI, users=HEAVY_USERS)
    assert_valid(HEAVY_CELL, client.get_plan("heavy", 0), HEAVY_CSI, schedule)
    heavy = set(workers(service)) - light
    assert len(heavy) == 2
    with (
        ThreadPoolExecutor() as threads,
        frozen(heavy),
        closing(http.client.HTTPConnection(service.url.removeprefix("http://"))) as leaving,
    ):
        body = dumps({"gop": 0, "csi": HEAVY_CSI}, MSGPACK)
        leaving.request("POST", "/v1/cells/heavy/frames", body, {"Content-Type": MSGPACK})
        plans = [threads.submit(client.plan_gop, "heavy", gop, HEAVY_USERS) for gop in (1, 2)]
        eventually(lambda: metric(service, "queue_depth", "heavy-plan") == 1)
        eventually(lambda: metric(service, "busy_workers", "heavy-frame") == 1)
        assert client.schedule("light", 1, CSI, users=USERS).total_power_w > 0
        with pytest.raises(DeadlineError):
            client.schedule("heavy", 0, HEAVY_CSI, deadline_ms=100)
        assert metric(service, "queue_depth", "heavy-frame") == 0

        leaving.close()
        eventually(lambda: metric(service, "busy_workers", "heavy-frame") == 0)
        assert sum(worker.is_running() for worker in heavy) == 1
        client.delete_cell("heavy")
        for plan in plans:
            with pytest.raises(ConflictError, match="was deleted"):
                plan.result()
        eventually(lambda: not any(worker.is_running() for worker in heavy))
    assert metric(service, "queue_depth", "heavy-plan") == metric(service, "held_bytes") == 0


@pytest.mark.slow
def test_a_deadline_covers_the_wait_for_a_planner_and_the_plan_is_still_made(strict):
    service, client = strict
    client.put_cell("late", CELL)
    with frozen(workers(service)):
        for gop in (0, 0, 1):
            with pytest.raises(DeadlineError):
                client.schedule("late", gop, CSI, users=USERS, deadline_ms=300)
        assert metric(service, "queue_depth", "plan") == 0, "only the first goes on"
    assert client.get_plan("late", 0).users == tuple(USERS)
    with pytest.raises(NotFoundError):
        client.get_plan("late", 1)


@pytest.mark.slow
def test_work_that_costs_too_much_is_refused_by_name(strict):
    _, client = strict
    client.put_cell("vast", make_cell(11, 4096, grid=(64, 64), transcoding=True))
    crowd = [user.model_copy(update={"can_transcode": False}) for user in viewers(90)]
    with pytest.raises(LimitError, match=r"plan of at most 5 s \(setting max_cost_s\)"):
        client.plan_gop("vast", 0, crowd)


@pytest.mark.slow
def test_the_cell_that_has_been_idle_longest_loses_its_csi(strict):
    service, client = strict
    for name in "abc":
        client.put_cell(name, CELL)
        for _ in range(2):
            client.schedule(name, 0, CSI, users=USERS)
    assert metric(service, "recent_csi_bytes") == 4 * CSI.nbytes
    assert [client.plan_gop(name, 1, USERS).channel_basis for name in "abc"] == ["rayleigh", "csi", "csi"]
    client.delete_cell("c")
    assert metric(service, "recent_csi_bytes") == 2 * CSI.nbytes


def test_on_redis_csi_expires_a_deletion_elsewhere_stops_work_and_a_freeze_keeps_the_deadline(redis_server):
    with (
        LocalService("--store", redis_server.url, "--recent-csi-s", "0.05") as service,
        Client(service.url, retries=0) as client,
    ):
        for name in "ab":
            client.put_cell(name, CELL)
        client.schedule("a", 0, CSI, users=USERS)
        eventually(lambda: metric(service, "recent_csi_bytes") == 0)
        assert client.plan_gop("a", 1, USERS).channel_basis == "rayleigh"

        with frozen(workers(service)), closing(open_store(redis_server.url)) as elsewhere:
            plan = client.plan_ahead("b", 0, USERS)
            eventually(lambda: metric(service, "busy_workers", "plan") == 1)
            elsewhere.delete_cell("b")
            with pytest.raises(ConflictError, match="was deleted"):
                plan.result()

        redis_server.freeze()
        with pytest.raises(DeadlineError):  # Waiting for the store would end in a 503.
            client.schedule("a", 0, CSI, deadline_ms=10)
        redis_server.kill()


def run_frame(settings, scheduler, deadline_ms=None):
    async def main():
        request = FrameRequest(gop=0, csi=CSI, deadline_ms=deadline_ms)
        with closing(Dispatcher(settings, os.getpid, os.getpid)) as dispatcher:
            return await dispatcher.schedule(
                "a", scheduler, request, deadline_ms and now() + deadline_ms / 1e3
            )

    return asyncio.run(main())


def test_a_frame_is_refused_past_its_cost_and_given_up_past_the_time_limit():
    scheduler, gate = Scheduler(CELL, plan_gop(CELL, USERS)), threading.Event()
    with pytest.raises(LimitError, match=r"frame of at most .* \(setting max_cost_s\)"):
        run_frame(Settings(max_cost_s=1e-6), scheduler)
    scheduler.solve = lambda *_, **__: gate.wait(60)
    for deadline_ms in (None, 6e4):
        with pytest.raises(TimeLimitError, match="time_limit_s"):
            run_frame(Settings(time_limit_s=0.01), scheduler, deadline_ms)
    gate.set()


@pytest.mark.parametrize("name", ["nr-100mhz", "nr-100mhz-real", "venue"])
def test_256_viewers_are_admitted_by_default_even_in_the_largest_groups(name):
    cell, users = preset(name).cell.with_policy(transcoding=True), viewers(256)
    message = Message(users=[user.id for user in users], parts=(), required_bps=1)
    plan = Plan(gop=0, users=users, messages=[message] * 273)
    settings = Settings()
    for cost_s in (plan_cost_s(cell, users), frame_cost_s(cell, plan)):
        assert settings.heavy_cost_s < cost_s < settings.max_cost_s
    assert frame_cost_s(cell, plan, deadline_ms=10) < frame_cost_s(cell, plan)


def test_a_cell_holds_no_more_workers_than_its_share():
    async def main():
        with closing(Pool("heavy", 2, 8, share=1)) as pool:
            gate = threading.Event()
            greedy = [pool.submit("greedy", lambda: gate.wait(60)) for _ in range(3)]
            assert await pool.submit("other", gate.is_set) is False
            assert (pool.busy(), pool.depth()) == (1, 2)
            gate.set()
            assert await asyncio.gather(*greedy) == [True] * 3

    asyncio.run(main())


def test_one_cell_past_the_byte_limit_keeps_its_newest_frames():
    async def main():
        retention, history = Retention(2 * CSI.nbytes, 60), History(6)
        for scale in range(1, 5):
            history.record(USERS, scale * CSI)
            retention.note("a", history)
        np.testing.assert_array_equal(history.recent(USERS, None)["u0"], [3 * CSI[:, 0], 4 * CSI[:, 0]])

    asyncio.run(main())
