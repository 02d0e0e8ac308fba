"""A frame's costs Q as the assignment sees them: found on every pair, or estimated and found on a few."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np

from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.radio.margins import ALONE
from tilecast.scheduling.beams.correlation import Correlations, correlate
from tilecast.scheduling.beams.pairs import Channels, Pairs, solve_pairs
from tilecast.scheduling.beams.search import improve, new_beams, steer
from tilecast.scheduling.effort import Recipe
from tilecast.scheduling.layout import Groups
from tilecast.scheduling.task import Task
from tilecast.scheduling.tuning import BEAMS, DEADLINES, SEEDING


class LateError(Exception):
    """The deadline came before every pair had a cost."""


class MisjudgedError(Exception):
    """A beam whose cost was estimated cannot reach its receivers at all."""


class Costs(Protocol):
    """Both arrays have shape [group, subcarrier]."""

    cost: Floats
    floor: Floats | None

    @property
    def table(self) -> Correlations:
        """Of the layout's pairs of users."""

    def steer(self, group: Ints, subcarrier: Ints) -> tuple[Complexes, Floats]:
        """The beamformers of these rows, and their exact costs."""


class Exhaustive:
    """A beam for every pair."""

    def __init__(self, task: Task, until: float) -> None:
        layout, frame, _, effort, _ = self._task = task
        self._beams = new_beams(frame, layout.groups)
        if not improve(self._beams, layout.groups, effort.survey, 0, until):
            raise LateError
        self.table, self.cost = self._beams.table, self._beams.cost
        self.floor: Floats | None = self._beams.floor

    def polish(self) -> None:
        """Lower the costs and raise the floors, for as long as the deadline allows."""
        layout, _, _, effort, deadline = self._task
        if effort.polish and layout.groups.largest > self._beams.closed_form:
            until = deadline.after(DEADLINES.polish)
            deadline.note(improve(self._beams, layout.groups, effort.polish, effort.survey.starts, until))

    def steer(self, group: Ints, subcarrier: Ints) -> tuple[Complexes, Floats]:
        return steer(self._task.frame.channel, self._beams, self._task.layout.groups, group, subcarrier)


class Estimated:
    """For a crowd, which would use one in hundreds of its beams.

    The first estimate is a norm of the receivers' own costs, after the paper's Theorem 2. A closer one is the
    floor of each group's weaker receivers, who set nearly all of its cost. That is a floor for the group too.
    """

    def __init__(self, task: Task) -> None:
        self._task, (layout, frame, _, effort, _) = task, task
        margin = frame.margin[ALONE]
        self._channels = Channels(frame.channel, frame.gains, margin, any(margin.tolist()))
        self.cost = _norm_of_own_costs(layout.receivers, frame.gains, margin)
        self.floor: Floats | None = None
        if effort.floors:
            self.floor = self._floors(effort.floors)
            self.cost = np.where(self.cost < np.inf, self.floor, np.inf)

    @cached_property
    def table(self) -> Correlations:
        frame = self._task.frame
        return correlate(frame.channel.view(np.float64), frame.gains, self._task.layout.groups)

    def refine(self, wanted: Bools) -> None:
        """Find the beams of the `wanted` pairs, and scale each group's other estimates by what they show."""
        layout, _, _, effort, deadline = self._task
        group, subcarrier = (index.copy() for index in wanted.nonzero())
        pairs = Pairs(group, subcarrier, np.empty(len(group)), np.empty((0, 0), np.complex64))
        until = deadline.after(DEADLINES.shortlist)
        deadline.note(
            finished := solve_pairs(self._channels, layout.groups, pairs, effort.shortlisted, until)
        )
        if finished:
            usable = pairs.cost < np.inf
            excess = np.log(pairs.cost[usable] / self.cost[group[usable], subcarrier[usable]])
            total, count = (np.bincount(group[usable], each, len(wanted)) for each in (excess, None))
            self.cost = self.cost * (BEAMS.doubt * np.exp(total / np.maximum(count, 1)))[:, None]
            self.cost[group, subcarrier] = pairs.cost

    def steer(self, group: Ints, subcarrier: Ints) -> tuple[Complexes, Floats]:
        layout, frame, _, effort, _ = self._task
        order, shape = group.argsort(kind="stable"), (len(group), frame.channel.shape[2])
        pairs = Pairs(group[order], subcarrier[order], np.empty(len(group)), np.zeros(shape, np.complex64))
        solve_pairs(self._channels, layout.groups, pairs, effort.shortlisted, math.inf)
        if not (pairs.cost < np.inf).all():
            raise MisjudgedError
        back = order.argsort()
        return pairs.vectors[back], pairs.cost[back]

    def _floors(self, recipe: Recipe) -> Floats:
        layout, frame, _, _, deadline = self._task
        groups = Groups.of(_weaker_receivers(layout.receivers, frame.gains))
        beams = new_beams(frame, groups)
        if not improve(beams, groups, recipe, 0, deadline.after(DEADLINES.floors)):
            raise LateError
        return beams.floor


def _norm_of_own_costs(receivers: Bools, gains: Floats, margin: Floats) -> Floats:
    """(Σ_k q_k^p)^(1/p) for each group and subcarrier, with q = 1/(‖g‖ − margin)²."""
    spare = np.maximum(np.sqrt(gains) - margin, 0.0)
    own = np.power(spare, -2 * SEEDING.set_norm, out=np.zeros_like(spare), where=spare > 1e-60).T
    members = receivers.astype(np.float64)
    cost: Floats = (members @ own) ** (1 / SEEDING.set_norm)
    if not own.all():
        cost[members @ (own == 0) > 0] = np.inf
    return cost


def _weaker_receivers(receivers: Bools, gains: Floats) -> Bools:
    """Each group without its strongest users, as far as they add little to Σ 1/‖g‖²."""
    own = 1 / np.maximum(gains.mean(axis=0), 1e-200)
    order = own.argsort(kind="stable")
    running = (receivers * own)[:, order].cumsum(axis=1)
    kept: Bools = receivers & (running > BEAMS.left_out * running[:, -1:])[:, order.argsort()]
    return kept
