"""`tilecast init`, `tilecast solve` and `tilecast-sim run`, as a researcher uses them."""

import csv
import json
import re
from importlib.metadata import version

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from typer.testing import CliRunner

from tests.support import assert_valid, fading
from tilecast import cli
from tilecast.model import Cell, Plan, Schedule
from tilecast.scenario.loading import load_scenario, starter
from tilecast.scenario.spec import PRESETS
from tilecast_sim import cli as sim_cli

CSI = fading(0, 3, 32, 2, 4)


def invoke(*arguments, app=cli.app, exit_code=0):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.output


@pytest.fixture
def scenario(tmp_path):
    np.save(tmp_path / "h.npy", CSI.transpose(3, 2, 1, 0))
    (tmp_path / "heads.csv").write_text("time,user,yaw,pitch\n0,=1+1,0,0\n0,b,40,10\n0,c,90,0\n")
    fields = {"preset": "paper", "gops": 2, "headsets": {"traces": ["heads.csv"]}}
    channel = {"csi": "h.npy", "csi_axes": "antenna,user,subcarrier,frame"}
    (tmp_path / "scenario.json").write_text(json.dumps({**fields, "channel": channel}), "utf-16")
    return tmp_path / "scenario.json"


@pytest.mark.parametrize("name", PRESETS)
def test_the_starter_is_its_preset_and_its_commented_lines_are_valid(tmp_path, name):
    path = tmp_path / "s.toml"
    invoke("init", path, "--preset", name)
    assert load_scenario(str(path)) == PRESETS[name]
    assert "exists already" in invoke("init", path, exit_code=1)
    clashing = "snr_|max_antenna|column_widths|row_heights|csi |A |consumption|antenna_w|efficiency"
    path.write_text(re.sub(rf"(?m)^# (?!{clashing})", "", starter(name)))
    assert load_scenario(str(path)).headsets.traces == (tmp_path / "viewers.csv",)


@pytest.mark.slow
@pytest.mark.parametrize("served", [False, True])
def test_files_give_valid_schedules_with_and_without_a_server(scenario, service, served):
    out = scenario.with_name("out.json")
    command = ("run", "--url", service.url) if served else ("solve",)
    invoke(*command, "--scenario", scenario, "--out", out, app=sim_cli.app if served else cli.app)
    results = json.loads(out.read_text())
    assert [(s["gop"], s["frame"]) for s in results["schedules"]] == [
        (g, f) for g in range(2) for f in range(3)
    ]
    for schedule in map(Schedule.model_validate, results["schedules"]):
        assert_valid(
            Cell(**results["cell"]), Plan(**results["plans"][schedule.gop]), CSI[schedule.frame], schedule
        )


def test_every_result_format_holds_the_same_numbers_and_ids_stay_text(scenario):
    paths = {suffix: scenario.with_name(f"out.{suffix}") for suffix in ("json", "csv", "npz", "mat")}
    for path in paths.values():
        invoke("solve", "--scenario", scenario, "--set", "policy.link=nr-256qam", "--out", path)
    sent = [Schedule(**s).transmissions for s in json.loads(paths["json"].read_text())["schedules"]]
    rows = list(csv.DictReader(paths["csv"].read_text().splitlines()))
    for arrays in (np.load(paths["npz"]), loadmat(paths["mat"], squeeze_me=True)):
        for name in ("subcarrier", "power_w", "mcs", "beamformers"):
            np.testing.assert_array_equal(arrays[name], np.concatenate([getattr(one, name) for one in sent]))
        np.testing.assert_array_equal([float(row["power_w"]) for row in rows], arrays["power_w"])
        np.testing.assert_allclose(
            [float(row["beam_3_imag"]) for row in rows], arrays["beamformers"][:, 3].imag, 1e-6
        )
        assert json.loads(str(arrays["plans_json"]))[1]["gop"] == 1
    assert {row["users"] for row in rows} == {"'=1+1", "b", "'=1+1 | b"}


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("--scenario papre", "expected a file or one of paper"),
        ("--set policy.lnik=1", "cell.policy.lnik: unknown field"),
        ("--set policy.csi_error=0.01", "fields of its own (variance, outage), got 0.01"),
        ("--set gops", "FIELD=VALUE"),
        ("--set max_streams=4", "did you mean policy.max_streams?"),
        ("--users 0", "headsets.count"),
        ("--out results.xlsx", "ends in .json"),
        ("--traces missing.csv", "No such file"),
    ],
)
def test_a_mistake_gets_one_line(arguments, fault):
    (line,) = invoke("solve", *arguments.split(), exit_code=1).splitlines()
    assert fault in line


