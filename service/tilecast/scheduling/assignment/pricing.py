"""What a message costs when it rents subcarriers of one typical cost Q at a price."""

import math

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D

MOST_NATS = 200.0
"""On one subcarrier, in the model: far beyond any radio, and short of overflow."""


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
def rent(typical: Floats1D, need: Floats1D, price: float) -> tuple[Floats, Floats]:
    """Each message's best nats per subcarrier at this price, and its `priced_cost`."""
    nats, cost = np.empty(len(need)), np.empty(len(need))
    for m in range(len(need)):
        nats[m] = _best_nats(typical[m], math.log(price))
        cost[m] = priced_cost(typical[m], need[m], nats[m], price)
    return nats, cost


@kernel
def clearing_price(typical: Floats1D, need: Floats1D, subcarriers: int) -> float:
    """The price at which messages that may time-share subcarriers take all of them."""
    low, high = -400.0, 600.0
    for _ in range(16):
        middle, wanted = (low + high) / 2, 0.0
        for m in range(len(need)):
            wanted += need[m] / _best_nats(typical[m], middle) if need[m] > 0.0 else 0.0
        low, high = (middle, high) if wanted > subcarriers else (low, middle)
    return math.exp(high)
