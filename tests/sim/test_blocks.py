"""Transport blocks on the wire, in the emulator and in result files."""

import csv
import json
import re

import numpy as np
import pytest
from scipy.io import loadmat
from typer.testing import CliRunner

from tilecast import cli
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import InvalidInputError, NotFoundError
from tilecast.files.results import Results
from tilecast.model import Schedule, check_schedule
from tilecast.protocol.codec import JSON, dumps
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast_client import Sender
from tilecast_sim import cli as sim_cli
from tilecast_sim.headsets.receiver import Receivers
from tilecast_sim.station.playing import Run, Station

SMALL = variant(
    "venue",
    gops=3,
    frames_per_gop=25,
    headsets={"count": 6, "qualities": [1]},
    radio={"num_antennas": 8, "num_subcarriers": 51},
)


def first_frame(scenario):
    world = World(scenario)
    return world.scenario.cell, world.users(0), next(world.frames(0)).reported


def play(client, name, **policy):
    world, run = World(SMALL.changed({"policy": policy})), Run(client)
    Station(run, name, world.scenario.cell, world).play()
    return run.tally.counts


def test_with_aged_csi_gops_arrive_whole_by_margin_and_resending_and_not_without(client, name, monkeypatch):
    no_margin = {"csi_error": None, "slots": {"margin_db": -0.5}}
    guarded, bare = play(client, name), play(client, name, **no_margin)
    assert guarded["whole"] == guarded["gops"] == 18
    assert guarded["blocks_lost"] / guarded["blocks"] < 0.01 < bare["blocks_lost"] / bare["blocks"]
    assert bare["resent_bytes"] > guarded["resent_bytes"]
    monkeypatch.setattr(Sender, "acknowledge", lambda *_, **__: None)
    open_loop = play(client, name, **no_margin)
    assert open_loop["resent_bytes"] == 0
    assert open_loop["whole"] < 9 < bare["whole"]


@pytest.mark.parametrize("convention", ["hermitian", "transpose"])
def test_headsets_decode_blocks_on_their_own_channel_and_not_on_a_weaker_one(convention):
    policy = {"csi_error": None, "grouping": "unicast", "slots": {"margin_db": 1}}  # For channel estimation.
    changes = {"radio": {"csi_convention": convention}, "policy": policy}
    cell, users, csi = first_frame(SMALL.changed(changes))
    plan = plan_gop(cell, users, recent_csi=csi)
    schedule = Scheduler(cell, plan).schedule(csi)
    reception = Receivers(cell, plan).receive(csi * np.array([1, 1, 1, 1, 1, 0.3])[:, None], schedule)
    assert reception.fractions.tolist() == [1, 1, 1, 1, 1, 0]


def test_blocks_and_offsets_travel_in_every_encoding(client, http, name):
    (cell, users, csi), offsets = first_frame(SMALL), np.full(6, 2.0)
    client.put_cell(name, cell)
    plain, raised = (client.schedule(name, 0, csi, users=users, snr_offsets_db=o) for o in (None, offsets))
    assert raised.total_power_w > 1.4 * plain.total_power_w
    body = dumps({"gop": 0, "csi": csi, "snr_offsets_db": offsets}, JSON)
    replies = [
        http.post(
            f"/v1/cells/{name}/frames?arrays={form}", content=body, headers={"Content-Type": JSON}
        ).json()
        for form in ("packed", "nested")
    ]
    assert set(replies[1]["blocks"][0]["beamformers"]) == {"real", "imag"}
    for reply in [*replies, http.get(f"/v1/cells/{name}/live").json()["schedule"]]:
        schedule = Schedule.model_validate(reply)
        assert dumps(schedule.blocks, JSON, nested=True) == dumps(raised.blocks, JSON, nested=True)
    check_schedule(cell, client.get_plan(name, 0), csi, raised, snr_offsets_db=offsets)
    schemas = http.get("/openapi.json").json()["components"]["schemas"]
    assert {*schemas["Block"]["required"], "dmrs_port"} == set(replies[0]["blocks"][0])


@pytest.mark.parametrize(
    ("link", "offsets"),
    [("nr-slots", [0]), ("nr-slots", [31] * 6), ("nr-slots", ["1"] * 6), ("shannon", [0] * 6)],
)
def test_a_frame_with_bad_offsets_leaves_no_plan(client, name, link, offsets):
    cell, users, csi = first_frame(SMALL)
    client.put_cell(name, cell.with_policy(link=link))
    with pytest.raises(InvalidInputError, match="snr_offsets_db"):
        client.schedule(name, 0, csi, users=users, snr_offsets_db=offsets)
    with pytest.raises(NotFoundError):
        client.get_plan(name, 0)


def test_stated_frames_shorten_the_gop_and_not_the_frame():
    cell = World(SMALL.changed({"backlog": True})).scenario.cell
    assert (cell.radio.frame_s, cell.video.gop_s) == (0.01, 0.25)


def test_every_result_file_holds_the_same_blocks(tmp_path):
    scenario = tmp_path / "small.json"
    scenario.write_text(SMALL.changed({"gops": 1, "frames_per_gop": 2}).model_dump_json(exclude_unset=True))
    for suffix in ("json", "csv", "csv", "npz", "mat"):
        done = CliRunner().invoke(
            cli.app, ["solve", "--scenario", scenario, "--out", tmp_path / f"r.{suffix}"]
        )
        assert re.search(r"busiest slot .*W, [\d.]+ blocks a frame at MCS \d", done.output), done.output
    schedules = json.loads((tmp_path / "r.json").read_text())["schedules"]
    blocks = [block for schedule in schedules for block in Schedule.model_validate(schedule).blocks]
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert [(int(r["slot"]), int(r["size_bits"])) for r in rows] == [(b.slot, b.size_bits) for b in blocks]
    assert rows[0]["resource_blocks"].startswith("[{},{})".format(*blocks[0].resource_blocks[0]))
    for arrays in (np.load(tmp_path / "r.npz"), loadmat(tmp_path / "r.mat", squeeze_me=True)):
        for row, block in enumerate(blocks):
            used, own = (
                [n for span in block.resource_blocks for n in range(*span)],
                arrays["beams_block"] == row,
            )
            assert arrays["resource_blocks"][row].nonzero()[0].tolist() == used
            assert arrays["beams_precoding_group"][own].tolist() == sorted({n // 4 for n in used})
            assert np.array_equal(arrays["beamformers"][own], block.beamformers)
            assert (arrays["mcs"][row], arrays["power_w"][row]) == (block.mcs, block.power_w)


def test_a_run_without_blocks_is_written_too(tmp_path):
    Results(SMALL.cell).write(tmp_path / "r.npz")
    assert np.load(tmp_path / "r.npz")["resource_blocks"].shape == (0, 51)


def test_a_run_compares_with_unicast_and_reports_the_loop(service, tmp_path):
    scenario = tmp_path / "small.json"
    scenario.write_text(SMALL.changed({"gops": 1, "frames_per_gop": 4}).model_dump_json(exclude_unset=True))
    output = CliRunner().invoke(sim_cli.app, ["run", "--url", service.url, "--scenario", scenario]).output
    assert re.search(r"MU-MIMO +multicast +transcoding +and streams", output), output
    assert re.search(r"(?s)Blocks lost +[\d.]+%.*Bytes resent +[\d.]+%.*GOPs whole( +\d of 6){4}", output)
