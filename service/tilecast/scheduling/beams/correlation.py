"""The correlations of users' channels: one table for each frame, which all groups use."""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import inline, kernel
from tilecast.kernels.simd import WIDTH, Singles4D, Vector, Vectors, as_vectors, empty_lanes, splat
from tilecast.model.arrays import Floats2D, Floats3D
from tilecast.scheduling.beams.lanes import IM, RE
from tilecast.scheduling.layout import Groups


class Correlations(NamedTuple):
    inverse_norm: Floats2D
    """[user, subcarrier]: 1/‖g‖, or 0 without a channel."""
    corr: Singles4D
    """[chunk, pair, re/im, lane]: ĝ_i · ĝ_j*."""
    antennas: int


@kernel
def correlate(channel: Floats3D, gains: Floats2D, groups: Groups) -> Correlations:
    """Those of the pairs that `groups` asks for. `channel` has its real and imaginary parts interleaved."""
    subcarriers, users, length = channel.shape
    chunks, pair = -(-subcarriers // WIDTH), groups.pair
    found = Correlations(
        np.empty((users, chunks * WIDTH)), empty_lanes((chunks, groups.num_pairs, 2)), length // 2
    )
    unit = empty_lanes((users, length))
    directions, table = as_vectors(unit), as_vectors(found.corr)
    for chunk in range(chunks):
        for k in range(users):
            for lane in range(WIDTH):
                n = min(chunk * WIDTH + lane, subcarriers - 1)
                scale = 1.0 / math.sqrt(gains[n, k]) if gains[n, k] > 0.0 else 0.0
                found.inverse_norm[k, chunk * WIDTH + lane] = scale
                for m in range(length):
                    unit[k, m, lane] = channel[n, k, m] * scale
        for i in range(users):
            for j in range(i + 1, users):
                if pair[i, j] >= 0:
                    table[chunk, pair[i, j], RE], table[chunk, pair[i, j], IM] = inner_product(
                        directions, i, j
                    )
    return found


@inline
def inner_product(directions: Vectors, i: int, j: int) -> tuple[Vector, Vector]:
    """ĝ_i · ĝ_j*, from directions of shape [user, 2 × antenna]."""
    re, im = splat(0.0), splat(0.0)
    for m in range(0, directions.shape[1], 2):
        a_re, a_im, b_re, b_im = (
            directions[i, m],
            directions[i, m + 1],
            directions[j, m],
            directions[j, m + 1],
        )
        re, im = re + a_re * b_re + a_im * b_im, im + a_im * b_re - a_re * b_im
    return re, im
