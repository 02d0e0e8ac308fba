"""Run on a release: its SDK and its emulator use today's service, and its own check judges the replies."""

import asyncio
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.release import interfaces
from tests.release.programs.samples import CELLS, CSI, PLAIN, USERS
from tilecast.model import check_plan, check_schedule
from tilecast_client import AsyncClient, Client, errors


def main(url, name, folder):
    """Returns the columns of the result files that the emulator writes."""
    with Client(url) as client:
        client.wait_until_ready()
        for cell in CELLS.values():
            play(client, name, cell)
        fail(client, name)
    asyncio.run(play_async(url, name))
    return {suffix: emulate(url, Path(folder, f"old{suffix}")) for suffix in interfaces.RESULT_SUFFIXES}


def play(client, name, cell):
    assert client.put_cell(name, cell) == client.get_cell(name) == cell
    assert name in client.list_cells()
    plans = [client.plan_gop(name, 0, USERS), client.plan_ahead(name, 1, USERS).result()]
    for gop, plan in enumerate(plans):
        assert (plan.gop, plan.users) == (gop, tuple(USERS))
        assert client.get_plan(name, gop) == plan
        check_plan(cell, plan)
        check_schedule(cell, plan, CSI, client.schedule(name, gop, CSI))
    schedule = client.schedule(name, 2, CSI.astype("complex64"), frame=7, users=USERS, deadline_ms=60_000)
    assert (schedule.gop, schedule.frame) == (2, 7)
    check_schedule(cell, client.get_plan(name, 2), CSI, schedule)


def fail(client, name):
    with pytest.raises(errors.ConflictError):
        client.plan_gop(name, 0, USERS[:1])
    with pytest.raises(errors.InvalidInputError) as refusal:
        client.plan_gop(name, 3, [{"id": "u", "quality": 7, "tiles": [0], "can_transcode": False}])
    assert refusal.value.field == "users[0].quality"
    with pytest.raises(errors.LimitError):
        client.put_cell(name, {**dict(PLAIN), "radio": {**dict(PLAIN.radio), "num_antennas": 2**20}})
    client.delete_cell(name)
    with pytest.raises(errors.NotFoundError):
        client.get_cell(name)


async def play_async(url, name):
    async with AsyncClient(url) as client:
        await client.wait_until_ready()
        assert await client.put_cell(name, PLAIN) == await client.get_cell(name) == PLAIN
        plan = await client.plan_ahead(name, 0, USERS)
        assert plan == await client.plan_gop(name, 0, USERS) == await client.get_plan(name, 0)
        check_schedule(PLAIN, plan, CSI, await client.schedule(name, 0, CSI))
        await client.delete_cell(name)
        assert name not in await client.list_cells()


def emulate(url, out):
    arguments = ["run", "--url", url, *interfaces.SHORT_RUN, "--out", str(out)]
    app = interfaces.applications(Path.cwd())["tilecast-sim"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return interfaces.result_columns(out)
