"""MMSE-type beams for several multicast groups on one subcarrier.

At a stationary point of the least-power problem, each group's beam solves a single-group problem in which
leaking to another group's receiver u is charged at q_u = γ_u ν_u, where ν_u is the multiplier of u's own
constraint. This iterates on ν. As γ grows the beams become zero-forcing, and for single receivers it is the
uplink-downlink fixed point, which is optimal.

With E the inverse of C + diag(1/q), a group S sees the Gram matrix (E_SS)⁻¹ − diag(1/q_S), so one inversion
serves all groups.
"""

import math

import numpy as np

from tilecast.kernels.jit import inline, step
from tilecast.scheduling.spatial.algebra import invert, squared
from tilecast.scheduling.spatial.cluster import Cluster
from tilecast.scheduling.spatial.mmse import LEAST_FRACTION
from tilecast.scheduling.spatial.power_control import control_power
from tilecast.scheduling.tuning import BEAMS, SPATIAL


@step
def precode(cluster: Cluster, streams: int, iterations: int, patience: float) -> bool:
    """Iterate from `multiplier` and `weight`, and keep the best iterate. False if none meets the SINRs.

    It ends early once a step, or all the interference, changes the power by under `patience`.
    """
    size, least = cluster.first[streams], np.inf
    for s in range(streams):
        cluster.norm[s] = 0.0
        for u in range(size):
            cluster.heard[s, u] = 0.0
    for turn in range(iterations):
        if not _steer_all(cluster, streams):
            break
        power = _power(cluster, streams)
        settled = power < np.inf and abs(power - least) < patience * power
        if power < least:
            least = power
            for u in range(size):
                cluster.best_multiplier[u] = cluster.multiplier[u]
                for s in range(streams):
                    cluster.best_coefficients[s, u] = cluster.coefficients[s, u]
        if settled or least < (1.0 + patience) * _power_without_interference(cluster, streams):
            break
        for s in range(streams if turn + 1 < iterations else 0):
            for u in range(cluster.first[s], cluster.first[s + 1]):
                _update_multiplier(cluster, streams, s, u)
    return least < np.inf


@inline
def _steer_all(cluster: Cluster, streams: int) -> bool:
    """The beams at the present multipliers. Groups go twice, so that their targets suit the others' beams."""
    size = cluster.first[streams]
    for s in range(streams):
        for u in range(cluster.first[s], cluster.first[s + 1]):
            cluster.regularisation[u] = (
                1.0 / max(cluster.snr[s] * cluster.multiplier[u], 1e-6) + LEAST_FRACTION
            )
            for v in range(size):
                cluster.inverse[u, v] = cluster.corr[u, v]
            cluster.inverse[u, u] += cluster.regularisation[u]
    if not invert(cluster.inverse, size):
        return False
    for _ in range(2 if size > streams else 1):
        for s in range(streams):
            for u in range(cluster.first[s], cluster.first[s + 1]):
                cluster.target[u] = _target(cluster, s, u, _interference(cluster, streams, s, u))
            cluster.norm[s] = _steer_group(cluster, s, size)
    return True


@inline
def _power(cluster: Cluster, streams: int) -> float:
    """The least total power of the present beams."""
    for s in range(streams):
        for u in range(cluster.first[streams]):
            margin = -cluster.margin[u] if cluster.first[s] <= u < cluster.first[s + 1] else cluster.margin[u]
            cluster.gain[s, u] = (
                max(math.sqrt(cluster.heard[s, u]) / cluster.norm[s] + margin, 0.0) ** 2 / cluster.noise[u]
            )
    total = 0.0 if control_power(cluster, streams) else np.inf
    for s in range(streams if total == 0.0 else 0):
        total += cluster.power[s]
    return total


@inline
def _power_without_interference(cluster: Cluster, streams: int) -> float:
    total = 0.0
    for s in range(streams):
        least = np.inf
        for u in range(cluster.first[s], cluster.first[s + 1]):
            least = min(least, cluster.gain[s, u])
        total += cluster.snr[s] / least
    return total


@inline
def _interference(cluster: Cluster, streams: int, s: int, u: int) -> float:
    total = 0.0
    for other in range(streams):
        total += cluster.heard[other, u] if other != s else 0.0
    return total


