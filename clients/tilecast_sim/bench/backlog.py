"""Sending by backlog against constant rates, on the same plans and frames."""

from collections.abc import Iterator

import numpy as np

from tilecast.model.arrays import Floats
from tilecast.offline import play
from tilecast.scenario.spec import PRESETS, Scenario, variant
from tilecast.scenario.world import World
from tilecast_sim.bench.harness import Row

FLAT = {"model": "multipath", "delay_spread_s": 0.0, "doppler_hz": 10.0}


def compare(scenario: Scenario) -> tuple[Floats, float]:
    """Each GOP's energy, and the median time of a frame, by backlog over those at constant rates."""
    runs = (play(World(scenario.changed({"backlog": backlog}))) for backlog in (True, False))
    frames = np.array(
        [
            [(schedule.total_power_w, schedule.solve_ms) for _, schedule in pair]
            for pair in zip(*runs, strict=True)
        ]
    )
    energy = frames[..., 0].reshape(scenario.gops, -1, 2).sum(axis=1)
    return energy[:, 0] / energy[:, 1], float(np.divide(*np.median(frames[..., 1], axis=0)))


def measure() -> Iterator[Row]:
    loads = {"paper on a flat 10 Hz channel": (variant("paper", channel=FLAT, gops=20), 0.75)}
    loads |= {
        name: (variant(name, gops=10 if "paper" in name else 3), 1.02) for name in PRESETS if name != "venue"
    }
    for name, (scenario, limit) in loads.items():
        energy, time = compare(scenario)
        detail = f"{len(energy)} GOPs, from {energy.min():.2f} to {energy.max():.2f}"
        yield Row(f"Energy by backlog / at constant rates, {name}", float(energy.mean()), detail, limit)
        yield Row(f"Solve by backlog / at constant rates, {name}", time, "", at_most=1.5)
