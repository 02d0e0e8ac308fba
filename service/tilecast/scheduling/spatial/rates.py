"""How a message's rate is spread over its rows, when rows interfere.

A row among others costs more for each unit of SINR as its SINR γ grows: its power is about c γ / (1 − a γ).
With CSI error 1/a is a true ceiling, since more power also leaks more.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Bools, Floats, Floats1D, Ints, Ints1D
from tilecast.model.link import Schemes
from tilecast.scheduling.assignment.waterfill import capped_exp, pour, snr_of
from tilecast.scheduling.schemes.search import scheme_counts
from tilecast.scheduling.tuning import SPATIAL


class Curves(NamedTuple):
    """Each row's c and a."""

    cost: Floats
    curvature: Floats

    def refit(self, snr: Floats, cost: Floats, marginal: Floats) -> Self:
        """The curves with this power / SINR and this slope at `snr`. An idle row keeps its curve."""
        seen, failed = (snr > 0) & (cost < np.inf), cost == np.inf
        slack = np.clip(
            np.divide(cost, marginal, out=np.ones_like(cost), where=seen), SPATIAL.least_slack, 1.0
        )
        curvature = np.divide(1 - slack, snr, out=self.curvature.copy(), where=seen)
        curvature[failed] = 2 / snr[failed]
        return type(self)(np.where(seen, marginal * slack**2, self.cost), curvature)


def spread(
    curves: Curves, message: Ints, need: Floats, schemes: Schemes | None
) -> tuple[Floats, Floats, Ints | None]:
    """Each row's SINR, nats and MCS."""
    if schemes:
        mcs, used = _pick_schemes(curves, message, need, schemes)
        return schemes.snr[mcs] * used, schemes.nats[mcs] * used, mcs
    nats = pour(curves.cost, message, need)
    if curves.curvature.any():
        follow_curves(curves.cost, curves.curvature, message, need, nats)
    return snr_of(nats), nats, None


@kernel
def follow_curves(
    cost: Floats1D, curvature: Floats1D, message: Ints1D, need: Floats1D, nats: Floats1D
) -> None:
    """From plain water-filling to equal marginal costs on the curves, by Newton's method on the levels."""
    level, total, slope = np.empty(len(need)), np.empty(len(need)), np.empty(len(need))
    for m in range(len(need)):
        level[m] = slope[m] = 0.0
    for row in range(len(cost)):
        if nats[row] > 0.0:
            level[message[row]] = cost[row] * capped_exp(nats[row])
    for _ in range(SPATIAL.newton_steps):
        for m in range(len(need)):
            if slope[m] > 0.0:
                level[m] *= math.exp(min((need[m] - total[m]) / slope[m], 2.0))
            total[m] = slope[m] = 0.0
        for row in range(len(cost)):
            height = level[message[row]] / cost[row]
            snr = _snr_at(height, curvature[row]) if height >= 1.0 else 0.0
            nats[row], slack = math.log1p(snr), 1.0 - curvature[row] * snr
            total[message[row]] += nats[row]
            slope[message[row]] += slack / (slack + 2.0 * curvature[row] * (1.0 + snr)) if snr > 0.0 else 0.0
    for row in range(len(cost)):
        nats[row] *= need[message[row]] / total[message[row]]


@step
def _snr_at(height: float, curvature: float) -> float:
    """Solve (1 + γ) / (1 − a γ)² = μ / c. The root is kept above 0, since a tiny need leaves μ at c."""
    root = math.sqrt(1.0 + 4.0 * curvature * height * (1.0 + curvature))
    return max(2.0 * (height - 1.0) / (1.0 + 2.0 * curvature * height + root), 1e-30)


def _pick_schemes(curves: Curves, message: Ints, need: Floats, schemes: Schemes) -> tuple[Ints, Bools]:
    """Each row's MCS, and whether it is used: a message takes the best rows that its scheme needs."""
    count, rows = scheme_counts(need, schemes), np.bincount(message, minlength=len(need))
    possible = count <= rows[:, None]
    lowest = np.where(possible.any(axis=1), possible.argmax(axis=1), len(schemes.snr) - 1)
    slack = 1 - curves.curvature[:, None] * schemes.snr
    # Past the least slack, the power keeps rising along its tangent.
    power = (curves.cost[:, None] * schemes.snr) * np.where(
        slack > SPATIAL.least_slack,
        1 / np.maximum(slack, SPATIAL.least_slack),
        (2 * SPATIAL.least_slack - slack) / SPATIAL.least_slack**2,
    )
    order = np.lexsort((power[np.arange(len(message)), lowest[message]], message))
    first, place = np.cumsum(rows) - rows, np.empty(len(message), np.int64)
    place[order] = np.arange(len(message)) - first[message[order]]
    used = place[:, None] < count[message]
    total = np.where(possible, np.add.reduceat((power * used)[order], first), np.inf)
    mcs = np.maximum(total.argmin(axis=1), lowest)[message]
    return mcs, used[np.arange(len(message)), mcs]
