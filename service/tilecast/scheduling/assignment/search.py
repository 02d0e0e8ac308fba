"""Which message gets each subcarrier, given what each costs on each."""

import numpy as np

from tilecast.kernels.clock import Deadline, now
from tilecast.model.arrays import Bools, Floats
from tilecast.scheduling.assignment.bound import lower_bound, solitary_bound
from tilecast.scheduling.assignment.exchange import descend, promising_moves
from tilecast.scheduling.assignment.graph import Assignment, allocate, path_prices
from tilecast.scheduling.assignment.matching import match_starved
from tilecast.scheduling.assignment.seeding import seed_assignment
from tilecast.scheduling.solution import StarvedError
from tilecast.scheduling.tuning import BOUND, DEADLINES, EXCHANGE


class Search:
    """A valid assignment that can be improved step by step.

    Args:
        cost: Q in watts, shape [message, subcarrier]; infinite where a message cannot be sent.
        need: Nats for each message, shape [message].
    """

    def __init__(self, cost: Floats, need: Floats, deadline: Deadline | None = None) -> None:
        self._deadline = deadline or Deadline()
        self.state, self._graph = allocate(cost, need, np.log(cost))
        seed_assignment(self.state.log_cost, need, self.state.owner)
        starved = match_starved(self.state.log_cost, self.state.owner)
        if starved >= 0:
            raise StarvedError(starved, StarvedError.NO_SUBCARRIER)

    @property
    def power_w(self) -> float:
        return float(sum(self.state.power.tolist()))

    def settle(self, tolerance: float) -> None:
        """Exchange subcarriers until no chain of exchanges saves `tolerance` of the power."""
        self._deadline.note(descend(self.state, self._graph, tolerance, self._deadline.at))

    def recount(self, tries: int, tolerance: float) -> None:
        """Force each promising move and settle again. Keep the best, if one gains."""
        state, moves = self.state, np.empty((tries, 2), np.int64)
        found = promising_moves(state, self._graph, EXCHANGE.least_hope * self.power_w, moves)
        if not found or not self._deadline.allows_more():
            return
        best, least = None, self.power_w * (1 - tolerance)
        trial, graph = allocate(state.cost, state.need, state.log_cost)
        for subcarrier, buyer in moves[:found].tolist():
            trial.owner[:] = state.owner
            trial.owner[subcarrier] = buyer
            self._deadline.note(
                descend(trial, graph, EXCHANGE.trial_looseness * tolerance, self._deadline.at)
            )
            if (power_w := trial.power.sum()) < least:
                best, least = trial.owner.copy(), power_w
        if best is not None:
            state.owner[:] = best
            self.settle(tolerance)

    def shake(self, times: int, tolerance: float) -> None:
        """Leave a local optimum: settle on a jittered problem, then on the true one, and keep the best."""
        true, random = self.state, np.random.default_rng(0)
        best, least = true.owner.copy(), self.power_w
        until = self._deadline.after(DEADLINES.restarts)
        for turn in range(times):
            if now() > until:
                self._deadline.note(False)
                break
            spread = EXCHANGE.jitters[turn % len(EXCHANGE.jitters)]
            jitter = spread * (random.normal(size=true.cost.shape) + random.normal(size=(len(true.need), 1)))
            self.state = true._replace(cost=true.cost * np.exp(jitter), log_cost=true.log_cost + jitter)
            self.settle(EXCHANGE.jittered_tolerance)
            self.state = true
            self.settle(tolerance)
            if self.power_w < least * (1 - 1e-9):
                best, least = true.owner.copy(), self.power_w
            true.owner[:] = best
        self.settle(tolerance)

    def bound(self, floor: Floats, rounds: int) -> float:
        """A lower bound on every assignment's power, for any costs at or above `floor`.

        It is 0 if the deadline comes before any round has proved something.
        """
        state, power_w = Assignment(floor, np.log(floor), *self.state[2:]), self.power_w
        bound, finished = lower_bound(state, path_prices(self._graph), power_w, rounds, self._deadline.at)
        self._deadline.note(finished)
        if finished and bound <= BOUND.poor * power_w:
            return max(bound, solitary_bound(floor, state.need))
        return bound

    def shortlist(self, length: int) -> Bools:
        """[message, subcarrier]: its own and those it is nearest to buying, `length` for each it owns."""
        state, graph, messages = self.state, self._graph, len(self.state.need)
        owned = state.owner == np.arange(messages)[:, None]
        loss = np.where(owned, -np.inf, path_prices(graph) - graph.offer[:messages])
        last = np.minimum(length * owned.sum(axis=1), loss.shape[1]) - 1
        wanted: Bools = loss <= np.sort(loss, axis=1)[np.arange(messages), last, None]
        return wanted & (state.cost < np.inf)
