"""What the service tells its operator."""

import re
from contextlib import closing

import pytest
import redis

from tests.release.cold import cold_service
from tests.release.releases import ROOT
from tests.support import csi_for, make_cell, make_users
from tilecast.server.state.stores import open_store


@pytest.mark.parametrize(
    "path", ["/v1/cells/{cell}", "/v1/cells/{cell}/gops/{gop}", "/v1/cells/{cell}/frames"]
)
def test_a_405_allows_every_method_of_its_path(http, path):
    documented = sorted(map(str.upper, http.get("/openapi.json").json()["paths"][path]))
    reply = http.request("TRACE", path.format(cell="a", gop=0))
    assert (reply.status_code, reply.headers["allow"].split(", ")) == (405, documented)


@pytest.mark.parametrize("path", ["/healthz", "/dashboard/main.js"])
def test_a_405_of_a_probe_or_a_file_allows_reading(http, path):
    assert http.post(path).headers["allow"] == "GET, HEAD"


def test_a_refusal_is_counted_from_zero_before_the_first_one(tmp_path):
    text = cold_service(ROOT, str(tmp_path / "store.db")).get("/metrics").text
    counts = dict(re.findall(r'refusals_total{reason="(.*)"} (.*)', text))
    assert [counts[reason] for reason in ("unavailable", "no-route", "invalid-input")] == ["0.0"] * 3


def test_a_polled_probe_logs_its_cause_once(tmp_path, caplog):
    http = cold_service(ROOT, str(tmp_path / "store.db"))
    with caplog.at_level("INFO", "tilecast"):
        assert [http.get("/readyz").status_code for _ in range(3)] == [503] * 3
    assert [record.fields["path"] for record in caplog.records if record.name == "tilecast"] == ["/readyz"]


def test_shortfalls_and_unserved_users_are_counted(client, http, name):
    def counts():
        text = http.get("/metrics").text
        return [
            float(re.search(rf"\ntilecast_{m}_total (\S+)", text)[1])
            for m in ("short_frames", "unserved_users")
        ]

    cell, users = make_cell(max_power_w=1.0), make_users()
    csi, (short, unserved) = csi_for(cell, users), counts()
    client.put_cell(name, cell)
    client.schedule(name, 0, csi, users=users)
    assert counts() == [short, unserved]
    client.schedule(name, 0, csi * 1e-8)
    assert counts() == [short + 1, unserved]
    csi[:, :2] = 0
    client.schedule(name, 0, csi)
    assert counts() == [short + 1, unserved + 2]


def test_a_redis_that_would_evict_cells_is_warned_of_once(redis_server, caplog):
    with closing(open_store(redis_server.url)) as store, redis.Redis.from_url(redis_server.url) as admin:
        for limit, policy, warnings in [
            (0, "allkeys-lru", 0),
            ("64mb", "volatile-lru", 0),
            ("64mb", "allkeys-lru", 1),
            ("64mb", "allkeys-lru", 1),
        ]:
            admin.config_set("maxmemory-policy", policy)
            admin.config_set("maxmemory", limit)
            store.check()
            assert caplog.text.count("maxmemory-policy allkeys-lru") == warnings
