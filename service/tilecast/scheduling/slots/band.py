"""The channel with a lane for each precoding group."""

import math

import numpy as np

from tilecast.kernels.jit import inline, kernel
from tilecast.kernels.simd import WIDTH, Singles, Vector, Vectors, empty_lanes, splat
from tilecast.model.arrays import Floats1D, Floats3D


@kernel
def lay_out(channel: Floats3D, gain: Floats1D, group_size: int) -> Singles:
    """h = g / √gain, so that a random beam gives E|h · w|² = 1.

    `channel` has its real and imaginary parts interleaved. The result has shape [chunk, user, resource block
    of the group, 2 × antenna, lane], and is zero past the band.
    """
    count, users, length = channel.shape
    band: Singles = empty_lanes((-(-count // (group_size * WIDTH)), users, group_size, length))
    for chunk in range(len(band)):
        for k in range(users):
            scale = 1.0 / math.sqrt(gain[k]) if gain[k] > 0.0 else 0.0
            for j in range(group_size):
                into = band[chunk, k, j]
                for lane in range(WIDTH):
                    n = (chunk * WIDTH + lane) * group_size + j
                    own, factor = channel[min(n, count - 1), k], scale if n < count else 0.0
                    for m in range(length):
                        into[m, lane] = np.float32(own[m] * factor)
    return band


@inline
def listen(channel: Vectors, beam: Vectors) -> tuple[Vector, Vector]:
    """h · w, for two arrays of shape [2 × antenna]."""
    re, im, crossed, turned = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for m in range(len(beam) // 2):
        h_re, h_im, w_re, w_im = channel[2 * m], channel[2 * m + 1], beam[2 * m], beam[2 * m + 1]
        re, crossed, im, turned = (
            re + h_re * w_re,
            crossed + h_im * w_im,
            im + h_re * w_im,
            turned + h_im * w_re,
        )
    return re - crossed, im + turned


@inline
def add_channel(total: Vectors, channel: Vectors, re: Vector, im: Vector) -> None:
    """total += (re + i im) h*"""
    for m in range(len(total) // 2):
        h_re, h_im = channel[2 * m], channel[2 * m + 1]
        total[2 * m] = total[2 * m] + re * h_re + im * h_im
        total[2 * m + 1] = total[2 * m + 1] + im * h_re - re * h_im


@inline
def real_product(first: Vectors, second: Vectors) -> Vector:
    """Re firstᴴ second"""
    total = splat(0.0)
    for m in range(len(first)):
        total += first[m] * second[m]
    return total
