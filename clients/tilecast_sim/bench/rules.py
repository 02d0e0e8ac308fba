"""What each of a gNB's restrictions costs `hall`, under both objectives."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tilecast.model import Cell
from tilecast.scenario.spec import Scenario
from tilecast_sim.bench.harness import Row
from tilecast_sim.bench.moving import RADIATED, Recording, hall, planned, record

_GOPS, _SCHEDULED = 12, 16
"""So many last frames of each GOP count, after as many to settle. The others only give their soundings."""
_REDRAWN = {"keep_groups": False, "max_groups_per_user": 8}
_RULES: dict[str, dict[str, Any]] = {
    "an SSB and 4 slots reserved": {
        "reserved": [
            {"slots": [0, 1], "resource_blocks": [120, 144]},
            {"slots": [2, 7, 12, 17], "resource_blocks": [0, 273]},
        ]
    },
    "qam64": {"mcs_table": "qam64"},
    "max_mcs 10": {"max_mcs": 10},
    "power_range_db 0": {"power_range_db": 0},
    "DDDDDDDSUU": {"tdd_pattern": "DDDDDDDSUU", "special_symbols": 6},
}


class Outcome(NamedTuple):
    power_w: float
    """The mean that is radiated, or drawn above idle."""
    regrouped: float
    """The largest share of the headsets in any GOP but the first."""
    short: int
    """Frames that fell short."""


def measure(traces: Sequence[Path]) -> Iterator[Row]:
    preset = hall(traces)
    recording = record(preset, _GOPS)
    for name, scenario, limit in (
        ("above idle", preset, 1.05),
        ("radiated", preset.changed({"policy": RADIATED}), 1.3),
    ):
        base = _play(scenario.cell, recording)
        yield _row(
            f"Lasting groups / redrawn, {name}", base, _play(_with(scenario, _REDRAWN), recording), limit
        )
        yield Row(f"Regrouped / headsets, {name}", base.regrouped, f"the most in {_GOPS - 1} GOPs", 0.1)
        for rule, slots in _RULES.items():
            yield _row(f"With {rule} / without, {name}", _play(_with(scenario, slots), recording), base)


def _with(scenario: Scenario, slots: dict[str, Any]) -> Cell:
    return scenario.changed({"policy": {"slots": slots}}).cell


def _row(measure: str, ours: Outcome, base: Outcome, limit: float | None = None) -> Row:
    short = f"; {ours.short} / {base.short} frames short" * bool(ours.short or base.short)
    return Row(
        measure, ours.power_w / base.power_w, f"{ours.power_w:.3g} / {base.power_w:.3g} W{short}", limit
    )


def _play(cell: Cell, recording: Recording) -> Outcome:
    idle_w = cell.policy.consumption.idle_w if cell.policy.consumption else 0.0
    powers, regrouped, short = [], [], 0
    for scheduler, _, _, frames in planned(cell, recording):
        regrouped.append(len(scheduler.plan.regrouped or ()) / len(scheduler.plan.users))
        for frame in frames[: -2 * _SCHEDULED]:
            scheduler.observe(frame)
        settled = [scheduler.solve(frame) for frame in frames[-2 * _SCHEDULED :]][_SCHEDULED:]
        powers += [(each.consumed_power_w or each.total_power_w) - idle_w for each in settled]
        short += sum(each.shortfall_bps is not None for each in settled)
    return Outcome(float(np.mean(powers)), max(regrouped[1:]), short)
