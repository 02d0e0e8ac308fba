"""The fast solver's outline. By Theorem 1 of the paper, beams can be found first and subcarriers after."""

import math
from contextlib import suppress

import numpy as np

from tilecast.kernels.clock import Deadline, now
from tilecast.model.link import Schemes
from tilecast.scheduling.assignment.search import Search
from tilecast.scheduling.beams.costs import Costs, Estimated, Exhaustive, LateError, MisjudgedError
from tilecast.scheduling.effort import QUICK, REALTIME, Effort
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Layout
from tilecast.scheduling.single import one_stream
from tilecast.scheduling.solution import Solution
from tilecast.scheduling.spatial.search import add_streams
from tilecast.scheduling.task import Task
from tilecast.scheduling.tuning import BEAMS, DEADLINES, SIZES, SPATIAL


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
    """Under a deadline, a crowd gets a quick schedule first."""
    layout, _, _, effort, deadline = task
    if deadline.at == math.inf or layout.work <= REALTIME.most_work or not effort.shortlist:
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
    """Costs, one stream, and then more. For small groups that one is rough, unless it stays."""
    if task.layout.work > task.effort.most_work:
        with suppress(MisjudgedError):
            return _with_costs(task, _estimate(task))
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


def _estimate(task: Task) -> Costs:
    """Assign on estimates, and find the beams of the pairs that came closest."""
    layout, _, _, effort, deadline = task
    costs = Estimated(task)
    if effort.shortlist and deadline.allows_more():
        search = Search(costs.cost.take(layout.group, axis=0), layout.need, deadline)
        wanted = np.zeros(costs.cost.shape, bool)
        search.settle(BEAMS.shortlist_tolerance)
        message, subcarrier = search.shortlist(effort.shortlist).nonzero()
        wanted[layout.group[message], subcarrier] = True
        costs.refine(wanted)
    return costs


def _with_costs(task: Task, costs: Costs) -> Solution:
    return (
        one_stream(task, costs)
        if task.layout.streams == 1
        else add_streams(task, costs, _unproven(task, costs))
    )


def _unproven(task: Task, costs: Costs) -> Solution:
    """One stream, as the start for several: with no bound, and early."""
    with task.deadline.until(task.deadline.after(DEADLINES.one_stream)):
        return one_stream(task._replace(effort=task.effort._replace(bound_rounds=0)), costs)
