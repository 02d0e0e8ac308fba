"""Improving an assignment by chains of subcarrier exchanges (Problem 2 of the paper).

The exchange graph values a swap by worth, which is linear and so flatters it. Each negative cycle is
therefore tried with exact water-filling. If it fails, its edges are charged the difference, and it is not
found again.
"""

from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Ints, Ints2D
from tilecast.scheduling.assignment.cycles import negative_cycle
from tilecast.scheduling.assignment.graph import (
    Assignment,
    Graph,
    cut_hub,
    link_hub,
    link_inward,
    link_outward,
    revalue,
)
from tilecast.scheduling.assignment.waterfill import filled_power, water_level
from tilecast.scheduling.tuning import EXCHANGE


class _Trial(NamedTuple):
    """What trying a cycle leaves behind."""

    change: Floats
    """[message]: in its power."""
    changed: Ints
    """[node]: whether it took part."""
    former: Ints
    """[edge of the cycle]: who owned its subcarrier."""


@kernel
def descend(state: Assignment, graph: Graph, tolerance: float, until: float) -> bool:
    """Apply exchanges, large ones first, until none saves `tolerance` of the power.

    Returns False if the clock reached `until` first. The assignment is valid either way.
    """
    pool = len(state.need)
    cycle, scratch = np.empty(pool + 3, np.int64), np.empty((4, pool + 3), np.int64)
    trial, saving = _Trial(np.empty(pool + 1), scratch[3], scratch[0]), np.empty(len(state.owner))
    for m in range(pool):
        revalue(state, graph, m)
    for m in range(pool + 1):
        link_outward(graph, state.owner, m)
    for m in range(pool + 2):
        graph.edge[m, pool + 1] = graph.edge[pool + 1, m] = np.inf
    coarse, hub_is_whole = max(tolerance, EXCHANGE.first_tolerance / pool), False
    for _ in range(200 + 40 * len(state.owner)):  # Far more than it takes; rounding must not loop for ever.
        if until < np.inf and now() > until:
            return False
        slack = 0.0
        for m in range(pool):
            slack += coarse * state.power[m]
        length = negative_cycle(graph.edge, slack, graph.distance, cycle, scratch)
        if length > 0:
            if _try_cycle(state, graph, cycle[: length + 1], slack, trial):
                _relink(state, graph, trial.changed)
                hub_is_whole = False
            elif (
                _charge(graph, state.owner, cycle[: length + 1], trial.change) > EXCHANGE.least_saving * slack
            ):
                hub_is_whole = False
        elif not hub_is_whole:
            link_hub(graph, state.owner, saving)
            hub_is_whole = True
        elif coarse > tolerance:
            coarse = max(tolerance, coarse / EXCHANGE.refinement)
        else:
            break
    return True


@step
def _try_cycle(state: Assignment, graph: Graph, cycle: Ints, slack: float, trial: _Trial) -> bool:
    """Make the cycle's exchanges, and keep them if they save power."""
    change, changed, former = trial
    pool, hub, owner = len(state.need), len(state.need) + 1, state.owner
    for m in range(hub + 1):
        changed[m] = 0
    for i in range(len(cycle) - 1):
        n = graph.via[cycle[i + 1], cycle[i]]
        former[i], owner[n] = owner[n], graph.buyer[n] if cycle[i] == hub else cycle[i]
        changed[former[i]] = changed[owner[n]] = 1
    total = 0.0
    for m in range(pool):
        if changed[m]:
            level = water_level(state.log_cost[m], owner, m, state.need[m])
            change[m] = filled_power(state.cost[m], owner, m, level) - state.power[m]
            total += change[m]
    if total < -EXCHANGE.least_saving * slack:
        return True
    for i in range(len(cycle) - 2, -1, -1):
        owner[graph.via[cycle[i + 1], cycle[i]]] = former[i]
    return False


@step
def _relink(state: Assignment, graph: Graph, changed: Ints) -> None:
    pool = len(state.need)
    cut_hub(graph, state.owner, changed)
    for m in range(pool):
        if changed[m]:
            revalue(state, graph, m)
    for m in range(pool):
        if changed[m]:
            link_outward(graph, state.owner, m)
            link_inward(graph, state.owner, m)
    link_outward(graph, state.owner, pool)
    graph.edge[pool + 1, pool + 1] = np.inf


@step
def _charge(graph: Graph, owner: Ints, cycle: Ints, change: Floats) -> float:
    """Make a failed cycle as dear as it turned out to be, and return the sum charged.

    Each message that swapped offers less for the subcarrier it took, by the part of its change that worth
    did not foresee. The cycle's edge from the hub is cut, since that charge may not cover it.
    """
    pool, hub, length = len(change) - 1, len(change), len(cycle) - 1
    shrunk = grown = -1
    for i in range(length):
        if cycle[i + 1] == hub:
            shrunk, graph.edge[hub, cycle[i]] = owner[graph.via[hub, cycle[i]]], np.inf
        if cycle[i] == hub:
            grown = graph.buyer[graph.via[cycle[i + 1], hub]]
    charged = 0.0
    for i in range(length):
        m, taken = cycle[i], graph.via[cycle[i + 1], cycle[i]]
        if m < pool and m != shrunk and m != grown:
            given = graph.via[m, cycle[i - 1] if i > 0 else cycle[length - 1]]
            missed = max(change[m] - graph.offer[m, given] + graph.offer[m, taken], 0.0)
            graph.offer[m, taken] -= missed
            charged += missed
    for i in range(length):
        if cycle[i] < pool:
            link_inward(graph, owner, cycle[i])
    return charged


@kernel
def promising_moves(state: Assignment, graph: Graph, least_hope: float, moves: Ints2D) -> int:
    """Fill `moves` with (subcarrier, buyer) rows, best first, and return how many.

    Under load, a message that loses a subcarrier has a far higher level, and should then trade up. No single
    cycle shows that. These moves cost a little at once, but that trading may more than win it back.
    """
    hope, best = np.empty(len(state.need)), np.empty(len(state.need), np.int64)
    for m in range(len(hope)):
        count, least = 0, np.inf
        for n in range(len(state.owner)):
            if state.owner[n] == m:
                count, loss = count + 1, graph.shrinkage[n] - graph.growth[graph.buyer[n], n]
                if loss < least:
                    best[m], least = n, loss
        rise = min(state.need[m] / count / max(count - 1, 1), EXCHANGE.most_rise)
        shrunk = state.power[m] + graph.shrinkage[best[m]] if least < np.inf else 0.0
        hope[m] = EXCHANGE.trading_up * shrunk * rise**2 - least
    for found in range(len(moves)):
        top = 0
        for m in range(len(hope)):
            top = m if hope[m] > hope[top] else top
        if not hope[top] > least_hope:
            return found
        moves[found, 0], moves[found, 1], hope[top] = best[top], graph.buyer[best[top]], -np.inf
    return len(moves)
