"""Consumed power, airtime and antennas, in result files, metrics and the emulator's table."""

import csv
import re

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from scipy.io import loadmat
from typer.testing import CliRunner

from tilecast import offline
from tilecast.files.results import Results
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast.server.metrics import Metrics
from tilecast_sim import cli
from tilecast_sim.station.playing import Run, Station

STATION = {"idle_w": 100.0, "antenna_w": 8.0, "efficiency": 0.25, "category": None, "full_power_w": None}
SMALL = variant(
    "hall",
    gops=1,
    frames_per_gop=6,
    headsets={"count": 4, "qualities": [1]},
    radio={"num_antennas": 8, "num_subcarriers": 51},
    policy={"consumption": STATION},
)


def usage(schedule):
    """Watts, airtime and antennas from the blocks alone. Of DDDSU's 20 slots, S has 10 downlink symbols."""
    airtime = sum(10 if slot % 5 == 3 else 14 for slot in {block.slot for block in schedule.blocks}) / 280
    on = sorted({int(m) for block in schedule.blocks for m in block.beamformers.nonzero()[1]})
    return 100 + 8 * len(on) * airtime + 4 * schedule.total_power_w, airtime, on


@pytest.fixture(scope="module")
def results():
    world = World(SMALL)
    results = Results(world.scenario.cell)
    for plan, schedule in offline.play(world):
        results.add(plan, schedule)
    return results


def test_result_files_give_each_frame_s_watts_airtime_and_antennas(results, tmp_path):
    watts, airtime, antennas = zip(*map(usage, results.schedules), strict=True)
    for suffix in ("csv", "npz", "mat"):
        results.write(tmp_path / f"r.{suffix}")
    for arrays in (np.load(tmp_path / "r.npz"), loadmat(tmp_path / "r.mat", squeeze_me=True)):
        assert arrays["frames_consumed_power_w"] == pytest.approx(watts)
        assert arrays["frames_airtime"] == pytest.approx(airtime)
        assert [row.nonzero()[0].tolist() for row in arrays["frames_antennas"]] == list(antennas)
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert len(rows) == sum(len(schedule.blocks) for schedule in results.schedules) > 0
    for row in rows:
        frame = int(row["frame"])
        found = [float(row[f"frame_{name}"]) for name in ("consumed_power_w", "airtime", "num_antennas")]
        assert found == pytest.approx([watts[frame], airtime[frame], len(antennas[frame])])


def test_metrics_sum_watts_airtime_and_antennas(results):
    metrics = Metrics([], lambda: 0)
    for schedule in results.schedules:
        metrics.observe(schedule)
    families = text_string_to_metric_families(metrics.render().decode())
    samples = {sample.name: sample.value for family in families for sample in family.samples}
    sums = [samples[f"tilecast_frame_{name}_sum"] for name in ("consumed_watts", "airtime_ratio", "antennas")]
    expected = [(watts, airtime, len(on)) for watts, airtime, on in map(usage, results.schedules)]
    assert sums == pytest.approx(np.sum(expected, axis=0))


def test_a_schedule_of_least_radiated_power_is_metered_by_the_scenario_s_station(client, name):
    world, run = World(SMALL), Run(client)
    results = Results(world.scenario.cell.with_policy(consumption=None))
    Station(run, name, results.cell, world, results).play()
    assert {schedule.consumed_power_w for schedule in results.schedules} == {None}
    watts, airtime, _ = zip(*map(usage, results.schedules), strict=True)
    means = [run.tally.mean(name) for name in ("consumed_w", "above_idle_w", "airtime", "antennas")]
    assert means == pytest.approx([np.mean(watts), np.mean(watts) - 100, np.mean(airtime), 8])


def test_a_run_compares_the_two_objectives(service, tmp_path):
    scenario = tmp_path / "small.json"
    scenario.write_text(SMALL.model_dump_json(exclude_unset=True))
    output = CliRunner().invoke(cli.app, ["run", "--url", service.url, "--scenario", scenario]).output
    assert re.search(r"MU-MIMO +least radiated +Tilecast", output), output
    *_, radiating, consuming = map(float, re.findall(r"([\d.]+) W", re.search("above idle.*", output)[0]))
    assert consuming < radiating / 2
    assert re.search(r"(?s)Airtime +[\d.]+%.*Antennas on[ \d.]+ 8 +[\d.]+ *\n", output), output
