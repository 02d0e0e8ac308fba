"""The cheapest assignment at fixed counts, when each message needs one SNR on all of its subcarriers."""

from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints, Ints1D
from tilecast.scheduling.assignment.cycles import negative_cycle
from tilecast.scheduling.assignment.graph import Graph, link_outward
from tilecast.scheduling.tuning import EXCHANGE


class Transportation(NamedTuple):
    """Minimise Σ_n snr × Q of each subcarrier's owner, when each message owns its count."""

    cost: Floats2D
    """[message, subcarrier]: Q."""
    snr: Floats1D
    counts: Ints1D
    owner: Ints1D
    """[subcarrier]: the start, and then the result."""
    price: Floats1D
    """[subcarrier]: steers the start, and then gets the duals."""


@kernel
def transport(problem: Transportation, graph: Graph, tolerance: float, until: float) -> tuple[float, bool]:
    """Bring the owners to the counts, and cancel negative cycles.

    Returns the power, and False if the clock reached `until` first. The exchange graph has no hub here, and
    its offers are exact, since power is linear in the costs.
    """
    cost, snr, count, owner, price = problem
    pool = len(snr)
    cycle, scratch = np.empty(pool + 3, np.int64), np.empty((3, pool + 3), np.int64)
    for m in range(pool):
        for n in range(len(owner)):
            graph.offer[m, n] = -snr[m] * cost[m, n]
    _meet_counts(graph.offer, count, owner, price, scratch[0])
    for m in range(pool + 2):
        graph.edge[m, pool + 1] = graph.edge[pool + 1, m] = np.inf
    for m in range(pool + 1):
        link_outward(graph, owner, m)
    coarse, finished = max(tolerance, EXCHANGE.first_tolerance / pool), True
    for _ in range(200 + 40 * len(owner)):
        power = 0.0
        for n in range(len(owner)):
            power -= graph.offer[owner[n], n]
        if until < np.inf and now() > until:
            finished = False
            break
        length = negative_cycle(graph.edge, coarse * power, graph.distance, cycle, scratch)
        if length == 0 and coarse == tolerance:
            break
        if length == 0:
            coarse = max(tolerance, coarse / EXCHANGE.refinement)
        for i in range(length):
            owner[graph.via[cycle[i + 1], cycle[i]]] = cycle[i]
        for i in range(length):
            link_outward(graph, owner, cycle[i])
    _set_prices(graph, owner, price)
    return power, finished


@step
def _meet_counts(offer: Floats, count: Ints, owner: Ints, price: Floats, short: Ints) -> None:
    """Let each message give up its worst buys, and then those that are short take their best free ones."""
    pool = len(count)
    for m in range(pool):
        short[m] = count[m]
    for n in range(len(owner)):
        short[owner[n]] -= 1
    for sign in (-1, 1):
        for m in range(pool):
            source, target = (m, pool) if sign < 0 else (pool, m)
            for _ in range(sign * short[m]):
                best, most = 0, -np.inf
                for n in range(len(owner)):
                    if owner[n] == source and sign * (offer[m, n] - price[n]) > most:
                        best, most = n, sign * (offer[m, n] - price[n])
                owner[best] = target


@step
def _set_prices(graph: Graph, owner: Ints, price: Floats) -> None:
    """Each subcarrier's worth to its owner, above that of the least wanted."""
    least = np.inf
    for n in range(len(owner)):
        price[n] = graph.offer[owner[n], n] + graph.distance[owner[n]]
        least = min(least, price[n])
    for n in range(len(owner)):
        price[n] -= least
