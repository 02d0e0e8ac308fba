"""Choosing each message's modulation and coding scheme together with its subcarriers.

A scheme fixes how many subcarriers a message needs and its SNR on each, which leaves a transportation
problem. Its prices say what every other scheme would cost, and a knapsack over those quotes gives the next
schemes to try. The knapsack's value, less the sum of the prices, is a lower bound on any schedule.
"""

import heapq

import numpy as np

from tilecast.kernels.clock import Deadline
from tilecast.model.arrays import Floats, Ints
from tilecast.model.link import Schemes
from tilecast.scheduling.assignment.graph import allocate
from tilecast.scheduling.assignment.matching import match_starved
from tilecast.scheduling.assignment.seeding import seed_assignment
from tilecast.scheduling.schemes.quotes import cheapest_schemes, quote
from tilecast.scheduling.schemes.transport import Transportation, transport
from tilecast.scheduling.solution import StarvedError
from tilecast.scheduling.tuning import BOUND, SCHEMES

_UNUSABLE = 1e6
"""An unusable subcarrier stands in at this multiple of the dearest usable one, to keep prices finite."""


def scheme_counts(need: Floats, schemes: Schemes) -> Ints:
    """The subcarriers that each message needs under each scheme, shape [message, scheme]."""
    return np.ceil(np.minimum(need[:, None] / schemes.nats * (1 - 1e-12), 2.0**40)).astype(np.int64)


class SchemeSearch:
    """The best schemes and assignment found so far.

    If the messages do not fit even at the top scheme, each is cut by the same fraction until they do.
    """

    def __init__(self, cost: Floats, need: Floats, schemes: Schemes, deadline: Deadline) -> None:
        self._snr, self._deadline = schemes.snr, deadline
        self._rows = np.arange(len(need))
        log_cost, self._cost = np.log(cost), cost
        state, self._graph = allocate(cost, need, log_cost)
        self._capacity = len(state.owner)
        reach = np.full(len(need), self._capacity)
        if cost.max() == np.inf:
            usable = cost < np.inf
            self._capacity, reach = int(usable.any(axis=0).sum()), usable.sum(axis=1)
            self._cost = np.minimum(cost, _UNUSABLE * cost.max(where=usable, initial=0.0))
        self._count, need = self._options(need, schemes, reach)

        seed_assignment(log_cost, need * schemes.stretch, state.owner)
        if (starved := match_starved(log_cost, state.owner)) >= 0:
            raise StarvedError(starved, StarvedError.NO_SUBCARRIER)
        self.owner = self._trial = state.owner
        self.scheme = np.empty(len(need), np.int64)
        self.power_w = np.inf
        self._price = self._best_price = np.zeros(len(state.owner))
        self._tried: set[bytes] = set()

    def _options(self, need: Floats, schemes: Schemes, reach: Ints) -> tuple[Ints, Floats]:
        """Each scheme's count (0 if it cannot fit, or a lower scheme needs no more), and needs that fit."""
        count = scheme_counts(need, schemes)
        if count[:, -1].sum() > self._capacity or (count[:, -1] > reach).any():
            low, high, need = 0.0, 1.0, np.minimum(need, reach * schemes.nats[-1])
            for _ in range(24):
                fraction = (low + high) / 2
                fits = np.ceil(fraction * need / schemes.nats[-1]).sum() <= self._capacity
                low, high = (fraction, high) if fits else (low, fraction)
            need = np.maximum(np.ceil(low * need / schemes.nats[-1]), 1) * schemes.nats[-1]
            count = scheme_counts(need, schemes)
        most = np.minimum(reach, self._capacity - count[:, -1].sum() + count[:, -1])
        useful = count <= most[:, None]
        useful[:, 1:] &= count[:, 1:] < count[:, :-1]
        return count * useful, need

    def run(self, trials: int, tolerance: float) -> None:
        """Try up to `trials` sets of schemes."""
        used = (self.owner < len(self._rows)).nonzero()[0]
        owner = self.owner[used]
        typical = np.bincount(owner, self._cost[owner, used]) / np.bincount(owner)
        quotes = np.where(self._count > 0, typical[:, None] * self._count * self._snr, np.inf)
        scheme: Ints | None = self._knapsack(quotes)[1]
        for remaining in range(trials - 1, -1, -1):
            if scheme is None:
                break
            self._try(scheme, tolerance)
            if not remaining or not self._deadline.allows_more():
                break
            scheme = self._next_schemes(patience=SCHEMES.knapsacks_per_trial * trials)

    def bound(self, floor: Floats) -> float:
        """A lower bound on every schedule's power, for any costs at or above `floor`."""
        floor = np.minimum(floor, self._cost)
        quotes = quote(floor, self._snr, self._count, self._best_price)
        bound = self._knapsack(quotes)[0] * (1 - 1e-12) - self._best_price.sum()
        if bound < BOUND.poor_with_schemes * self.power_w:
            bound = max(bound, self._knapsack(quote(floor, self._snr, self._count, 0 * self._price))[0])
        return float(bound)

    def _try(self, scheme: Ints, tolerance: float) -> None:
        self._tried.add(scheme.tobytes())
        self._trial, self._price = self._trial.copy(), self._price.copy()
        counts = self._count[self._rows, scheme]
        problem = Transportation(self._cost, self._snr[scheme], counts, self._trial, self._price)
        power_w, finished = transport(problem, self._graph, tolerance, self._deadline.at)
        self._deadline.note(finished)
        if power_w < self.power_w:
            self.owner, self.scheme = self._trial, scheme
            self.power_w, self._best_price = power_w, self._price

    def _next_schemes(self, patience: int) -> Ints | None:
        """The untried schemes with the least quote, if it leaves hope and `patience` knapsacks find them."""
        quotes = quote(self._cost, self._snr, self._count, self._price)
        hopeless = self.power_w * (1 - SCHEMES.least_saving) + self._price.sum()
        value, scheme = self._knapsack(quotes)
        frontier, solved = [(value, 0, scheme, quotes)], 1
        while frontier:
            value, _, scheme, quotes = heapq.heappop(frontier)
            if value >= hopeless:
                break
            if scheme.tobytes() not in self._tried:
                return scheme
            for m in range(len(scheme) if solved + len(scheme) <= patience else 0):
                barred = quotes.copy()
                barred[m, scheme[m]] = np.inf
                value, other = self._knapsack(barred)
                heapq.heappush(frontier, (value, solved := solved + 1, other, barred))
        return None

    def _knapsack(self, quotes: Floats) -> tuple[float, Ints]:
        scheme = np.empty(len(quotes), np.int64)
        return cheapest_schemes(quotes, self._count, self._capacity, scheme), scheme
