"""A cell's audience and budget change while it plays."""

import asyncio
import threading
from contextlib import closing

import pytest

from tests.changes import CELL, CSI, OTHERS, USERS, follow_changes
from tests.support import make_cell
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import ConflictError, NotFoundError
from tilecast.server.settings import Settings
from tilecast.server.state.registry import Registry
from tilecast.server.state.stores import open_store
from tilecast_client import AsyncClient, Client

pytestmark = pytest.mark.slow


@pytest.fixture
def other(service):
    with Client(service.url) as connected:
        yield connected


def test_a_replaced_deleted_or_patched_thing_is_never_served_as_it_was(client, other, name):
    follow_changes(client, other, name)


def test_a_restarted_base_station_gets_no_schedules_for_its_former_users(client, other, name):
    client.put_cell(name, CELL)
    client.plan_gop(name, 0, USERS)
    assert isinstance(other.plan_ahead(name, 0, OTHERS).exception(), ConflictError)
    with pytest.raises(ConflictError, match="planned for other users"):
        other.schedule(name, 0, CSI)
    plan = other.plan_ahead(name, 0, OTHERS, replace=True).result()
    assert other.schedule(name, 0, CSI).plan_id == plan.plan_id


def test_a_frame_that_names_a_plan_makes_none_and_one_with_users_may(client, name):
    client.put_cell(name, CELL)
    old = client.plan_gop(name, 0, USERS)
    client.put_cell(name, CELL.with_policy(effort="thorough"))
    with pytest.raises(NotFoundError):
        client.schedule(name, 0, CSI, users=USERS, plan_id=old.plan_id)
    made = client.schedule(name, 0, CSI, users=OTHERS)
    assert client.schedule(name, 0, CSI).plan_id == made.plan_id != old.plan_id


def test_the_async_client_follows_changes_too(service, other, name):
    async def play():
        async with AsyncClient(service.url) as client:
            await client.put_cell(name, CELL)
            await client.plan_gop(name, 0, USERS)
            other.plan_gop(name, 0, OTHERS, replace=True)
            with pytest.raises(ConflictError, match="plan_id"):
                await client.schedule(name, 0, CSI)
            plan = await client.plan_ahead(name, 0, USERS, replace=True)
            assert await client.patch_cell(name, effort="quick") == CELL.with_policy(effort="quick")
            assert (await client.schedule(name, 0, CSI)).plan_id == plan.plan_id
            await client.delete_plan(name, 0)
            with pytest.raises(NotFoundError):
                await client.get_plan(name, 0)

    asyncio.run(play())


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"radio": {"num_antennas": 2}}, "got 'radio'; PUT the cell"),
        ({"policy": {"link": "nr-256qam"}}, "got 'link'; PUT the cell"),
        ({"policy": {"max_power_w": 0}}, "policy.max_power_w: expected greater than 0"),
        ({"policy": {"effort": None}}, "policy.effort: expected 'quick'"),
    ],
)
def test_a_bad_patch_names_its_cause_and_changes_nothing(client, http, name, body, cause):
    assert http.patch(f"/v1/cells/{name}", json={"policy": {}}).status_code == 404
    client.put_cell(name, CELL)
    headers = {"Content-Type": "application/merge-patch+json"}
    reply = http.patch(f"/v1/cells/{name}", json=body, headers=headers)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]
    assert client.get_cell(name) == CELL


@pytest.mark.parametrize("how", ["put", "patch"])
def test_recent_csi_outlasts_a_new_budget_and_a_blind_plan_says_so(client, name, how):
    weak = CSI * 1e-2  # The path loss is inside the CSI, so a blind plan promises too much.
    budget_w = 0.8 * Scheduler(CELL, plan_gop(CELL, USERS)).schedule(weak).total_power_w
    client.put_cell(name, CELL.with_policy(max_power_w=budget_w))
    assert client.plan_gop(name, 0, USERS).notes[0].startswith("Planned blind: all users")
    assert client.schedule(name, 0, weak).shortfall_bps.any()
    raised = CELL.with_policy(max_power_w=1.05 * budget_w)
    if how == "put":
        client.put_cell(name, raised)
    else:
        client.patch_cell(name, max_power_w=raised.policy.max_power_w)
    plan = client.plan_gop(name, 1, USERS)
    assert (plan, plan.notes) == (plan_gop(raised, USERS, 1, weak), ())
    assert client.schedule(name, 1, weak).shortfall_bps is None
    assert client.plan_gop(name, 2, [*USERS, OTHERS[0]]).notes[0].startswith("Planned blind: some users")
    client.put_cell(name, make_cell(radio={"noise_power_w": 2e-9}))
    plan = client.plan_gop(name, 0, USERS)
    assert (plan.channel_basis, plan.notes) == ("rayleigh", ())


def test_a_replacement_outlasts_a_patch_and_the_cancelling_of_its_request(tmp_path):
    store, entered, release = open_store(str(tmp_path / "a.db")), threading.Event(), threading.Event()
    old, new, put_plan = plan_gop(CELL, USERS), plan_gop(CELL, OTHERS), store.put_plan

    def held_up(*arguments, **keywords):
        entered.set()
        release.wait(30)
        return put_plan(*arguments, **keywords)

    async def play(registry):
        await registry.put_cell("a", CELL)
        live = await registry.cell("a")
        patched = await registry.patch_cell("a", {"effort": "quick"})
        await registry.put_plan(live, old)
        store.put_plan = held_up
        request = asyncio.create_task(registry.put_plan(live, new, replace=True))
        await asyncio.to_thread(entered.wait, 30)
        request.cancel()
        release.set()
        await registry.names()
        scheduler = await registry.scheduler(await registry.cell("a", 0), 0)
        assert (scheduler.cell, scheduler.plan) == (patched, new)

    with closing(Registry(store, Settings())) as registry:
        asyncio.run(play(registry))
