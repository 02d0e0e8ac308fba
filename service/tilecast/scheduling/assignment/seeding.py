"""A first assignment: every message gets about its quota of the subcarriers that suit it."""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints, Ints1D
from tilecast.scheduling.assignment.flat import apportion
from tilecast.scheduling.assignment.waterfill import capped_exp
from tilecast.scheduling.tuning import SEEDING


class _Auction(NamedTuple):
    """Message m bids weight × (reserve − ln Q) for a subcarrier: about the power that it would save."""

    weight: Floats
    """[message]: its power on a typical subcarrier."""
    reserve: Floats
    """[message]: a ln Q."""
    bid: Floats
    """[subcarrier]: the highest."""
    won: Floats
    """[message]: how many subcarriers…"""
    won_sum: Floats
    """…and their Σ ln Q."""


@kernel
def seed_assignment(log_cost: Floats2D, need: Floats1D, owner: Ints1D) -> None:
    """Fill `owner`, shape [subcarrier], where `len(need)` stands for nobody.

    The flat model gives each message a quota, and rounds of an auction handicap those that win too much.
    """
    messages, subcarriers = len(need), len(owner)
    typical, spread, weight = np.empty(messages), np.empty(messages), np.empty(messages)
    reserve, won, won_sum = np.empty(messages), np.empty(messages), np.empty(messages)
    auction, quota = (
        _Auction(weight, reserve, np.empty(subcarriers), won, won_sum),
        np.empty(messages, np.int64),
    )
    for m in range(messages):
        typical[m], spread[m] = _typical(log_cost[m])
        reserve[m] = typical[m]
    apportion(typical, need, subcarriers, quota, won)
    for turn in range(min(SEEDING.rounds, SEEDING.rounds_per_message * messages)):
        for m in range(messages):
            if turn > 0:
                stride = SEEDING.step * SEEDING.decay**turn * spread[m]
                reserve[m] -= stride * (won[m] - quota[m]) / (won[m] + quota[m])
                typical[m] += SEEDING.smoothing * (won_sum[m] - won[m] * typical[m]) / max(won[m], quota[m])
            nats = need[m] / quota[m]
            weight[m] = -math.expm1(-nats) * capped_exp(typical[m] + nats)
        _sell(log_cost, auction, owner)
    _fill_quotas(log_cost, auction, quota, owner)


@step
def _sell(log_cost: Floats, auction: _Auction, owner: Ints) -> None:
    """Give each subcarrier to its highest bidder."""
    weight, reserve, bid, won, won_sum = auction
    for n in range(len(owner)):
        owner[n], bid[n] = len(weight), -np.inf
    for m in range(len(weight)):
        won[m], won_sum[m], scale, usual = 0.0, 0.0, weight[m], reserve[m]
        for n in range(len(owner)):
            own = scale * (usual - log_cost[m, n])
            owner[n] = m if own > bid[n] else owner[n]
            bid[n] = own if own > bid[n] else bid[n]
    for n in range(len(owner)):
        if owner[n] < len(weight):
            won[owner[n]] += 1.0
            won_sum[owner[n]] += log_cost[owner[n], n]


@step
def _fill_quotas(log_cost: Floats, auction: _Auction, quota: Ints, owner: Ints) -> None:
    """Give each message that is short the surplus subcarriers on which it was outbid by least."""
    weight, reserve, bid, _, _ = auction
    nobody = len(weight)
    for n in range(len(owner)):
        if owner[n] < nobody:
            quota[owner[n]] -= 1
    for m in range(nobody):
        for _ in range(quota[m]):
            best, least = -1, np.inf
            for n in range(len(owner)):
                loss = bid[n] - weight[m] * (reserve[m] - log_cost[m, n])
                if loss < least and owner[n] < nobody and quota[owner[n]] < 0:
                    best, least = n, loss
            if best >= 0:
                quota[owner[best]] += 1
                owner[best] = m


@step
def _typical(log_cost: Floats) -> tuple[float, float]:
    """ln Q of the subcarriers that a message can hope for, and the spread of ln Q."""
    count, total, square, least = 0, 0.0, 0.0, np.inf
    for n in range(len(log_cost)):
        least = min(least, log_cost[n])
    for n in range(len(log_cost)):
        usable = log_cost[n] < least + SEEDING.outlier
        excess = log_cost[n] - least if usable else 0.0
        count, total, square = count + usable, total + excess, square + excess * excess
    if count == 0:
        return 0.0, 0.0
    mean = total / count
    spread = math.sqrt(max(square / count - mean * mean, 0.0))
    return least + max(mean - SEEDING.diversity * spread, 0.0), spread
