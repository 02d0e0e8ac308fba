"""A real service's start and stop, on a copy of the kernel cache that lacks only small kernels."""

import hashlib
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPResponse
from pathlib import Path

import httpx
import pytest
from pydantic import ValidationError

from tests.programs import DIRECT, children_running, eventually
from tests.support import assert_valid, csi_for, make_cell, make_users
from tilecast.engine import warm_up
from tilecast.errors import UnavailableError
from tilecast.kernels.jit import KERNELS
from tilecast.kernels.signatures import signature
from tilecast.protocol.bodies import Problem
from tilecast.server.settings import Settings
from tilecast_client import Client
from tilecast_sim.local import LocalService


@pytest.fixture
def cached(tmp_path):
    """The file of each kernel in the copy, by the kernel's name."""
    warm_up()
    return {
        each.__name__: Path(shutil.copy(each._cache.path(signature(each.py_func)), tmp_path))
        for each in KERNELS
    }


@pytest.mark.slow
def test_a_first_start_serves_the_default_policy_while_the_other_kernels_compile(cached, tmp_path):
    cached["snr_of"].write_bytes(cached["snr_of"].read_bytes()[:-100])
    cached["total_power"].unlink()
    plain, streams, users = make_cell(), make_cell(max_streams=2), make_users()
    csi = csi_for(plain, users)
    with (
        LocalService(env={"NUMBA_CACHE_DIR": str(tmp_path)}) as service,
        Client(service.url, retries=0) as client,
        ThreadPoolExecutor() as threads,
    ):
        (compiler,) = eventually(lambda: children_running(service.process, "tilecast.kernels.warmup"))
        compiler.suspend()
        try:
            client.put_cell("plain", plain)
            client.put_cell("streams", streams)
            waiting = threads.submit(client.schedule, "streams", 0, csi, users=users)
            assert_valid(plain, client.plan_gop("plain", 0, users), csi, client.schedule("plain", 0, csi))
            with pytest.raises(UnavailableError, match="still compiling the kernels of NR links"):
                client.schedule("streams", 0, csi, users=users, deadline_ms=5000)
            assert not waiting.done()
            assert not cached["total_power"].exists(), "neither the service nor a planner compiles it"
            assert compiler.nice() == min(os.nice(0) + 10, 19)
        finally:
            compiler.resume()
        schedule = waiting.result()
        assert_valid(streams, client.get_plan("streams", 0), csi, schedule)
    for name in ("snr_of", "total_power"):
        stored = cached[name].read_bytes()
        assert hashlib.sha256(stored[32:]).digest() == stored[:32]


@pytest.mark.slow
def test_a_failed_warm_up_ends_the_service_with_its_cause(cached, tmp_path):
    cached["choose"].write_bytes(hashlib.sha256(b"?").digest() + b"?")
    command = [sys.executable, "-m", "tilecast", "serve", "--port", "0"]
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert "the warm-up failed: UnpicklingError" in done.stderr


@pytest.mark.slow
def test_a_request_that_outlasts_the_drain_gets_a_problem_and_may_be_sent_again():
    with LocalService("--drain-s", "1") as service:
        url = httpx.URL(service.url)
        with socket.create_connection((url.host, url.port), timeout=30) as connection:
            head = "PUT /v1/cells/a HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
            connection.sendall(f"{head}Content-Length: 9\r\n\r\n{{".encode())
            eventually(lambda: "held_bytes 0.0" not in httpx.get(f"{url}/metrics", **DIRECT).text)
            service.process.terminate()
            reply = HTTPResponse(connection)
            reply.begin()
            assert (reply.status, reply.headers["retry-after"]) == (503, "1")
            assert "drain_s" in Problem.model_validate_json(reply.read()).detail
        assert service.process.wait(30) == 0


def test_the_port_variable_that_kubernetes_injects_is_ignored(monkeypatch):
    monkeypatch.setenv("TILECAST_PORT", "tcp://127.0.0.1:80")
    assert (Settings().port, Settings(port=9).port) == (8000, 9)
    monkeypatch.setenv("TILECAST_PORT", "eighty")
    with pytest.raises(ValidationError, match="port"):
        Settings()
