import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.programs import DIRECT
from tilecast.model import Cell
from tilecast.protocol.bodies import FrameRequest
from tilecast.server.http.openapi import EXAMPLES
from tilecast_sim.local import LocalService

pytestmark = pytest.mark.slow

# The right answer to a `deadline_ms` that has passed on arrival is 504.
CONFIGURATION = """
[[operations]]
include-name = "POST /v1/cells/{cell}/frames"
checks.not_a_server_error.expected-statuses = ["2xx", "3xx", "4xx", "504"]
"""


def test_schemathesis_finds_no_500_and_no_reply_outside_the_spec(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
    with LocalService() as service:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        options = [
            "--checks",
            checks,
            "--max-examples",
            "25",
            "--seed",
            "1",
            "--phases",
            "examples,coverage,fuzzing",
        ]
        done = subprocess.run(
            [*command, *options], cwd=tmp_path, capture_output=True, text=True, timeout=400, check=False
        )
        assert done.returncode == 0, done.stdout[-6000:]
        assert "Unexpected error" not in service.log()
        metrics = httpx.get(f"{service.url}/metrics", **DIRECT).text
        assert 'refusals_total{reason="time-limit"} 0' in metrics


EXTREME = st.sampled_from([5e-324, 1e-200, 1e-30, 1e-3, 1.0, 1e6, 1e15, 1e100, 1.7e308])
POLICIES = st.fixed_dictionaries(
    {"transcoding": st.just(True), "max_streams": st.sampled_from([1, 2])},
    optional={"link": st.just("nr-256qam"), "max_power_w": EXTREME, "csi_error": st.just({"variance": 0.01})},
)


@settings(max_examples=400)
@given(
    noise=EXTREME,
    bandwidth=EXTREME,
    rate=EXTREME,
    gains=st.tuples(EXTREME, EXTREME),
    scale=EXTREME,
    seen=st.booleans(),
    policy=POLICIES,
)
def test_extreme_numbers_get_a_schedule_or_a_4xx(
    http, name, noise, bandwidth, rate, gains, scale, seen, policy
):
    cell, frame = EXAMPLES[Cell], EXAMPLES[FrameRequest]
    cell = {
        "radio": {**cell["radio"], "noise_power_w": noise, "subcarrier_bandwidth_hz": bandwidth},
        "video": {**cell["video"], "tile_rates_bps": [rate / 2, rate]},
        "policy": policy,
    }
    users = [
        {**user, "quality": k + 1, "path_gain": gains[k], "transcode_power_w": 1e-9}
        for k, user in enumerate(frame["users"])
    ]
    csi = {
        part: [[[scale * x for x in row] for row in rows] for rows in lists]
        for part, lists in frame["csi"].items()
    }
    path = f"/v1/cells/{name}"
    replies = [http.delete(path), http.put(path, json=cell)]
    if not seen:
        replies.append(http.put(f"{path}/gops/0", json={"users": users}))
    replies.append(http.post(f"{path}/frames", json={"gop": 0, "users": users, "csi": csi}))
    assert [reply.text for reply in replies if reply.status_code >= 500] == []
