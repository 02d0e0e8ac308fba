"""Choosing which messages share each subcarrier.

Subcarrier by subcarrier, its messages are taken off and a set is built greedily. Each pick has the best

    score = the power that this row saves its message − P ln(1 + harm / P),

where P is the set's power so far; the logarithm allows for the others lowering their rates in answer. A pass
builds two sets, one that keeps the present messages and one by another `Rule`. The one that saves more stays.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Ints
from tilecast.scheduling.spatial.candidate import Candidate, Totals, admit, clear, quote
from tilecast.scheduling.spatial.links import Links, span_of
from tilecast.scheduling.spatial.pattern import Pattern, saving_of_row, snr_of_row, tally, update_level


class Rule(NamedTuple):
    """How a set is built."""

    per_listener: bool
    """Divide the score by the message's listeners, which favours small groups."""
    skip_best: bool
    """Leave out the first pick, which tries a set that greed would never reach."""


RULES = (Rule(False, False), Rule(True, False), Rule(False, True))
"""For the passes in turn."""


class _Choice(NamedTuple):
    """Whom a build picks from."""

    first: Ints
    """These messages, for as long as any of them gains…"""
    rest: Ints
    """…and then these."""
    rule: Rule


@kernel
def reselect(pattern: Pattern, links: Links, candidate: Candidate, rule: Rule, until: float) -> bool:
    """One pass over the subcarriers. Returns False if the clock reached `until` first."""
    streams = pattern.message.shape[1]
    everyone, present, homeless = (
        np.arange(len(pattern.need)),
        np.empty(streams, np.int64),
        np.empty(streams, np.int64),
    )
    for m in range(len(everyone)):
        update_level(pattern, m)
    for n in range(len(pattern.message)):
        if until < np.inf and now() > until:
            return False
        tally(pattern, n, -1)
        for s in range(streams):
            present[s] = m = pattern.message[n, s]
            homeless[s] = m if m >= 0 and pattern.rows[m] == 0 else -1  # It has no other subcarrier.
        best = -np.inf
        for choice in (_Choice(present, everyone, Rule(False, False)), _Choice(homeless, everyone, rule)):
            size, saving = _build(pattern, links, candidate, n, choice), 0.0
            for s in range(size):
                saving += saving_of_row(pattern, candidate.message[s], candidate.cost[s])
            if saving > best:
                best = saving
                for s in range(streams):
                    pattern.message[n, s] = candidate.message[s] if s < size else -1
                    pattern.cost[n, s] = candidate.cost[s]
        tally(pattern, n, 1)
    return True


@step
def _build(pattern: Pattern, links: Links, candidate: Candidate, n: int, choice: _Choice) -> int:
    """Fill the candidate with a set for subcarrier n, and return its size."""
    totals, barred = clear(candidate, links, n), -1
    while totals.streams < len(candidate.message):
        m, cost, score = -1, 0.0, 0.0
        for messages in (choice.first, choice.rest):
            if m < 0:
                m, cost, score = _best_pick(
                    pattern, links, candidate, totals, (messages, barred, choice.rule)
                )
        if m < 0:
            break
        if choice.rule.skip_best and barred < 0 and score < np.inf:
            barred = m
            continue
        candidate.message[totals.streams], candidate.cost[totals.streams] = m, cost
        if (
            len(links.groups.members[span_of(links, m)]) >= links.most_listeners
        ):  # It fills the subcarrier alone.
            return totals.streams + 1
        totals = admit(candidate, links, pattern, totals)
    return totals.streams


@step
def _best_pick(
    pattern: Pattern, links: Links, candidate: Candidate, totals: Totals, among: tuple[Ints, int, Rule]
) -> tuple[int, float, float]:
    """The message with the best positive score, or −1, with its Q and score. One with no row scores ∞."""
    messages, barred, rule = among
    chosen, chosen_cost, best = -1, 0.0, 0.0
    for m in messages:
        if m < 0 or m == barred:
            continue
        size = len(links.groups.members[span_of(links, m)])
        if totals.streams and totals.listeners + size > links.most_listeners:
            continue
        cost, harm = quote(candidate, links, totals, m)
        if cost < (pattern.level[m] if pattern.rows[m] else np.inf):
            score = saving_of_row(pattern, m, cost) if pattern.rows[m] else np.inf
            if totals.streams and best < score < np.inf:
                harm += totals.leakage * cost * snr_of_row(pattern, m, cost) if totals.leakage > 0.0 else 0.0
                score -= totals.power * math.log1p(harm / totals.power)
            score /= size if rule.per_listener else 1
            if score > best:
                chosen, chosen_cost, best = m, cost, score
    return chosen, chosen_cost, best