@inline
def _target(cluster: Cluster, s: int, u: int, interference: float) -> float:
    """The amplitude √(γ (noise + interference)) + e ‖v‖ that listener u needs."""
    margin: float = cluster.margin[u] * cluster.norm[s]
    return math.sqrt(cluster.snr[s] * (cluster.noise[u] + interference)) + margin


@inline
def _steer_group(cluster: Cluster, s: int, size: int) -> float:
    """Solve one group's problem for its weights b; set its `coefficients` and `heard`, and return ‖v‖.

    With y = (E_SS)⁻¹ b, the coefficients are x = E_{:S} y. A listener of the group hears y_u − b_u / q_u, any
    other hears −x_u / q_u, and ‖v‖² = bᴴy − Σ |x_u|² / q_u.
    """
    first, count = cluster.first[s], cluster.first[s + 1] - cluster.first[s]
    gram, weight = cluster.gram, cluster.weight[first:]
    for i in range(count):
        for j in range(count):
            gram[i, j] = cluster.inverse[first + i, first + j]
    invert(gram, count)
    for sweep in range(1 if count == 1 else 2 * SPATIAL.sweeps):
        _sweep(cluster, first, count, count == 1 or sweep >= SPATIAL.sweeps)
    coefficients, energy, regularisation = cluster.coefficients[s], 0.0, cluster.regularisation
    for u in range(size):
        coefficients[u] = 0.0
    for i in range(count):
        y = 0j
        for j in range(count):
            y += gram[i, j] * weight[j]
        for u in range(size):
            coefficients[u] += cluster.inverse[u, first + i] * y
        cluster.heard[s, first + i] = squared(y - regularisation[first + i] * weight[i])
        energy += (weight[i].conjugate() * y).real
    for u in range(size):
        energy -= squared(coefficients[u]) * regularisation[u]
        if not first <= u < first + count:
            cluster.heard[s, u] = squared(coefficients[u]) * regularisation[u] ** 2
    return math.sqrt(max(energy, 0.0))


@inline
def _sweep(cluster: Cluster, first: int, count: int, settling: bool) -> None:
    """`lanes.sweep` for one group, whose Gram matrix is `gram` less the listeners' regularisation."""
    gram, weight = cluster.gram, cluster.weight[first:]
    for i in range(count):
        own, others = (
            max(gram[i, i].real - cluster.regularisation[first + i], 1e-3 * LEAST_FRACTION),
            1e-140 + 0j,
        )
        for j in range(count):
            others += gram[i, j] * weight[j] if j != i else 0j
        phase = others + own * weight[i] if settling else others
        phase *= 1.0 / math.sqrt(squared(phase))
        from_others, stride = (phase.conjugate() * others).real, 1.0 if settling else BEAMS.stride
        weight[i] = (1.0 - stride) * weight[i] + phase * (
            stride * max(cluster.target[first + i] - from_others, 0.0) / own
        )
        cluster.from_others[first + i], cluster.self_gain[first + i] = from_others, own


@inline
def _update_multiplier(cluster: Cluster, streams: int, s: int, u: int) -> None:
    """Solve ν = weight / target, foreseeing how the others' leakage answers a change of ν.

    Without that foresight, a listener whose group reaches it anyway would be avoided less and less, until the
    interference swamped it, and so on for ever.
    """
    old, leakage = cluster.multiplier[u], _interference(cluster, streams, s, u)
    nulled = 1.0 - cluster.regularisation[u] * cluster.inverse[u, u].real
    low, high, wanted = (
        old / SPATIAL.multiplier_range,
        old * SPATIAL.multiplier_range,
        1.0 / cluster.self_gain[u],
    )
    if cluster.first[s + 1] - cluster.first[s] > 1:
        for _ in range(SPATIAL.multiplier_bisections):
            trial = math.sqrt(low * high)
            expected = leakage / (1.0 - nulled + nulled * trial / old) ** 2
            wanted = (1.0 - cluster.from_others[u] / _target(cluster, s, u, expected)) / cluster.self_gain[u]
            if expected > SPATIAL.most_interference * cluster.noise[u]:
                wanted = max(wanted, min(high, 1.0 / cluster.self_gain[u]))
            low, high = (trial, high) if wanted > trial else (low, trial)
        wanted = max(min(wanted, high), low, 1e-6)
    cluster.multiplier[u] = wanted
    for other in range(streams):
        cluster.heard[other, u] /= (1.0 - nulled + nulled * wanted / old) ** 2
