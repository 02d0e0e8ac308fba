"""Water-filling: the least power that carries one message on given subcarriers.

At water level μ, a subcarrier of cost Q takes the power (μ − Q)⁺ and carries ln(μ/Q)⁺ nats. Levels are
kept as logarithms, since they grow exponentially with the load.
"""

import math

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Ints, Ints1D

HIGHEST_LOG_LEVEL = 650.0
"""Levels are capped here, short of overflow. A schedule that reaches the cap needs no finite power."""


@step
def water_level(log_cost: Floats, owner: Ints, message: int, need: float) -> float:
    """ln μ for `message` on the subcarriers it owns; infinite if it can use none.

    Averaging over all subcarriers under the last level can only lower it, and stops at the exact one.
    """
    level, wet = np.inf, -1
    for _ in range(len(owner) + 1):  # Each round but the last dries a subcarrier.
        total, count = need, 0
        for n in range(len(owner)):
            under = (owner[n] == message) & (log_cost[n] < level)
            total += log_cost[n] if under else 0.0
            count += under
        if count in (0, wet):
            break
        level, wet = min(level, total / count), count
    return level


@step
def filled_power(cost: Floats, owner: Ints, message: int, log_level: float) -> float:
    """Σ (μ − Q)⁺ over the subcarriers that `message` owns."""
    if log_level == np.inf:
        return np.inf
    level, power = capped_exp(log_level), 0.0
    for n in range(len(owner)):
        power += max(level - cost[n], 0.0) if owner[n] == message else 0.0
    return power * (1.0 + max(log_level - HIGHEST_LOG_LEVEL, 0.0))  # Keeps rising past the cap.


@step
def capped_exp(exponent: float) -> float:
    return math.exp(min(exponent, HIGHEST_LOG_LEVEL))


@step
def worth(cost: float, log_cost: float, level: float, log_level: float) -> float:
    """W of equation 17: the power a subcarrier saves a message whose level stays put."""
    return level * (log_level - log_cost - 1.0) + cost if log_cost < log_level else 0.0


@kernel
def pour(cost: Floats1D, message: Ints1D, need: Floats1D) -> Floats:
    """The nats on each row, where row r has `cost[r]` and belongs to `message[r]`.

    Costs are taken relative to each message's cheapest row, so that a tiny need is not lost in rounding.
    """
    cheapest = np.empty(len(need))
    nats = np.empty(len(cost))
    levels = np.empty(len(need))
    for m in range(len(need)):
        cheapest[m] = np.inf
    for row in range(len(cost)):
        cheapest[message[row]] = min(cheapest[message[row]], cost[row])
    for row in range(len(cost)):
        nats[row] = math.log(cost[row] / cheapest[message[row]])
    for m in range(len(need)):
        levels[m] = water_level(nats, message, m, need[m])
    for row in range(len(cost)):
        nats[row] = max(levels[message[row]] - nats[row], 0.0)
    return nats


@kernel
def snr_of(nats: Floats1D) -> Floats:
    """The SNR that Shannon's rate needs, capped short of overflow."""
    snr = np.empty(len(nats))
    for row in range(len(nats)):
        snr[row] = (
            math.exp(min(nats[row], HIGHEST_LOG_LEVEL)) - 1.0 if nats[row] > 0.1 else math.expm1(nats[row])
        )
    return snr
