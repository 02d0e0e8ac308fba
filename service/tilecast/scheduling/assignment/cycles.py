"""Negative cycles in a small dense graph."""

from tilecast.kernels.jit import step
from tilecast.model.arrays import Floats, Ints


@step
def negative_cycle(edge: Floats, slack: float, distance: Floats, cycle: Ints, scratch: Ints) -> int:
    """Find a cycle that weighs less than −`slack`, and return its length; 0 if Bellman–Ford settles.

    The cycle's edges are `cycle[i + 1]` → `cycle[i]`, so its first node is repeated at the end. Once
    settled, `distance[b] <= distance[a] + edge[a, b] + slack` for every edge.
    """
    nodes = len(edge)
    parent, stale = scratch[0, :nodes], scratch[1]
    for a in range(nodes):
        distance[a], parent[a], stale[a] = 0.0, -1, 1
    for _ in range(4 * nodes):
        moved = False
        for a in range(nodes):
            if stale[a]:
                stale[a], moved, reached = 0, True, distance[a]
                for b in range(nodes):
                    shorter = reached + edge[a, b] < distance[b] - slack
                    distance[b] = reached + edge[a, b] if shorter else distance[b]
                    parent[b] = a if shorter else parent[b]
                    stale[b] |= shorter
        if not moved:
            break
        length = _cycle_of_parents(parent, scratch[2], cycle)
        if length > 0:
            return length
    return 0


@step
def _cycle_of_parents(parent: Ints, walk: Ints, cycle: Ints) -> int:
    for a in range(len(parent)):
        walk[a] = -1
    for origin in range(len(parent)):
        node = origin
        while node >= 0 and walk[node] < 0:
            walk[node], node = origin, parent[node]
        if node >= 0 and walk[node] == origin:
            cycle[0] = node
            for length in range(1, len(cycle)):
                cycle[length] = parent[cycle[length - 1]]
                if cycle[length] == node:
                    return length
    return 0
