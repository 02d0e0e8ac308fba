"""Which messages share each subcarrier, and what one more subcarrier is worth to a message.

A message with c rows of costs Q has the water level μ = exp((need + Σ ln Q) / c). One more row of cost Q < μ
would carry ν = c ln(μ/Q) / (c + 1) nats for the power p = Q (e^ν − 1). The level falls to Q + p, which saves

    c (μ − Q − p) − p.
"""

import math
from typing import NamedTuple

from tilecast.kernels.jit import step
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


@step
def update_level(pattern: Pattern, m: int) -> None:
    pattern.level[m] = capped_exp((pattern.need[m] + pattern.log_sum[m]) / max(pattern.rows[m], 1))


@step
def tally(pattern: Pattern, n: int, sign: int) -> None:
    """Add the rows of subcarrier n to the totals, or with a sign of −1 take them out."""
    for s in range(pattern.message.shape[1]):
        m = pattern.message[n, s]
        if m >= 0:
            pattern.rows[m] += sign
            pattern.log_sum[m] += sign * math.log(pattern.cost[n, s])
            update_level(pattern, m)


@step
def snr_of_row(pattern: Pattern, m: int, cost: float) -> float:
    """e^ν − 1 on one more row of this cost."""
    count = pattern.rows[m]
    nats = math.log(max(pattern.level[m] / cost, 1.0)) * count / (count + 1) if count else pattern.need[m]
    return capped_exp(nats) - 1.0


@step
def saving_of_row(pattern: Pattern, m: int, cost: float) -> float:
    """The power that one more row of this cost saves; for a message's only row, −p."""
    count, level = pattern.rows[m], pattern.level[m]
    if count and cost >= level:
        return 0.0
    power = cost * snr_of_row(pattern, m, cost)
    saving: float = count * (level - cost - power) - power
    return saving
