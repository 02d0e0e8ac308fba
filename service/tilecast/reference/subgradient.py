"""Steps 14–25 of Algorithm 1: Problem 2 by the dual subgradient method, [16]–[21]."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tilecast.model.arrays import Floats, Ints
from tilecast.scheduling.counts import flat_counts
from tilecast.scheduling.matching import match_starved
from tilecast.scheduling.pricing import clearing_price, rent
from tilecast.scheduling.waterfill import HIGHEST_LOG_LEVEL, pour

ITERATIONS = 300


class Outcome(NamedTuple):
    owner: Ints
    """[subcarrier]: a message, or the number of messages for nobody."""
    repaired: bool
    starved: list[int]
    """If repaired, the messages that the last iterate left without a subcarrier."""


def assign(cost: Floats, need: Floats) -> Outcome:
    """Assign subcarriers for a feasible problem.

    The multiplier λ is kept as the logarithm of the water level Bλ / ln 2, so one step size suits every
    scale. The iterates circle the ties at the dual optimum; the best that serves every message is kept.
    """
    messages, subcarriers = cost.shape
    log_cost, columns = np.log(cost), np.arange(subcarriers)
    typical = np.array([np.quantile(row[row < np.inf], 0.25) for row in log_cost])
    log_level = typical + rent(typical, need, clearing_price(typical, need, subcarriers))[0]
    best, least, won = np.full(subcarriers, messages), np.inf, np.zeros(cost.shape)
    for turn in range(ITERATIONS):
        nats, worth = _demand(log_cost, log_level)
        winner = worth.argmax(axis=0)  # [18]
        carried = nats[winner, columns]
        rate = np.bincount(winner, carried, messages)
        owner = np.where(carried > 0, winner, messages)
        if rate.all() and (power := _power(cost, need, owner)) < least:
            best, least = owner, power
        won[winner, columns] += turn * (carried > 0)
        step = min(need.sum() / subcarriers, 1.0) * 2 / (8 + turn)  # These meet [21].
        log_level -= np.clip(step * (rate - need) / np.sqrt(need * need.mean()), -0.5, 0.5)

    usable = np.where(cost < np.inf, log_cost, 0.0)
    typical = ((won * usable).sum(axis=1) + typical) / (won.sum(axis=1) + 1)
    counts = flat_counts(typical, need, subcarriers)
    log_level = np.minimum(typical + need / counts, HIGHEST_LOG_LEVEL)  # Equation 20 at those counts.
    repaired = _break_ties(log_cost, _demand(log_cost, log_level)[1], counts)
    if least <= _power(cost, need, repaired) and least < np.inf:
        return Outcome(best, False, [])
    return Outcome(repaired, True, np.flatnonzero(rate == 0).tolist())


def _demand(log_cost: Floats, log_level: Floats) -> tuple[Floats, Floats]:
    """The nats that each message would send on each subcarrier [16], and its worth W [17]."""
    nats = np.maximum(log_level[:, None] - log_cost, 0.0)
    return nats, np.exp(log_level)[:, None] * (nats + np.expm1(-nats))


def _break_ties(log_cost: Floats, worth: Floats, counts: Ints) -> Ints:
    """The assignment of greatest total W in which each message has its count.

    Claim 1 assumes that no two messages tie. They do, and exactly so when they have the same receivers: the
    rule then gives one of them everything. A single subcarrier for the loser could need astronomical power,
    so the repair keeps the rule and fixes how many subcarriers each message gets.
    """
    seats = np.repeat(np.arange(len(counts)), counts)
    value = np.where(log_cost < np.inf, worth / worth.max(initial=1e-300), -1.0)
    seat, subcarrier = linear_sum_assignment(value[seats], maximize=True)
    owner = np.full(worth.shape[1], len(counts))
    usable = log_cost[seats[seat], subcarrier] < np.inf
    owner[subcarrier[usable]] = seats[seat[usable]]
    match_starved(log_cost, owner)
    return owner


def _power(cost: Floats, need: Floats, owner: Ints) -> float:
    used = np.flatnonzero(owner < len(need))
    own = cost[owner[used], used]
    with np.errstate(over="ignore"):
        return float(own @ np.expm1(pour(own, owner[used], need)))
