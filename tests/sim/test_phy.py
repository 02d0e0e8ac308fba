"""What `tilecast-sim phy` does without Sionna. tests/phy has the rest."""

import sys

import pytest
from rich.console import Console
from typer.testing import CliRunner

from tilecast.scenario.spec import preset
from tilecast_sim.cli import app
from tilecast_sim.phy.loads import LOADS
from tilecast_sim.phy.verdict import Count, Loss, Threshold, faults, table


def count(tries, lost):
    return Count([2e-3], schemes=[3, 9], tries=tries, losses=[Loss(3, 808, 1, 0.1)] * lost)


def test_without_the_extra_the_command_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sionna", None)
    result = CliRunner().invoke(app, ["phy"])
    assert result.exit_code == 1
    assert "pip install '.[phy]'" in result.output


def test_a_channel_fails_when_its_loads_together_lose_over_one_percent():
    counts = {"a": {"x": count(100, 2), "y": count(101, 0)}, "b": {"x": count(100, 0), "y": count(99, 2)}}
    assert list(faults(counts)) == ["b lost 2 of 199 first tries, over 1%"]


def test_a_load_fails_when_its_channels_together_lose_over_one_percent():
    counts = {"a": {"x": count(100, 2), "y": count(900, 0)}, "b": {"x": count(99, 0), "y": count(900, 0)}}
    assert list(faults(counts)) == ["the load 'x' lost 2 of 199 first tries, over 1%"]


def test_an_unknown_load_is_refused_with_the_known_ones():
    result = CliRunner().invoke(app, ["phy", "--load", "running"])
    assert result.exit_code
    assert "--load: expected one of one quality, mixed" in result.output


@pytest.mark.parametrize(
    ("flags", "fault"),
    [(["qam16"], "expected one of qam256, qam64"), (["qam64", "--load", "light"], "expected no --channel")],
)
def test_thresholds_are_of_a_known_table_and_of_no_load(flags, fault):
    result = CliRunner().invoke(app, ["phy", "--thresholds", *flags])
    assert result.exit_code
    assert f"--thresholds: {fault}" in result.output


def test_a_threshold_may_be_hopeful_by_the_default_margin_and_no_more():
    assert [Threshold(0, 8000, 5 + off_db, 5).holds for off_db in (-1, 0.198, 0.202)] == [True, True, False]


def test_the_load_hall_has_the_presets_radio_policy_and_rate():
    load, hall = next(load for load in LOADS if load.name == "hall"), preset("hall")
    cell = load.cell(None)
    assert (cell.radio, cell.policy) == (hall.cell.radio, hall.cell.policy)
    assert [cell.video.tile_rates_bps[q - 1] for q in load.qualities] == [hall.cell.video.tile_rates_bps[-1]]


def test_sending_nothing_is_no_pass():
    assert list(faults({"a": {"x": Count([0.0])}})) == ["nothing was sent on a under the load 'x'"]


def test_the_upper_bound_has_its_closed_forms():
    assert count(300, 0).upper_bound == pytest.approx(1 - 0.05 ** (1 / 300))
    assert count(300, 299).upper_bound == pytest.approx(0.95 ** (1 / 300))
    assert count(300, 300).upper_bound == 1


def test_the_table_pools_a_channels_loads(capsys):
    Console(width=120).print(table({"a": {"x": count(100, 1), "y": count(300, 0)}}))
    assert "|a|all|4|400|1|0.25%|1.18%|3–9|" in capsys.readouterr().out.replace(" ", "")
