"""Beams for a list of (group, subcarrier) pairs, where finding them for all pairs would take too long.

Each lane holds its own pair, with correlations worked out from the channel. A chunk is as large as its
largest group, and the others are padded with receivers who have no channel and need nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import kernel, step
from tilecast.kernels.simd import WIDTH, Singles, as_vectors, empty_lanes
from tilecast.model.arrays import (
    Beamformers,
    Complexes3D,
    Floats1D,
    Floats2D,
    Ints,
    Ints1D,
)
from tilecast.scheduling.beams.correlation import inner_product
from tilecast.scheduling.beams.lanes import IM, RE
from tilecast.scheduling.beams.solving import COST, SMALLEST_TARGET, new_problem, set_correlation, solve
from tilecast.scheduling.beams.steering import form_beam
from tilecast.scheduling.effort import Recipe
from tilecast.scheduling.layout import Groups


class Channels(NamedTuple):
    """A `Frame`, for one stream."""

    channel: Complexes3D
    gains: Floats2D
    margin: Floats1D
    robust: bool
    """Whether any margin is above 0."""


class Pairs(NamedTuple):
    """Best in order of their groups' sizes."""

    group: Ints1D
    subcarrier: Ints1D
    cost: Floats1D
    """Filled in."""
    vectors: Beamformers
    """Filled in, and the costs are then exact, unless it has no rows."""


@kernel
def solve_pairs(channels: Channels, groups: Groups, pairs: Pairs, recipe: Recipe, until: float) -> bool:
    """Returns False if the clock reached `until` first."""
    antennas, largest, start = channels.channel.shape[2], groups.largest, groups.start
    unit, goal, kept = (
        empty_lanes((largest, 2 * antennas)),
        empty_lanes((2, largest)),
        empty_lanes((largest, 2)),
    )
    found, scale = empty_lanes((2,)), np.empty(WIDTH)
    problem, directions = new_problem(goal, channels.robust, antennas), as_vectors(unit)
    weight, beam = np.empty(largest, np.complex128), np.empty(antennas, np.complex128)
    for begin in range(0, len(pairs.group), WIDTH):
        if until < np.inf and now() > until:
            return False
        size, rows = 0, range(begin, min(begin + WIDTH, len(pairs.group)))
        for row in rows:
            size = max(size, start[pairs.group[row] + 1] - start[pairs.group[row]])
        for lane in range(WIDTH):
            row = min(begin + lane, len(pairs.group) - 1)
            members = groups.members[start[pairs.group[row]] : start[pairs.group[row] + 1]]
            scale[lane] = _load(channels, members, pairs.subcarrier[row], lane, (unit[:size], goal))
            found[COST, lane] = np.inf
        for k in range(size):
            for j in range(k + 1, size):
                re, im = inner_product(directions, k, j)
                set_correlation(problem.corr, k, j, re, im)
        solve(problem, recipe, 0, as_vectors(kept)[:size], as_vectors(found))
        for row in rows:
            lane, n = row - begin, pairs.subcarrier[row]
            pairs.cost[row] = found[COST, lane] * scale[lane] if scale[lane] < np.inf else np.inf
            if len(pairs.vectors) and pairs.cost[row] < np.inf:
                members = groups.members[start[pairs.group[row]] : start[pairs.group[row] + 1]]
                for i in range(len(members)):
                    weight[i] = (
                        complex(kept[i, RE, lane], kept[i, IM, lane]) * channels.gains[n, members[i]] ** -0.5
                    )
                into = beam, pairs.vectors[row]
                pairs.cost[row] = form_beam(channels.channel[n], members, weight, channels.margin, into)
    return True


@step
def _load(channels: Channels, members: Ints, n: int, lane: int, into: tuple[Singles, Singles]) -> float:
    """Put a pair's directions ĝ, targets t and margins e in its lane. Returns the largest 1/‖g‖²."""
    unit, goal = into
    weakest = np.inf
    for k in members:
        weakest = min(weakest, channels.gains[n, k])
    for i in range(len(unit)):
        k, present = members[min(i, len(members) - 1)], i < len(members) and weakest > 0.0
        inverse_norm, own = 1.0 / math.sqrt(channels.gains[n, k]) if present else 0.0, channels.channel[n, k]
        goal[0, i, lane] = max(inverse_norm * math.sqrt(weakest), SMALLEST_TARGET) if present else 0.0
        goal[1, i, lane] = min(inverse_norm * channels.margin[k], 1.0)
        for m in range(len(own)):
            unit[i, 2 * m, lane], unit[i, 2 * m + 1, lane] = (
                own[m].real * inverse_norm,
                own[m].imag * inverse_norm,
            )
    return 1.0 / weakest
