"""Transport blocks: a crowd's frame against the precoder, and how many headsets a cell carries."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tilecast.engine import plan_gop
from tilecast.errors import InfeasibleError
from tilecast.scenario.spec import Scenario, variant
from tilecast_sim.bench.frames import against_precoder
from tilecast_sim.bench.harness import Row, elapsed_ms, workload

_AUDIENCES = (2, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 58, 80, 128, 256)
_BUDGETS_W = (0.005, 0.02, 0.25)
_UNICAST = {"grouping": "unicast"}


def measure(traces: Sequence[Path]) -> Iterator[Row]:
    for effort, limit in (("realtime", 0.5), ("quick", None), ("thorough", None)):
        loads = workload(
            variant("venue", headsets={"traces": traces}, policy={"effort": effort}), gops=4, frames=5
        )
        yield against_precoder(f"venue, {effort}", loads, limit)[0]
        plan_ms = np.median([elapsed_ms(plan_gop, g.cell, g.users, 0, np.stack(g.frames[:4])) for g in loads])
        yield Row(f"Plan / its GOP, venue, {effort}", float(plan_ms) / 1e3, f"{plan_ms:.0f} ms")


def measure_capacity() -> Iterator[Row]:
    """The largest of some audiences of `venue` that gets all it asks for in three GOPs, with no slot over."""
    carried = []
    for policy in ({}, _UNICAST, {**_UNICAST, "max_streams": 8}):
        peaks: list[float] = []
        for count in _AUDIENCES:
            if max(peaks, default=0.0) <= max(_BUDGETS_W):
                peaks.append(_peak_w(variant("venue", headsets={"count": count}, policy=policy)))
        fitting = np.maximum.accumulate(peaks) <= np.array(_BUDGETS_W)[:, None]
        carried.append([(0, *_AUDIENCES)[count] for count in fitting.sum(axis=1)])
    for budget_w, (ours, four, eight) in zip(_BUDGETS_W, zip(*carried, strict=True), strict=True):
        detail = (
            f"{ours}{' or more' * (ours == _AUDIENCES[-1])} / {four} with four streams, {eight} with eight"
        )
        yield Row(f"Headsets at {1e3 * budget_w:g} mW, merged / unicast", ours / max(four, eight, 1), detail)


def _peak_w(scenario: Scenario) -> float:
    """The most power in any slot; infinite if anybody gets less than it asks for."""
    try:
        loads = workload(scenario, gops=3, frames=2)
    except InfeasibleError:
        return np.inf
    peak_w = 0.0
    for gop in loads:
        schedule = gop.scheduler.schedule(gop.frames[-1])
        if schedule.shortfall_bps is not None or any(grant.reason for grant in gop.scheduler.plan.grants):
            return np.inf
        slots, powers = zip(
            *((b.slot, b.power_w * b.num_resource_blocks) for b in schedule.blocks), strict=True
        )
        peak_w = max(peak_w, float(np.bincount(slots, powers).max()))
    return peak_w
