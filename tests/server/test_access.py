import json
import subprocess
import sys

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.programs import DIRECT, eventually
from tests.support import csi_for, make_cell, make_users
from tilecast.errors import ForbiddenError, NotFoundError, UnauthorizedError
from tilecast_client import Client
from tilecast_sim.local import LocalService

pytestmark = pytest.mark.slow

CELL, USERS = make_cell(), make_users()


@pytest.fixture(scope="module")
def keyed():
    keys = {"TILECAST_API_KEYS": "old-secret, new-secret", "TILECAST_READ_KEYS": "viewing-secret"}
    with LocalService("--log-level", "debug", env={**keys, "TILECAST_LOG_LEVEL": "error"}) as service:
        yield service


def get(service, path, **headers):
    return httpx.get(service.url + path, headers=headers, **DIRECT)


def test_keys_decide_who_writes_and_who_reads_and_are_never_logged(keyed):
    for key in ("old-secret", "new-secret"):
        with Client(keyed.url, api_key=key) as client:
            client.put_cell("a", CELL)
    with Client(keyed.url, api_key="viewing-secret") as client:
        assert client.get_cell("a") == CELL
        with pytest.raises(ForbiddenError):
            client.schedule("a", 0, csi_for(CELL, USERS), users=USERS)
    for key in (None, "wrong-secret", "old-secret, new-secret"):
        hint = "one of the service's keys" if key else "TILECAST_API_KEY"
        with Client(keyed.url, api_key=key) as client, pytest.raises(UnauthorizedError, match=hint):
            client.list_cells()
    assert get(keyed, "/metrics").headers["www-authenticate"] == "Bearer"
    assert get(keyed, "/%761/cells").status_code == 401
    assert get(keyed, "/readyz").status_code == 200
    assert httpx.head(f"{keyed.url}/healthz", **DIRECT).status_code == 200
    assert "secret" not in keyed.log()


def test_requests_are_logged_as_json_under_their_ids(keyed):
    assert get(keyed, "/a%0Ab", **{"X-Request-ID": "trace-1"}).headers["x-request-id"] == "trace-1"
    assert len(get(keyed, "/healthz", **{"X-Request-ID": "not ok"}).headers["x-request-id"]) == 16
    eventually(lambda: "trace-1" in keyed.log())
    (entry,) = (e for e in map(json.loads, keyed.log().splitlines()) if e.get("request_id") == "trace-1")
    assert (entry["path"], entry["status"]) == ("/a\nb", 404)


def test_metrics_count_frames_and_refusals_without_naming_cells(keyed):
    with Client(keyed.url, api_key="new-secret") as client:
        client.put_cell("measured", CELL)
        schedule = client.schedule("measured", 0, csi_for(CELL, USERS), users=USERS)
        with pytest.raises(NotFoundError):
            client.get_plan("measured", 9)
    text = get(keyed, "/metrics", Authorization="Bearer viewing-secret").text
    samples = {
        (s.name, *s.labels.values()): s.value for f in text_string_to_metric_families(text) for s in f.samples
    }
    assert samples["tilecast_frame_power_watts_sum",] == schedule.total_power_w
    assert samples["tilecast_certified_gap_ratio_sum",] == schedule.gap
    assert (
        samples["tilecast_solve_seconds_count", "fast"]
        == samples["tilecast_refusals_total", "not-found"]
        == 1
    )
    assert samples["tilecast_request_seconds_count", "schedule_frame"] == 1
    assert samples["tilecast_queue_depth", "frame"] == 0
    assert "measured" not in text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Host": "[broken"}, 403),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({"Host": "[::1]:9"}, 200),
    ],
)
def test_another_sites_page_cannot_drive_a_keyless_service(service, headers, status):
    assert get(service, "/v1/cells", **headers).status_code == status


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--host 0.0.0.0", "needs TILECAST_API_KEYS, or --allow-keyless"),
        ("--read-keys secret", "read_keys need api_keys"),
        ("--api-keys secret§", "printable ASCII"),
        ("--workers none", "workers: expected a valid integer"),
        ("--port 0 --store postgres://user:secret@localhost", "store: expected"),
    ],
)
def test_a_bad_setting_stops_the_command_with_one_line(flags, cause):
    command = [sys.executable, "-m", "tilecast", "serve", *flags.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert cause in done.stderr
    assert "secret" not in done.stderr
