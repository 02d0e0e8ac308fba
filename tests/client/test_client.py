import asyncio
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import msgpack
import numpy as np
import pytest

from tests.support import assert_valid, csi_for, make_cell, make_users, solve
from tilecast_client import AsyncClient, Client, errors

CELL, USERS = make_cell(), make_users()
CSI = csi_for(CELL, USERS)


@pytest.mark.slow
def test_the_sdk_returns_what_the_engine_computes(client, name):
    assert client.put_cell(name, CELL.model_dump()) == CELL
    schedule = client.schedule(name, np.int64(0), CSI, frame=5, users=USERS)
    plan, expected = solve(CELL, USERS, CSI)
    assert (client.get_plan(name, 0), schedule.frame) == (plan, 5)
    np.testing.assert_array_equal(schedule.transmissions.beamformers, expected.transmissions.beamformers)
    np.testing.assert_array_equal(schedule.transmissions.power_w, expected.transmissions.power_w)


@pytest.mark.slow
def test_the_async_client_schedules_frames_side_by_side(service, name):
    async def main():
        async with AsyncClient(service.url) as client:
            await client.wait_until_ready()
            await client.put_cell(name, CELL)
            plan = await client.plan_gop(name, 0, USERS)
            frames = [csi_for(CELL, USERS, seed) for seed in range(8)]
            schedules = await asyncio.gather(*(client.schedule(name, 0, csi) for csi in frames))
            for csi, schedule in zip(frames, schedules, strict=True):
                assert_valid(await client.get_cell(name), plan, csi, schedule)
            await client.delete_cell(name)
            assert name not in await client.list_cells()

    asyncio.run(main())


@pytest.mark.slow
def test_errors_are_typed(client, name):
    with pytest.raises(errors.NotFoundError):
        client.get_cell(name)
    with pytest.raises(errors.InvalidInputError, match="letters"):
        client.get_cell("../../healthz")
    client.put_cell(name, make_cell(rates=(1e12, 2e12)))
    with pytest.raises(errors.InfeasibleError, match=r"^csi: message \d") as raised:
        client.schedule(name, 0, CSI, users=USERS)
    assert raised.value.field == "csi"
    with pytest.raises(errors.ConflictError):
        client.plan_gop(name, 0, USERS[:1])


@contextmanager
def scripted(*script, bodies=None):
    """A server that answers with each status in turn, or drops or ignores the request."""
    ports, finished = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            action = script[len(ports)]
            ports.append(self.client_address[1])
            if action in ("drop", "ignore"):
                finished.wait(10 if action == "ignore" else 0)
                self.close_connection = True
                return
            body = msgpack.packb({"cells": ["a"], "added_later": 1})
            self.send_response(action)
            self.send_header("Content-Type", "application/msgpack")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Retry-After", "7")
            self.end_headers()
            self.wfile.write(body)

        def do_POST(self):
            bodies.append(msgpack.unpackb(self.rfile.read(int(self.headers["Content-Length"]))))
            self.do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", ports
        finally:
            finished.set()
            server.shutdown()


def test_a_dropped_connection_and_a_503_are_retried_after_the_stated_pause(monkeypatch):
    pauses = []
    monkeypatch.setattr("tilecast_client.blocking.time.sleep", pauses.append)
    with scripted("drop", 503, 200, 200) as (url, ports), Client(url) as client:
        assert client.list_cells() == client.list_cells() == ["a"]
    assert pauses == [0.05, 7]
    assert len(set(ports[1:])) == 1, "the connection is kept alive"


def test_a_frame_is_retried_only_within_its_deadline_and_states_what_is_left():
    bodies = []
    with (
        scripted("drop", 503, 200, bodies=bodies) as (url, _),
        Client(url) as client,
        pytest.raises(errors.UnavailableError),
    ):
        client.schedule("a", 0, CSI, deadline_ms=6900)  # The 503 asks for a pause of 7 s.
    first, second = bodies
    assert second.pop("deadline_ms") <= first.pop("deadline_ms") - 49
    assert first == second


@pytest.mark.parametrize(
    ("script", "error"),
    [
        (["ignore"], errors.TransportError),
        ([500], errors.TilecastError),
        (["drop"] * 2, errors.TransportError),
    ],
)
def test_time_outs_and_server_faults_are_not_retried_and_retries_run_out(script, error):
    with (
        scripted(*script) as (url, ports),
        Client(url, timeout_s=1, retries=1) as client,
        pytest.raises(error),
    ):
        client.list_cells()
    assert len(ports) == len(script)
