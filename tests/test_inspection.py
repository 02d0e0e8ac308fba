"""`tilecast inspect`, and the reading flags of the other commands."""

import json

import numpy as np
import pytest
from matplotlib.image import imread

from tests.test_commands import invoke
from tilecast.files.plots import draw_channel, draw_paths
from tilecast.model.trace import Trace

LOG = "who,tick,h,v\n" + "".join(f"[red]$a,{60_000 + 500 * n},{10 + 15 * n},-20\n" for n in range(7))
FLAGS = ["--columns", "user=who,time=tick,yaw=3,pitch=v", "--time-unit", "ms", "--pitch", "down"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    (tmp_path / "log.csv").write_text(LOG)
    for user, gain in enumerate((0.1, 0.01)):
        np.save(f"ue{user}.npy", np.full((4, 32), gain * 1j))
    return tmp_path


def words(output):
    return " ".join(output.split())


def test_a_trace_s_choices_are_shown_beside_their_flags():
    output = words(invoke("inspect", "log.csv", *FLAGS, "--plot", "paths.png"))
    for said in (
        "Columns time=tick, yaw=h, pitch=v, user=who --columns",
        "Signs yaw right, pitch down --yaw, --pitch",
        "Time ms --time-unit",
        "Start 60 s on its clock",
        "Viewers 1: [red]$a",
        "Length 3 s at 2 Hz",
        "yaw 10 to 100°, pitch 20°",
    ):
        assert said in output
    assert imread("paths.png").std() > 0


def test_a_name_cannot_drive_the_terminal(folder):
    (folder / "log.csv").write_text(LOG.replace("[red]", "\x1b[2J"))
    assert r"1: \x1b[2J$a" in invoke("inspect", "log.csv", *FLAGS)


def test_a_channel_s_size_and_gain_are_shown():
    output = words(invoke("inspect", "ue0.npy", "ue1.npy", "--axes", "antenna,subcarrier", "--plot", "h.png"))
    assert "Size 2 users × 4 antennas × 32 subcarriers × 1 frame Gain -40 to -20 dB" in output
    assert "has shape (4, 32); name its axes" in invoke("inspect", "ue0.npy", exit_code=1)


def test_text_is_told_to_be_a_channel_or_a_table_of_sizes(folder):
    (folder / "h.csv").write_text("1+2i,3-4i\n5+6i,7-8i\n")
    (folder / "sizes.csv").write_text("segment,tile,quality,bytes\n0,0,1,10\n0,1,1,12\n")
    assert "the matrix has shape (2, 2)" in invoke("inspect", "h.csv", exit_code=1)
    assert "2 × 1 tiles" in invoke("inspect", "sizes.csv", "--grid", "2x1", "--segment-s", 1)


def test_the_plots_show_the_values_and_break_a_path_at_the_seam():
    trace = Trace("a", np.arange(3.0), np.array([170.0, -170, -160]), np.array([5.0, 6, 7]))
    drawn = draw_paths([trace]).axes[0].lines[0].get_xydata()
    np.testing.assert_array_equal(drawn, [[170, 5], [np.nan, np.nan], [-170, 6], [-160, 7]])
    by_subcarrier = draw_channel(np.array([1, 0.1, 0]).reshape(1, 3, 1, 1)).axes[0].lines[0]
    np.testing.assert_allclose(by_subcarrier.get_ydata(), [0, -20, np.nan])


@pytest.mark.slow
def test_flags_and_scenario_fields_read_alike_and_the_gist_is_printed(folder):
    (folder / "s.toml").write_text(
        'preset = "paper"\n[headsets]\ntraces = ["log.csv"]\ntime_unit = "ms"\npitch = "down"\n'
        'columns = { user = "who", time = "tick", yaw = 3, pitch = "v" }\n'
        '[channel]\ncsi = ["ue0.npy", "ue1.npy"]\ncsi_axes = "antenna,subcarrier"\n'
    )
    files = ["--traces", "log.csv", "--csi", "ue0.npy", "--csi", "ue1.npy", "--axes", "antenna,subcarrier"]
    for given in (["--scenario", "s.toml"], [*files, *FLAGS]):
        output = invoke(
            "solve", *given, "--gops", 3, "--set", "headsets.prediction=oracle", "--out", "out.json"
        )
        assert "Traces: a table, 1 viewer, 3 s at 2 Hz; degrees; yaw right, pitch down.\n" in output
        assert "as 2 users × 4 antennas × 32 subcarriers × 1 frame; gain -40 to -20 dB.\n" in output
        plans = json.loads((folder / "out.json").read_text())["plans"]
        views = [tuple(plan["users"][0]["viewport"].values()) for plan in plans]
        assert views == [(25, 20), (55, 20), (85, 20)]


def test_a_reader_s_warning_is_printed_once_and_as_a_warning():
    output = invoke("inspect", "log.csv", "log.csv", *FLAGS, "--quaternion-frame", "unity")
    assert output.count("warning: --quaternion-frame has no effect") == 1
