"""The paper's ways to choose qualities: Problem 7 by exhaustive search, and Algorithm 3."""

import itertools
import math

import cvxpy as cp
import numpy as np
from scipy import sparse

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import Floats
from tilecast.planning.demand import Demand, Draft
from tilecast.planning.messages import as_matrix
from tilecast.reference.conic import solve

LARGEST_SEARCH = 20_000
_PENALTY_STEPS = 25


def select_exhaustive(demand: Demand) -> Draft:
    """Problem 7, with the mean over the sample frames for the expectation."""
    choices = [demand.choices(index) for index in range(len(demand.sets))]
    count = math.prod(len(qualities) for users in choices for qualities in users)
    if count > LARGEST_SEARCH:
        size = f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
        detail = f"an exhaustive search would try {size} selections, and the limit is {LARGEST_SEARCH:,}"
        raise InvalidInputError(detail, "policy.selection")
    selections = itertools.product(*(itertools.product(*users) for users in choices))
    return demand.draft(min(selections, key=lambda selection: demand.draft(selection, folding=False).rank))


def select_dc(demand: Demand) -> Draft:
    """Step 1 of Algorithm 3: Problem 12, with a penalty ρ that doubles until x is binary."""
    slots = [
        (index, k, quality)
        for index, tile_set in enumerate(demand.sets)
        for k, qualities in zip(tile_set.users, demand.choices(index), strict=True)
        for quality in qualities
    ]
    problem, x, slope = _problem_12(demand, slots)
    slope.value = np.zeros(len(slots))
    penalty = 1e-2 * solve(problem, "Problem 12", cp.ECOS, cp.CLARABEL) / len(slots)
    for _ in range(_PENALTY_STEPS):
        value = np.asarray(x.value)
        if (binary := np.minimum(value, 1 - value).max() < 1e-3) or not penalty > 0:
            break
        slope.value = penalty * (1 - 2 * value)  # The tangent of ρ x(1 − x).
        solve(problem, "Problem 12", cp.ECOS, cp.CLARABEL)
        penalty *= 2
    quality_of = {slots[i][:2]: slots[i][2] for i in np.argsort(np.asarray(x.value), kind="stable").tolist()}
    selection = tuple(
        tuple(quality_of[index, k] for k in users) for index, (users, _) in enumerate(demand.sets)
    )
    note = "Problem 12 left some choices fractional; each user was given its likeliest quality."
    return demand.draft(selection)._replace(notes=() if binary else (note,))


def _problem_12(
    demand: Demand, slots: list[tuple[int, int, int]]
) -> tuple[cp.Problem, cp.Variable, cp.Parameter]:
    """The convex part over x[slot], with the penalty's slope as a parameter, scaled to values near 1."""
    forecast = demand.forecast
    index, user, quality = np.array(slots).T
    tiles = np.array([len(tile_set.tiles) for tile_set in demand.sets])[index]
    need = np.array(demand.set_bps)[index, quality - 1] * forecast.nats_per_bit / forecast.num_subcarriers
    message = np.unique(np.stack([index, quality]), axis=1, return_inverse=True)[1].ravel()
    chooser = np.unique(np.stack([index, user]), axis=1, return_inverse=True)[1].ravel()
    lowest = np.flatnonzero(np.diff(chooser, prepend=-1))
    transcoding_w = (quality - quality[lowest][chooser]) * tiles * np.array(demand.step_w)[user]

    cost = _mean_cost(demand)[user]
    highest_bps = sum(message.rate_bps for message in demand.messages(demand.highest()))
    mean_nats = min(highest_bps * forecast.nats_per_bit / forecast.num_subcarriers, 200.0)
    unit_w = cost.max() * math.exp(mean_nats)
    x, slope = cp.Variable(len(slots), nonneg=True), cp.Parameter(len(slots))
    messages = message.max() + 1 + len(demand.background("paper"))
    fraction, power = cp.Variable(messages, nonneg=True), cp.Variable(messages, nonneg=True)
    heard = fraction[message] * math.exp(-mean_nats) + cp.multiply(cost.max() / cost, power[message])
    constraints = [
        sparse.csr_array((np.ones(len(slots)), (chooser, np.arange(len(slots))))) @ x == 1,  # [32]
        cp.sum(fraction) == 1,  # [46]
        cp.ExpCone(cp.multiply(need, x) - mean_nats * fraction[message], fraction[message], heard),  # [47]
    ]
    if background := demand.background("paper"):  # One more message, whose receivers have no choice.
        nats = background[0].rate_bps * forecast.nats_per_bit / forecast.num_subcarriers
        weakest = (
            cost.max() / _mean_cost(demand)[as_matrix([background[0].receivers], len(demand.users))[0]].max()
        )
        reach = fraction[-1] * math.exp(-mean_nats) + weakest * power[-1]
        constraints.append(cp.ExpCone(nats - mean_nats * fraction[-1], fraction[-1], reach))
    transcoding = np.minimum(transcoding_w / (unit_w * forecast.num_subcarriers), 1e6)
    return cp.Problem(cp.Minimize(cp.sum(power) + (transcoding + slope) @ x), constraints), x, slope


def _mean_cost(demand: Demand) -> Floats:
    """Q̄ of each user in watts: one over its mean gain with the whole array to itself."""
    cost: Floats = 1 / np.mean([frame.gains.mean(axis=0) for frame in demand.forecast.samples.frames], axis=0)
    return cost
