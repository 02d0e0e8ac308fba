"""How the frame pool scales. It is driven directly, since a client would take one of two cores."""

import asyncio
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from tilecast.scenario.spec import preset
from tilecast.server.workers.pool import Pool
from tilecast_sim.bench.harness import Gop, Row, workload


async def _frames_per_s(threads: int, loads: list[Gop]) -> float:
    work = [partial(gop.scheduler.schedule, csi) for gop in loads for csi in gop.frames] * 2
    pool, started = Pool("frame", threads, len(work)), time.perf_counter()
    await asyncio.gather(*(pool.submit("cell", job) for job in work))
    pool.close()
    return len(work) / (time.perf_counter() - started)


def measure() -> Iterator[Row]:
    loads = workload(preset("nr-100mhz"), gops=4, frames=10)
    # In short turns and compared in pairs, so that both meet the same machine.
    one, two = np.transpose([[asyncio.run(_frames_per_s(n, loads)) for n in (1, 2)] for _ in range(25)])
    detail = f"{np.median(two):.0f} / {np.median(one):.0f} frames/s"
    yield Row("Two workers / one, nr-100mhz", float(np.median(two / one)), detail, at_least=1.7)
