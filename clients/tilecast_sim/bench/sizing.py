"""What a cell costs a real service, in processor time and in memory."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import psutil

from tilecast.scenario.spec import preset
from tilecast.server.settings import Settings
from tilecast_client import Client
from tilecast_sim.bench.harness import Gop, Row, crowd, workload
from tilecast_sim.local import LocalService

_GOPS = Settings.model_fields["keep_gops"].default


def _play(client: Client, cell: str, gops: list[Gop], frames: int) -> list[float]:
    """Plan each GOP and send its first `frames`; give their `solve_ms`."""
    client.put_cell(cell, gops[0].cell)
    solves = []
    for number, gop in enumerate(gops):
        client.plan_gop(cell, number, gop.users)
        solves += [client.schedule(cell, number, csi).solve_ms for csi in gop.frames[:frames]]
    return solves


def _cpu_ms(service: psutil.Process) -> float:
    return 1e3 * sum(sum(process.cpu_times()[:2]) for process in (service, *service.children()))


def measure(traces: Sequence[Path]) -> Iterator[Row]:
    for name, scenario, cells in (
        ("paper", preset("paper"), 100),
        ("nr-100mhz", preset("nr-100mhz"), 10),
        ("58 viewers, quick", crowd(traces, effort="quick"), 4),
    ):
        gops = workload(scenario, gops=_GOPS, frames=100)
        with LocalService() as service, Client(service.url) as client:
            process = psutil.Process(service.process.pid)
            before = _cpu_ms(process)
            solves = _play(client, "timed", gops, 100)
            frame_ms = (_cpu_ms(process) - before) / len(solves)
            detail = f"{frame_ms:.1f} ms, with HTTP and planning"
            yield Row(f"Service CPU a frame / mean solve, {name}", frame_ms / float(np.mean(solves)), detail)

            before = process.memory_info().rss
            for number in range(cells):
                _play(client, f"kept-{number}", gops, 1)
            cell_bytes = (process.memory_info().rss - before) / cells
            ratio = cell_bytes / gops[0].frames[0].nbytes
            yield Row(f"Memory of a cell / a frame's CSI, {name}", ratio, f"{cell_bytes / 2**20:.2f} MiB")
