"""The correlations of users' channels: one table for each frame, which all groups share."""

import math
from typing import NamedTuple

from tilecast.kernels.jit import kernel
from tilecast.kernels.simd import WIDTH, Singles3D, Singles4D, as_vectors, splat
from tilecast.model.arrays import Floats2D, Floats3D, Ints2D
from tilecast.scheduling.beams.lanes import IM, RE


class Correlations(NamedTuple):
    inverse_norm: Floats2D
    """[user, subcarrier]: 1/‖g‖."""
    corr: Singles4D
    """[chunk, pair, re/im, lane]: ĝ_i · ĝ_j*."""


@kernel
def correlate(channel: Floats3D, gains: Floats2D, pair: Ints2D, unit: Singles3D, found: Correlations) -> None:
    """Fill in `found`, for the pairs of users that have a row.

    Args:
        channel: With real and imaginary parts interleaved, shape [subcarrier, user, 2 × antenna].
        unit: Scratch for one chunk of unit-norm channels, shape [user, 2 × antenna, lane].
    """
    subcarriers, users, length = channel.shape
    lanes, table, inverse_norm = as_vectors(unit), as_vectors(found.corr), found.inverse_norm
    for chunk in range(len(table)):
        for k in range(users):
            for lane in range(WIDTH):
                n = min(chunk * WIDTH + lane, subcarriers - 1)
                scale = 1.0 / math.sqrt(gains[n, k]) if gains[n, k] > 0.0 else 0.0
                inverse_norm[k, chunk * WIDTH + lane] = scale
                for m in range(length):
                    unit[k, m, lane] = channel[n, k, m] * scale
        for i in range(users):
            for j in range(i + 1, users):
                if pair[i, j] >= 0:
                    re, im = splat(0.0), splat(0.0)
                    for m in range(0, length, 2):
                        a_re, a_im, b_re, b_im = lanes[i, m], lanes[i, m + 1], lanes[j, m], lanes[j, m + 1]
                        re, im = re + a_re * b_re + a_im * b_im, im + a_im * b_re - a_re * b_im
                    table[chunk, pair[i, j], RE], table[chunk, pair[i, j], IM] = re, im
