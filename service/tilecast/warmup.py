"""Compiling the kernels. With an empty cache, a second process takes half of them."""

import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from tilecast.model.link import Schemes
from tilecast.scheduling.assignment import Search
from tilecast.scheduling.beams import find_beams, steer
from tilecast.scheduling.bound import lower_bound
from tilecast.scheduling.budget import fit_budget
from tilecast.scheduling.counts import flat_counts, flat_power
from tilecast.scheduling.effort import REALTIME
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.graph import allocate
from tilecast.scheduling.jit import CACHE_DIRECTORY
from tilecast.scheduling.layout import Groups
from tilecast.scheduling.pricing import clearing_price, rent
from tilecast.scheduling.quotes import cheapest_schemes, quote
from tilecast.scheduling.sharing.cluster import new_cluster
from tilecast.scheduling.sharing.pattern import Pattern, Site, new_build, rebuild
from tilecast.scheduling.sharing.rates import follow_curves
from tilecast.scheduling.sharing.serving import Rows, new_memory, serve
from tilecast.scheduling.solution import Solution
from tilecast.scheduling.transport import transport
from tilecast.scheduling.waterfill import pour

_ONE, _ROW, _FIRST = np.ones(1), np.ones((1, 1)), np.zeros(1, np.int64)


def is_cold() -> bool:
    """Whether the kernels are yet to be compiled on this machine."""
    return not any(Path(CACHE_DIRECTORY).rglob("exchange.descend*"))


def compile_kernels() -> None:
    """Compile the large kernels, or load them from the cache."""
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) if is_cold() else nullcontext():
        _first_half()
    _second_half()


def _first_half() -> None:
    frame, groups = _tiny_frame()
    beams = find_beams(frame, groups, REALTIME.survey)
    steer(frame.channel, beams, groups, _FIRST, _FIRST)
    state, graph = allocate(_ROW, _ONE, _ROW)
    state.owner[:] = 0
    lower_bound(_ROW, _ROW, state, graph, 1.0, 0, np.inf)
    pattern = Pattern(np.empty((0, 1), np.int64), _ROW, _ONE, _FIRST, _ONE)
    rebuild(pattern, Site(_FIRST, _ONE, _ONE, 1), beams, groups, new_build(1, 1, 1, 1), 0, np.inf)
    count = np.ones((1, 1), np.int64)
    cheapest_schemes(quote(_ROW, _ONE, count, _ONE), count, 1, _FIRST.copy())


def _second_half() -> None:
    search = Search(_ROW, _ONE)
    search.settle(1.0)
    search.recount(1, 1.0)
    follow_curves(_ONE, _ONE, _FIRST, _ONE, pour(_ONE, _FIRST, _ONE))
    transport(_ROW, _ONE, _FIRST + 1, _FIRST.copy(), _ONE.copy(), allocate(_ROW, _ONE, _ROW)[1], 1.0, np.inf)
    for mcs in (None, _FIRST):
        fit_budget(Solution(_FIRST, _FIRST, _ROW + 0j, _ONE, _ONE, _ONE, mcs), _ONE, Schemes(_ONE, _ONE), 0.5)
    flat_power(_ONE, _ONE, 1)
    flat_counts(_ONE, _ONE, 1)
    rent(_ONE, _ONE, clearing_price(_ONE, _ONE, 1))
    frame, groups = _tiny_frame()  # By now the first half has usually cached the beams' kernels.
    rows = Rows(_FIRST, _FIRST, _ONE[:0], np.empty((1, 1), np.complex64), _ONE, _ONE)
    serve(
        rows,
        frame,
        find_beams(frame, groups, REALTIME.survey),
        groups,
        new_memory(1, 1),
        new_cluster(1, 1),
        1,
        np.inf,
    )


def _tiny_frame() -> tuple[Frame, Groups]:
    return Frame(np.ones((1, 1, 1), np.complex128), _ROW, np.zeros((2, 1))), Groups.of(np.ones((1, 1), bool))


if __name__ == "__main__":
    _second_half()
