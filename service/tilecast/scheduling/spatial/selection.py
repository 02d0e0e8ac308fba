"""Choosing which messages share each subcarrier.

Subcarrier by subcarrier, its messages are taken off and a set is built greedily. Each pick has the best

    score = the power that this row saves its message − P ln(1 + harm / P),

where P is the set's power so far; the logarithm allows for the others lowering their rates in answer. Each
pass builds by a `Rule`. Unless that starts from the present set, the new set must save more to replace it.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import inline, kernel, step
from tilecast.model.arrays import Ints
from tilecast.scheduling.spatial.candidate import Candidate, Totals, admit, clear, fits, quote
from tilecast.scheduling.spatial.links import Links, span_of
from tilecast.scheduling.spatial.pattern import Pattern, tally, update_level, value_of_row


class Rule(NamedTuple):
    """How a set is built."""

    keep: bool
    """Pick from the present messages first, for as long as any of them gains."""
    per_listener: bool
    """Divide the score by the message's listeners, which favours small groups."""
    skip_best: bool
    """Leave out the first pick, which tries a set that greed would never reach."""


KEEP, GREEDY = Rule(True, False, False), Rule(False, False, False)
RULES = (KEEP, GREEDY, Rule(False, True, False), Rule(False, False, True), GREEDY)
"""For the passes in turn."""


class _Open(NamedTuple):
    """The messages that a build may still pick."""

    message: Ints
    preferred: int
    """So many at the front are picked first."""
    length: int


@kernel
def reselect(pattern: Pattern, links: Links, candidate: Candidate, rule: Rule, until: float) -> bool:
    """One pass over the subcarriers. Returns False if the clock reached `until` first."""
    streams = pattern.message.shape[1]
    present, messages = np.empty(streams, np.int64), np.empty(len(pattern.need), np.int64)
    for m in range(len(messages)):
        update_level(pattern, m)
    for n in range(len(pattern.message)):
        if until < np.inf and now() > until:
            return False
        tally(pattern, n, -1)
        for s in range(streams):
            present[s] = pattern.message[n, s]
        before = 0.0
        for s in range(streams):
            before += value_of_row(pattern, present[s], pattern.cost[n, s])[1] if present[s] >= 0 else 0.0
        totals = _build(pattern, links, candidate, n, (rule, present, messages))
        if rule.keep or totals.saving > before:
            for s in range(streams):
                pattern.message[n, s] = candidate.message[s] if s < totals.streams else -1
                pattern.cost[n, s] = candidate.cost[s]
        tally(pattern, n, 1)
    return True


@step
def _build(
    pattern: Pattern, links: Links, candidate: Candidate, n: int, how: tuple[Rule, Ints, Ints]
) -> Totals:
    """Fill the candidate with a set for subcarrier n. A message with no other subcarrier comes first."""
    rule, present, messages = how
    preferred = 0
    for m in range(len(messages)):
        messages[m] = m
    for s in range(len(present)):
        if present[s] >= 0 and (rule.keep or not pattern.rows[present[s]]):
            place = present[s]
            while messages[place] != present[s]:  # An earlier swap has moved it.
                place = messages[place]
            messages[place], messages[preferred], preferred = messages[preferred], present[s], preferred + 1
    totals, skip, length = clear(candidate, links, n), rule.skip_best, len(messages)
    while totals.streams < len(candidate.message):
        place, length = _best_pick(
            pattern, links, candidate, totals, (_Open(messages, preferred, length), rule)
        )
        if place < 0:
            break
        s, m, messages[place] = totals.streams, messages[place], -1
        if skip and pattern.rows[m]:
            skip = False
        elif len(links.groups.members[span_of(links, m)]) >= links.most_listeners:  # It fills the subcarrier.
            return Totals(n, 1, 0, 0.0, value_of_row(pattern, m, candidate.cost[s])[1], 0.0, 0.0, 0.0)
        else:
            totals = admit(candidate, links, pattern, totals)
    return totals


@inline
def _best_pick(
    pattern: Pattern, links: Links, candidate: Candidate, totals: Totals, among: tuple[_Open, Rule]
) -> tuple[int, int]:
    """Put the message with the best positive score in the candidate's next stream; one with no row scores ∞.

    Returns its place among the open messages, or −1, and how many stay open. Costs only rise as a set grows,
    so a message that cannot gain is closed.
    """
    (messages, preferred, length), rule = among
    chosen, best, kept, s = -1, 0.0, 0, totals.streams
    for i in range(length):
        if i == preferred and chosen >= 0:
            return chosen, length
        m, kept = messages[i], max(kept, min(i + 1, preferred))
        if m < 0:
            continue
        size = len(links.groups.members[span_of(links, m)])
        if s and totals.listeners + size > links.most_listeners:
            continue
        cost, harm = quote(candidate, links, totals.subcarrier, m)
        level = pattern.level[m] if pattern.rows[m] else np.inf
        if not cost < level:
            continue
        if i >= preferred:
            messages[kept], kept = m, kept + 1
        if (level - cost) * (math.sqrt(level / cost) - 1.0) <= best:  # That bounds its saving.
            continue
        snr, score = value_of_row(pattern, m, cost)
        if not pattern.rows[m]:
            score = np.inf
        elif s and score > best:
            harm += totals.leakage * cost * snr
            score -= (
                totals.power * math.log(1.0 + harm / totals.power)
                if fits(links, totals, size, snr)
                else np.inf
            )
        score /= size if rule.per_listener else 1
        if score > best:
            chosen, best = min(i, kept - 1), score
            candidate.message[s], candidate.cost[s], candidate.snr[s] = m, cost, snr
    return chosen, kept
