"""T = I + Σ_u q_u h_u* h_uᵀ, the dual uplink's covariance, for the precoding groups of one chunk.

Interference makes the beams' gradient steep toward every listener. Stepping along T⁻¹ × the gradient undoes
that: for single receivers, one such step from any start gives the MMSE beams. Arrays have shape [row, 2 ×
column].
"""

from tilecast.kernels.jit import step
from tilecast.kernels.simd import Vector, Vectors, maximum, splat, sqrt


@step
def reset(matrix: Vectors) -> None:
    for i in range(len(matrix)):
        for j in range(2 * i + 2):
            matrix[i, j] = splat(1.0 if j == 2 * i else 0.0)


@step
def add_rows(matrix: Vectors, a: Vectors, weight_a: Vector, b: Vectors, weight_b: Vector) -> None:
    """Add weight × h* hᵀ to the lower triangle, for two rows h at once."""
    for i in range(len(matrix)):
        a_re, a_im, b_re, b_im = (
            weight_a * a[2 * i],
            weight_a * a[2 * i + 1],
            weight_b * b[2 * i],
            weight_b * b[2 * i + 1],
        )
        row = matrix[i]
        for j in range(0, 2 * i + 2, 2):
            row[j] = row[j] + a_re * a[j] + a_im * a[j + 1] + b_re * b[j] + b_im * b[j + 1]
            row[j + 1] = row[j + 1] + a_re * a[j + 1] - a_im * a[j] + b_re * b[j + 1] - b_im * b[j]


@step
def factorise(matrix: Vectors) -> None:
    """Replace T by its Cholesky factor L, with the diagonal inverted. T ⪰ I, so each pivot is at least 1."""
    for i in range(len(matrix)):
        row, pivot = matrix[i], matrix[i, 2 * i]
        for j in range(i):
            re, im, above = row[2 * j], row[2 * j + 1], matrix[j]
            for m in range(0, 2 * j, 2):
                re = re - row[m] * above[m] - row[m + 1] * above[m + 1]
                im = im - row[m + 1] * above[m] + row[m] * above[m + 1]
            re, im = re * above[2 * j], im * above[2 * j]
            row[2 * j], row[2 * j + 1], pivot = re, im, pivot - re * re - im * im
        row[2 * i] = 1.0 / sqrt(maximum(pivot, 1.0))


@step
def apply_inverse(factor: Vectors, vector: Vectors) -> None:
    """vector ← (L Lᴴ)⁻¹ vector"""
    for i in range(len(factor)):
        row, re, im = factor[i], vector[2 * i], vector[2 * i + 1]
        for m in range(0, 2 * i, 2):
            re = re - row[m] * vector[m] + row[m + 1] * vector[m + 1]
            im = im - row[m] * vector[m + 1] - row[m + 1] * vector[m]
        vector[2 * i], vector[2 * i + 1] = re * row[2 * i], im * row[2 * i]
    for i in range(len(factor) - 1, -1, -1):
        row = factor[i]
        re, im = vector[2 * i] * row[2 * i], vector[2 * i + 1] * row[2 * i]
        vector[2 * i], vector[2 * i + 1] = re, im
        for m in range(0, 2 * i, 2):
            vector[m] = vector[m] - row[m] * re - row[m + 1] * im
            vector[m + 1] = vector[m + 1] - row[m] * im + row[m + 1] * re
