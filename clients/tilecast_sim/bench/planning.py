"""What planning a GOP with transcoding costs, in frame solves."""

from collections.abc import Iterator

import numpy as np

from tilecast.engine import plan_gop
from tilecast.scenario.spec import variant
from tilecast_sim.bench.harness import Row, elapsed_ms, solve_ms, workload


def measure() -> Iterator[Row]:
    for name, users in (("paper", 5), ("nr-100mhz", 16), ("nr-100mhz", 100)):
        scenario = variant(name, policy={"transcoding": True}, headsets={"count": users})
        loads = workload(scenario, gops=6 if users < 100 else 1, frames=10 if users < 100 else 3)
        plan_ms = np.median([elapsed_ms(plan_gop, g.cell, g.users, 0, np.stack(g.frames[:4])) for g in loads])
        ratio = float(plan_ms / np.median(solve_ms(loads)))
        yield Row(f"Plan / solve, {name}, {users} users", ratio, f"{plan_ms:.0f} ms")
