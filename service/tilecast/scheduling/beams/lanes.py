"""The single-group multicast problem, solved on `WIDTH` subcarriers at once.

With v = Σ b_k ĝ_k* over the receivers' unit-norm channels ĝ_k and their correlations C, the problem
min ‖v‖² with |g_k · v| ≥ 1 reads

    min bᴴCb   with   |(Cb)_k| ≥ t_k = 1/‖g_k‖,

whose size does not depend on the number of antennas. Every quantity here is a vector with a lane for each
subcarrier. The arrays are:

    corr    [receiver, receiver, re/im]   C, whose diagonal of ones is not stored
    target  [receiver]                    t, scaled so that the largest is 1
    weight  [rank, receiver, re/im]       b; a rank above one stands for V = Σ v vᴴ of the relaxation
    goal    [2, receiver]                 t and e, the margin against CSI error as a fraction of ‖g‖

With margins the constraints are |(Cb)_k| ≥ t_k + e_k ‖v‖, so the targets follow the beam's norm.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import inline, step
from tilecast.kernels.simd import Vector, Vectors, if_less, maximum, minimum, splat, sqrt
from tilecast.scheduling.tuning import BEAMS

RE, IM = 0, 1
MAX_RANK = 3
TINY = 1e-14
"""Keeps a phase defined where a signal is zero."""
_LEAST = 1e-36
"""Keeps a divisor from zero; still a normal float32."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Problem(NamedTuple):
    """One group on one chunk of subcarriers."""

    corr: Vectors
    goal: Vectors
    target: Vectors
    weight: Vectors
    heard: Vectors
    """Scratch: [receiver, re/im]."""
    factor: Vectors
    """Scratch: a Cholesky factor shaped like `corr`, and a row more."""
    robust: bool
    """Whether any margin is above 0."""
    rounding: float
    """At most how far off an entry of C is."""


@step
def solve_pair(corr: Vectors, target: Vectors, weight: Vectors) -> None:
    """The closed form for two receivers: serve the weaker alone if that suffices, else meet both exactly."""
    re, im = corr[0, 1, RE] + TINY, corr[0, 1, IM]
    overlap = sqrt(re * re + im * im)
    first = maximum(target[0] - overlap * target[1], TINY)
    second = maximum(target[1] - overlap * target[0], 0.0) / overlap
    scale = 1.0 / (first + second * overlap)  # Nearly identical channels leave both weights tiny.
    weight[0, 0, RE], weight[0, 0, IM] = first * scale, splat(0.0)
    weight[0, 1, RE], weight[0, 1, IM] = second * scale * re, 0.0 - second * scale * im


@step
def scatter_phases(target: Vectors, weight: Vectors, rank: int, seed: int) -> None:
    """Start from phases that depend on `seed` alone. Seed 0 starts near zero, which is greedy."""
    reach = BEAMS.first_reach if seed == 0 else BEAMS.later_reach
    for r in range(rank):
        for k in range(len(target)):
            angle = _GOLDEN_ANGLE * (k + 1) * (k + 1 + seed) * (seed + 1 + 7 * r)
            weight[r, k, RE] = target[k] * (reach * math.cos(angle))
            weight[r, k, IM] = target[k] * (reach * math.sin(angle))


@inline
def _listen(corr: Vectors, weight: Vectors, size: int, r: int, k: int) -> tuple[Vector, Vector]:
    """z = Σ_{j≠k} C_kj b_j: what receiver k hears of the others' weights."""
    re, im = splat(TINY), splat(0.0)
    for j in range(size):
        if j != k:
            c_re, c_im, b_re, b_im = corr[k, j, RE], corr[k, j, IM], weight[r, j, RE], weight[r, j, IM]
            re, im = re + c_re * b_re - c_im * b_im, im + c_re * b_im + c_im * b_re
    return re, im


@step
def sweep(corr: Vectors, target: Vectors, weight: Vectors, settling: bool) -> None:
    """Move each weight in turn toward the least that tops its receiver up to its target.

    A weight that joins the phase of the others' signal finds good phases, but must be damped. When
    `settling`, it keeps its receiver's phase, which is a step of successive convex approximation.
    """
    inertia, stride = (1.0, 1.0) if settling else (0.0, BEAMS.stride)
    for k in range(len(target)):
        z_re, z_im = _listen(corr, weight, len(target), 0, k)
        b_re, b_im = weight[0, k, RE], weight[0, k, IM]
        re, im = z_re + inertia * b_re, z_im + inertia * b_im
        inverse = 1.0 / sqrt(re * re + im * im + _LEAST)
        move = stride * inverse * maximum(target[k] - (re * z_re + im * z_im) * inverse, 0.0)
        weight[0, k, RE] = _flush((1.0 - stride) * b_re + move * re)
        weight[0, k, IM] = _flush((1.0 - stride) * b_im + move * im)


@inline
def _flush(value: Vector) -> Vector:
    """Round a dying weight to zero before it turns subnormal, which would slow every product with it."""
    return value + 1e-10 - 1e-10


