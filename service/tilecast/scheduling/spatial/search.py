"""From a schedule with one message a subcarrier to a better one with several."""

from collections.abc import Iterator

import numpy as np

from tilecast.model.margins import SHARED
from tilecast.scheduling.beams.search import Beams
from tilecast.scheduling.beams.steering import steer
from tilecast.scheduling.layout import Layout
from tilecast.scheduling.solution import Solution
from tilecast.scheduling.spatial.candidate import new_candidate
from tilecast.scheduling.spatial.links import Links
from tilecast.scheduling.spatial.pattern import Pattern
from tilecast.scheduling.spatial.rates import Curves, spread
from tilecast.scheduling.spatial.selection import RULES, reselect
from tilecast.scheduling.spatial.serving import Rows, new_precoder, serve
from tilecast.scheduling.task import Task
from tilecast.scheduling.tuning import DEADLINES, SPATIAL


def add_streams(task: Task, beams: Beams, single: Solution) -> Solution:
    """Return a schedule that shares subcarriers, or `single` if none is found that is better."""
    layout, frame = task.layout, task.frame
    if not np.bincount(single.message, minlength=len(layout.need)).all() or not task.deadline.allows_more():
        return single
    _, users, antennas = frame.channel.shape
    listeners = min(users, int(SPATIAL.listeners_per_antenna * antennas), SPATIAL.most_listeners)
    links = Links(
        layout.group, layout.groups, beams.cost, beams.inverse_norm, beams.corr, frame.margin, listeners
    )
    pattern = _select(task, links, single)
    if (pattern.message[:, 1] < 0).all():
        return single
    return min(
        [single, *_serve_in_rounds(task, links, beams, pattern)], key=lambda found: _rank(found, layout)
    )


def _select(task: Task, links: Links, single: Solution) -> Pattern:
    """Choose who shares each subcarrier, starting from the single stream's rows."""
    layout, (subcarriers, users) = task.layout, task.frame.gains.shape
    shape, need = (
        (subcarriers, layout.streams),
        layout.need * task.schemes.stretch if task.schemes else layout.need,
    )
    rows, log_sum = np.bincount(single.message), np.bincount(single.message, np.log(single.cost))
    pattern = Pattern(
        np.full(shape, -1), np.empty(shape), need, rows, log_sum.astype(np.float64), np.empty(len(need))
    )
    pattern.message[single.subcarrier, 0], pattern.cost[single.subcarrier, 0] = single.message, single.cost
    candidate = new_candidate(layout.streams, links.most_listeners, users)
    until = task.deadline.after(DEADLINES.selection)
    for turn in range(task.effort.selection_passes):
        if turn == SPATIAL.passes_without_leakage:
            candidate.leak[:] = links.margin[SHARED] ** 2
        task.deadline.note(reselect(pattern, links, candidate, RULES[turn % len(RULES)], until))
    return pattern


def _serve_in_rounds(task: Task, links: Links, beams: Beams, pattern: Pattern) -> Iterator[Solution]:
    """Set SINRs by water-filling, serve them, and refit each row's cost. Yields each valid schedule."""
    layout, frame, schemes, effort, deadline = task
    subcarrier, stream = np.nonzero(pattern.message >= 0)
    message, cost = pattern.message[subcarrier, stream], pattern.cost[subcarrier, stream]
    lone, group = np.bincount(subcarrier)[subcarrier] == 1, layout.group[message]
    vectors = np.empty((len(message), frame.channel.shape[2]), np.complex64)
    vectors[lone], cost[lone] = steer(frame.channel, beams, layout.groups, group[lone], subcarrier[lone])
    precoder = new_precoder(frame, layout.streams, links.most_listeners, effort.precoding_steps)
    curves = Curves(cost, np.zeros_like(cost))
    for turn in range(effort.serving_rounds + SPATIAL.spare_rounds):
        snr, nats, mcs = spread(curves, message, layout.need, schemes)
        asked = snr * ~lone
        rows = Rows(subcarrier.copy(), message, asked.copy(), vectors.copy(), cost.copy(), cost.copy())
        deadline.note(finished := serve(rows, links, precoder, deadline.at))
        if not finished:
            return
        if (rows.cost < np.inf).all() and (rows.snr == asked).all():
            yield Solution(subcarrier, message, rows.vectors, rows.cost, snr, nats, mcs).rows(snr > 0)
            if turn + 1 >= effort.serving_rounds:
                return
        curves = curves.refit(rows.snr, rows.cost, rows.marginal)


def _rank(solution: Solution, layout: Layout) -> tuple[float, float]:
    return float(solution.missing(layout.need).sum()), float(solution.power_w.sum())
