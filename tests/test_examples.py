"""The programs in `examples` run, and print what they should. `make phy` runs the one that needs Sionna."""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.programs import program, run

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[1] / "examples"


def numbers(pattern, text):
    return [float(number) for number in re.findall(pattern, text)]


def test_the_base_station_delivers_every_tile_intact(service):
    output = run(sys.executable, EXAMPLES / "base_station.py", service.url)
    counts = re.findall(r"has (\d+) of (\d+) tiles", output)
    assert len(counts) == 6
    assert all(got == wanted != "0" for got, wanted in counts)


def test_the_engine_needs_less_for_multicast():
    unicast_w, merged_w = numbers(r"(\S+) W", run(sys.executable, EXAMPLES / "engine.py"))
    assert 0 < merged_w < 0.7 * unicast_w


def test_a_plain_solver_passes_the_check_and_lies_further_above_the_bound():
    own, fast = numbers(r"(\S+)% above", run(sys.executable, EXAMPLES / "own_solver.py"))
    assert 0 < fast < 2 < own


def test_octave_s_own_arithmetic_confirms_the_rates(service):
    program("curl")
    environment = os.environ | {"TILECAST_URL": service.url, "no_proxy": "127.0.0.1"}
    output = run(program("octave-cli"), "--norc", EXAMPLES / "schedule_frame.m", env=environment)
    decoded, required = numbers(r"decode (\d+)", output), numbers(r"of (\d+) bit", output)
    assert len(decoded) >= 2
    assert decoded == pytest.approx(required, rel=1e-5)


def test_no_policy_compiles_anything_after_the_warm_up():
    example = (EXAMPLES / "engine.py").read_text()
    script = f"""
import gc, numba, tilecast.engine
from tilecast.offline import play
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World

def compiled():
    return sum(len(k.signatures) for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher))

tilecast.engine.warm_up()
before = compiled()
for name in ("paper", "nr-100mhz-real"):
    for change in ("max_streams", 4), ("transcoding", True), ("max_power_w", 1e-6), ("effort", "thorough"):
        list(play(World(variant(name, gops=1, frames_per_gop=2, policy=dict([change])))))
{example}
print(compiled() - before)
"""
    assert run(sys.executable, "-c", script).split()[-1] == "0"
