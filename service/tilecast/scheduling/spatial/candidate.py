"""A set of messages that might share one subcarrier, and what each would cost there.

A message's Q alone is split among its listeners in proportion to 1/‖g‖². Among others, listener u's part is

    Q_u = its part alone × (1 + ℓ_u × the others' power) / (r_u (1 − e_u / √r_u)²),

where r_u is the fraction of its gain that it keeps (`mmse`), ℓ_u the leak of a watt through CSI error, and
e_u its further margin. A user k who joined would add Σ_u γ_u Q_u Δr_u / r_u to the power: that is k's *harm*.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import inline
from tilecast.model.arrays import Floats1D, Floats2D, Ints1D
from tilecast.radio.margins import ALONE
from tilecast.scheduling.spatial.algebra import squared
from tilecast.scheduling.spatial.links import Links, span_of
from tilecast.scheduling.spatial.mmse import LEAST_FRACTION, Cholesky, join, kept_fraction, new_cholesky
from tilecast.scheduling.spatial.pattern import Pattern, value_of_row
from tilecast.scheduling.tuning import SPATIAL


class Candidate(NamedTuple):
    """The arrays of a set."""

    cholesky: Cholesky
    message: Ints1D
    """[stream]"""
    cost: Floats1D
    """[stream]: Q = Σ Q_u."""
    snr: Floats1D
    """[stream]: γ at that Q."""
    stream: Ints1D
    """[listener]: which it hears."""
    base_cost: Floats1D
    """[listener]: Q_u r_u, without CSI error."""
    harm: Floats1D
    """[user], in watts."""
    alone: Floats1D
    """[user]: 1/‖g‖²."""
    joining: Floats1D
    """[user]: that, as it would be among the listeners; infinite if it cannot join."""
    leak: Floats2D
    """[streams − 1, user]: ℓ."""


class Totals(NamedTuple):
    """The numbers of a set."""

    subcarrier: int
    streams: int
    listeners: int
    power: float
    saving: float
    """What its rows save their messages."""
    leakage: float
    """What a watt more would cost its listeners, through their leaks."""
    load: float
    """Σ γ/(1 + γ) over its listeners: the dimensions that they take."""
    least_slack: float
    """The least, over its streams, of the part of that load that a stream's own beam need not avoid."""


def new_candidate(streams: int, listeners: int, users: int) -> Candidate:
    by_stream = np.empty(streams, np.int64), np.empty(streams), np.empty(streams)
    by_listener = np.empty(listeners, np.int64), np.empty(listeners)
    by_user = np.empty(users), np.empty(users), np.empty(users), np.zeros((streams + 1, users))
    return Candidate(new_cholesky(listeners, users), *by_stream, *by_listener, *by_user)


@inline
def clear(candidate: Candidate, links: Links, n: int) -> Totals:
    """Start an empty set on subcarrier n."""
    for k in range(len(candidate.harm)):
        alone = candidate.alone[k] = links.inverse_norm[k, n] ** 2
        candidate.cholesky.residual[k], candidate.joining[k] = (1.0, alone) if alone > 0.0 else (-1.0, np.inf)
        candidate.harm[k] = 0.0
    return Totals(n, 0, 0, 0.0, 0.0, 0.0, 0.0, np.inf)


@inline
def quote(candidate: Candidate, links: Links, n: int, m: int) -> tuple[float, float]:
    """Message m's Q if it joined, and its listeners' harm. Q is not finite if one of them cannot join."""
    alone = joining = harm = 0.0
    g = links.group[m]
    for slot in range(links.groups.start[g], links.groups.start[g + 1]):
        k = np.uint64(links.groups.members[slot])
        alone, joining, harm = (
            alone + candidate.alone[k],
            joining + candidate.joining[k],
            harm + candidate.harm[k],
        )
    return joining / alone * links.cost[g, n], harm


