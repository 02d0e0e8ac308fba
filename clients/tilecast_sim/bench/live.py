"""`hall` from its soundings: a frame against the precoder, in the engine and over HTTP, and its growth."""

import time
import tracemalloc
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from tilecast.model import Cell
from tilecast.model.slots import FRAME_S
from tilecast_client import Client
from tilecast_sim.bench.frames import precoder
from tilecast_sim.bench.harness import Row, elapsed_ms, one_core
from tilecast_sim.bench.moving import RADIATED, Recording, hall, planned, record
from tilecast_sim.local import LocalService

_GOPS = 6


def measure(traces: Sequence[Path]) -> Iterator[Row]:
    scenario = hall(traces)
    recording = record(scenario, _GOPS)
    for name, cell in (("hall", scenario.cell), ("hall, radiated", scenario.cell.with_policy(**RADIATED))):
        with one_core():
            yield from _engine(name, cell, recording)
        yield from _round_trips(name, cell, recording)


def _precoder_ms() -> float:
    """For 273 resource blocks, 58 users and 32 antennas."""
    return elapsed_ms(precoder, np.random.default_rng(0).normal(size=(273, 58, 64)).view(np.complex128))


def _engine(name: str, cell: Cell, recording: Recording) -> Iterator[Row]:
    solves, precoders, plans = [], [], []
    for scheduler, _, plan_ms, frames in planned(cell, recording):
        plans.append(plan_ms)
        for first in range(0, len(frames), 20):  # In short turns, so that both meet the same machine.
            precoders.append(_precoder_ms())
            solves += [scheduler.solve(frame).solve_ms for frame in frames[first : first + 20]]
    ours, theirs, plan_ms = (float(np.median(each)) for each in (solves, precoders, plans))
    yield Row(f"Solve / precoder, {name}", ours / theirs, f"{ours:.2f} / {theirs:.1f} ms", 0.2)
    detail = f"{plan_ms:.0f} ms; at most {max(plans):.0f}"
    yield Row(f"Plan / its GOP, {name}", plan_ms / 1e3 / cell.video.gop_s, detail, 0.3)


def _round_trips(name: str, cell: Cell, recording: Recording) -> Iterator[Row]:
    """Through the SDK, a frame every 10 ms. The next GOP is asked for as each begins, and its tail counts."""
    trips, while_planning, precoders = [], [], []
    with (
        LocalService() as service,
        Client(service.url) as client,
        Client(service.url) as planner,
        ThreadPoolExecutor(1) as ahead,
    ):
        service.await_all_kernels()
        client.put_cell("hall", cell)
        client.schedule("hall", 0, users=recording.users[0], **recording.opening)
        for gop, reports in enumerate(recording.reports[:-1]):
            precoders += [_precoder_ms() for _ in range(5)]
            plan = ahead.submit(planner.plan_gop, "hall", gop + 1, recording.users[gop + 1])
            for frame, report in enumerate(reports):
                planning, started = not plan.done(), time.perf_counter()
                client.schedule("hall", gop, frame=frame, **report)
                trips.append(1e3 * (taken_s := time.perf_counter() - started))
                while_planning += trips[-1:] * planning
                time.sleep(max(FRAME_S - taken_s, 0.0))
            plan.result()
    theirs = float(np.median(precoders))
    for what, ours, limit in (
        ("median", np.median(trips), 0.35),
        ("median while planning", np.median(while_planning), 0.35),
        ("p99", np.percentile(trips, 99), 0.5),
    ):
        yield Row(
            f"Round trip / precoder, {name}, {what}", ours / theirs, f"{ours:.2f} / {theirs:.1f} ms", limit
        )


def measure_growth() -> Iterator[Row]:
    """Heads are simulated, since a crowd has no more viewers than its traces.

    Memory is the tracker's, and the most that a frame holds besides.
    """
    small, large = (_costs(viewers) for viewers in (58, 580))
    for (what, unit), ours, base in zip(
        (("Solve", "ms"), ("Plan", "ms"), ("Memory", "MiB")), large, small, strict=True
    ):
        yield Row(f"{what}, 580 / 58 viewers of hall", ours / base, f"{ours:.1f} / {base:.1f} {unit}", 12)


def _costs(viewers: int) -> tuple[float, float, float]:
    scenario, solves, plans, sizes = hall((), viewers).changed({"frames_per_gop": 40}), [], [], []
    for scheduler, tracker, plan_ms, frames in planned(scenario.cell, record(scenario, 3)):
        solves += [scheduler.solve(frame).solve_ms for frame in frames[:-1]]
        tracemalloc.start()
        scheduler.solve(frames[-1])
        sizes.append((tracemalloc.get_traced_memory()[1] + tracker.nbytes) / 2**20)
        tracemalloc.stop()
        plans.append(plan_ms)
    return float(np.median(solves)), float(np.median(plans)), float(np.median(sizes))
