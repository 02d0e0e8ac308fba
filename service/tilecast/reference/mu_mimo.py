"""What a base station would do without multicast: unicast MU-MIMO, in plain NumPy.

1. Greedy selection. One subcarrier after another takes the user who adds most to Σ_k W(μ_k, Q_k), until none
   adds anything. Q_k is the user's cost under zero-forcing, and μ_k its water level on its other subcarriers.
2. Water-filling over those costs sets each user's rate on each subcarrier.
3. Regularised zero-forcing, with the least powers that carry those rates.
"""

import numpy as np

from tilecast.model.arrays import Complexes, Floats
from tilecast.reference.filling import HIGHEST_EXPONENT, poured, water_levels, worth
from tilecast.scheduling.solution import Solution, StarvedError

RESPONSES = (1.0, 0.25, 1.0)
"""For each pass over the band, how closely the levels follow its choices. Under heavy load, levels that
follow at once hand every subcarrier back to its user, so one pass holds them loosely."""
_BLOCK_FRACTION = 1 / 16
"""Subcarriers choose together in blocks that hold this fraction of a user's, as levels hardly move in one."""
_LEAST_RESIDUAL = 1e-6
"""A user needs this fraction of its gain outside the span of those already chosen."""


def solve(channel: Complexes, need: Floats, streams: int) -> Solution:
    """Send each user one message.

    Args:
        channel: Normalised, shape [subcarrier, user, antenna].
        need: Each user's nats.
        streams: The most users on a subcarrier; no more than the antennas.
    """
    log_cost = select_users(channel, need, streams)
    nats = poured(log_cost, need).T
    if not (served := nats.any(axis=0)).all():
        raise StarvedError(int(served.argmin()), StarvedError.NO_SUBCARRIER)
    user = np.argsort(nats == 0, axis=1, kind="stable")[:, : (nats > 0).sum(axis=1).max()]
    subcarrier = np.indices(user.shape)[0]
    nats, rows = nats[subcarrier, user], channel[subcarrier, user]
    sinr, sent = np.expm1(np.minimum(nats, HIGHEST_EXPONENT / 4)), nats > 0
    beams = regularised_beams(rows, sinr * np.exp(np.where(sent, log_cost[user, subcarrier], 0.0)))
    power = least_powers(rows, beams, sinr)
    if (beyond := sent & ~((power > 0) & (nats < HIGHEST_EXPONENT / 4))).any():
        raise StarvedError(int(user[beyond][nats[beyond].argmax()]), StarvedError.NO_POWER)
    return Solution(
        subcarrier[sent], user[sent], beams[sent], power[sent] / sinr[sent], sinr[sent], nats[sent]
    )


def select_users(channel: Complexes, need: Floats, streams: int) -> Floats:
    """ln Q of the users chosen on each subcarrier, and infinity for the others: shape [user, subcarrier]."""
    subcarriers, users, _ = channel.shape
    gram = channel @ channel.conj().mT
    gains = gram.diagonal(axis1=1, axis2=2).real.T
    in_turn = np.arange(subcarriers) % users == np.arange(users)[:, None]
    with np.errstate(divide="ignore"):
        log_cost: Floats = np.where(in_turn, -np.log(gains), np.inf)
    size = max(int(_BLOCK_FRACTION * subcarriers * min(streams / users, 1)), 1)
    for response in RESPONSES:
        before = np.minimum(water_levels(log_cost, need), HIGHEST_EXPONENT)
        for first in range(0, subcarriers, size):
            block = slice(first, first + size)
            log_cost[:, block] = np.inf
            log_level = before + response * (water_levels(log_cost, need) - before)
            log_cost[:, block] = _choose(gram[block], log_level, streams).T
    return log_cost


def _choose(gram: Complexes, log_level: Floats, streams: int) -> Floats:
    """The greedy choice on some subcarriers, as ln Q of shape [subcarrier, user].

    With the set S chosen, let R = G − G_{:S} G_SS⁻¹ G_{S:} and B = G_SS⁻¹ G_{S:}. A newcomer j then costs
    1 / R_jj, and raises the cost of each i in S by |B_ij|² / R_jj.
    """
    (count, users), n = gram.shape[:2], np.arange(len(gram))
    floor, rest = _LEAST_RESIDUAL * gram.diagonal(axis1=1, axis2=2).real, gram.copy()
    chosen, cost = np.zeros((count, streams), np.int64), np.zeros((count, streams))
    mix, result = np.zeros((count, streams, users), np.complex128), np.full((count, users), np.inf)
    growing = np.ones(count, bool)
    for size in range(streams):
        residual = rest.diagonal(axis1=1, axis2=2).real
        apart = residual > floor
        own = 1 / np.where(apart, residual, 1.0)
        raised = cost[:, :size, None] + np.abs(mix[:, :size]) ** 2 * own[:, None]
        levels = log_level[chosen[:, :size], None]
        harm = (worth(np.log(cost[:, :size, None]), levels) - worth(np.log(raised), levels)).sum(axis=1)
        gain = np.where(apart, worth(np.log(own), log_level) - harm, 0.0)
        j = gain.argmax(axis=1)
        growing &= gain[n, j] > 0
        if not growing.any():
            break
        chosen[:, size], cost[:, :size], cost[:, size] = j, raised[n, :, j], own[n, j]
        mix[:, size] = rest[n, j] * (own[n, j] * growing)[:, None]
        mix[:, :size] -= mix[n, :size, j, None] * mix[:, size, None]
        rest -= rest[n, :, j, None] * mix[:, size, None]
        result[n[growing, None], chosen[growing, : size + 1]] = np.log(cost[growing, : size + 1])
    return result


def regularised_beams(rows: Complexes, power: Floats) -> Complexes:
    """The columns of Hᴴ (H Hᴴ + diag(1 / p))⁻¹ as unit rows, rounded as a schedule sends them.

    With p from zero-forcing, these are the dual uplink's MMSE filters, so they never need more power than it.

    Args:
        rows: H, shape [subcarrier, stream, antenna].
        power: p, shape [subcarrier, stream]; 0 for a stream that is not sent.
    """
    scaled = np.sqrt(power)[..., None] * rows
    beams = np.linalg.solve(scaled @ scaled.conj().mT + np.eye(rows.shape[1]), scaled).conj()
    norms = np.linalg.norm(beams, axis=2, keepdims=True)
    rounded: Complexes = (beams / np.where(norms > 0, norms, 1.0)).astype(np.complex64)
    return rounded


def least_powers(rows: Complexes, beams: Complexes, sinr: Floats) -> Floats:
    """Solve p_i a_ii = γ_i (1 + Σ_{j≠i} p_j a_ij), where a_ij = |g_i · w_j|², on each subcarrier."""
    heard, own = np.abs(rows @ beams.mT) ** 2, np.eye(rows.shape[1])
    alone = sinr / np.where(sinr > 0, heard.diagonal(axis1=1, axis2=2), 1.0)
    coupling = heard * (1 - own) * alone[:, None, :]  # For the powers as multiples of those needed alone.
    power: Floats = alone * np.linalg.solve(own - coupling, np.ones((*sinr.shape, 1)))[..., 0]
    return power
