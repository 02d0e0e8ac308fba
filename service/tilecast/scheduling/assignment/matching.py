"""Making sure that every message has a subcarrier it can use."""

from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats2D, Ints, Ints1D


class _Paths(NamedTuple):
    """A breadth-first search through messages."""

    owned: Ints
    """[message or nobody]: its subcarriers."""
    queue: Ints
    loses: Ints
    """[message]: the subcarrier that it was reached by."""
    taker: Ints
    """[subcarrier]: the message that reached it."""


@kernel
def match_starved(log_cost: Floats2D, owner: Ints1D) -> int:
    """Give each message without a subcarrier one along an augmenting path; return one that fails, or -1."""
    nobody = len(log_cost)
    count, taker = np.empty(nobody + 1, np.int64), np.empty(len(owner), np.int64)
    paths = _Paths(count, np.empty(nobody, np.int64), np.empty(nobody, np.int64), taker)
    for m in range(nobody + 1):
        count[m] = 0
    for n in range(len(owner)):
        count[owner[n]] += 1
    for starved in range(nobody):
        if count[starved] > 0:
            continue
        n = _nearest_spare(log_cost, owner, starved, paths)
        if n < 0:
            return starved
        count[owner[n]] -= 1
        count[starved] = 1
        while n >= 0:
            owner[n], n = taker[n], paths.loses[taker[n]]
    return -1


@step
def _nearest_spare(log_cost: Floats, owner: Ints, starved: int, paths: _Paths) -> int:
    """Search breadth first, through messages with a single subcarrier, for one that its owner can spare."""
    count, queue, loses, taker = paths
    for n in range(len(owner)):
        taker[n] = -1
    queue[0], loses[starved] = starved, -1
    head, tail = 0, 1
    while head < tail:
        m, head = queue[head], head + 1
        for n in range(len(owner)):
            if taker[n] < 0 and owner[n] != m and log_cost[m, n] < np.inf:
                taker[n] = m
                if owner[n] == len(log_cost) or count[owner[n]] > 1:
                    return n
                queue[tail], loses[owner[n]], tail = owner[n], n, tail + 1
    return -1
