import resource
from concurrent.futures import ThreadPoolExecutor

import httpx
import msgpack
import psutil
import pytest

from tests.programs import DIRECT
from tests.support import csi_for, make_cell, make_users
from tilecast.errors import LimitError
from tilecast.protocol.codec import JSON, MSGPACK, dumps
from tilecast_client import Client
from tilecast_sim.local import LocalService

pytestmark = pytest.mark.slow

MIB = 2**20


@pytest.fixture(scope="module")
def capped():
    """Default limits, and space for the largest body but not for what a hostile one would unfold to."""
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux")
    with LocalService("--max-cells", "3") as service, Client(service.url) as client:
        client.put_cell("a", make_cell(256, 4096))
        cap = psutil.Process(service.process.pid).memory_info().data + 400 * MIB
        resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield service


HOSTILE = {
    "declared size": (JSON, lambda: bytes(97 * MIB), 413, "max_body_bytes"),
    "chunked size": (JSON, lambda: (bytes(MIB) for _ in range(600)), 413, "max_body_bytes"),
    "empty lists": (JSON, lambda: b"[" + b"[]," * (20 * MIB) + b"[]]", 413, "max_body_values"),
    "packed empty lists": (MSGPACK, lambda: b"\xdd\x00\x10\x00\x00" + b"\x90" * MIB, 413, "max_body_values"),
    "claimed length": (MSGPACK, lambda: b"\xdd\xff\xff\xff\xff", 413, "max_body_values"),
    "nesting": (JSON, lambda: b"[" * 17 + b"]" * 17, 413, "max_nesting"),
    "utf-16 lists": (
        JSON,
        lambda: ("[" + "[]," * (15 * MIB) + "[]]").encode("utf-16"),
        413,
        "max_body_values",
    ),
    "utf-16 nesting": (JSON, lambda: ("[" * 17 + "]" * 17).encode("utf-16-be"), 413, "max_nesting"),
    "flat sizes": (
        MSGPACK,
        lambda: msgpack.packb({"users": [], "tile_bytes": [1] * 2_000_000}),
        422,
        "max_tiles",
    ),
    "packed nesting": (MSGPACK, lambda: b"\x91" * MIB, 413, "max_nesting"),
    "fields": (MSGPACK, lambda: msgpack.packb({str(n): 0 for n in range(99_999)}), 413, "fields"),
    "users": (MSGPACK, lambda: msgpack.packb({"users": [{}] * 99_999}), 422, "max_users"),
    "bad tiles": (
        MSGPACK,
        lambda: msgpack.packb({"users": [{"id": "a", "quality": 1, "tiles": [-1] * MIB}]}),
        422,
        "tiles[0]",
    ),
    "product": (JSON, lambda: dumps({"users": make_users(5)}, JSON), 422, "max_csi_entries"),
}


@pytest.mark.parametrize("kind", HOSTILE)
def test_a_body_past_a_limit_is_refused_by_name_under_a_memory_cap(capped, kind):
    media_type, body, status, cause = HOSTILE[kind]
    with httpx.Client(base_url=capped.url, **DIRECT, timeout=60) as http:
        reply = http.put("/v1/cells/a/gops/0", content=body(), headers={"Content-Type": media_type})
        assert reply.status_code == status
        assert cause in reply.json()["detail"]
        assert "tilecast_held_bytes 0.0" in http.get("/metrics").text


def test_cells_past_a_limit_are_refused_by_name(capped):
    with Client(capped.url) as client:
        for cell, setting in [
            (make_cell(antennas=257), "max_antennas"),
            (make_cell(subcarriers=4097), "max_subcarriers"),
            (make_cell(grid=(2**20, 2**20)), "max_tiles"),
        ]:
            with pytest.raises(LimitError, match=setting):
                client.put_cell("b", cell)
        client.put_cell("b", make_cell(1, 4096))
        with pytest.raises(LimitError, match="max_pair_entries"):
            client.plan_gop("b", 0, make_users(91))
        client.put_cell("c", make_cell())
        with pytest.raises(LimitError, match="max_cells"):
            client.put_cell("d", make_cell())


def test_at_five_times_capacity_health_answers_memory_is_flat_and_a_quiet_cell_is_served():
    cell, users = make_cell(64, 128, effort="thorough"), make_users(6)
    csi = csi_for(cell, users)
    body, capacity = dumps({"gop": 0, "csi": csi}, MSGPACK), 1 + 4

    def flood(url):
        with httpx.Client(base_url=url, **DIRECT, timeout=60, headers={"Content-Type": MSGPACK}) as http:
            replies = (http.post("/v1/cells/busy/frames", content=body) for _ in range(12))
            return {(reply.status_code, reply.headers.get("retry-after")) for reply in replies}

    with (
        LocalService("--workers", "1", "--queue-size", "4") as service,
        Client(service.url, retries=0) as client,
        ThreadPoolExecutor(5 * capacity) as threads,
    ):
        for name in ("busy", "quiet"):
            client.put_cell(name, cell)
            client.plan_gop(name, 0, users)
        outcomes, resident = set(), []
        for _ in range(4):
            floods = [threads.submit(flood, service.url) for _ in range(5 * capacity)]
            while not all(one.done() for one in floods):
                assert httpx.get(f"{service.url}/healthz", **DIRECT).status_code == 200
                assert client.schedule("quiet", 0, csi).total_power_w > 0
            outcomes.update(*(one.result() for one in floods))
            resident.append(psutil.Process(service.process.pid).memory_info().rss)
        assert outcomes == {(200, None), (503, "1")}
        assert resident[-1] - resident[0] < 0.1 * 3 * 12 * 5 * capacity * len(body), (
            "under a tenth of what was sent"
        )
