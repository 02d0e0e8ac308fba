"""A set of messages that might share one subcarrier, and what each would cost there.

A message's Q alone is split among its listeners in proportion to 1/‖g‖². Among others, listener u's part is

    Q_u = its part alone × (1 + ℓ_u × the others' power) / (r_u (1 − e_u / √r_u)²),

where r_u is the fraction of its gain that it keeps (`mmse`), ℓ_u the leak of a watt through CSI error, and
e_u its further margin. A user k who joined would add Σ_u γ_u Q_u Δr_u / r_u to the power: that is k's *harm*.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import step
from tilecast.model.arrays import Floats1D, Ints1D
from tilecast.model.margins import ALONE, SHARED
from tilecast.scheduling.spatial.algebra import squared
from tilecast.scheduling.spatial.links import Links, span_of
from tilecast.scheduling.spatial.mmse import LEAST_FRACTION, Cholesky, join, kept_fraction, new_cholesky
from tilecast.scheduling.spatial.pattern import Pattern, snr_of_row
from tilecast.scheduling.tuning import SPATIAL


class Candidate(NamedTuple):
    """The arrays of a set."""

    cholesky: Cholesky
    message: Ints1D
    """[stream]"""
    cost: Floats1D
    """[stream]: Q = Σ Q_u."""
    stream: Ints1D
    """[listener]: which it hears."""
    base_cost: Floats1D
    """[listener]: Q_u r_u, without CSI error."""
    harm: Floats1D
    """[user], in watts."""
    leak: Floats1D
    """[user]: ℓ."""


class Totals(NamedTuple):
    """The numbers of a set."""

    subcarrier: int
    streams: int
    listeners: int
    power: float
    leakage: float
    """What a watt more would cost its listeners, through their leaks."""


def new_candidate(streams: int, listeners: int, users: int) -> Candidate:
    by_stream = np.empty(streams, np.int64), np.empty(streams)
    by_listener = np.empty(listeners, np.int64), np.empty(listeners)
    return Candidate(
        new_cholesky(listeners, users), *by_stream, *by_listener, np.empty(users), np.zeros(users)
    )


@step
def clear(candidate: Candidate, links: Links, n: int) -> Totals:
    """Start an empty set on subcarrier n."""
    for k in range(len(candidate.harm)):
        candidate.cholesky.residual[k] = 1.0 if links.inverse_norm[k, n] > 0.0 else -1.0
        candidate.harm[k] = 0.0
    return Totals(n, 0, 0, 0.0, 0.0)


@step
def quote(candidate: Candidate, links: Links, totals: Totals, m: int) -> tuple[float, float]:
    """Message m's Q if it joined, and its listeners' harm. Q is infinite if one of them cannot join."""
    n, residual = totals.subcarrier, candidate.cholesky.residual
    alone = shared = harm = 0.0
    for k in links.groups.members[span_of(links, m)]:
        if residual[k] < 0.0:
            return np.inf, 0.0
        own = links.inverse_norm[k, n] ** 2
        alone, harm = alone + own, harm + candidate.harm[k]
        shared += own * (1.0 + candidate.leak[k] * totals.power) / residual[k]
    return shared / alone * links.cost[links.group[m], n], harm


@step
def admit(candidate: Candidate, links: Links, pattern: Pattern, totals: Totals) -> Totals:
    """Add the next stream, whose `message` and quoted `cost` are set, and price the set again."""
    cholesky, n, s, first = candidate.cholesky, totals.subcarrier, totals.streams, totals.listeners
    m, total = candidate.message[s], 0.0
    members, snr = links.groups.members[span_of(links, m)], snr_of_row(pattern, m, candidate.cost[s])
    for i in range(len(members)):
        own = links.inverse_norm[members[i], n] ** 2
        cholesky.user[first + i] = members[i]
        cholesky.regularisation[first + i] = 1.0 / max(snr, SPATIAL.least_snr) + LEAST_FRACTION
        candidate.stream[first + i], candidate.base_cost[first + i] = s, own / cholesky.residual[members[i]]
        total += own
    for u in range(first, first + len(members)):
        join(cholesky, links, n, u)
    for u in range(first, first + len(members)):  # One message's listeners do not avoid each other.
        candidate.base_cost[u] *= kept_fraction(cholesky, u) * links.cost[links.group[m], n] / total
    return _reprice(candidate, links, pattern, Totals(n, s + 1, first + len(members), 0.0, 0.0))


@step
def _reprice(candidate: Candidate, links: Links, pattern: Pattern, totals: Totals) -> Totals:
    """Update each stream's Q and each user's harm."""
    cholesky, n, power, leakage = candidate.cholesky, totals.subcarrier, 0.0, 0.0
    for s in range(totals.streams):
        power += candidate.cost[s] * snr_of_row(pattern, candidate.message[s], candidate.cost[s])
    for k in range(len(candidate.harm)):
        candidate.harm[k] = 0.0
    u = 0
    for s in range(totals.streams):
        snr, cost = snr_of_row(pattern, candidate.message[s], candidate.cost[s]), 0.0
        others = max(power - candidate.cost[s] * snr, 0.0)
        while u < totals.listeners and candidate.stream[u] == s:
            k, kept = cholesky.user[u], kept_fraction(cholesky, u)
            part = candidate.base_cost[u] / kept
            leakage += snr * part * candidate.leak[k]
            part *= 1.0 + candidate.leak[k] * others
            if totals.streams > 1:
                margin = (links.margin[SHARED, k] - links.margin[ALONE, k]) * links.inverse_norm[k, n]
                part /= max(1.0 - margin / math.sqrt(kept), SPATIAL.least_amplitude) ** 2
            _add_harm(candidate, u, snr * part / (kept * cholesky.inverse_diagonal[u] ** 2))
            cost, u = cost + part, u + 1
        candidate.cost[s] = cost
    return Totals(n, totals.streams, totals.listeners, max(power, 1e-300), leakage)


@step
def _add_harm(candidate: Candidate, u: int, sensitivity: float) -> None:
    """User k's joining would raise (A⁻¹)_uu by |projection|² / residual, at so many watts for each unit."""
    cholesky = candidate.cholesky
    for k in range(len(candidate.harm)):
        if cholesky.residual[k] > 0.0:
            candidate.harm[k] += sensitivity * squared(cholesky.projection[u, k]) / cholesky.residual[k]
