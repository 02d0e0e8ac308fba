"""Cutting a schedule down to a power budget, so that it still sends as much as it can.

Bits are given up where they cost most power for their priority, so one faded user does not starve the rest.
Powers only fall, so a row's cost, measured under the interference it had, stays safe.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import kernel
from tilecast.model.arrays import Floats, Floats1D, Ints1D
from tilecast.model.link import Schemes
from tilecast.scheduling.solution import Solution

_HEADROOM = 1 - 1e-9
"""So that the powers are within the budget in whatever order they are summed."""


class _Rows(NamedTuple):
    cost: Floats1D
    message: Ints1D
    mcs: Ints1D


def fit_budget(solution: Solution, priority: Floats, schemes: Schemes | None, budget_w: float) -> Solution:
    """The solution, or what is left of it within the budget. `priority` is for each message."""
    if solution.total_w <= budget_w * _HEADROOM:
        return solution
    if schemes and solution.mcs is not None:
        mcs = solution.mcs.copy()
        _step_down(_Rows(solution.cost, solution.message, mcs), priority, schemes, budget_w * _HEADROOM)
        cut = solution._replace(snr=schemes.snr[mcs], nats=schemes.nats[mcs], mcs=mcs)
        return cut.rows(mcs >= 0)._replace(lower_bound_w=None)
    snr = _cap_water(solution.cost, solution.snr, priority[solution.message], budget_w * _HEADROOM)
    return solution._replace(snr=snr, nats=np.log1p(snr), lower_bound_w=None).rows(snr > 0)


@kernel
def _cap_water(cost: Floats1D, snr: Floats1D, priority: Floats1D, budget: float) -> Floats:
    """The SNRs under the highest common water level, scaled by priority, that the budget allows."""
    capped, low, high = np.empty(len(cost)), -700.0, 700.0
    for turn in range(50):
        middle = low if turn == 49 else (low + high) / 2
        level, power = math.exp(middle), 0.0
        for row in range(len(cost)):
            capped[row] = min(max(level * priority[row] / cost[row] - 1.0, 0.0), snr[row])
            power += cost[row] * capped[row]
        low, high = (middle, high) if power <= budget else (low, middle)
    return capped


@kernel
def _step_down(rows: _Rows, priority: Floats1D, schemes: Schemes, budget: float) -> None:
    """Until it fits, lower a scheme or drop a row (MCS -1), whichever saves most for each bit."""
    cost, message, mcs = rows
    total, count = np.empty(len(priority)), np.empty(len(priority))
    dearest = np.empty(len(priority), np.int64)
    for _ in range(len(cost) * len(schemes.snr)):  # Each round takes a row one step down.
        power = 0.0
        for m in range(len(priority)):
            total[m], count[m] = 0.0, 0.0
        for row in range(len(cost)):
            if mcs[row] >= 0:
                m = message[row]
                dearest[m] = row if count[m] == 0 or cost[row] > cost[dearest[m]] else dearest[m]
                total[m], count[m] = total[m] + cost[row], count[m] + 1
                power += cost[row] * schemes.snr[mcs[row]]
        if power <= budget:
            return
        most, chosen, whole = -1.0, -1, False
        for m in range(len(priority)):
            if count[m] > 0:
                j = mcs[dearest[m]]
                dropping, lowering = cost[dearest[m]] * schemes.snr[j] / schemes.nats[j], 0.0
                if j > 0:
                    slope = (schemes.snr[j] - schemes.snr[j - 1]) / (schemes.nats[j] - schemes.nats[j - 1])
                    lowering = slope * total[m] / count[m]
                if max(dropping, lowering) / priority[m] > most:
                    most, chosen, whole = max(dropping, lowering) / priority[m], m, lowering > dropping
        if chosen < 0:  # No row is left, or their costs are not numbers, which the check refuses.
            return
        for row in range(len(cost)):
            if whole and message[row] == chosen and mcs[row] >= 0:
                mcs[row] -= 1
        if not whole:
            mcs[dearest[chosen]] = -1
