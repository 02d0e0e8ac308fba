"""Which antennas stay on, if only so many do."""

import numpy as np

from tilecast.model.arrays import Complexes, Floats

_LOADINGS = (0.3, 30.0)
"""Over a user's mean gain. The first seeks antennas that fade apart, and the second strong ones."""


def counts_to_try(least: int, most: int) -> list[int]:
    """Every count up to eight, and then about 1.4 times apart."""
    steps = (base * 2**power for power in range(1, 20) for base in (4, 6))
    return sorted({least, most, *(count for count in (*range(1, 9), *steps) if least < count < most)})


def orders(covariances: Complexes, user_cost: Floats) -> list[list[int]]:
    """Two orders in which to switch the antennas on."""
    return [_greedy(covariances, user_cost, loading) for loading in _LOADINGS]


def _greedy(covariances: Complexes, user_cost: Floats, loading: float) -> list[int]:
    """Each next antenna most lowers a norm of the users' costs over their gains on the set S so far.

    A gain is det(R_S + loading)^(1/|S|) − loading, which a deep fade on all of S pulls down.
    That is a Cholesky factorisation with pivoting, of all the covariances at once.
    """
    weakest = np.argsort(-user_cost, kind="stable")[:64]
    covariances, cost, antennas = covariances[weakest], user_cost[weakest], covariances.shape[1]
    mean = np.maximum(np.trace(covariances, axis1=1, axis2=2).real / antennas, 1e-12)
    left = covariances / mean[:, None, None] + loading * np.eye(antennas)
    log_det, order = np.zeros(len(cost)), list[int]()
    for count in range(1, antennas + 1):
        pivots = np.maximum(np.diagonal(left, axis1=1, axis2=2).real, loading)
        gain = np.maximum(np.exp((log_det[:, None] + np.log(pivots)) / count) - loading, 1e-6)
        score = ((cost[:, None] / cost.max(initial=1e-300) / gain) ** 4).sum(axis=0)
        score[order] = np.inf
        order.append(best := int(score.argmin()))
        log_det += np.log(pivots[:, best])
        left = left - left[:, :, best, None] * left[:, None, best] / pivots[:, best, None, None]
    return order
