"""Products of complex vectors whose real and imaginary parts alternate, for kernels.

A beam is an array of `Vector`s. A row may be one too, or plain numbers that stand for every lane.
"""

from tilecast.kernels.jit import inline
from tilecast.kernels.simd import Vector, Vectors, splat


@inline
def dot(row: Vectors, beam: Vectors) -> tuple[Vector, Vector]:
    """row · beam"""
    re, im = splat(0.0), splat(0.0)
    for m in range(len(beam) // 2):
        h_re, h_im, w_re, w_im = row[2 * m], row[2 * m + 1], beam[2 * m], beam[2 * m + 1]
        re, im = re + h_re * w_re - h_im * w_im, im + h_re * w_im + h_im * w_re
    return re, im


@inline
def conjugate_dot(row: Vectors, other: Vectors) -> tuple[Vector, Vector]:
    """row* · other"""
    re, im = splat(0.0), splat(0.0)
    for m in range(len(other) // 2):
        h_re, h_im, w_re, w_im = row[2 * m], row[2 * m + 1], other[2 * m], other[2 * m + 1]
        re, im = re + h_re * w_re + h_im * w_im, im + h_re * w_im - h_im * w_re
    return re, im


@inline
def add_conjugate(total: Vectors, row: Vectors, re: Vector, im: Vector) -> None:
    """total += (re + i im) row*"""
    for m in range(len(total) // 2):
        h_re, h_im = row[2 * m], row[2 * m + 1]
        total[2 * m] = total[2 * m] + re * h_re + im * h_im
        total[2 * m + 1] = total[2 * m + 1] + im * h_re - re * h_im


@inline
def squared_norm(vector: Vectors) -> Vector:
    total = splat(0.0)
    for m in range(len(vector)):
        total += vector[m] * vector[m]
    return total
