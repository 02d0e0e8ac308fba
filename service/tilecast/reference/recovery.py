"""From the dual solution of Problem 2 to whole subcarriers.

Claim 1 gives each subcarrier to the message of greatest W, assuming that no two tie. But the dual optimum
sits on ties, where messages would time-share a subcarrier, and a message that loses them all needs no
finite power. So the fractional counts are rounded, and the same rule is applied under those counts.
Linear assignments on exact powers then improve the result. None of this uses code of the fast solver.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from tilecast.model.arrays import Floats, Ints
from tilecast.reference.filling import powers, powers_with_one_more
from tilecast.scheduling.solution import StarvedError

TRANSFERS_TRIED = 6
"""The search ends when this many of the most promising changes of the counts all fail."""
TOLERANCE = 1e-4
"""A step must save this fraction of the power."""


def round_counts(log_cost: Floats, value: Floats, counts: Floats) -> Ints:
    """The owners of greatest total W, `value`, when each message has about its count, and at least one."""
    messages, subcarriers = value.shape
    claims = counts[:, None] / np.arange(1, subcarriers + 1)  # Adams's apportionment.
    further = np.argsort(-claims, axis=None, kind="stable")[: max(subcarriers - messages, 0)] // subcarriers
    seats = np.concatenate([np.arange(messages), further])
    score = value[seats] / value.max(initial=1e-300)
    score[:messages][log_cost == np.inf] = -(subcarriers + 1)  # Above all, a usable one for each message.
    seat, subcarrier = linear_sum_assignment(score, maximize=True)
    owner = seats[seat[subcarrier.argsort()]]
    if starved := set(range(messages)) - set(owner[log_cost[owner, np.arange(subcarriers)] < np.inf]):
        raise StarvedError(min(starved), StarvedError.NO_SUBCARRIER)
    return owner


def improve(log_cost: Floats, need: Floats, owner: Ints) -> Ints:
    """Change the counts, one subcarrier at a time, for as long as that saves power after exchanges."""
    best = _exchange(_Assignment(log_cost, need, owner))
    while True:
        for subcarrier, taker in _transfers(best):
            tried = _exchange(best.with_owners(np.array([subcarrier]), np.array([taker])))
            if tried.beats(best):
                best = tried
                break
        else:
            return best.owner


class _Assignment:
    """An owner for each subcarrier, with the power that each message then needs."""

    def __init__(self, log_cost: Floats, need: Floats, owner: Ints) -> None:
        self.log_cost, self.need, self.owner = log_cost, need, owner
        counts, order = np.bincount(owner, minlength=len(need)), owner.argsort(kind="stable")
        self._rank = order.argsort() - (counts.cumsum() - counts)[owner]
        self.held = np.full((len(need), counts.max()), np.inf)
        """[message, place]: ln Q of its subcarriers."""
        self.held[owner, self._rank] = log_cost[owner, np.arange(len(owner))]
        self.power = powers(self.held, need)

    def with_owners(self, subcarriers: Ints, owners: Ints) -> "_Assignment":
        owner = self.owner.copy()
        owner[subcarriers] = owners
        return _Assignment(self.log_cost, self.need, owner)

    def beats(self, other: "_Assignment") -> bool:
        return bool(self.power.sum() < other.power.sum() * (1 - TOLERANCE))

    def rest(self) -> Floats:
        """[subcarrier, place]: what its owner holds without it."""
        rest: Floats = self.held[self.owner]
        rest[np.arange(len(rest)), self._rank] = np.inf
        return rest

    def replacing(self) -> Floats:
        """[subcarrier, other]: the power that its owner adds by taking the other in its place."""
        owner = self.owner
        replaced = powers_with_one_more(self.rest(), self.need[owner], self.log_cost[owner])
        change = np.where(owner[:, None] == owner, np.inf, replaced - self.power[owner, None])
        np.fill_diagonal(change, 0.0)
        return change


def _exchange(best: _Assignment) -> _Assignment:
    """Keep the counts, and solve for the subcarrier that best replaces each one.

    The price of a replacement is exact while its message makes no other, so each cycle is tried alone.
    """
    while True:
        start, owner = best, best.owner
        replacement = linear_sum_assignment(np.minimum(best.replacing() / best.power.sum(), 1.0))[1]
        for cycle in _cycles(replacement):
            tried = best.with_owners(replacement[cycle], owner[cycle])
            best = tried if tried.power.sum() < best.power.sum() else best
        if not best.beats(start):
            return best


def _cycles(permutation: Ints) -> list[list[int]]:
    """Those longer than one."""
    following, cycles = {n: to for n, to in enumerate(permutation.tolist()) if n != to}, []
    while following:
        cycle = [next(iter(following))]
        while (n := following.pop(cycle[-1])) != cycle[0]:
            cycle.append(n)
        cycles.append(cycle)
    return cycles


def _transfers(now: _Assignment) -> list[tuple[int, int]]:
    """The most promising changes of the counts, each as a subcarrier of the giver, and the taker.

    First come those that are cheapest as they stand. But a message that is left with one subcarrier may
    exchange it for a far better one, so each that has two is then tried as a giver to the neediest.
    """
    owner, messages = now.owner, len(now.need)
    loss = powers(now.rest(), now.need[owner]) - now.power[owner]
    change = powers_with_one_more(now.held, now.need, now.log_cost) - now.power[:, None]
    change[owner, np.arange(len(owner))] = np.inf
    neediest, change = change.min(axis=1).argmin(), change + loss
    order = np.argsort(change, axis=None, kind="stable")[: np.isfinite(change).sum()]
    taker, subcarrier = np.divmod(order, len(owner))
    first = np.sort(np.unique(taker * messages + owner[subcarrier], return_index=True)[1])
    cheapest, others = first[:TRANSFERS_TRIED], first[TRANSFERS_TRIED:]
    pairs = others[(taker[others] == neediest) & (np.bincount(owner)[owner[subcarrier[others]]] == 2)]
    return [(int(subcarrier[i]), int(taker[i])) for i in (*cheapest, *pairs[: 2 * TRANSFERS_TRIED])]
