"""Connections that stop short of a request, and workers that never return."""

import asyncio
import socket
import threading
import time
from contextlib import closing, suppress

import httpx
import pytest

from tests.programs import eventually
from tilecast.server.http.app import create_app
from tilecast.server.service import Service
from tilecast.server.settings import Settings
from tilecast.server.workers.pool import Pool
from tilecast_sim.local import LocalService

LIMIT_S = 0.3
REQUEST = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
REFUSED_EARLY = b"PUT /nowhere HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n"


@pytest.fixture(scope="module")
def impatient():
    with LocalService("--body-timeout-s", str(LIMIT_S)) as service:
        yield ("127.0.0.1", httpx.URL(service.url).port)


def exchange(connection, request):
    connection.sendall(request)
    reply = b""
    while not reply.endswith(b"}"):
        reply += (more := connection.recv(4096))
        assert more, "the connection was closed"
    return reply


def is_closed_while_dripping(connection, drip):
    connection.settimeout(LIMIT_S / 6)
    for _ in range(400):
        with suppress(TimeoutError):
            try:
                connection.sendall(drip)
                return not connection.recv(1)
            except ConnectionError:
                return True
    return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("answered", "begun", "drip"),
    [
        (b"", b"", b""),
        (b"", REQUEST[:-6], b""),
        (b"", REQUEST[:-6], b"x"),
        (REQUEST, REQUEST[:-6], b"x"),
        (REQUEST, b"\r\n", b""),
        (REFUSED_EARLY, b"", b"x"),
    ],
    ids=["silent", "half", "dripping", "second request", "blank line", "body after the reply"],
)
def test_a_connection_that_stops_short_of_a_request_is_closed(impatient, answered, begun, drip):
    with closing(socket.create_connection(impatient, 20)) as connection:
        if answered:
            exchange(connection, answered)
        connection.sendall(begun)
        assert is_closed_while_dripping(connection, drip)


@pytest.mark.slow
def test_a_connection_may_rest_between_whole_requests(impatient):
    with closing(socket.create_connection(impatient, 20)) as connection:
        exchange(connection, REQUEST)
        time.sleep(3 * LIMIT_S)
        assert exchange(connection, REQUEST).startswith(b"HTTP/1.1 200")


def test_a_pool_is_stuck_only_while_all_its_threads_overrun():
    async def main():
        pool, gate = Pool("frame", 2, 5), threading.Event()
        jobs, states = [], [pool.is_stuck(0)]
        for count in (1, 2):
            jobs.append(pool.submit("a", lambda: gate.wait(20)))
            eventually(lambda count=count: pool.busy() == count)
            states.append(pool.is_stuck(0))
        assert states == [False, False, True]
        assert not pool.is_stuck(60)
        gate.set()
        await asyncio.gather(*jobs)
        assert not pool.is_stuck(0)
        pool.close()

    asyncio.run(main())


@pytest.mark.parametrize("name", ["frame", "large-frame"])
def test_readiness_fails_while_a_pool_is_stuck_and_liveness_does_not(name, tmp_path, monkeypatch):
    made = []
    monkeypatch.setattr(Service, "_require_warm", lambda service: made.append(service))
    app = create_app(Settings(store=str(tmp_path / "store.db"), workers=1, time_limit_s=0.01))

    async def main():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
            assert (await http.get("/readyz")).status_code == 200
            (pool,), gate = (
                (pool for pool in made[0].dispatcher.pools if pool.name == name),
                threading.Event(),
            )
            job = pool.submit("a", lambda: gate.wait(20))
            eventually(lambda: pool.is_stuck(0.01))
            ready, alive = await http.get("/readyz"), await http.get("/healthz")
            gate.set()
            await job
            assert (ready.status_code, alive.status_code) == (503, 200)
            assert f"every {name} worker" in ready.json()["detail"]
            assert (await http.get("/readyz")).status_code == 200

    asyncio.run(main())
    made[0].close()
