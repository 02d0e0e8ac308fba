"""What it costs the users on one subcarrier to keep out of each other's way.

With C the correlations of the listeners S and γ their SINRs, let A = C_SS + diag(1/γ). An MMSE beam for
listener u keeps the fraction 1/(A⁻¹)_uu − 1/γ_u of its gain. That is zero-forcing under load, and no loss as
γ → 0. A user k who joined would keep its residual, 1 − C_kS A⁻¹ C_Sk. Users join one at a time, by Cholesky's
method.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import inline
from tilecast.model.arrays import Complexes2D, Floats1D, Ints1D
from tilecast.scheduling.spatial.algebra import squared
from tilecast.scheduling.spatial.links import Links, correlation

LEAST_FRACTION = 1e-6
"""The correlations are single precision, so a smaller fraction of the gain cannot be told from none."""


class Cholesky(NamedTuple):
    """A = L Lᴴ for the listeners of one subcarrier, in order of joining."""

    user: Ints1D
    """[listener]"""
    regularisation: Floats1D
    """[listener]: 1/γ."""
    inverse_diagonal: Floats1D
    """[listener]: (A⁻¹)_uu."""
    factor: Complexes2D
    """[listener, user]: L⁻¹ C_Sk."""
    projection: Complexes2D
    """[listener, user]: A⁻¹ C_Sk, the user's channel in terms of the listeners'."""
    residual: Floats1D
    """[user]: −1 for one who has joined, or cannot."""


def new_cholesky(most: int, users: int) -> Cholesky:
    tables = np.empty((most, users), np.complex128), np.zeros((most, users), np.complex128)
    return Cholesky(np.empty(most, np.int64), np.empty(most), np.empty(most), *tables, np.empty(users))


@inline
def join(cholesky: Cholesky, links: Links, n: int, size: int) -> None:
    """Extend the factorisation by listener number `size`, whose `user` and `regularisation` are set."""
    factor, projection, residual, user = (
        cholesky.factor,
        cholesky.projection,
        cholesky.residual,
        cholesky.user[size],
    )
    pivot = residual[user] + cholesky.regularisation[size]
    scale = 1.0 / math.sqrt(pivot)
    cholesky.inverse_diagonal[size], residual[user] = 1.0 / pivot, -1.0
    for u in range(size):
        cholesky.inverse_diagonal[u] += squared(projection[u, user]) / pivot
    for k in range(len(residual)):
        if residual[k] > 0.0:
            overlap = correlation(links, user, k, n)
            for u in range(size):
                overlap -= factor[u, user].conjugate() * factor[u, k]
            overlap *= scale
            factor[size, k], projection[size, k] = overlap, overlap * scale
            residual[k] = max(residual[k] - squared(overlap), LEAST_FRACTION)
            for u in range(size):
                projection[u, k] -= projection[u, user] * projection[size, k]


@inline
def kept_fraction(cholesky: Cholesky, listener: int) -> float:
    """Of its gain, among all the other listeners."""
    kept: float = 1.0 / cholesky.inverse_diagonal[listener] - cholesky.regularisation[listener]
    return max(kept, LEAST_FRACTION)
