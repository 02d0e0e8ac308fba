"""The least powers at which every listener of a cluster decodes its block in one slot.

Each step finds every listener's effective SINR, as `model.coding` defines it. A stream's worst listener then
gives p_s = a_s (1 + Σ_o b_so p_o), with b its mean gains from the other streams, and those are solved
together.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import builder, kernel, step
from tilecast.kernels.simd import (
    WIDTH,
    Singles,
    Singles3D,
    Vectors,
    as_vectors,
    empty_lanes,
    log,
    splat,
    total,
)
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints1D
from tilecast.radio.allowances import FLOOR
from tilecast.radio.coding import LOWEST_DB, POINTS, SPREAD_LOSS, STEP_DB

_DB = 10 / math.log(10)
_LEAST_SPARE_DB, _AIM_DB, _MOST_SPARE_DB = 0.002, 0.02, 0.05
"""Over the threshold. The least covers single precision."""
_STEPS = 40
_HOPELESS = 1e6
"""Times the first guess at a power."""


class Listeners(NamedTuple):
    """Those of a cluster, in one slot."""

    heard: Singles3D
    """[listener, stream, resource block]: |h · w|²."""
    stream: Ints1D
    gain: Floats1D
    kept: Floats1D
    held: Floats1D
    leak: Floats1D
    """Those four as in `Allowances`."""
    required_db: Floats1D


@kernel
def least_powers(listeners: Listeners, length: Ints1D, curves: Floats2D, power: Floats1D) -> bool:
    """From a guess in `power` to the powers; False if there are none.

    Args:
        length: [stream]: its block takes the first so many resource blocks; 0 if it has none in this slot.
        curves: [stream, point]: the information of its modulation.
    """
    streams, gains = len(length), as_vectors(_gains(listeners, length))
    decibels, limit = empty_lanes((gains.shape[2],)), _HOPELESS * power
    spare, worst = np.empty(streams), np.empty(streams, np.int64)
    for turn in range(_STEPS):
        for s in range(streams):
            spare[s], worst[s] = np.inf, -1
        for u in range(len(gains)):
            s = listeners.stream[u]
            if length[s]:
                _sinr_db(gains[u], power, listeners.gain[u], s, as_vectors(decibels))
                own = _effective_db(decibels.reshape(-1)[: length[s]], curves[s]) - listeners.required_db[u]
                if not own >= spare[s]:
                    spare[s], worst[s] = own, u
        settled = True
        for s in range(streams):
            settled &= worst[s] < 0 or _LEAST_SPARE_DB <= spare[s] <= _MOST_SPARE_DB * (1 + turn * turn / 16)
        if settled:
            return True
        _rebalance(gains, listeners.gain, length, (spare, worst), power)
        for s in range(streams):
            if not power[s] < limit[s]:
                return False
    return False


@builder
def _gains(listeners: Listeners, length: Ints1D) -> Singles:
    """[listener, stream, chunk, lane]: with the allowances, and 0 where either block is not sent."""
    count, streams, size = listeners.heard.shape
    gains: Singles = empty_lanes((count, streams, -(-size // WIDTH)))
    for u in range(count):
        own, mean = listeners.stream[u], FLOOR
        for n in range(length[own]):
            mean += listeners.heard[u, own, n] / length[own]
        kept = listeners.kept[u] * max(1.0 - listeners.held[u] / math.sqrt(mean), 0.0) ** 2
        for s in range(streams):
            heard, into, stop = listeners.heard[u, s], gains[u, s].reshape(-1), min(length[s], length[own])
            for n in range(stop if s == own else 0):
                into[n] = kept * heard[n] + FLOOR
            for n in range(0 if s == own else stop):
                into[n] = heard[n] + listeners.leak[u]
            for n in range(stop, len(into)):
                into[n] = 0.0
    return gains


@step
def _sinr_db(gains: Vectors, power: Floats, gain: float, own: int, decibels: Vectors) -> None:
    for chunk in range(len(decibels)):
        disturbance = splat(1.0)
        for s in range(len(power)):
            if s != own:
                disturbance += min(power[s] * gain, 1e20) * gains[s, chunk]
        decibels[chunk] = _DB * (log(gains[own, chunk] / disturbance + 1e-36) + math.log(power[own] * gain))


@step
def _effective_db(decibels: Singles, curve: Floats) -> float:
    mean = square = carried = 0.0
    for value in decibels:
        mean, square = mean + value, square + np.float64(value) ** 2
    mean /= len(decibels)
    loss = SPREAD_LOSS * math.sqrt(max(square / len(decibels) - mean * mean, 0.0))
    for n in range(len(decibels)):
        place = min(max((decibels[n] - (loss + LOWEST_DB)) * (1 / STEP_DB), 0.0), POINTS - 1.001)
        below = np.uint32(place)
        carried += curve[below] + (curve[below + np.uint32(1)] - curve[below]) * (place - below)
    carried, low, high = carried / len(decibels), 0, POINTS - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[middle] <= carried else (low, middle)
    place = low + (carried - curve[low]) / (curve[high] - curve[low])
    return LOWEST_DB + STEP_DB * place if place > 0.0 else min(mean, LOWEST_DB)


@builder
def _rebalance(
    gains: Vectors, gain: Floats, length: Ints1D, found: tuple[Floats, Ints1D], power: Floats
) -> None:
    """Iterate p_s = a_s (1 + Σ_o b_so p_o), with each a giving its worst listener just what it needs."""
    (spare, worst), streams = found, len(power)
    cross, own = np.empty((streams, streams)), np.empty(streams)
    for s in range(streams):
        disturbance = 1.0
        for other in range(streams):
            leaked = splat(0.0)
            for chunk in range(gains.shape[2] if worst[s] >= 0 and other != s else 0):
                leaked += gains[worst[s], other, chunk]
            cross[s, other] = gain[worst[s]] * total(leaked) / max(length[s], 1)
            disturbance += cross[s, other] * power[other]
        own[s] = power[s] / disturbance * (math.exp((_AIM_DB - spare[s]) / _DB) if worst[s] >= 0 else 1.0)
    for _ in range(4):
        for s in range(streams):
            disturbance = 1.0
            for other in range(streams):
                disturbance += cross[s, other] * power[other]
            power[s] = own[s] * disturbance