@step
def sweep_relaxed(corr: Vectors, target: Vectors, weight: Vectors, rank: int, heard: Vectors) -> None:
    """`sweep` on vector weights, which solves the semidefinite relaxation in factored form."""
    for k in range(len(target)):
        energy = splat(_LEAST)
        for r in range(rank):
            re, im = _listen(corr, weight, len(target), r, k)
            heard[r, RE], heard[r, IM], energy = re, im, energy + re * re + im * im
        move = BEAMS.stride * maximum(target[k] / sqrt(energy) - 1.0, 0.0)
        for r in range(rank):
            weight[r, k, RE] = _flush((1.0 - BEAMS.stride) * weight[r, k, RE] + move * heard[r, RE])
            weight[r, k, IM] = _flush((1.0 - BEAMS.stride) * weight[r, k, IM] + move * heard[r, IM])


@step
def retarget(goal: Vectors, target: Vectors, weight: Vectors, rank: int) -> None:
    """Raise the targets by their margins. At a stationary point ‖v‖² = Σ |b_k| t_k."""
    energy = splat(0.0)
    for k in range(len(target)):
        energy += _magnitude(weight, rank, k) * target[k]
    norm = BEAMS.norm_allowance * sqrt(minimum(maximum(energy, 1.0), 1e6))
    for k in range(len(target)):
        target[k] = goal[0, k] + goal[1, k] * norm


@inline
def _magnitude(weight: Vectors, rank: int, k: int) -> Vector:
    energy = splat(0.0)
    for r in range(rank):
        energy += weight[r, k, RE] * weight[r, k, RE] + weight[r, k, IM] * weight[r, k, IM]
    return sqrt(energy)


@step
def measure(corr: Vectors, goal: Vectors, weight: Vectors, size: int, heard: Vectors) -> Vector:
    """The cost Q of the beam once it is scaled to reach its worst receiver, margin and all."""
    energy, worst = splat(0.0), splat(1.0)
    for k in range(size):
        re, im = _listen(corr, weight, size, 0, k)
        re, im = re + weight[0, k, RE], im + weight[0, k, IM]
        heard[k, RE], energy = re * re + im * im, energy + weight[0, k, RE] * re + weight[0, k, IM] * im
    for k in range(size):
        spare = sqrt(heard[k, RE] / energy) - goal[1, k]
        worst = if_less(1e-2 * goal[1, k], spare, maximum(goal[0, k] / spare, worst), np.inf)
    return worst * worst


@step
def certify(problem: Problem, rank: int, steps: int) -> Vector:
    """A proven lower bound on the cost, by so many `steps` of bisection.

    Any λ ≥ 0 gives Q ≥ Σ λ_k t_k² / s if diag(s/λ) − C is positive definite. At a stationary point,
    λ_k = |b_k| / t_k and s is at least 1, with equality where the relaxation is tight. Bisection on the
    logarithm of s − 1 finds the least s that factorises; s = Σλ always holds. Then s is raised to cover an
    error of `rounding` in each entry of C and of its factors. With margins, Q ≥ Σ λ_k (t_k + e_k √Q)² / s is
    a quadratic in √Q.
    """
    corr, goal, target, weight, _, factor, _, rounding = problem
    size, total, constant, linear, square = len(target), splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for k in range(size):
        dual, own, margin = _magnitude(weight, rank, k) / target[k] + 1e-7, goal[0, k], goal[1, k]
        factor[size, k, RE], total, constant = 1.0 / dual, total + dual, constant + dual * own * own
        linear, square = linear + dual * own * margin, square + dual * margin * margin
    low, high, proven = splat(2.0 ** (-2.0 - 1.5 * steps)), splat(1.0 + size / 8), total
    for _ in range(steps):
        excess = sqrt(low * high)
        pivot = _least_pivot(corr, size, 1.0 + excess, factor)
        low, high = if_less(0.0, pivot, low, excess), if_less(0.0, pivot, excess, high)
        proven = if_less(0.0, pivot, minimum(proven, 1.0 + excess), proven)
    slack = proven + rounding * (total + size * proven) - square
    norm = if_less(0.0, slack, (linear + sqrt(linear * linear + constant * slack)) / slack, 0.0)
    return norm * norm


@step
def _least_pivot(corr: Vectors, size: int, scale: Vector, factor: Vectors) -> Vector:
    """The least pivot in the Cholesky factorisation of diag(scale/λ) − C, with 1/λ in `factor`'s last row."""
    least = splat(1.0)
    for k in range(size):
        pivot = scale * factor[size, k, RE] - 1.0
        for j in range(k):
            re, im = 0.0 - corr[k, j, RE], 0.0 - corr[k, j, IM]
            for i in range(j):
                a_re, a_im, b_re, b_im = (
                    factor[k, i, RE],
                    factor[k, i, IM],
                    factor[j, i, RE],
                    factor[j, i, IM],
                )
                re, im = re - a_re * b_re - a_im * b_im, im - a_im * b_re + a_re * b_im
            re, im = re * factor[j, j, RE], im * factor[j, j, RE]
            factor[k, j, RE], factor[k, j, IM], pivot = re, im, pivot - re * re - im * im
        least = minimum(pivot, least)
        factor[k, k, RE] = if_less(0.0, least, 1.0 / sqrt(pivot), 0.0)
    return least
