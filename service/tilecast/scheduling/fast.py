"""The fast solver's outline. By Theorem 1 of the paper, beams can be found first and subcarriers after."""

import math
from contextlib import suppress

import numpy as np

from tilecast.kernels.clock import Deadline, now
from tilecast.model.arrays import Complexes, Floats, Ints
from tilecast.model.link import Schemes
from tilecast.scheduling.assignment.search import Search
from tilecast.scheduling.assignment.waterfill import pour, snr_of
from tilecast.scheduling.beams.costs import Costs, Estimated, Exhaustive, LateError
from tilecast.scheduling.effort import QUICK, REALTIME, Effort
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Layout
from tilecast.scheduling.schemes.search import SchemeSearch
from tilecast.scheduling.solution import Solution
from tilecast.scheduling.spatial.search import add_streams
from tilecast.scheduling.task import Task
from tilecast.scheduling.tuning import BEAMS, DEADLINES, SIZES, SPATIAL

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
    if len(frame.gains) > SIZES.fine_band:
        effort = effort._replace(tolerance=effort.tolerance * (SIZES.fine_band / len(frame.gains)))
    task = Task(layout, frame, schemes, effort, deadline)
    if layout.streams == 1:
        return _in_time(task)
    found = _in_time(task if effort.patience else task._replace(effort=REALTIME))
    if not effort.patience and deadline.allows_more():  # The longer search is no superset of the usual one.
        found = min(_in_time(task), found, key=lambda each: each.rank(layout.need))
    if len(set(found.subcarrier.tolist())) < len(found.subcarrier):
        return found
    why = "The deadline came first" if deadline.cut_short else "Sharing subcarriers saved no power"
    return found._replace(notes=(f"{why}, so each subcarrier carries one stream.",))


def _in_time(task: Task) -> Solution:
    layout, _, _, effort, deadline = task
    if deadline.at == math.inf or layout.work <= REALTIME.most_work or effort == QUICK:
        return _solve(task)
    started = now()
    first = _solve(task._replace(effort=QUICK))  # A crowd's full search gives nothing valid for long.
    with deadline.until(deadline.at - (now() - started)), suppress(LateError):  # Its last steps take as long.
        if deadline.allows_more():
            full = _solve(task, deadline.after(DEADLINES.floors))
            return min(full, first, key=lambda found: found.rank(layout.need)) if deadline.cut_short else full
    deadline.note(False)
    return first


def _solve(task: Task, survey_until: float = math.inf) -> Solution:
    if task.layout.work > task.effort.most_work:
        try:
            return _with_costs(task, _estimate(task))
        except _MisjudgedError:
            pass
    costs = Exhaustive(task, survey_until)
    if (
        task.layout.streams > 1
        and task.effort.patience
        and 2 * task.layout.groups.largest <= costs.table.antennas
    ):
        effort = task.effort._replace(tolerance=SPATIAL.rough_tolerance, recounts=0, tiny_shakes=0)
        rough = _unproven(task._replace(effort=effort), costs)
        shared = add_streams(task, costs, rough)
        saving = SPATIAL.clear_saving if costs.cost.size > SIZES.usual else SPATIAL.clear_saving_if_small
        if shared.total_w < (1 - saving) * rough.total_w:
            return shared
        costs.polish()
        return min(_unproven(task, costs), shared, key=lambda found: found.rank(task.layout.need))
    costs.polish()
    return _with_costs(task, costs)


class _MisjudgedError(Exception):
    """A beam that was estimated cannot reach its receivers at all."""


def _estimate(task: Task) -> Costs:
    """Assign on estimates, and find the beams of the pairs that came closest."""
    layout, _, _, effort, deadline = task
    costs = Estimated(task)
    if effort.shortlist and deadline.allows_more():
        search, wanted = (
            Search(costs.cost.take(layout.group, axis=0), layout.need, deadline),
            np.zeros(costs.cost.shape, bool),
        )
        search.settle(BEAMS.shortlist_tolerance)
        message, subcarrier = search.shortlist(effort.shortlist).nonzero()
        wanted[layout.group[message], subcarrier] = True
        costs.refine(wanted)
    return costs


def _with_costs(task: Task, costs: Costs) -> Solution:
    return (
        _one_stream(task, costs)
        if task.layout.streams == 1
        else add_streams(task, costs, _unproven(task, costs))
    )


def _unproven(task: Task, costs: Costs) -> Solution:
    """One stream, as the start for several: with no bound, and early."""
    with task.deadline.until(task.deadline.after(DEADLINES.one_stream)):
        return _one_stream(task._replace(effort=task.effort._replace(bound_rounds=0)), costs)


def _one_stream(task: Task, costs: Costs) -> Solution:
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
    vectors, cost = costs.steer(layout.group[message], subcarrier)
    if isinstance(costs, Estimated) and not (cost < np.inf).all():
        raise _MisjudgedError
    return subcarrier, message, vectors, cost


def _scaled(tries: int, size: int) -> int:
    return tries * SIZES.usual // max(size, SIZES.usual)
