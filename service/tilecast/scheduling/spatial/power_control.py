"""Exact power control for fixed beams."""

import math

from tilecast.kernels.jit import step
from tilecast.model.arrays import Floats, Ints
from tilecast.scheduling.spatial.algebra import invert
from tilecast.scheduling.spatial.cluster import Cluster


@step
def control_power(cluster: Cluster, streams: int) -> bool:
    """From `gain`, the least powers that give every listener its stream's SINR; False if there are none.

    Given each stream's worst listener u, the powers solve (I − F) p = γ / gain,
    with F_so = γ_s gain_ou / gain_su. They only rise as worse listeners are found, so this
    ends at the least solution.
    """
    gain, first, snr, worst = cluster.gain, cluster.first, cluster.snr, cluster.worst
    coupling, power, marginal = cluster.coupling, cluster.power, cluster.marginal
    for s in range(streams):
        power[s], worst[s] = 0.0, -1
    for _ in range(4 * streams + 4):
        if not _find_worst(gain, first, streams, power, worst):
            break
        for s in range(streams):
            for other in range(streams):
                coupling[s, other] = (
                    1.0 if other == s else -snr[s] * gain[other, worst[s]] / gain[s, worst[s]]
                )
        if not invert(coupling, streams):
            return False
        for s in range(streams):
            power[s] = 0.0
            for other in range(streams):
                power[s] += coupling[s, other] * snr[other] / gain[other, worst[other]]
    for s in range(streams):
        marginal[s] = 0.0
        for other in range(streams):
            marginal[s] += coupling[other, s] * power[s] / snr[s]
        if not (power[s] > 0.0 and math.isfinite(marginal[s])):
            return False
    return not _find_worst(gain, first, streams, power, worst)


@step
def _find_worst(gain: Floats, first: Ints, streams: int, power: Floats, worst: Ints) -> bool:
    """Point each stream at the listener that needs most from it; return whether any changed."""
    changed = False
    for s in range(streams):
        most, found, present = -1.0, first[s], -1.0
        for u in range(first[s], first[s + 1]):
            disturbance = 1.0
            for other in range(streams):
                disturbance += power[other] * gain[other, u] if other != s else 0.0
            cost = disturbance / gain[s, u]
            present = cost if u == worst[s] else present
            if cost > most:
                most, found = cost, u
        if most > present * (1.0 + 1e-9):
            worst[s], changed = found, True
    return changed
