"""What a stream costs when it rents subcarriers of one typical cost Q at a price."""

import math

import numpy as np

from tilecast.model.arrays import Floats
from tilecast.scheduling.jit import kernel, step

MOST_NATS = 200.0
"""On one subcarrier, in the model: far beyond any radio, and short of overflow."""
SET_NORM = 1.3
"""A receiver set costs about this norm of its users' own costs."""


@step
def _best_nats(typical: float, log_price: float) -> float:
    """The nats x per subcarrier at which Q(eˣ − 1) + price is least per nat: Q(eˣ(x − 1) + 1) = price."""
    goal = min(max(log_price - typical, -24.0), MOST_NATS)
    nats = math.sqrt(2.0 * math.exp(goal)) if goal < 1.0 else goal
    for _ in range(4):  # Newton's method on the logarithm of both sides.
        excess = nats + math.expm1(-nats)
        nats = max(nats - (nats + math.log(excess) - goal) * excess / nats, 0.1 * nats)
    return nats


@step
def priced_cost(typical: float, need: float, nats: float, price: float) -> float:
    """Power plus rent, on the best whole number of subcarriers near `need / nats`."""
    if need == 0.0:
        return 0.0
    cost, fewer = math.exp(typical), max(need // nats, 1.0)
    below = fewer * (cost * math.expm1(need / fewer) + price)
    return min(below, (fewer + 1.0) * (cost * math.expm1(need / (fewer + 1.0)) + price))


@kernel
def rent(typical: Floats, need: Floats, price: float) -> tuple[Floats, Floats]:
    """Each stream's best nats per subcarrier at this price, and its `priced_cost`."""
    nats, cost = np.empty(len(need)), np.empty(len(need))
    for s in range(len(need)):
        nats[s] = _best_nats(typical[s], math.log(price))
        cost[s] = priced_cost(typical[s], need[s], nats[s], price)
    return nats, cost


@kernel
def clearing_price(typical: Floats, need: Floats, subcarriers: int) -> float:
    """The price at which streams that may share subcarriers in time take all of them."""
    low, high = -400.0, 600.0
    for _ in range(16):
        middle, wanted = (low + high) / 2, 0.0
        for s in range(len(need)):
            wanted += need[s] / _best_nats(typical[s], middle) if need[s] > 0.0 else 0.0
        low, high = (middle, high) if wanted > subcarriers else (low, middle)
    return math.exp(high)
