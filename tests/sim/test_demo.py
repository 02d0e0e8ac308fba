"""The demo, the schemes that a run compares, and the sentence that ends a comparison."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from matplotlib.image import imread

from tests.programs import run
from tests.test_commands import invoke
from tilecast.engine import warm_up
from tilecast.kernels.jit import KERNELS
from tilecast.kernels.signatures import signature
from tilecast.kernels.warmup import compile_kernels
from tilecast.scenario.spec import PRESETS, variant
from tilecast.scenario.world import World
from tilecast_sim import cli, tour
from tilecast_sim.station.schemes import rivals, schemes_for
from tilecast_sim.station.verdict import load_of


def figures(label, output):
    return [float(each) for each in re.findall(r"\d+\.?\d*", re.search(f"{label}(.*)", output)[1])]


def sentences(output):
    return re.findall(r"For \d+ viewers? of .*?\.(?= |$)", " ".join(output.split()))


@pytest.mark.slow
def test_the_demo_fits_a_screen_and_its_sentences_follow_from_its_tables(tmp_path):
    program = "from tilecast_sim import cli, tour; tour.VIEWERS = 10; cli.app()"  # For time.
    compile_kernels(["tilecast_sim.headsets"])
    warm_up()
    cache, unused = tmp_path / "kernels", tuple(tour.UNUSED_KERNELS.split(","))
    cache.mkdir()
    for each in (each for each in KERNELS if not each.__module__.startswith(unused)):
        shutil.copy(each._cache.path(signature(each.py_func)), cache)
    cached = set(cache.iterdir())
    output = run(
        sys.executable, "-c", program, "demo", cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    )
    assert set(cache.iterdir()) == cached, "it compiled a kernel that it is said not to use"
    assert len(output.splitlines()) < 24
    assert max(map(len, output.splitlines())) < 80
    first, second = sentences(output)
    unicast, paper, ours = figures("Transmit power", output)
    assert unicast > paper > ours
    savings = [100 * (1 - ours / other) for other in (unicast, paper)]
    assert list(map(float, re.findall(r"(\d+)% less", first))) == pytest.approx(savings, abs=0.8)
    assert "the paper's multicast" in first
    unicast, ours = figures("Power at the wall", output)
    assert unicast > ours > 150
    assert float(re.search(r"(\d+)% less", second)[1]) == pytest.approx(100 * (1 - ours / unicast), abs=0.6)
    assert "{1:.1f}% against {0:.1f}%".format(*figures("Airtime", output)) in second
    assert figures("Viewers served in full", output) == [10] * 4
    assert imread(tmp_path / "tilecast-views.png").shape[1] > 1500


@pytest.mark.slow
def test_with_a_released_flag_the_demo_plays_its_released_preset(tmp_path):
    flags = ["--gops", "1", "--set", "frames_per_gop=2", "--no-scene"]
    output = run(sys.executable, "-m", "tilecast_sim", "demo", *flags, cwd=tmp_path)
    asked_mbps = float(re.search(r"5 viewers of (\S+) Mbit/s", output)[1])
    assert figures("Sent, Mbit/s", output)[:2] == pytest.approx([5 * asked_mbps] * 2, rel=0.02)
    assert asked_mbps > 5, "paper, and not paper-fitted"


def test_the_compose_feed_plays_the_crowd_that_the_demo_plays_on(monkeypatch):
    services = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())["services"]
    played = []
    monkeypatch.setattr(cli, "_await_service", lambda *_: None)
    monkeypatch.setattr(cli, "run_forever", lambda _, worlds: played.extend(worlds))
    invoke(*services["headsets"]["command"][1:], "--gops", 1, app=cli.app)
    assert [world.scenario for world in played] == [tour.crowd(tour.LIVE_VIEWERS).scenario]


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_is_judged_against_the_fast_solver_s_unicast_with_as_many_streams(name):
    schemes = schemes_for(PRESETS[name].cell)
    baseline, ours = rivals(schemes)
    assert ours is schemes[-1]
    assert (baseline.title, baseline.cell.policy.max_streams) == ("unicast MU-MIMO", 4)
    assert baseline.cell == ours.cell.with_policy(grouping="unicast", transcoding=False)
    assert {scheme.cell.policy.solver for scheme in schemes} == {"fast"}


def test_a_solver_that_is_asked_for_is_used_where_it_can_be():
    def solvers(**policy):
        schemes = schemes_for(variant("paper", policy=policy).cell)
        return [each.cell.policy.solver for each in schemes], [each.name for each in rivals(schemes)]

    assert solvers(solver="sdr") == (["sdr", "fast", "sdr", "sdr"], ["unicast", "transcoding"])
    assert solvers(solver="mu-mimo", grouping="unicast") == (
        ["fast", "mu-mimo", "fast", "fast", "fast"],
        ["mu-mimo", "streams"],
    )


def test_the_load_is_what_a_headset_asks_for():
    video = {"tile_columns": 1, "tile_rows": 1, "tile_rates_bps": (1e8, 2e8), "background_bps": 1e7}
    world = World(variant("paper", video=video, headsets={"count": 2, "qualities": (1, 2)}))
    assert load_of([world]) == "2 viewers of 160 Mbit/s"
    assert load_of([world] * 3) == "3 cells of 2 viewers of 160 Mbit/s"


def test_a_sentence_says_when_fewer_were_served_and_when_nothing_was_saved(service):
    brief = ("run", "--url", service.url, "--gops", 1, "--set", "frames_per_gop=2")
    (alone,) = sentences(invoke(*brief, "--users", 1, app=cli.app))
    assert alone.endswith("Tilecast needed as much power as unicast MU-MIMO.")
    (starved,) = sentences(invoke(*brief, "--set", "policy.max_power_w=1e-15", app=cli.app))
    assert starved.endswith("served 0 in full against 0.")
