"""The steps of `lanes`, put together as a `Recipe` says."""

import math

from tilecast.kernels.jit import builder, inline, step
from tilecast.kernels.simd import (
    Singles,
    Vector,
    Vectors,
    as_vectors,
    empty_lanes,
    if_less,
    minimum,
    splat,
    sqrt,
)
from tilecast.scheduling.beams import lanes
from tilecast.scheduling.beams.lanes import IM, MAX_RANK, RE, Problem
from tilecast.scheduling.effort import Recipe
from tilecast.scheduling.tuning import BEAMS

SMALLEST_TARGET = 1e-9
"""Of a group's largest. A receiver 180 dB above the weakest hears any beam."""
COST, FLOOR = 0, 1
"""The rows of what `solve` finds."""


@builder
def new_problem(goal: Singles, robust: bool, antennas: int) -> Problem:
    """Arrays for the largest group, around a `goal` that the caller fills lane by lane."""
    size = max(goal.shape[1], MAX_RANK)
    return Problem(
        as_vectors(empty_lanes((size, size, 2))),
        as_vectors(goal),
        as_vectors(empty_lanes((size,))),
        as_vectors(empty_lanes((MAX_RANK, size, 2))),
        as_vectors(empty_lanes((size, 2))),
        as_vectors(empty_lanes((size + 1, size, 2))),
        robust,
        6e-8 * (2 * antennas + size + 4),
    )


@inline
def set_correlation(corr: Vectors, k: int, j: int, re: Vector, im: Vector) -> None:
    corr[k, j, RE], corr[k, j, IM], corr[j, k, RE], corr[j, k, IM] = re, im, re, 0.0 - im


@step
def solve(largest: Problem, recipe: Recipe, seed: int, kept: Vectors, found: Vectors) -> None:
    """Lower the cost in `found`, with its weights in `kept`, and give a floor there too."""
    corr, goal, target, weight, heard, factor, robust, rounding = largest
    size = len(kept)
    problem = Problem(corr, goal, target[:size], weight, heard, factor, robust, rounding)
    closed = size == 1 or (size == 2 and not problem.robust)
    found[FLOOR] = splat(0.0)
    for start in range(1 if closed else recipe.starts + (recipe.relaxed_sweeps > 0)):
        for k in range(size):
            problem.target[k] = problem.goal[0, k] + problem.goal[1, k] * math.sqrt(size)
        if size == 1:
            weight[0, 0, RE], weight[0, 0, IM] = splat(1.0), splat(0.0)
        elif closed:
            lanes.solve_pair(problem.corr, problem.target, weight)
        else:
            if start < recipe.starts:
                lanes.scatter_phases(problem.target, weight, 1, seed + start)
            else:
                found[FLOOR] = _relax(
                    problem, recipe, max(seed + start, 1)
                )  # Seed 0 would leave it at rank one.
            _descend(problem, recipe)
        cost = lanes.measure(problem.corr, problem.goal, weight, size, problem.heard)
        for k in range(size):
            kept[k, RE] = if_less(found[COST], cost, kept[k, RE], weight[0, k, RE])
            kept[k, IM] = if_less(found[COST], cost, kept[k, IM], weight[0, k, IM])
        found[COST] = minimum(cost, found[COST])
    if closed:  # The floor is the cost less rounding, which under a margin grows with the cost.
        cost = found[COST]
        found[FLOOR] = cost * (1.0 - 4.0 * problem.rounding * (size - 1) - 1e-6 * (sqrt(cost) - 1.0))


@step
def _relax(problem: Problem, recipe: Recipe, seed: int) -> Vector:
    """Solve the semidefinite relaxation, and return the floor that it proves. Its first column is a start."""
    rank = 2 if len(problem.target) < BEAMS.large_group else MAX_RANK
    lanes.scatter_phases(problem.target, problem.weight, rank, seed)
    for _ in range(recipe.relaxed_sweeps):
        lanes.sweep_relaxed(problem.corr, problem.target, problem.weight, rank, problem.heard)
        if problem.robust:
            lanes.retarget(problem.goal, problem.target, problem.weight, rank)
    return lanes.certify(problem, rank, recipe.bisections)


@step
def _descend(problem: Problem, recipe: Recipe) -> None:
    """From the present weights to a local optimum: first their phases, then their magnitudes."""
    for number in range(recipe.sweeps + recipe.settling_sweeps):
        lanes.sweep(problem.corr, problem.target, problem.weight, number >= recipe.sweeps)
        if problem.robust and 1 < number < recipe.sweeps:
            lanes.retarget(problem.goal, problem.target, problem.weight, 1)
