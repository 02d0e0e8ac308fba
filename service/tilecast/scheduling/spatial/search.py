"""From a schedule with one message a subcarrier to a better one with several."""

from collections.abc import Iterator

import numpy as np

from tilecast.scheduling.beams.costs import Costs
from tilecast.scheduling.solution import Solution
from tilecast.scheduling.spatial.candidate import new_candidate
from tilecast.scheduling.spatial.links import Links
from tilecast.scheduling.spatial.pattern import Pattern, total_power
from tilecast.scheduling.spatial.rates import Curves, spread
from tilecast.scheduling.spatial.selection import RULES, reselect
from tilecast.scheduling.spatial.serving import Rows, new_precoder, serve
from tilecast.scheduling.task import Task
from tilecast.scheduling.tuning import DEADLINES, SPATIAL


def add_streams(task: Task, costs: Costs, single: Solution) -> Solution:
    """Return a schedule that shares subcarriers, or `single` if none is found that is better.

    The selection works on estimates. Where serving shows them wrong, it has packed more streams than the
    beams can keep apart, so it is run again with fewer. Without `patience` it always is.
    """
    layout, frame, _, effort, deadline = task
    if not np.bincount(single.message, minlength=len(layout.need)).all() or not deadline.allows_more():
        return single
    _, users, antennas = frame.channel.shape
    listeners, table = (
        min(users, int(SPATIAL.listeners_per_antenna * antennas), SPATIAL.most_listeners),
        costs.table,
    )
    links = Links(
        layout.group,
        layout.groups,
        costs.cost,
        table.inverse_norm,
        table.corr,
        frame.margin,
        listeners,
        antennas,
    )
    best, least = single, single.rank(layout.need)
    streams = min(layout.streams, listeners)
    while streams > 1 and deadline.allows_more():
        pattern, foreseen_w = _select(task, links, single, streams)
        if (used := int((pattern.message >= 0).nonzero()[1].max()) + 1) == 1:
            break
        for found in _serve_in_rounds(task, links, costs, pattern, foreseen_w):
            if (rank := found.rank(layout.need)) < least:
                best, least = found, rank
        streams = min(used, streams - 1)
        if effort.patience and best is not single and least[1] <= SPATIAL.misjudged * foreseen_w:
            break
    return best


def _select(task: Task, links: Links, single: Solution, streams: int) -> tuple[Pattern, float]:
    """Choose who shares each subcarrier, starting from the single stream's rows. Also gives its estimate."""
    layout, frame, schemes, effort, deadline = task
    shape, need = (len(frame.gains), streams), layout.need * schemes.stretch if schemes else layout.need
    rows, log_sum = np.bincount(single.message), np.bincount(single.message, np.log(single.cost))
    pattern = Pattern(
        np.full(shape, -1), np.empty(shape), need, rows, np.asarray(log_sum, np.float64), np.empty(len(need))
    )
    pattern.message[single.subcarrier, 0], pattern.cost[single.subcarrier, 0] = single.message, single.cost
    candidate, until = (
        new_candidate(streams, links.most_listeners, frame.gains.shape[1]),
        deadline.after(DEADLINES.selection),
    )
    start_w = power_w = total_power(pattern)[0]
    if leaky := frame.margin.any():
        for rule in RULES[: SPATIAL.passes_without_leakage]:
            reselect(pattern, links, candidate, rule, until)
        candidate.leak[1:streams] = frame.margin[1:streams] ** 2
    for turn in range(effort.selection_passes + SPATIAL.spare_rounds):
        deadline.note(reselect(pattern, links, candidate, RULES[turn % len(RULES)], until))
        before_w, (power_w, linear_w) = power_w, total_power(pattern)
        if effort.patience and not leaky and linear_w > SPATIAL.nearly_linear * power_w:
            break
        if turn + 1 >= effort.selection_passes and not power_w < (1 - effort.patience) * before_w:
            break
    return pattern, power_w * (single.total_w / start_w if schemes and start_w else 1.0)


def _serve_in_rounds(
    task: Task, links: Links, costs: Costs, pattern: Pattern, foreseen_w: float
) -> Iterator[Solution]:
    """Set SINRs by water-filling, serve them, and refit each row's cost. Yields each valid schedule."""
    layout, frame, schemes, effort, deadline = task
    subcarrier, stream = (pattern.message >= 0).nonzero()
    message, cost = pattern.message[subcarrier, stream], pattern.cost[subcarrier, stream]
    lone, subcarrier = pattern.message[subcarrier, 1] < 0, subcarrier.copy()
    vectors = np.empty((len(message), frame.channel.shape[2]), np.complex64)
    if lone.any():
        vectors[lone], cost[lone] = costs.steer(layout.group[message[lone]], subcarrier[lone])
        if not (cost < np.inf).all():
            return
    precoder = new_precoder(frame, pattern.message.shape[1], links.most_listeners, effort)
    curves, power_w = Curves(cost, np.zeros(len(cost))), np.inf
    for turn in range(effort.serving_rounds + SPATIAL.spare_rounds):
        snr, nats, mcs = spread(curves, message, layout.need, schemes)
        asked = snr * ~lone
        rows = Rows(subcarrier, message, asked.copy(), vectors.copy(), cost.copy(), cost.copy())
        deadline.note(finished := serve(rows, links, precoder, deadline.at))
        if not finished:
            return
        if (rows.cost < np.inf).all() and (rows.snr == asked).all():
            found = Solution(subcarrier, message, rows.vectors, rows.cost, snr, nats, mcs)
            yield found if snr.all() else found.rows(snr > 0)
            before_w, power_w = power_w, found.total_w
            if effort.patience and power_w < (1 + effort.patience) * foreseen_w:
                return
            if turn + 1 >= effort.serving_rounds and not power_w < (1 - effort.patience) * before_w:
                return
        curves = curves.refit(rows.snr, rows.cost, rows.marginal)
