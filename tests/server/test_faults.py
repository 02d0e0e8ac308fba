"""Real processes, killed, starved of disk and cut off from their store."""

import resource
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx
import psutil
import pytest

from tests.changes import follow_changes
from tests.programs import DIRECT, eventually
from tests.server.test_workers import CELL, SLOW_CELL, SLOW_USERS, USERS
from tests.support import csi_for
from tilecast.errors import NotFoundError, SolverError, TransportError, UnavailableError
from tilecast.model import Cell, Plan
from tilecast.server.state.stores import open_store
from tilecast_client import Client
from tilecast_sim.local import LocalService

pytestmark = pytest.mark.slow

CSI = csi_for(CELL, USERS)


def readiness(service):
    return httpx.get(f"{service.url}/readyz", **DIRECT).status_code


def busy_reference_worker(service):
    """It runs at low priority, and grows once CVXPY is at work."""
    worker = eventually(
        lambda: [c for c in psutil.Process(service.process.pid).children() if c.nice() >= 10]
    )[0]
    spent = worker.cpu_times().user
    eventually(lambda: worker.cpu_times().user > spent + 0.5)
    return worker


@pytest.mark.parametrize("writes_before_the_kill", [3, 25])
def test_after_kill_9_every_acknowledged_cell_and_plan_opens_whole(tmp_path, writes_before_the_kill):
    path, acknowledged, enough = str(tmp_path / "kept.db"), {}, threading.Event()

    def write(url, writer):
        with Client(url, retries=0) as client, suppress(TransportError):
            for number in range(500):
                name = f"c{writer}-{number}"
                acknowledged[name] = client.put_cell(name, CELL)
                acknowledged[name, number] = client.plan_gop(name, number, USERS)
                if len(acknowledged) >= writes_before_the_kill:
                    enough.set()

    with LocalService("--store", path) as service, ThreadPoolExecutor() as threads:
        workers = psutil.Process(service.process.pid).children()
        writers = [threads.submit(write, service.url, writer) for writer in range(4)]
        assert enough.wait(60)
        service.process.kill()
        for writer in writers:
            writer.result()
    with closing(open_store(path)) as store:
        found = {name: Cell.model_validate_json(store.get_cell(name).document) for name in store.cell_names()}
        for name in store.cell_names():
            for gop in store.gops(name):
                found[name, gop] = Plan.model_validate_json(
                    store.get_plan(name, store.get_cell(name).stamp, gop).document
                )
    assert {key: found.get(key) for key in acknowledged} == acknowledged
    eventually(lambda: not any(worker.is_running() and worker.status() != "zombie" for worker in workers))


def test_a_dead_solver_process_fails_its_own_request_and_is_replaced(service, name):
    with (
        Client(service.url, timeout_s=120) as client,
        ThreadPoolExecutor() as threads,
    ):
        client.put_cell(name, SLOW_CELL)
        client.put_cell(f"{name}-next", CELL.with_policy(solver="mrt"))
        doomed = threads.submit(client.schedule, name, 0, csi_for(SLOW_CELL, SLOW_USERS), users=SLOW_USERS)
        worker = busy_reference_worker(service)
        queued = threads.submit(client.schedule, f"{name}-next", 0, CSI, users=USERS)
        worker.kill()
        with pytest.raises(SolverError, match="died with exit code -9"):
            doomed.result()
        assert queued.result().solver == "mrt"


def test_sigterm_finishes_the_requests_in_hand():
    cell = CELL.with_policy(solver="sdr")
    with LocalService() as service, Client(service.url, retries=0) as client, ThreadPoolExecutor() as threads:
        client.put_cell("a", cell)
        client.plan_gop("a", 0, USERS)
        pending = [threads.submit(client.schedule, "a", 0, CSI) for _ in range(3)]
        eventually(lambda: 'depth{pool="reference"} 2' in httpx.get(f"{service.url}/metrics", **DIRECT).text)
        service.process.terminate()
        assert [request.result().solver for request in pending] == ["sdr"] * 3
        assert service.process.wait(30) == 0


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_gives_503_until_there_is_space_again(tmp_path):
    with LocalService("--store", str(tmp_path / "a.db")) as service, Client(service.url, retries=0) as client:
        client.put_cell("a", CELL)
        plan = client.plan_gop("a", 0, USERS)
        space = (tmp_path / "a.db-wal").stat().st_size + 5000  # Enough for a small probe, but not for a plan.
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (space, resource.RLIM_INFINITY))
        for write in (lambda: client.plan_gop("a", 1, USERS), lambda: client.put_cell("b", CELL)):
            with pytest.raises(UnavailableError, match="the store failed"):
                write()
        assert readiness(service) == 503
        assert client.schedule("a", 0, CSI).total_power_w > 0
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert readiness(service) == 200
        assert (client.plan_gop("a", 1, USERS).gop, client.get_plan("a", 0), client.list_cells()) == (
            1,
            plan,
            ["a"],
        )


def test_replicas_agree_never_serve_a_stale_plan_and_outlive_a_redis_crash(redis_server):
    flags = ("--store", redis_server.url, "--keep-gops", "2")
    with (
        LocalService(*flags) as first,
        LocalService(*flags) as second,
        Client(first.url, retries=0) as a,
        Client(second.url, retries=0) as b,
    ):
        follow_changes(a, b, "changing")

        a.put_cell("c", CELL)
        a.schedule("c", 0, CSI * 10, users=USERS)  # Each now has CSI of its own, and would plan differently.
        b.schedule("c", 0, CSI)
        for gop in range(1, 8):
            racing = [client.plan_ahead("c", gop, USERS) for client in (a, b)]
            assert racing[0].result() == racing[1].result()

        for gop, users in ((8, USERS), (9, USERS), (7, USERS[:2])):  # 7 is dropped, and planned anew.
            a.plan_gop("c", gop, users)
        assert len(b.get_plan("c", 7).users) == 2
        a.put_cell("c", CELL.with_policy(effort="thorough"))
        with pytest.raises(NotFoundError, match="has no plan"):
            b.schedule("c", 7, CSI[:, :2])
        plan = b.plan_gop("c", 0, USERS)

        redis_server.kill()
        with pytest.raises(UnavailableError):
            a.put_cell("d", CELL)
        assert readiness(first) == 503
        redis_server.start()
        eventually(lambda: readiness(first) == 200)
        assert a.get_plan("c", 0) == plan

        a.delete_cell("c")
        with pytest.raises(NotFoundError, match="no cell"):
            b.schedule("c", 0, CSI)
