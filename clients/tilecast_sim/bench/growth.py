"""How a frame's time and working memory grow from the nr-100mhz preset."""

import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from tilecast.scenario.spec import Scenario, preset, variant
from tilecast_sim.bench.harness import Row, solve_ms, workload

_FACTORS = (1, 2, 5, 10)


class Point(NamedTuple):
    time_ms: float
    memory_mib: float


def _scaled(axis: str, factor: int) -> Scenario:
    """More subcarriers split the same band."""
    base = preset("nr-100mhz")
    radio = base.cell.radio
    if axis == "subcarriers":
        finer = {"subcarrier_bandwidth_hz": radio.subcarrier_bandwidth_hz / factor}
        return variant("nr-100mhz", radio={"num_subcarriers": radio.num_subcarriers * factor, **finer})
    if axis == "antennas":
        return variant("nr-100mhz", radio={"num_antennas": radio.num_antennas * factor})
    return variant("nr-100mhz", headsets={"count": base.headsets.count * factor})


def _point(scenario: Scenario) -> Point:
    loads = workload(scenario, gops=3, frames=4)
    time_ms, peaks = float(np.median([solve_ms(loads) for _ in range(2)])), []
    for gop in loads:
        tracemalloc.start()  # It sees NumPy's and Numba's arrays.
        gop.scheduler.schedule(gop.frames[0])
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    return Point(time_ms, float(np.median(peaks)))


def measure(plot: Path | None = None) -> Iterator[Row]:
    base, curves = _point(preset("nr-100mhz")), {}
    for axis in ("subcarriers", "antennas", "users"):
        curves[axis] = [
            base,
            *(_point(_scaled(axis, factor)) for factor in (_FACTORS[1:] if plot else (10,))),
        ]
        last, bounded = curves[axis][-1], axis != "users"
        detail = f"{last.time_ms:.0f} / {base.time_ms:.1f} ms"
        yield Row(f"Time at 10 × the {axis}", last.time_ms / base.time_ms, detail, 15 if bounded else None)
        detail = f"{last.memory_mib:.0f} / {base.memory_mib:.1f} MiB"
        yield Row(
            f"Memory at 10 × the {axis}", last.memory_mib / base.memory_mib, detail, 12 if bounded else None
        )
    quick = [
        _point(each.changed({"policy": {"effort": "quick"}}))
        for each in (_scaled("users", 10), _scaled("users", 1))
    ]
    detail = f"{quick[0].time_ms:.0f} / {quick[1].time_ms:.1f} ms"
    yield Row("Time at 10 × the users, quick", quick[0].time_ms / quick[1].time_ms, detail, 25)
    if plot:
        _draw(curves, plot)


def _draw(curves: dict[str, list[Point]], path: Path) -> None:
    figure = Figure((9, 3.6), layout="constrained")
    for column, (panel, label) in enumerate(
        zip(figure.subplots(1, 2), ("Solve, ms", "Working memory, MiB"), strict=True)
    ):
        for axis, points in curves.items():
            panel.loglog(_FACTORS, [point[column] for point in points], "o-", label=axis)
        panel.loglog(
            _FACTORS, np.multiply(_FACTORS, curves["users"][0][column]), ":", color="grey", label="linear"
        )
        panel.set(xlabel="Multiple of nr-100mhz", ylabel=label)
        panel.set_xticks(_FACTORS, map(str, _FACTORS))
        panel.minorticks_off()
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.yaxis.set_major_formatter("{x:,g}")
        panel.grid(alpha=0.25)
        panel.legend()
    figure.savefig(path, dpi=100)