@inline
def fits(links: Links, totals: Totals, size: int, snr: float) -> bool:
    """Whether every beam would still have a dimension left, with `size` more listeners at this SINR."""
    each = snr / (1.0 + snr)
    load = totals.load + size * each - min(totals.least_slack, (size - 1) * each)
    return load <= links.antennas


@inline
def admit(candidate: Candidate, links: Links, pattern: Pattern, totals: Totals) -> Totals:
    """Add the next stream, whose `message`, quoted `cost` and `snr` are set, and price the set again."""
    cholesky, n, s, first = candidate.cholesky, totals.subcarrier, totals.streams, totals.listeners
    m, snr, total = candidate.message[s], candidate.snr[s], 0.0
    members = links.groups.members[span_of(links, m)]
    for i in range(len(members)):
        own = candidate.alone[members[i]]
        cholesky.user[first + i] = members[i]
        cholesky.regularisation[first + i] = 1.0 / max(snr, SPATIAL.least_snr) + LEAST_FRACTION
        candidate.stream[first + i], candidate.base_cost[first + i] = s, own / cholesky.residual[members[i]]
        total += own
    for u in range(first, first + len(members)):
        join(cholesky, links, n, u)
    for u in range(first, first + len(members)):  # One message's listeners do not avoid each other.
        candidate.base_cost[u] *= kept_fraction(cholesky, u) * links.cost[links.group[m], n] / total
    power = totals.power + candidate.cost[s] * snr
    return _reprice(
        candidate, links, pattern, Totals(n, s + 1, first + len(members), power, 0.0, 0.0, 0.0, np.inf)
    )


@inline
def _reprice(candidate: Candidate, links: Links, pattern: Pattern, totals: Totals) -> Totals:
    """Update each stream's Q and γ, and what each other user would cost and harm."""
    cholesky, (n, streams, listeners, before, saving, leakage, load, least_slack) = candidate.cholesky, totals
    for k in range(len(candidate.harm)):
        candidate.harm[k] = 0.0
    u, power = 0, 1e-300
    for s in range(streams):
        snr, cost, first = candidate.snr[s], 0.0, u
        others = max(before - candidate.cost[s] * snr, 0.0)
        while u < listeners and candidate.stream[u] == s:
            k, kept = cholesky.user[u], kept_fraction(cholesky, u)
            part = candidate.base_cost[u] / kept
            leakage += snr * part * candidate.leak[streams, k]
            part *= 1.0 + candidate.leak[streams - 1, k] * others
            margin = links.margin[streams - 1, k] - links.margin[ALONE, k]
            if margin > 0.0:
                part /= max(1.0 - margin * math.sqrt(candidate.alone[k] / kept), SPATIAL.least_amplitude) ** 2
            if streams < len(candidate.message):
                _add_harm(candidate, u, snr * part / (kept * cholesky.inverse_diagonal[u] ** 2))
            cost, u = cost + part, u + 1
        snr, saved = value_of_row(pattern, candidate.message[s], cost)
        candidate.cost[s], candidate.snr[s], each = cost, snr, snr / (1.0 + snr)
        power, saving = power + cost * snr, saving + saved
        load, least_slack = load + (u - first) * each, min(least_slack, (u - first - 1) * each)
    for k in range(len(candidate.harm)):
        residual = cholesky.residual[k]
        joining = candidate.alone[k] * (1.0 + candidate.leak[streams, k] * power) / residual
        candidate.joining[k], candidate.harm[k] = (
            joining if residual > 0.0 else np.inf,
            candidate.harm[k] / residual,
        )
    return Totals(n, streams, listeners, power, saving, leakage, load, least_slack)


@inline
def _add_harm(candidate: Candidate, u: int, sensitivity: float) -> None:
    """User k's joining would raise (A⁻¹)_uu by |projection|² / residual, at so many watts for each unit."""
    projection = candidate.cholesky.projection
    for k in range(len(candidate.harm)):
        candidate.harm[k] += sensitivity * squared(projection[u, k])
