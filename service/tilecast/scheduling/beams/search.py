"""The multicast beam of each group on each subcarrier, with its cost and a proven floor under that cost.

The cost Q is the power that gives every receiver an SNR of 1 (Problem 3 of the paper). The search runs in
single precision on chunks of `WIDTH` subcarriers; `steering` then gives the exact cost of the beams in use.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import kernel, step
from tilecast.kernels.simd import (
    WIDTH,
    Singles2D,
    Singles3D,
    Singles4D,
    Vector,
    Vectors,
    as_vectors,
    empty_lanes,
    if_less,
    minimum,
    splat,
    sqrt,
)
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints
from tilecast.model.margins import ALONE
from tilecast.scheduling.beams import lanes
from tilecast.scheduling.beams.correlation import Correlations, correlate
from tilecast.scheduling.beams.lanes import IM, MAX_RANK, RE, Problem
from tilecast.scheduling.effort import Recipe
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Groups
from tilecast.scheduling.tuning import BEAMS

_SMALLEST_TARGET = 1e-9
"""Of a group's largest. A receiver 180 dB above the weakest hears any beam."""
_COST, _FLOOR = 0, 1


class Scratch(NamedTuple):
    """The arrays of a `Problem`, for the largest group. Each has a last axis of lanes."""

    corr: Singles4D
    goal: Singles3D
    target: Singles2D
    weight: Singles4D
    heard: Singles3D
    factor: Singles4D


class Beams(NamedTuple):
    """The best beams found so far."""

    inverse_norm: Floats2D
    """[user, subcarrier]: 1/‖g‖, or 0 without a channel."""
    corr: Singles4D
    """[chunk, pair, re/im, lane]"""
    weight: Singles4D
    """[chunk, member of a group, re/im, lane]: the beam is Σ weight × ĝ*."""
    cost: Floats2D
    """[group, subcarrier]: Q of that beam in watts; infinite where a receiver has no channel."""
    floor: Floats2D
    """[group, subcarrier]: no beam costs less."""
    rounding: float
    """At most how far off a correlation is."""
    margin: Floats1D
    """[user]: the amplitude to keep in hand against CSI error."""
    closed_form: int
    """The largest group that has one: 2, or 1 with margins."""
    scratch: Scratch