@pytest.mark.parametrize("suffix", ["json", "csv", "npz", "mat"])
def test_out_replaces_earlier_results_and_nothing_else(scenario, suffix):
    np.savez(scenario.with_name("h.npz"), H=CSI)
    savemat(scenario.with_name("h.mat"), {"H": CSI})
    scenario.with_name("h.json").write_text(PRESETS["paper"].model_dump_json(include={"cell"}))
    scenario.with_name("h.csv").write_text("time,yaw,pitch\n0,20,0\n")
    own = scenario.with_name(f"h.{suffix}")
    before = own.read_bytes()
    assert "does not hold earlier results" in invoke(
        "solve", "--scenario", scenario, "--out", own, exit_code=1
    )
    assert own.read_bytes() == before
    for _ in range(2):
        assert "Wrote" in invoke("solve", "--scenario", scenario, "--out", own.with_stem("out"))


@pytest.mark.parametrize(
    ("arguments", "remark"),
    [
        ("--axes user,antenna", "channel.csi_axes has no effect without recorded CSI"),
        ("--set policy.selection=highest", "policy.selection has no effect without transcoding"),
        ("--set policy.nr.overhead=.2", "policy.nr has no effect without link nr-256qam"),
        ("--set policy.solver=mrt --set policy.max_power_w=1", "mrt may fall short"),
        ("--set headsets.distance_m=[100,150]", "Check that radio.noise_power_w"),
        ("--users 1 --set policy.max_power_w=1e-15", "turned away ['u0']"),
    ],
)
def test_what_would_surprise_is_said(arguments, remark):
    brief = ("solve", "--gops", 1, "--set", "frames_per_gop=1")
    assert remark in invoke(*brief, *arguments.split())
    assert "warning" not in invoke(*brief)


@pytest.mark.slow
def test_a_headset_without_a_channel_is_named_and_gets_none_of_its_view(scenario, service):
    np.save(scenario.with_name("h.npy"), (CSI * np.array([1, 0])[:, None]).transpose(3, 2, 1, 0))
    assert "no channel to ['b']" in invoke("solve", "--scenario", scenario)
    table = invoke("run", "--url", service.url, "--scenario", scenario, "--no-compare", app=sim_cli.app)
    assert re.search("View delivered +50.00%", table)


@pytest.mark.parametrize("app", [cli.app, sim_cli.app])
def test_the_version_is_the_packages(app):
    assert invoke("--version", app=app) == f"Tilecast {version('tilecast')}\n"


@pytest.mark.slow
@pytest.mark.parametrize(("gop_s", "missed"), [(1e-6, "20 of 20"), (2.5, "0 of 20")])
def test_several_cells_in_real_time_count_their_missed_slots(service, client, gop_s, missed):
    options = f"--no-compare --realtime --cells 2 --gops 2 --set frames_per_gop=5 --set gop_s={gop_s}".split()
    assert re.search(
        f"Missed slots +{missed}", invoke("run", "--url", service.url, *options, app=sim_cli.app)
    )
    assert client.get_plan("sim-scenario-1", 1).users != client.get_plan("sim-scenario-2", 1).users


@pytest.mark.slow
@pytest.mark.parametrize("served", [False, True])
def test_a_table_of_sizes_sets_the_cell_and_every_bit_of_it_is_sent(tmp_path, service, served):
    table, out = np.random.default_rng(0).integers([100, 3000], 9000, (2, 8, 2)), tmp_path / "out.json"
    lines = [f"{s},{tile},{q + 1},{size}" for (s, tile, q), size in np.ndenumerate(table)]
    (tmp_path / "sizes.csv").write_text("\n".join(["segment,tile,quality,bytes", *lines]))
    flags = (
        "--video",
        tmp_path / "sizes.csv",
        "--grid",
        "4x2",
        "--segment-s",
        0.2,
        "--gops",
        3,
        "--out",
        out,
    )
    command = ("run", "--url", service.url) if served else ("solve",)
    output = invoke(*command, *flags, app=sim_cli.app if served else cli.app)
    assert not served or re.search(r"GOPs whole +15 of 15", output)
    results = json.loads(out.read_text())
    for plan in results["plans"]:
        assert plan["tile_bytes"] == table[plan["gop"] % 2].tolist()
        sent = [s["transmissions"] for s in results["schedules"] if s["gop"] == plan["gop"]]
        bits = sum(0.01 * np.bincount(t["message"], t["rate_bps"], len(plan["messages"])) for t in sent)
        assert len(sent) == 20
        np.testing.assert_allclose(bits, [0.2 * m["required_bps"] for m in plan["messages"]], rtol=1e-5)


@pytest.mark.slow
def test_headsets_show_the_scene_and_stall_when_their_true_channel_lets_nothing_through(tmp_path, service):
    flags = ("run", "--url", service.url, "--no-compare", "--video", "scene", "--gops", 1, "--users", 2)
    clear = invoke(*flags, "--picture", tmp_path / "views.png", app=sim_cli.app)
    stale = invoke(*flags, "--set", "channel.csi_age_s=0.02", app=sim_cli.app)
    psnr_db = [float(re.search(r"PSNR +(\S+) dB", output)[1]) for output in (clear, stale)]
    assert psnr_db[0] > 33 > 20 > psnr_db[1]
    assert [re.search(r"Stalls +(\d) of 2", output)[1] for output in (clear, stale)] == ["0", "2"]
    assert (tmp_path / "views.png").read_bytes().startswith(b"\x89PNG")
