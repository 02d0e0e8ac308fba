"""The flat model: how many subcarriers each message gets if all of them have its typical cost."""

import math

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Ints
from tilecast.scheduling.assignment.waterfill import capped_exp


@kernel
def flat_power(typical: Floats1D, need: Floats1D, subcarriers: int) -> tuple[float, float]:
    """The power of messages whose subcarriers all have their `typical` ln Q, and a subcarrier's price.

    This is the planner's model of a frame. Every message gets one subcarrier even if there are too few.
    """
    quota, saving = np.empty(len(need), np.int64), np.empty(len(need))
    apportion(typical, need, subcarriers, quota, saving)
    power, log_price = 0.0, -np.inf
    for m in range(len(need)):
        nats = need[m] / quota[m]
        power += quota[m] * capped_exp(typical[m] + nats) * -math.expm1(-nats)
        log_price = max(log_price, saving[m])
    return power, capped_exp(max(log_price, -600.0))


@step
def _log_saving(typical: float, need: float, count: int) -> float:
    """ln of the power that one more typical subcarrier saves a message that has `count`."""
    now, then = need / count, need / (count + 1)
    saved = (count + 1) * math.exp(then - now) * math.expm1(-then) - count * math.expm1(-now)
    return typical + now + math.log(max(saved, 1e-300))


@step
def apportion(typical: Floats, need: Floats, subcarriers: int, quota: Ints, saving: Floats) -> None:
    """Hand out subcarriers one by one to the message that saves most."""
    for m in range(len(need)):
        quota[m], saving[m] = 1, _log_saving(typical[m], need[m], 1)
    for _ in range(subcarriers - len(need)):
        best = 0
        for m in range(len(need)):
            best = m if saving[m] > saving[best] else best
        quota[best] += 1
        saving[best] = _log_saving(typical[best], need[best], quota[best])