def find_beams(frame: Frame, groups: Groups, recipe: Recipe) -> Beams:
    """Find every group's beam on every subcarrier."""
    subcarriers, users, antennas = frame.channel.shape
    chunks, size, margin = -(-subcarriers // WIDTH), max(groups.largest, MAX_RANK), frame.margin[ALONE]
    corr, weight, unit, *scratch = empty_lanes(
        (chunks, groups.num_pairs, 2),
        (chunks, len(groups.members), 2),
        (users, 2 * antennas),
        *((size, size, 2), (2, size), (size,), (MAX_RANK, size, 2), (size, 2), (size + 1, size, 2)),
    )
    inverse_norm, cost = np.empty((users, chunks * WIDTH)), np.empty((len(groups.start) - 1, subcarriers))
    correlate(
        frame.channel.view(np.float64), frame.gains, groups.pair, unit, Correlations(inverse_norm, corr)
    )
    rounding, closed_form = 6e-8 * (2 * antennas + size + 4), 1 if any(margin.tolist()) else 2
    beams = Beams(
        inverse_norm,
        corr,
        weight,
        cost,
        np.empty_like(cost),
        rounding,
        margin,
        closed_form,
        Scratch(*scratch),
    )
    improve(beams, groups, recipe, 0, math.inf)
    return beams


@kernel
def improve(beams: Beams, groups: Groups, recipe: Recipe, seed: int, until: float) -> bool:
    """Lower costs and raise floors; seed 0 sets them. Returns False if the clock reached `until` first."""
    unit, found = np.empty(WIDTH), np.empty((2, WIDTH), np.float32)
    for chunk in range(len(beams.corr)):
        for g in range(len(beams.cost)):
            first, last = groups.start[g], groups.start[g + 1]
            if seed > 0 and last - first <= beams.closed_form:
                continue
            if until < np.inf and now() > until:
                return False
            members, begin = groups.members[first:last], chunk * WIDTH
            cost, floor = beams.cost[g, begin : begin + WIDTH], beams.floor[g, begin : begin + WIDTH]
            _set_goals(beams, members, begin, unit)
            for lane in range(len(cost)):
                found[_COST, lane] = cost[lane] / unit[lane] if seed > 0 else np.inf
            problem = _gather(beams, groups.pair, members, chunk)
            _solve(problem, recipe, seed, as_vectors(beams.weight[chunk, first:last]), as_vectors(found))
            for lane in range(len(cost)):
                cost[lane] = found[_COST, lane] * unit[lane] if unit[lane] < np.inf else np.inf
                proven = (
                    found[_FLOOR, lane] * unit[lane] if 1.0 < found[_FLOOR, lane] < np.inf else unit[lane]
                )
                floor[lane] = max(proven, floor[lane]) if seed > 0 else proven
    return True


@step
def _set_goals(beams: Beams, members: Ints, begin: int, unit: Floats) -> None:
    """Give the cost of serving the weakest receiver alone in `unit`, and set t and e relative to that."""
    goal = beams.scratch.goal
    for lane in range(WIDTH):
        unit[lane] = 0.0
    for k in members:
        own = beams.inverse_norm[k, begin:]
        for lane in range(WIDTH):
            unit[lane] = max(unit[lane], own[lane] if own[lane] > 0.0 else np.inf)
    for i in range(len(members)):
        own = beams.inverse_norm[members[i], begin:]
        for lane in range(WIDTH):
            goal[0, i, lane] = max(own[lane] / unit[lane], _SMALLEST_TARGET)
            goal[1, i, lane] = min(own[lane] * beams.margin[members[i]], 1.0)
    for lane in range(WIDTH):
        unit[lane] *= unit[lane]


@step
def _gather(beams: Beams, pair: Ints, members: Ints, chunk: int) -> Problem:
    """One group's problem on one chunk, with its correlations copied from the frame's table."""
    table, scratch = as_vectors(beams.corr[chunk]), beams.scratch
    corr = as_vectors(scratch.corr)
    for k in range(len(members)):
        for j in range(k + 1, len(members)):
            re, im = table[pair[members[k], members[j]], RE], table[pair[members[k], members[j]], IM]
            corr[k, j, RE], corr[k, j, IM], corr[j, k, RE], corr[j, k, IM] = re, im, re, 0.0 - im
    return Problem(
        corr,
        as_vectors(scratch.goal),
        as_vectors(scratch.target)[: len(members)],
        as_vectors(scratch.weight),
        as_vectors(scratch.heard),
        as_vectors(scratch.factor),
        beams.closed_form < 2,
        beams.rounding,
    )


@step
def _solve(problem: Problem, recipe: Recipe, seed: int, kept: Vectors, found: Vectors) -> None:
    """Lower the cost in `found`, with its weights in `kept`, and give a floor there too."""
    size, weight = len(kept), problem.weight
    closed = size == 1 or (size == 2 and not problem.robust)
    found[_FLOOR] = splat(0.0)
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
                found[_FLOOR] = _relax(problem, recipe, seed + start)
            _descend(problem, recipe)
        cost = lanes.measure(problem.corr, problem.goal, weight, size, problem.heard)
        for k in range(size):
            kept[k, RE] = if_less(found[_COST], cost, kept[k, RE], weight[0, k, RE])
            kept[k, IM] = if_less(found[_COST], cost, kept[k, IM], weight[0, k, IM])
        found[_COST] = minimum(cost, found[_COST])
    if closed:  # The floor is the cost less rounding, which under a margin grows with the cost.
        cost = found[_COST]
        found[_FLOOR] = cost * (1.0 - 4.0 * problem.rounding * (size - 1) - 1e-6 * (sqrt(cost) - 1.0))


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
