"""Tracked frames through a real service, against the engine alone."""

import asyncio

import numpy as np
import pytest

from tests.tracking.crowd import frames, signature, small_hall
from tilecast.engine import Scheduler, Tracker
from tilecast.protocol.codec import JSON, dumps
from tilecast_client import AsyncClient

WORLD = small_hall()
CELL, USERS, AIRS = WORLD.scenario.cell, WORLD.users(0), frames(WORLD, 12)


@pytest.fixture
def plan(client, name):
    client.put_cell(name, CELL)
    return client.plan_gop(name, 0, USERS)


def post(http, name, air, query="", **changes):
    body = {"gop": 0, "time_s": air.time_s, "soundings": [dict(each) | changes for each in air.soundings]}
    return http.post(
        f"/v1/cells/{name}/frames{query}", content=dumps(body, JSON), headers={"content-type": JSON}
    )


def test_both_clients_get_the_engines_schedules_across_a_new_plan_and_a_patch(service, client, name, plan):
    async def asynchronously(air):
        async with AsyncClient(service.url) as other:
            return await other.schedule(name, 1, **air.report)

    tracker = Tracker(CELL)
    for air in AIRS[:8]:
        expected = Scheduler(CELL, plan, tracker).schedule(**air.report)
        assert signature(client.schedule(name, 0, **air.report)) == signature(expected)
    later = client.plan_gop(name, 1, USERS[::-1])
    patched = client.patch_cell(name, effort="thorough")
    for air in AIRS[8:]:
        served = asyncio.run(asynchronously(air))
        assert signature(served) == signature(Scheduler(patched, later, tracker).schedule(**air.report))
        assert served.notes == ()


@pytest.mark.parametrize(
    "bad", [{"csi": np.ones((12, 2, 3), np.complex64)}, {"csi": 1}, {"noise_variance": -1}]
)
def test_a_bad_sounding_gets_422_with_its_user_and_teaches_nothing(client, http, name, plan, bad):
    reply = post(http, name, AIRS[0], **bad)
    assert reply.status_code == 422
    assert "'u0'" in reply.text
    expected = Scheduler(CELL, plan).schedule(**AIRS[0].report)
    assert signature(client.schedule(name, 0, **AIRS[0].report)) == signature(expected)


def test_shared_beams_are_those_of_the_full_reply(http, name, plan):
    post(http, name, AIRS[0])
    full, shared = (post(http, name, AIRS[1], query) for query in ("", "?beams=shared"))
    blocks = shared.json()["blocks"]
    assert [blocks[each.get("beams_of", n)]["beamformers"] for n, each in enumerate(blocks)] == [
        each["beamformers"] for each in full.json()["blocks"]
    ]
    forms = {(each["message"], str(each["resource_blocks"])) for each in blocks}
    assert sum("beamformers" in each for each in blocks) == len(forms) < len(blocks)
