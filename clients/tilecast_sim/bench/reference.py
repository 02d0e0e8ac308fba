"""The paper's solvers and the baseline against ours, on the same messages and frames."""

from collections.abc import Iterator

import numpy as np

from tilecast.engine import Scheduler
from tilecast.scenario.spec import variant
from tilecast_sim.bench.harness import Row, solve_ms, workload

GOPS = 5
_SOLVERS: dict[str, dict[str, object]] = {
    **{name: {"grouping": "paper"} for name in ("sdr", "dc", "mrt", "asymptotic")},
    "mu-mimo": {"grouping": "unicast", "max_streams": 4},
}


def measure() -> Iterator[Row]:
    for solver, policy in _SOLVERS.items():
        loads = workload(variant("paper-fitted", policy=policy), GOPS, frames=1)
        theirs, ours = [], []
        for gop in loads:  # In turns, so that both meet the same machine.
            schedule = Scheduler(gop.cell.with_policy(solver=solver), gop.scheduler.plan).schedule(
                gop.frames[0]
            )
            theirs.append(
                (
                    schedule.solve_ms,
                    schedule.total_power_w / gop.scheduler.schedule(gop.frames[0]).total_power_w,
                )
            )
            ours += [solve_ms([gop]) for _ in range(40)]
        (times, powers), ours_ms = np.array(theirs).T, float(np.median(ours))
        detail = (
            f"{np.median(times):,.0f} / {ours_ms:.2f} ms; power {powers.mean():.3f}, worst {powers.max():.3f}"
        )
        yield Row(f"Solve, {solver} / fast, paper-fitted", float(np.median(times)) / ours_ms, detail)
