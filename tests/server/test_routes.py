import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support import assert_valid, csi_for, make_cell, make_users
from tilecast.errors import NotFoundError
from tilecast.model import Plan, Schedule
from tilecast_client import Client
from tilecast_sim.local import LocalService

pytestmark = pytest.mark.slow

CELL, USERS = make_cell(), make_users()
CSI = csi_for(CELL, USERS)
USERS_JSON = [user.model_dump(exclude_defaults=True) for user in USERS]
AS_JSON = {"Content-Type": "application/json"}


def nested(csi):
    return {"real": csi.real.tolist(), "imag": csi.imag.tolist()}


@pytest.fixture
def path(http, name):
    assert http.put(f"/v1/cells/{name}", json=CELL.model_dump()).status_code == 201
    return f"/v1/cells/{name}"


def test_a_frame_with_users_plans_its_gop_and_nested_lists_work_both_ways(http, path):
    reply = http.post(
        f"{path}/frames?arrays=nested", json={"gop": 7, "users": USERS_JSON, "csi": nested(CSI)}
    )
    assert reply.json()["transmissions"]["beamformers"].keys() == {"real", "imag"}
    plan = Plan.model_validate(http.get(f"{path}/gops/7").json())
    assert_valid(CELL, plan, CSI, Schedule.model_validate(reply.json()))
    for later in ({}, {"users": []}, {"users": USERS_JSON}):
        again = http.post(f"{path}/frames", json={"gop": 7, "csi": nested(CSI), **later})
        assert again.json()["total_power_w"] == reply.json()["total_power_w"]


def test_a_plan_stays_unless_it_is_replaced(http, path):
    first = http.put(f"{path}/gops/0", json={"users": USERS_JSON})
    assert http.put(f"{path}/gops/0", json={"users": USERS_JSON}).json() == first.json()
    assert http.put(f"{path}/gops/0", json={"users": USERS_JSON[::-1]}).status_code == 409


def test_repeating_a_cell_keeps_its_plans_and_changing_it_drops_them(http, path, name):
    http.put(f"{path}/gops/0", json={"users": USERS_JSON})
    assert http.put(path, json=CELL.model_dump(exclude_defaults=True)).status_code == 200
    assert http.get(f"{path}/gops/0").status_code == 200
    http.put(path, json=CELL.with_policy(effort="thorough").model_dump())
    assert http.get(f"{path}/gops/0").status_code == 404
    assert name in http.get("/v1/cells").json()["cells"]
    assert [http.delete(path).status_code, http.delete(path).status_code] == [204, 404]
    assert http.get(path).status_code == 404


def test_only_the_newest_plans_are_kept(client, path, name):
    for gop in (10, 11, 12, 13, 0):
        client.plan_gop(name, gop, USERS)
    with pytest.raises(NotFoundError, match=r"expected one of \[11, 12, 13, 0\]"):
        client.schedule(name, 10, CSI)


@pytest.mark.parametrize(
    ("change", "status", "field", "expected"),
    [
        ({"csi": nested(CSI[:4])}, 422, "csi", "[16, 3, 4]"),
        ({"csi": nested(CSI.transpose(2, 1, 0))}, 422, "csi", "(subcarrier, user, antenna)"),
        ({"csi": nested(CSI * np.nan)}, 422, "csi", "finite"),
        ({"csi": {"shape": [16, 3, 4], "dtype": "complex64", "data": "AAAA"}}, 422, "csi", "1536 bytes"),
        ({"users": [{**USERS_JSON[0], "tiles": [32]}]}, 422, "users[0].tiles", "0 to 31"),
        ({"users": [{**USERS_JSON[0], "quality": 4}]}, 422, "users[0].quality", "1 to 3"),
        ({"users": [{**USERS_JSON[0], "quality": True}]}, 422, "users[0].quality", "a number"),
        ({"users": [{**USERS_JSON[0], "path_gain": np.nan}]}, 422, "users[0].path_gain", "finite"),
        ({"users": [{"id": "a", "quality": 1}]}, 422, "users[0]", "tiles and viewport"),
        ({"users": USERS_JSON[:1] * 2}, 422, "users[1].id", "unique"),
        ({"users": None}, 404, "gop", "send users"),
        ({"gop": -1}, 422, "gop", "greater than or equal to 0"),
        ({"colour": 1}, 422, "colour", "unknown field"),
    ],
)
def test_a_bad_frame_names_the_field_and_leaves_no_plan(http, path, change, status, field, expected):
    body = json.dumps({"gop": 0, "users": USERS_JSON, "csi": nested(CSI), **change})
    reply = http.post(f"{path}/frames", content=body, headers=AS_JSON)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert reply.json()["field"] == field
    assert expected in reply.json()["detail"]
    assert http.get(f"{path}/gops/0").status_code == 404


def test_faults_outside_the_body_are_problem_documents_too(http, path):
    replies = [
        http.get("/nowhere"),
        http.post("/healthz"),
        http.get(f"{path}/gops/first"),
        http.get("/v1/cells/two words"),
        http.put(path, content="{}", headers={"Content-Type": "text/plain"}),
        http.put(path, content="{", headers=AS_JSON),
    ]
    assert [reply.json()["status"] for reply in replies] == [404, 405, 422, 422, 415, 400]


def test_the_openapi_examples_work(http, name):
    paths = http.get("/openapi.json").json()["paths"]
    for method, route in (("put", ""), ("patch", ""), ("put", "/gops/{gop}"), ("post", "/frames")):
        example = paths["/v1/cells/{cell}" + route][method]["requestBody"]["content"]["application/json"][
            "example"
        ]
        assert http.request(method, f"/v1/cells/{name}" + route.format(gop=0), json=example).is_success


def test_cells_and_plans_survive_a_restart(tmp_path):
    store = ("--store", str(tmp_path / "kept.db"))
    with LocalService(*store) as service, Client(service.url) as client:
        client.put_cell("a", CELL)
        plan = client.plan_gop("a", 3, USERS)
        assert "Compiling kernels" in service.log()
    with LocalService(*store) as service, Client(service.url) as client:
        assert (client.get_cell("a"), client.get_plan("a", 3)) == (CELL, plan)
        assert_valid(CELL, plan, CSI, client.schedule("a", 3, CSI))


def test_concurrent_requests_for_a_new_gop_yield_one_plan(client, path, name):
    frames = [csi_for(CELL, USERS, seed) for seed in range(8)]
    with ThreadPoolExecutor(8) as threads:
        schedules = list(threads.map(lambda csi: client.schedule(name, 0, csi, users=USERS), frames))
    plan = client.get_plan(name, 0)
    for csi, schedule in zip(frames, schedules, strict=True):
        assert_valid(CELL, plan, csi, schedule)


def test_a_plan_made_ahead_rests_on_the_csi_of_earlier_frames(client, path, name):
    assert client.plan_gop(name, 0, USERS).channel_basis == "rayleigh"
    client.schedule(name, 0, CSI * 1e-4)
    plan = client.plan_ahead(name, 1, USERS[::-1]).result()
    assert plan.channel_basis == "csi"
    power_w = client.schedule(name, 1, CSI[:, ::-1] * 1e-4).total_power_w
    assert plan.expected_transmit_power_w == pytest.approx(power_w, rel=0.02, abs=0)
