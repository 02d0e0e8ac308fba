"""The beam of every group on every subcarrier, with its cost and a proven floor under that cost.

The cost Q is the power that gives every receiver an SNR of 1 (Problem 3 of the paper). The search runs in
single precision on chunks of `WIDTH` subcarriers; `steer` then gives the exact cost of the beams in use.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import kernel, step
from tilecast.kernels.simd import WIDTH, Singles, Singles4D, Vectors, as_vectors, empty_lanes
from tilecast.model.arrays import Complexes, Complexes3D, Floats, Floats1D, Floats2D, Ints, Ints1D
from tilecast.radio.margins import ALONE
from tilecast.scheduling.beams.correlation import Correlations, correlate
from tilecast.scheduling.beams.lanes import IM, RE
from tilecast.scheduling.beams.solving import (
    COST,
    FLOOR,
    SMALLEST_TARGET,
    new_problem,
    set_correlation,
    solve,
)
from tilecast.scheduling.beams.steering import form_beam
from tilecast.scheduling.effort import Recipe
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Groups


class Beams(NamedTuple):
    """The best beams found so far."""

    table: Correlations
    weight: Singles4D
    """[chunk, member of a group, re/im, lane]: the beam is Σ weight × ĝ*."""
    cost: Floats2D
    """[group, subcarrier]: Q of that beam in watts; infinite where a receiver has no channel."""
    floor: Floats2D
    """[group, subcarrier]: no beam costs less."""
    margin: Floats1D
    """[user]: the amplitude to keep in hand against CSI error."""
    closed_form: int
    """The largest group that has one: 2, or 1 with margins."""


def new_beams(frame: Frame, groups: Groups) -> Beams:
    """The frame's correlations, and arrays for `improve` to fill."""
    table, margin = correlate(frame.channel.view(np.float64), frame.gains, groups), frame.margin[ALONE]
    weight = np.empty((len(table.corr), len(groups.members), 2, WIDTH), np.float32)
    shape = len(groups.start) - 1, len(frame.gains)
    return Beams(table, weight, np.empty(shape), np.empty(shape), margin, 1 if any(margin.tolist()) else 2)


def find_beams(frame: Frame, groups: Groups, recipe: Recipe) -> Beams:
    """Find every group's beam on every subcarrier."""
    beams = new_beams(frame, groups)
    improve(beams, groups, recipe, 0, math.inf)
    return beams


@kernel
def improve(beams: Beams, groups: Groups, recipe: Recipe, seed: int, until: float) -> bool:
    """Lower costs and raise floors; seed 0 sets them. Returns False if the clock reached `until` first."""
    unit, found, goal = np.empty(WIDTH), empty_lanes((2,)), empty_lanes((2, groups.largest))
    problem = new_problem(goal, beams.closed_form < 2, beams.table.antennas)
    table, weight, results = as_vectors(beams.table.corr), as_vectors(beams.weight), as_vectors(found)
    for chunk in range(len(table)):
        for g in range(len(beams.cost)):
            first, last = groups.start[g], groups.start[g + 1]
            if seed > 0 and last - first <= beams.closed_form:
                continue
            if until < np.inf and now() > until:
                return False
            members, begin = groups.members[first:last], chunk * WIDTH
            cost, floor = beams.cost[g, begin : begin + WIDTH], beams.floor[g, begin : begin + WIDTH]
            _set_goals(beams, members, begin, unit, goal)
            for lane in range(len(cost)):
                found[COST, lane] = cost[lane] / unit[lane] if seed > 0 else np.inf
            _gather(table[chunk], groups.pair, members, problem.corr)
            solve(problem, recipe, seed, weight[chunk, first:last], results)
            for lane in range(len(cost)):
                cost[lane] = found[COST, lane] * unit[lane] if unit[lane] < np.inf else np.inf
                proven = found[FLOOR, lane] * unit[lane] if 1.0 < found[FLOOR, lane] < np.inf else unit[lane]
                floor[lane] = max(proven, floor[lane]) if seed > 0 else proven
    return True


@step
def _set_goals(beams: Beams, members: Ints, begin: int, unit: Floats, goal: Singles) -> None:
    """Give the cost of serving the weakest receiver alone in `unit`, and set t and e relative to that."""
    for lane in range(WIDTH):
        unit[lane] = 0.0
    for k in members:
        own = beams.table.inverse_norm[k, begin:]
        for lane in range(WIDTH):
            unit[lane] = max(unit[lane], own[lane] if own[lane] > 0.0 else np.inf)
    for i in range(len(members)):
        own = beams.table.inverse_norm[members[i], begin:]
        for lane in range(WIDTH):
            goal[0, i, lane] = max(own[lane] / unit[lane], SMALLEST_TARGET)
            goal[1, i, lane] = min(own[lane] * beams.margin[members[i]], 1.0)
    for lane in range(WIDTH):
        unit[lane] *= unit[lane]


@step
def _gather(table: Vectors, pair: Ints, members: Ints, corr: Vectors) -> None:
    for k in range(len(members)):
        for j in range(k + 1, len(members)):
            row = pair[members[k], members[j]]
            set_correlation(corr, k, j, table[row, RE], table[row, IM])


@kernel
def steer(
    channel: Complexes3D, beams: Beams, groups: Groups, group: Ints1D, subcarrier: Ints1D
) -> tuple[Complexes, Floats]:
    """The unit-norm beamformers of (group, subcarrier) rows in single precision, and their exact costs."""
    vectors, costs = np.empty((len(group), channel.shape[2]), np.complex64), np.empty(len(group))
    weight, beam = np.empty(groups.largest, np.complex128), np.empty(channel.shape[2], np.complex128)
    for row in range(len(group)):
        n, first, last = subcarrier[row], groups.start[group[row]], groups.start[group[row] + 1]
        for slot in range(first, last):
            re, im = (
                beams.weight[n // WIDTH, slot, RE, n % WIDTH],
                beams.weight[n // WIDTH, slot, IM, n % WIDTH],
            )
            weight[slot - first] = complex(re, im) * beams.table.inverse_norm[groups.members[slot], n]
        costs[row] = form_beam(
            channel[n], groups.members[first:last], weight, beams.margin, (beam, vectors[row])
        )
    return vectors, costs
