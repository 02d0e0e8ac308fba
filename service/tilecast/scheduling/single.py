"""From a frame's costs to a schedule with one stream on each subcarrier."""

import numpy as np

from tilecast.model.arrays import Complexes, Floats, Ints
from tilecast.model.link import Schemes
from tilecast.scheduling.assignment.search import Search
from tilecast.scheduling.assignment.waterfill import pour, snr_of
from tilecast.scheduling.beams.costs import Costs
from tilecast.scheduling.schemes.search import SchemeSearch
from tilecast.scheduling.solution import Solution
from tilecast.scheduling.task import Task
from tilecast.scheduling.tuning import SIZES

_SINGLE_PRECISION = 1 - 1e-6
"""A beam rounded to complex64 can be a shade longer than 1, and so a shade cheaper than the optimum."""


def one_stream(task: Task, costs: Costs) -> Solution:
    """The best assignment that the task's effort finds for these costs, with its beams and powers."""
    return _with_schemes(task, costs, task.schemes) if task.schemes else _at_shannons_rates(task, costs)


def _at_shannons_rates(task: Task, costs: Costs) -> Solution:
    layout, _, _, effort, deadline = task
    search = Search(costs.cost.take(layout.group, axis=0), layout.need, deadline)
    search.settle(effort.tolerance)
    size, bound = search.state.cost.size, None
    if tries := _scaled(effort.recounts, size):
        search.recount(tries, effort.tolerance)
    if shakes := _scaled(effort.shakes, size) + effort.tiny_shakes * (size <= SIZES.tiny):
        search.shake(shakes, effort.tolerance)
    if effort.bound_rounds and costs.floor is not None and deadline.allows_more():
        bound = (
            search.bound(costs.floor.take(layout.group, axis=0), effort.bound_rounds) * _SINGLE_PRECISION
            or None
        )
    subcarrier, message, vectors, cost = _rows(task, costs, search.state.owner)
    nats = pour(cost, message, layout.need)
    return Solution(subcarrier, message, vectors, cost, snr_of(nats), nats, None, bound)


def _with_schemes(task: Task, costs: Costs, schemes: Schemes) -> Solution:
    layout, _, _, effort, deadline = task
    cost, bound = costs.cost.take(layout.group, axis=0), None
    search = SchemeSearch(cost, layout.need, schemes, deadline)
    search.run(effort.scheme_trials + 2 * effort.tiny_shakes * (cost.size <= SIZES.tiny), effort.tolerance)
    if effort.bound_rounds and costs.floor is not None and deadline.allows_more():
        bound = search.bound(costs.floor.take(layout.group, axis=0)) * _SINGLE_PRECISION
    nobody = len(cost)
    usable = cost[search.owner % nobody, np.arange(cost.shape[1])] < np.inf
    subcarrier, message, vectors, exact = _rows(task, costs, np.where(usable, search.owner, nobody))
    mcs = search.scheme[message]
    return Solution(subcarrier, message, vectors, exact, schemes.snr[mcs], schemes.nats[mcs], mcs, bound)


def _rows(task: Task, costs: Costs, owner: Ints) -> tuple[Ints, Ints, Complexes, Floats]:
    """The subcarrier, message, beamformer and exact cost of each subcarrier in use."""
    layout, subcarrier = task.layout, (owner < len(task.layout.need)).nonzero()[0]
    message = owner[subcarrier]
    return subcarrier, message, *costs.steer(layout.group[message], subcarrier)


def _scaled(tries: int, size: int) -> int:
    return tries * SIZES.usual // max(size, SIZES.usual)
