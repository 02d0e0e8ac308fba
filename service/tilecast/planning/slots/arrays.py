"""The search for the number of antennas that stay on, under a model of consumption."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tilecast.model import Cell
from tilecast.model.arrays import Complexes
from tilecast.planning.messages import DraftMessage, as_matrix
from tilecast.planning.slots.antennas import counts_to_try, orders
from tilecast.planning.slots.arranging import FEW
from tilecast.planning.slots.outlooks import Outlooks, covariances
from tilecast.planning.slots.trials import Candidate, Trials
from tilecast.radio.consumption import Objective

_SHORTLIST = {"quick": 2, "realtime": 3, "thorough": 16}
"""Counts that get a sample frame."""
_DOUBT = 2.0
"""The factor by which the flat model may misjudge one choice against another."""
_NEAR_MISS = 0.05
"""Of the bits."""


class Choice(NamedTuple):
    """A candidate on its antennas."""

    trials: Trials
    candidate: Candidate

    @property
    def rank(self) -> tuple[float, float]:
        return self.trials.rank(self.candidate)


class _Offer(NamedTuple):
    """The arrangements on one set of antennas, and the least cost of any by the flat model."""

    trials: Trials
    candidates: list[Candidate]
    model_w: float


class Arrays:
    """The parts of the array that a plan may keep on. If antennas cost nothing, only the whole."""

    def __init__(self, cell: Cell, outlooks: Outlooks, probe: Complexes) -> None:
        self._cell, self._outlooks, self._probe, self._objective = cell, outlooks, probe, Objective.of(cell)
        consumption, total = cell.policy.consumption, cell.radio.num_antennas
        self.whole = Trials(cell, outlooks, probe, tuple(range(total)))
        self._shortlist = _SHORTLIST[cell.policy.effort]
        self._trials = {self.whole.antennas: self.whole}
        self.counts = counts_to_try(
            consumption.min_antennas if consumption and self._objective.antenna_w else total, total
        )

    def choose(self, trials: Trials, candidates: list[Candidate]) -> Choice | None:
        best = trials.best(candidates)
        return best and Choice(trials, best)

    def search(self, messages: list[DraftMessage], to_beat: Choice | None = None) -> Choice | None:
        """The best arrangement and antennas for these messages, if any fits the slots and could beat that.

        The flat model picks a few counts to try. If none of those carries the bits, larger ones follow.
        """
        ceiling_w = to_beat.rank[1] if to_beat and not to_beat.rank[0] else np.inf
        offers, best = self._offers(messages, ceiling_w), None
        for trials, candidates, model_w in offers[: self._shortlist]:
            if model_w <= _DOUBT * min(offers[0].model_w, ceiling_w) and (
                ceiling_w == np.inf or _may_beat(trials, candidates[0], ceiling_w)
            ):
                best = better(best, self.choose(trials, candidates))
        best = better(best, self._single_stream(offers, best))
        while best and best.rank[0] and ceiling_w == np.inf and best.trials is not self.whole:
            trials = self._on(
                next(n for n in self.counts if n >= min(2 * len(best.trials.antennas), self.counts[-1])), 0
            )
            wider = self.choose(trials, trials.arranged(messages))
            if not (wider and wider.rank < best.rank):
                return better(best, self.choose(self.whole, self.whole.arranged(messages)))
            best = wider
        if best is None or best.trials is self.whole:
            return best
        other = self._on(len(best.trials.antennas), 1)
        if other is not best.trials and 1 < len(messages) <= FEW:
            return better(best, self.choose(other, other.arranged(messages)))
        return better(best, Choice(other, best.candidate))

    def _single_stream(self, offers: list[_Offer], best: Choice | None) -> Choice | None:
        """The cheapest way with one stream, if it promises less than the best that has been tried.

        The flat model knows nothing of ageing, so it can fill the shortlist with streams that interfere.
        """
        plain = (
            Choice(offer.trials, each) for offer in offers for each in offer.candidates if each.streams == 1
        )
        found = min(plain, key=lambda each: each.candidate.model_w, default=None)
        if found and best and found.candidate.model_w / self._objective.efficiency < best.rank[1]:
            return found
        return None

    def _offers(self, messages: list[DraftMessage], ceiling_w: float) -> list[_Offer]:
        """For each count that might cost less than the ceiling, the cheapest first."""
        offers: list[_Offer] = []
        for count in self.counts:
            least_w = min((offer.model_w for offer in offers), default=np.inf)
            if self.least_rent_w(messages, count) <= min(ceiling_w, _DOUBT * least_w, 1e300) or (
                count == self.counts[-1] and not offers and ceiling_w == np.inf
            ):
                trials = self._on(count, 0)
                if candidates := trials.arranged(messages):
                    offers.append(
                        _Offer(trials, candidates, candidates[0].model_w / self._objective.efficiency)
                    )
        return sorted(offers, key=lambda offer: offer.model_w)

    def least_rent_w(self, messages: Sequence[DraftMessage], count: int) -> float:
        """What so many antennas cost at the top scheme on every stream; infinite if that is too slow."""
        (*_, room, terms), policy = self.whole.audience, self._cell.policy
        bits = self.whole.bits(messages)
        heaviest = (bits @ as_matrix([message.receivers for message in messages], self._probe.shape[1])).max()
        elements = max(heaviest, bits.sum() / min(policy.max_streams, count))
        elements /= 1.03 * terms.curve.efficiency[-1] * max(room.band.bit_count(), 1)
        airtime = max(elements * (room.on_time / room.elements).min(), room.on_time.min())
        return self._objective.cost_w(0.0, airtime, count) if elements <= room.frame_elements else np.inf

    @cached_property
    def _orders(self) -> list[list[int]]:
        return orders(covariances(self._outlooks.frames[0]), self.whole.audience.user_cost)

    def _on(self, count: int, order: int) -> Trials:
        if count == len(self.whole.antennas):
            return self.whole
        antennas = tuple(sorted(self._orders[order][:count]))
        if antennas not in self._trials:
            self._trials[antennas] = Trials(self._cell, self._outlooks, self._probe, antennas)
        return self._trials[antennas]


def _may_beat(trials: Trials, favourite: Candidate, ceiling_w: float) -> bool:
    """Whether its rivals are worth trying too. A frame that falls far short takes long to solve."""
    missing_bits, cost_w = trials.rank(favourite)
    return missing_bits <= _NEAR_MISS * trials.bits(favourite.messages).sum() and cost_w <= _DOUBT * ceiling_w


def better(first: Choice | None, second: Choice | None) -> Choice | None:
    return second if first is None or (second is not None and second.rank < first.rank) else first
