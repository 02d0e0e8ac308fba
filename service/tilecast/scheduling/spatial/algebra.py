"""Linear algebra on a few unknowns, where calling LAPACK would cost more than the arithmetic."""

import numpy as np

from tilecast.kernels.jit import inline, step


@inline
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@step
def invert(matrix: np.ndarray, size: int) -> bool:
    """Invert a leading block in place by Gauss–Jordan elimination; False if a pivot is not positive.

    Pivots are positive for a positive definite matrix, and for I − F with F ≥ 0 of spectral radius under 1.
    """
    for k in range(size):
        if not matrix[k, k].real > 0.0:
            return False
        inverse, matrix[k, k] = 1.0 / matrix[k, k].real, 1.0
        for j in range(size):
            matrix[k, j] *= inverse
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True
