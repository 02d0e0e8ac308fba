"""Which messages share each subcarrier, and what one more subcarrier is worth to a message.

A message with c rows of costs Q has the water level μ = exp((need + Σ ln Q) / c). One more row of cost Q < μ
would carry ν = c ln(μ/Q) / (c + 1) nats for the power p = Q (e^ν − 1). The level falls to Q + p, which saves

    c (μ − Q − p) − p.
"""

import math
from typing import NamedTuple

from tilecast.kernels.jit import inline, kernel
from tilecast.model.arrays import Floats1D, Floats2D, Ints1D, Ints2D
from tilecast.scheduling.assignment.waterfill import capped_exp


class Pattern(NamedTuple):
    """The rows of a frame, with each message's totals over them."""

    message: Ints2D
    """[subcarrier, stream], filled from the front; -1 for none."""
    cost: Floats2D
    """[subcarrier, stream]: the estimated Q among the others."""
    need: Floats1D
    """[message]"""
    rows: Ints1D
    """[message]: c."""
    log_sum: Floats1D
    """[message]: Σ ln Q."""
    level: Floats1D
    """[message]: μ."""


@inline
def update_level(pattern: Pattern, m: int) -> None:
    pattern.level[m] = capped_exp((pattern.need[m] + pattern.log_sum[m]) / max(pattern.rows[m], 1))


@inline
def tally(pattern: Pattern, n: int, sign: int) -> None:
    """Add the rows of subcarrier n to the totals, or with a sign of −1 take them out."""
    for s in range(pattern.message.shape[1]):
        m = pattern.message[n, s]
        if m >= 0:
            pattern.rows[m] += sign
            pattern.log_sum[m] += sign * math.log(pattern.cost[n, s])
            update_level(pattern, m)


@inline
def value_of_row(pattern: Pattern, m: int, cost: float) -> tuple[float, float]:
    """The SINR e^ν − 1 of one more row of this cost, and the power that it saves; −p for an only row."""
    count, level = pattern.rows[m], pattern.level[m]
    if not count:
        snr = capped_exp(pattern.need[m]) - 1.0
        return snr, -cost * snr
    if cost >= level:
        return 0.0, 0.0
    lowered = level * math.exp(math.log(cost / level) / (count + 1))
    return lowered / cost - 1.0, count * (level - lowered) - (lowered - cost)


@kernel
def total_power(pattern: Pattern) -> tuple[float, float]:
    """Σ (μ − Q)⁺ over all rows; and Σ Q ln(μ/Q)⁺, which the same rates would need on endless bandwidth."""
    power = linear = 0.0
    for m in range(len(pattern.need)):
        update_level(pattern, m)
    for n in range(len(pattern.message)):
        for s in range(pattern.message.shape[1]):
            if pattern.message[n, s] >= 0:
                cost = pattern.cost[n, s]
                level = max(pattern.level[pattern.message[n, s]], cost)
                power, linear = power + level - cost, linear + cost * math.log(level / cost)
    return power, linear
