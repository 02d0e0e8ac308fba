"""Links on which a frame is made of transmissions on subcarriers: `shannon` and `nr-256qam`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tilecast.check.compiled.rows import Screen
from tilecast.check.rows import PhysicalCheck
from tilecast.errors import InfeasibleError
from tilecast.kernels.clock import Deadline
from tilecast.links.base import Link
from tilecast.model import Cell, FrameInput, Plan, Schedule, Transmissions, User
from tilecast.model.arrays import Bools, Floats
from tilecast.planning.forecast import Forecast
from tilecast.planning.samples import RecentCsi, draw_samples
from tilecast.radio.channel import amplitudes, band_gains_db, check_shape, normalise, reached
from tilecast.radio.margins import Margins
from tilecast.scheduling import fast
from tilecast.scheduling.effort import EFFORTS
from tilecast.scheduling.frame import Frame, scale_channel
from tilecast.scheduling.layout import Layout
from tilecast.scheduling.rates.budget import fit_budget
from tilecast.scheduling.rates.pacing import Pacer
from tilecast.scheduling.solution import Solution, StarvedError
from tilecast.tracking.tracker import Tracker


class Channel(NamedTuple):
    """A frame's normalised channel."""

    state: Frame
    reachable: Bools
    """[user]"""


class SubcarrierLink(Link[Channel]):
    """Each subcarrier carries up to `max_streams` messages for the whole frame."""

    def __init__(self, cell: Cell, plan: Plan, tracker: Tracker | None = None) -> None:
        super().__init__(cell, plan)
        self._scale, self._margins = amplitudes(cell.radio, plan.users), Margins(cell, plan.users)
        self._layout = Layout.of(self.receivers, np.ones(len(self.receivers)), cell)
        self._bps_per_nat = cell.radio.subcarrier_bandwidth_hz / math.log(2)
        self._planned = self._layout.at_needs(self.rates_bps / self._bps_per_nat)
        self._schemes = cell.policy.schemes
        self._check, self._screen = PhysicalCheck(cell, plan), Screen(cell, plan)
        self._everyone = np.ones(len(plan.users), bool)

    @staticmethod
    def forecast(
        cell: Cell, users: Sequence[User], recent: RecentCsi | Tracker | None, previous: Plan | None
    ) -> Forecast:
        assert not isinstance(recent, Tracker), "a tracker suits no cell on this link"
        return Forecast(cell, users, draw_samples(cell, users, recent))

    @staticmethod
    def search_cost_s(cell: Cell, plan: Plan) -> float:
        antennas, streams = cell.radio.num_antennas, cell.policy.max_streams
        sizes = [len(message.users) for message in plan.messages]
        search = 7e-8 * sum(sizes) + 8e-9 * sum([size * size for size in sizes])
        if streams > 1:
            search += 5e-8 * len(plan.users) * antennas * min(streams, antennas)
        return search * (1.3 if cell.policy.traits.top_rate else 1.0)

    @staticmethod
    def drafts(cell: Cell, num_users: int) -> float:
        return 1 + min(num_users / 10, 8) if cell.policy.may_fall_short else 1.0

    def read(self, frame: FrameInput) -> Channel:
        csi, reachable = frame.whole_csi, self._everyone
        check_shape(self.cell.radio, len(self._scale), csi)
        channel, gains = np.array(csi, np.complex128, order="C"), np.empty(csi.shape[:2])
        if not scale_channel(channel.view(np.float64), self._scale, gains):
            checked, gains = normalise(self.cell.radio, self._scale, csi)  # It says what is wrong.
            return Channel(Frame(checked, gains, self._margins.of(gains)), reached(gains))
        return Channel(Frame(channel, gains, self._margins.of(gains)), reachable)

    def gains_db(self, channel: Channel) -> Floats:
        return band_gains_db(channel.state.gains)

    def without(self, channel: Channel, left_out: Bools) -> Channel:
        state = channel.state
        return Channel(state._replace(gains=state.gains * ~left_out), channel.reachable & ~left_out)

    def schedule(self, channel: Channel, frame: FrameInput, deadline: Deadline) -> Schedule:
        (state, reachable), backlog = channel, frame.backlog
        receivers, policy = self.receivers, self.cell.policy
        unserved: tuple[str, ...] = ()
        if reachable is not self._everyone:
            receivers = receivers & reachable
            unserved = self.user_ids(~reachable)
        rates_bps = self._pacer.rates_bps(backlog, state.gains) if backlog else self.rates_bps
        may_wait = backlog is not None and backlog.frames_left > 1
        layout, solution = self._carry(receivers, rates_bps, state, deadline, may_wait=may_wait)
        power_w = solution.power_w
        sent = Transmissions(
            subcarrier=solution.subcarrier,
            message=layout.place[solution.message],
            power_w=power_w,
            rate_bps=solution.nats * self._bps_per_nat,
            beamformers=solution.beams,
            mcs=solution.mcs,
        )
        shortfall_bps = _shortfall(receivers, rates_bps, sent) if policy.may_fall_short else None
        return Schedule(
            gop=self.plan.gop,
            plan_id=self.plan.plan_id,
            frame=frame.frame,
            solver=policy.solver,
            total_power_w=np.add.reduce(power_w),
            lower_bound_w=solution.lower_bound_w
            if shortfall_bps is None and policy.max_streams == 1
            else None,
            due_bps=rates_bps if backlog else None,
            shortfall_bps=shortfall_bps,
            unserved=unserved,
            transmissions=sent,
            stopped_early=deadline.cut_short,
            notes=solution.notes,
            solve_ms=0.0,
        )

    def check(self, channel: Channel, frame: FrameInput, schedule: Schedule) -> None:
        state, backlog = channel.state, frame.backlog
        if backlog or not self._screen.passes(state.channel, state.margin, schedule):
            self._check.check(state.channel, state.margin, channel.reachable, schedule, backlog)

    @cached_property
    def _pacer(self) -> Pacer:
        return Pacer(self.cell, self.plan)

    def _carry(
        self, receivers: Bools, rates_bps: Floats, frame: Frame, deadline: Deadline, *, may_wait: bool
    ) -> tuple[Layout, Solution]:
        """Solve within the budget.

        A message that cannot be carried falls short if the policy allows. Else, if it `may_wait` for a later
        frame, its entry of `rates_bps` is set to 0.
        """
        policy = self.cell.policy
        while True:
            if receivers is self.receivers and rates_bps is self.rates_bps:
                layout = self._planned
            elif receivers is self.receivers:
                layout = self._layout.at_needs(rates_bps / self._bps_per_nat)
            else:
                layout = Layout.of(receivers, rates_bps, self.cell)
            try:
                solution = self._solve(layout, frame, deadline)
                if policy.max_power_w:
                    return layout, fit_budget(
                        solution, self.priority[layout.place], self._schemes, policy.max_power_w
                    )
                if (costly := solution.too_costly()) is not None:
                    raise StarvedError(costly, StarvedError.NO_POWER)
                return layout, solution
            except StarvedError as error:
                index = int(layout.place[error.message])
                if policy.may_fall_short:
                    receivers = receivers & (np.arange(len(receivers)) != index)[:, None]
                elif may_wait:
                    rates_bps[index] = 0.0
                else:
                    detail = f"{self.plan.message_name(index)}: {error.reason}"
                    if frame.margin[:, receivers[index]].any():
                        detail += " with the margin for csi_error"
                    raise InfeasibleError(detail, "csi") from None

    def _solve(self, layout: Layout, frame: Frame, deadline: Deadline) -> Solution:
        policy = self.cell.policy
        if not len(layout.need):
            rows, values = np.empty(0, np.int64), np.empty(0)
            beams = np.empty((0, frame.channel.shape[2]), np.complex64)
            return Solution(rows, rows, beams, values, values, values, rows if self._schemes else None)
        if policy.solver == "fast":
            return fast.solve(layout, frame, self._schemes, EFFORTS[policy.effort], deadline)
        from tilecast.reference import solvers  # CVXPY is slow to import.

        return solvers.solve(policy.solver, layout, frame)


def _shortfall(receivers: Bools, rates_bps: Floats, sent: Transmissions) -> Floats | None:
    missing_bps = rates_bps - np.bincount(sent.message, sent.rate_bps, len(receivers))
    short = missing_bps > 1e-9 * rates_bps
    if short.any() and (short := short & receivers.any(axis=1)).any():
        return np.where(short, missing_bps, 0.0)
    return None
