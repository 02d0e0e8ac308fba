"""From the command to a service with all its kernels, with an empty kernel cache and with a full one."""

import tempfile
import time
from collections.abc import Iterator

from tilecast_sim.bench.harness import Row
from tilecast_sim.local import LocalService


def measure() -> Iterator[Row]:
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            started = time.perf_counter()
            with LocalService(env={"NUMBA_CACHE_DIR": cache}) as service:
                service.await_all_kernels()
                seconds.append(time.perf_counter() - started)
    yield Row("First start / later start", seconds[0] / seconds[1], "{:.0f} / {:.1f} s".format(*seconds))
