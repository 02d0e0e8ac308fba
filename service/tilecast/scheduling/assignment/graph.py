"""The exchange graph of an assignment, whose negative cycles are the ways to improve it.

Messages are its nodes, with two more: the *pool* of unused subcarriers, and a *hub*. The edge a → b hands b
the subcarrier of a's that loses least worth on the way, so a cycle keeps every message's count. Counts
change through the hub: hub → b takes a subcarrier from a message that gets none back, and a → hub gives one
to a message that gives none away. Those two edges carry the whole change in that message's power.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints, Ints1D, Ints2D
from tilecast.scheduling.assignment.waterfill import capped_exp, filled_power, water_level, worth
from tilecast.scheduling.tuning import EXCHANGE


class Assignment(NamedTuple):
    """Who owns each subcarrier, and the power that takes."""

    cost: Floats2D
    """[message, subcarrier]: Q."""
    log_cost: Floats2D
    need: Floats1D
    """[message]: nats."""
    owner: Ints1D
    """[subcarrier]: a message, or the number of messages for the pool."""
    log_level: Floats1D
    """[message]"""
    power: Floats1D
    """[message]"""


class Graph(NamedTuple):
    """With S messages, the pool is node S and the hub is node S + 1."""

    offer: Floats2D
    """[message or pool, subcarrier]: its worth in exchange for another."""
    growth: Floats2D
    """[message or pool, subcarrier]: the power saved by having it as well."""
    shrinkage: Floats1D
    """[subcarrier]: the power its owner would need to do without it."""
    edge: Floats2D
    """[node, node]"""
    via: Ints2D
    """[node, node]: the subcarrier that the edge hands over."""
    buyer: Ints1D
    """[subcarrier]: who would save most by having it as well."""
    distance: Floats1D
    """[node]: the shortest paths of the settled graph, which price the subcarriers."""


def allocate(cost: Floats, need: Floats, log_cost: Floats) -> tuple[Assignment, Graph]:
    """An assignment whose `owner` is still to be filled, and an empty graph."""
    messages, subcarriers = cost.shape
    nodes = messages + 2
    owner, buyer = np.empty(subcarriers, np.int64), np.zeros(subcarriers, np.int64)
    offer, growth = np.zeros((messages + 1, subcarriers)), np.zeros((messages + 1, subcarriers))
    assignment = Assignment(cost, log_cost, need, owner, np.empty(messages), np.empty(messages))
    edge, via = np.empty((nodes, nodes)), np.zeros((nodes, nodes), np.int64)
    return assignment, Graph(offer, growth, np.zeros(subcarriers), edge, via, buyer, np.zeros(nodes))


@step
def revalue(state: Assignment, graph: Graph, m: int) -> None:
    """Water-fill a message, return its dry subcarriers to the pool, and value every subcarrier for it."""
    cost, log_cost, owner = state.cost[m], state.log_cost[m], state.owner
    log_level = water_level(log_cost, owner, m, state.need[m])
    state.log_level[m], state.power[m] = log_level, filled_power(cost, owner, m, log_level)
    wet, best, worst = 0, 0, -np.inf
    for n in range(len(owner)):
        if owner[n] == m and log_cost[n] > log_level + 1e-12:  # A tiny need can vanish in rounding.
            owner[n] = len(state.need)
        elif owner[n] == m:
            best = n if wet == 0 or cost[n] < cost[best] else best
            wet, worst = wet + 1, max(worst, log_cost[n])
    level, need, power = capped_exp(log_level), state.need[m], state.power[m]
    curvature, fraction = EXCHANGE.curvature * level / wet, 1.0 / (wet + 1)
    least, least_log = cost[best], log_cost[best]
    for n in range(len(owner)):
        # A subcarrier unlike any that the message owns would move its level, whichever it replaced.
        unlike = min(max(log_cost[n] - worst, least_log - log_cost[n], 0.0), 1.0)
        graph.offer[m, n] = worth(cost[n], log_cost[n], level, log_level) - curvature * unlike * unlike
        depth = max(log_level - log_cost[n], 0.0)
        growth = level * (wet - (wet + 1) * _decay(depth * fraction)) + min(cost[n], level)
        graph.growth[m, n] = min(growth, power - need * min(cost[n], least))  # As P ≥ need × the least Q.
    if wet == 1 or need < EXCHANGE.light_need:  # Power is then linear in its best subcarrier's Q.
        own, snr = graph.offer[m, best], power / least
        for n in range(len(owner)):
            linear = own + snr * (least - min(cost[n], EXCHANGE.dearest_swap * least))
            graph.offer[m, n] = linear if wet == 1 or cost[n] < least else graph.offer[m, n]
    for n in range(len(owner)):
        if owner[n] == m and wet == 1:
            graph.shrinkage[n] = np.inf
        elif owner[n] == m:
            rise = min((log_level - log_cost[n]) / (wet - 1), 40.0)
            graph.shrinkage[n] = level * ((wet - 1) * math.expm1(rise) - 1.0) + cost[n]


@step
def _decay(x: float) -> float:
    """e⁻ˣ for x ≥ 0 to within 1e-4, in a form that vectorises."""
    x *= 0.125
    root = 1.0 / (1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0))))
    root *= root
    root *= root
    return root * root


@step
def link_outward(graph: Graph, owner: Ints, a: int) -> None:
    """Recompute the edges from a to the messages and the pool."""
    offer, edge, via = graph.offer, graph.edge, graph.via
    for b in range(len(offer)):
        edge[a, b] = np.inf
    for n in range(len(owner)):
        if owner[n] == a:
            for b in range(len(offer)):
                loss = offer[a, n] - offer[b, n]
                via[a, b] = n if loss < edge[a, b] else via[a, b]
                edge[a, b] = min(edge[a, b], loss)
    edge[a, a] = np.inf


@step
def link_inward(graph: Graph, owner: Ints, b: int) -> None:
    """Recompute the edges to b from the messages and the pool."""
    offer, edge, via = graph.offer, graph.edge, graph.via
    for a in range(len(offer)):
        edge[a, b] = np.inf
    for n in range(len(owner)):
        a = owner[n]
        loss = offer[a, n] - offer[b, n]
        if loss < edge[a, b]:
            edge[a, b], via[a, b] = loss, n
    edge[b, b] = np.inf


@step
def link_hub(graph: Graph, owner: Ints, saving: Floats) -> None:
    """Recompute the hub's edges. Its loop moves one subcarrier from a message straight to another."""
    offer, edge, via, buyer = graph.offer, graph.edge, graph.via, graph.buyer
    pool, hub = len(offer) - 1, len(offer)
    for n in range(len(owner)):
        buyer[n], saving[n] = pool, 0.0
        graph.shrinkage[n] = 0.0 if owner[n] == pool else graph.shrinkage[n]
    for b in range(hub):
        for n in range(len(owner)):
            better = (graph.growth[b, n] > saving[n]) & (owner[n] != b)
            buyer[n] = b if better else buyer[n]
            saving[n] = graph.growth[b, n] if better else saving[n]
        edge[hub, b] = edge[b, hub] = least = np.inf
        for n in range(len(owner)):
            if graph.shrinkage[n] - offer[b, n] < least and owner[n] != b:
                edge[hub, b] = least = graph.shrinkage[n] - offer[b, n]
                via[hub, b] = n
    edge[hub, hub] = np.inf
    for n in range(len(owner)):
        a = owner[n]
        if offer[a, n] - saving[n] < edge[a, hub]:
            edge[a, hub], via[a, hub] = offer[a, n] - saving[n], n
        if graph.shrinkage[n] - saving[n] < edge[hub, hub]:
            edge[hub, hub], via[hub, hub] = graph.shrinkage[n] - saving[n], n


@step
def cut_hub(graph: Graph, owner: Ints, changed: Ints) -> None:
    """Remove the hub's edges that involve a changed message; `link_hub` restores them."""
    edge, via, hub = graph.edge, graph.via, len(graph.offer)
    for m in range(hub + 1):
        if changed[m] or changed[owner[via[hub, m]]]:
            edge[hub, m] = np.inf
        if changed[m] or changed[graph.buyer[via[m, hub]]]:
            edge[m, hub] = np.inf


@kernel
def path_prices(graph: Graph) -> Floats:
    """The highest bid for each subcarrier, where the graph's shortest paths correct each message's offers."""
    price = np.empty(graph.offer.shape[1])
    for n in range(len(price)):
        price[n] = 0.0
    for m in range(len(graph.offer) - 1):
        margin = graph.distance[m] - graph.distance[-1]
        for n in range(len(price)):
            price[n] = max(price[n], graph.offer[m, n] + margin)
    return price
