import uuid

import httpx
import pytest
from hypothesis import HealthCheck, settings

from tests.programs import RedisServer
from tilecast.kernels.jit import KERNELS
from tilecast.kernels.signatures import signature
from tilecast_client import Client
from tilecast_sim.local import LocalService

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if {"service", "redis_server"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def kernels_are_called_only_as_declared():
    """Any other types would be compiled in the middle of a frame."""
    yield
    others = {each.__name__: set(each.signatures) - {signature(each.py_func)} for each in KERNELS}
    assert {name: types for name, types in others.items() if types} == {}


@pytest.fixture(scope="session")
def service():
    """A real service on a real socket."""
    with LocalService("--keep-gops", "4") as running:
        yield running


@pytest.fixture
def client(service):
    with Client(service.url) as connected:
        yield connected


@pytest.fixture
def http(service):
    with httpx.Client(base_url=service.url, timeout=60, trust_env=False) as connected:
        yield connected


@pytest.fixture
def name():
    """A cell name that no other test uses."""
    return uuid.uuid4().hex


@pytest.fixture
def redis_server(tmp_path):
    server = RedisServer(tmp_path)
    server.start()
    yield server
    server.kill()
