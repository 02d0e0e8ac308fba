import re

from typer.testing import CliRunner

from tilecast_sim.cli import app

LIGHT = ["phy", "--channel", "cdl-c-30", "--load", "light", "--frames", "1"]


def test_a_light_load_passes_and_fails_without_its_power():
    done = CliRunner().invoke(app, LIGHT)
    assert done.exit_code == 0
    assert re.search(r"light: lost 0 of \d\d", done.output)
    starved = CliRunner().invoke(app, [*LIGHT, "--margin-db", "-2"])
    assert starved.exit_code == 1
    assert "the load 'light' lost" in starved.output
