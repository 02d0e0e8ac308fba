"""A frame's solve against the least that any multi-user scheduler computes, and its tail."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tilecast.console import watts
from tilecast.engine import plan_gop
from tilecast.model.arrays import Complexes, Floats
from tilecast.scenario.spec import preset, variant
from tilecast_sim.bench.harness import Gop, Row, crowd, elapsed_ms, workload


def precoder(channel: Complexes) -> object:
    """Regularised zero-forcing on every subcarrier, by the smaller of the two Gram matrices."""
    rows = channel if channel.shape[1] <= channel.shape[2] else channel.conj().mT
    return np.linalg.solve(rows @ rows.conj().mT + np.eye(rows.shape[1]), rows)


def against_precoder(name: str, loads: Sequence[Gop], limit: float | None) -> tuple[Row, Floats]:
    """The row, and each frame's CPU time."""
    solve, baseline, cpu, gaps, powers = [], [], [], [], []
    for gop in loads:
        for first in range(0, len(gop.frames), 10):  # In short turns, so that both meet the same machine.
            turn = gop.frames[first : first + 10]
            baseline += [elapsed_ms(precoder, csi.astype(np.complex128)) for csi in turn]
            for csi in turn:
                started = time.thread_time()
                schedule = gop.scheduler.schedule(csi)
                cpu.append(time.thread_time() - started)
                solve.append(schedule.solve_ms)
                powers.append(schedule.total_power_w)
                gaps += [] if schedule.gap is None else [schedule.gap]
    ours, theirs, power_w = float(np.median(solve)), float(np.median(baseline)), float(np.mean(powers))
    detail = f"{ours:,.2f} / {theirs:.3g} ms; {watts(power_w)}" + (
        f"; gap {np.mean(gaps):.1%}" if gaps else ""
    )
    return Row(f"Solve / precoder, {name}", ours / theirs, detail, limit), np.array(cpu)


def measure() -> Iterator[Row]:
    for name, frames, limit, streams_limit in (("paper", 100, 3, 12), ("nr-100mhz", 20, 1, 1.5)):
        row, cpu = against_precoder(name, workload(preset(name), 10, frames), limit)
        yield row
        tail = float(np.percentile(cpu, 99) / np.median(cpu))
        yield Row(f"CPU time, p99 / median, {name}", tail, f"{len(cpu)} frames", at_most=3)
        loads = workload(variant(name, policy={"max_streams": 4}), 10, frames)
        yield against_precoder(f"{name}, four streams", loads, streams_limit)[0]


def measure_crowd(traces: Sequence[Path]) -> Iterator[Row]:
    for label, policy, limit in (
        ("", {}, 4.5),
        (", quick", {"effort": "quick"}, 0.5),
        (", four streams", {"max_streams": 4}, None),
        (", thorough", {"effort": "thorough"}, None),
    ):
        loads = workload(crowd(traces, **policy), gops=4, frames=4)
        loads = [gop._replace(frames=gop.frames[:1]) for gop in loads] if "thorough" in label else loads
        yield against_precoder(f"58 viewers{label}", loads, limit)[0]
        if "thorough" not in label:
            plan_ms = np.median([elapsed_ms(plan_gop, g.cell, g.users, 0, np.stack(g.frames)) for g in loads])
            yield Row(f"Plan / its GOP, 58 viewers{label}", float(plan_ms) / 1e3, f"{plan_ms:.0f} ms", 1 / 3)


def measure_policies() -> Iterator[Row]:
    """A real radio against the plain solve, frame by frame. The budgets bind in some of the GOPs."""
    real = dict(preset("nr-100mhz-real").cell.policy)
    for name, frames, budget_w in (("paper", 40, 1e-4), ("nr-100mhz", 10, 0.008)):
        loads = [
            workload(variant(name, policy=policy), 8, frames)
            for policy in ({**real, "max_power_w": budget_w}, {})
        ]
        pairs = [
            [each.scheduler.schedule(csi).solve_ms for each in gops]
            for gops in zip(*loads, strict=True)
            for csi in gops[0].frames
        ]
        ours, theirs = np.median(pairs, axis=0)
        yield Row(
            f"Budget, NR link and CSI error / plain, {name}", ours / theirs, f"{ours:.2f} / {theirs:.2f} ms"
        )


def measure_deadlines(traces: Sequence[Path]) -> Iterator[Row]:
    """Each frame again, with a deadline at a fraction of the time that it took."""
    for name, scenario, frames, fraction in (
        ("paper", preset("paper"), 40, 0.8),
        ("nr-100mhz", preset("nr-100mhz"), 10, 0.8),
        ("58 viewers", crowd(traces), 3, 0.15),
    ):
        lateness, power = [], []
        for gop in workload(scenario, gops=8, frames=frames):
            for csi in gop.frames:
                full = gop.scheduler.schedule(csi)
                deadline_ms = fraction * full.solve_ms
                hurried = gop.scheduler.schedule(csi, deadline_ms=deadline_ms)
                lateness.append(hurried.solve_ms / deadline_ms)
                power.append(hurried.total_power_w / full.total_power_w)
        detail = f"p95 {np.percentile(lateness, 95):.2f}; {np.mean(power):.3f} × the power"
        yield Row(f"Solve / a deadline at {fraction:.0%} of it, {name}", float(np.median(lateness)), detail)
