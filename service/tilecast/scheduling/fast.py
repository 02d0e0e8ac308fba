"""The fast solver's outline. By Theorem 1 of the paper, beams can be found first and subcarriers after."""

import numpy as np

from tilecast.kernels.clock import Deadline
from tilecast.model.arrays import Complexes, Floats, Ints
from tilecast.model.link import Schemes
from tilecast.scheduling.assignment.search import Search
from tilecast.scheduling.assignment.waterfill import pour, snr_of
from tilecast.scheduling.beams.search import Beams, find_beams, improve
from tilecast.scheduling.beams.steering import steer
from tilecast.scheduling.effort import Effort
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Layout
from tilecast.scheduling.schemes.search import SchemeSearch
from tilecast.scheduling.solution import Solution
from tilecast.scheduling.spatial.search import add_streams
from tilecast.scheduling.task import Task
from tilecast.scheduling.tuning import BOUND, DEADLINES, SIZES

_SINGLE_PRECISION = 1 - 1e-6
"""A beam rounded to complex64 can be a shade longer than 1, and so a shade cheaper than the optimum."""


def solve(
    layout: Layout, frame: Frame, schemes: Schemes | None, effort: Effort, deadline: Deadline
) -> Solution:
    """Schedule one frame, on an NR link if it has `schemes` and else at Shannon's rates.

    The result is not yet fitted to a budget or checked; `Scheduler` does both.

    Raises:
        StarvedError: Some message has no subcarrier that reaches all of its receivers.
    """
    beams = find_beams(frame, layout.groups, effort.survey)
    if effort.polish and layout.groups.largest > beams.closed_form:
        until = deadline.after(DEADLINES.polish)
        deadline.note(improve(beams, layout.groups, effort.polish, effort.survey.starts, until))
    if len(frame.gains) > SIZES.fine_band:
        effort = effort._replace(tolerance=effort.tolerance * (SIZES.fine_band / len(frame.gains)))
    task = Task(layout, frame, schemes, effort, deadline)
    if layout.streams == 1:
        return _one_stream(task, beams)
    with deadline.within(DEADLINES.one_stream):
        single = _one_stream(task._replace(effort=effort._replace(bound_rounds=0)), beams)
    return add_streams(task, beams, single)


def _one_stream(task: Task, beams: Beams) -> Solution:
    return _with_schemes(task, beams, task.schemes) if task.schemes else _at_shannons_rates(task, beams)


def _at_shannons_rates(task: Task, beams: Beams) -> Solution:
    layout, _, _, effort, deadline = task
    search = Search(beams.cost[layout.group], layout.need, deadline)
    search.settle(effort.tolerance)
    size, bound = search.state.cost.size, None
    if tries := _scaled(effort.recounts, size):
        search.recount(tries, effort.tolerance)
    if shakes := _scaled(effort.shakes, size) + effort.tiny_shakes * (size <= SIZES.tiny):
        search.shake(shakes, effort.tolerance)
    if effort.bound_rounds and deadline.allows_more():
        rounds = effort.bound_rounds + min(SIZES.usual // size, BOUND.extra_rounds)
        bound = search.bound(beams.floor[layout.group], rounds) * _SINGLE_PRECISION or None
    subcarrier, message, vectors, cost = _rows(task, beams, search.state.owner)
    nats = pour(cost, message, layout.need)
    return Solution(subcarrier, message, vectors, cost, snr_of(nats), nats, None, bound)


def _with_schemes(task: Task, beams: Beams, schemes: Schemes) -> Solution:
    layout, _, _, effort, deadline = task
    cost, bound = beams.cost[layout.group], None
    search = SchemeSearch(cost, layout.need, schemes, deadline)
    search.run(effort.scheme_trials + 2 * effort.tiny_shakes * (cost.size <= SIZES.tiny), effort.tolerance)
    if effort.bound_rounds and deadline.allows_more():
        bound = search.bound(beams.floor[layout.group]) * _SINGLE_PRECISION
    nobody = len(cost)
    usable = cost[search.owner % nobody, np.arange(cost.shape[1])] < np.inf
    subcarrier, message, vectors, exact = _rows(task, beams, np.where(usable, search.owner, nobody))
    mcs = search.scheme[message]
    return Solution(subcarrier, message, vectors, exact, schemes.snr[mcs], schemes.nats[mcs], mcs, bound)


def _rows(task: Task, beams: Beams, owner: Ints) -> tuple[Ints, Ints, Complexes, Floats]:
    """The subcarrier, message, beamformer and exact cost of each subcarrier in use."""
    layout, subcarrier = task.layout, (owner < len(task.layout.need)).nonzero()[0]
    message = owner[subcarrier]
    return (
        subcarrier,
        message,
        *steer(task.frame.channel, beams, layout.groups, layout.group[message], subcarrier),
    )


def _scaled(tries: int, size: int) -> int:
    return tries * SIZES.usual // max(size, SIZES.usual)
