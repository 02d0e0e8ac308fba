"""Steps 14–25 of Algorithm 1: Problem 2 by the dual subgradient method, [16]–[21]."""

from typing import NamedTuple

import numpy as np

from tilecast.model.arrays import Floats, Ints
from tilecast.reference.filling import worth
from tilecast.reference.recovery import improve, round_counts

ITERATIONS = 200


class Outcome(NamedTuple):
    owner: Ints
    """[subcarrier]: its message."""
    moved: int
    """How many subcarriers the recovery took from the message that [18] gave them to."""


def assign(cost: Floats, need: Floats) -> Outcome:
    """Assign subcarriers, given each one's cost Q to each message, shape [message, subcarrier].

    Raises:
        StarvedError: No assignment gives every message a subcarrier that reaches its receivers.
    """
    log_cost = np.log(cost)
    log_level, counts = solve_dual(log_cost, need)
    value = worth(log_cost, log_level[:, None])
    owner = improve(log_cost, need, round_counts(log_cost, value, counts))
    return Outcome(owner, int(((owner != value.argmax(axis=0)) & value.any(axis=0)).sum()))


def solve_dual(log_cost: Floats, need: Floats) -> tuple[Floats, Floats]:
    """The last multipliers, and how many subcarriers each message won on average, late steps counting most.

    A multiplier λ is kept as the logarithm of the water level Bλ / ln 2, so one step size suits every scale.
    The paper leaves the start open: here, the levels at which all subcarriers would carry the same rate.
    """
    messages, subcarriers = log_cost.shape
    columns, even_nats = np.arange(subcarriers), need.sum() / subcarriers
    usable = [row[row < np.inf] for row in log_cost]
    log_level = np.array([np.quantile(row, 0.25) if len(row) else 0.0 for row in usable]) + even_nats
    won = np.zeros(messages)
    for turn in range(1, ITERATIONS + 1):
        winner = worth(log_cost, log_level[:, None]).argmax(axis=0)  # [17], [18]
        nats = np.maximum(log_level[winner] - log_cost[winner, columns], 0.0)  # [16]
        won += turn * np.bincount(winner, nats > 0, messages)
        surplus = (np.bincount(winner, nats, messages) - need) / np.sqrt(need * need.mean())
        log_level -= np.clip(4 * min(even_nats, 1.0) / (8 + turn) * surplus, -0.5, 0.5)  # These meet [21].
    return log_level, won / (ITERATIONS * (ITERATIONS + 1) / 2)
