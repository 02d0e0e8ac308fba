"""A plan's frames on `link: nr-slots`, from the normalised channel to the checked schedule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tilecast.check.blocks import BlockCheck
from tilecast.check.compiled.blocks import surely_decodable
from tilecast.check.plan import check_arrangement
from tilecast.errors import CheckError, InvalidInputError
from tilecast.kernels.clock import Deadline
from tilecast.links.base import Link
from tilecast.model import Cell, FrameInput, Plan, Schedule, Transmissions, User
from tilecast.model.arrays import Bools, Complexes, Floats
from tilecast.model.slots import FRAME_S
from tilecast.planning.forecast import Forecast
from tilecast.planning.samples import RecentCsi, draw_samples
from tilecast.planning.slots.forecast import SlotForecast
from tilecast.radio.allowances import Allowances, Allowing
from tilecast.radio.channel import amplitudes, band_gains_db, normalise
from tilecast.radio.grid import grid_of
from tilecast.scheduling.effort import EFFORTS
from tilecast.scheduling.slots.search import Carrier, solve
from tilecast.scheduling.slots.task import SlotTask
from tilecast.scheduling.tuning import SLOTS


class Channel(NamedTuple):
    """A frame's normalised channel."""

    channel: Complexes
    gains: Floats
    allowances: Allowances


class SlotLink(Link[Channel]):
    """A frame is made of transport blocks."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        super().__init__(cell, plan)
        if plan.messages and not plan.arrangement:
            raise InvalidInputError("expected a plan that was made for link nr-slots", "plan")
        try:
            check_arrangement(plan)
        except CheckError as fault:
            raise InvalidInputError(fault.detail, "plan") from None
        self._scale, self._allowing = amplitudes(cell.radio, plan.users), Allowing(cell, plan.users)
        self._check = BlockCheck(cell, plan, surely_decodable)
        self._spare_frames = min(SLOTS.spare_frames, int(np.ceil(cell.video.gop_s / FRAME_S / 20)))

    @staticmethod
    def forecast(cell: Cell, users: Sequence[User], recent: RecentCsi | None) -> Forecast:
        return SlotForecast(cell, users, draw_samples(cell, users, recent, cell.policy.slots.precoding_group))

    @staticmethod
    def search_cost_s(cell: Cell, plan: Plan) -> float:
        listeners = sum([len(message.users) for message in plan.messages])
        return 1.5e-8 * listeners * cell.radio.num_antennas * math.sqrt(cell.policy.max_streams)

    @staticmethod
    def drafts(cell: Cell, num_users: int) -> float:
        return 6.0 if cell.policy.max_power_w else 3.0

    def read(self, frame: FrameInput) -> Channel:
        channel, gains = normalise(self.cell.radio, self._scale, frame.csi)
        return Channel(channel, gains, self._allowing.of(channel, gains, frame.snr_offsets_db))

    def gains_db(self, channel: Channel) -> Floats:
        return band_gains_db(channel.gains)

    def without(self, channel: Channel, left_out: Bools) -> Channel:
        allowances = channel.allowances._replace(gain=channel.allowances.gain * ~left_out)
        return Channel(channel.channel, channel.gains * ~left_out, allowances)

    def check(self, channel: Channel, frame: FrameInput, schedule: Schedule) -> None:
        self._check.check(channel.channel, channel.allowances, schedule, frame.backlog)

    def schedule(self, channel: Channel, frame: FrameInput, deadline: Deadline) -> Schedule:
        """The schedule, with its `frame` and `solve_ms` still to be set.

        A backlog is sent at an even pace that ends a few frames early, which leaves those to send lost bytes
        again.
        """
        cell, plan, allowances = self.cell, self.plan, channel.allowances
        backlog = frame.backlog
        bits = (
            backlog.bits / max(backlog.frames_left - self._spare_frames, 1)
            if backlog
            else self.rates_bps * FRAME_S
        )
        reached, effort = allowances.gain > 0, EFFORTS[cell.policy.effort]
        task = SlotTask(
            cell, grid_of(cell), self.receivers & reached, bits, self.priority, allowances, effort, deadline
        )
        found = solve(
            task,
            Carrier.of(channel.channel, channel.gains, allowances.gain, task.precoding_group),
            plan.arrangement,
        )
        none, no_beams = np.empty(0), np.empty((0, cell.radio.num_antennas), np.complex64)
        return Schedule(
            gop=plan.gop,
            plan_id=plan.plan_id,
            frame=frame.frame,
            solver=cell.policy.solver,
            total_power_w=found.power_w,
            lower_bound_w=None,
            solve_ms=0.0,
            unserved=tuple(plan.users[k].id for k in np.flatnonzero(~reached).tolist()),
            transmissions=Transmissions(
                subcarrier=none, message=none, power_w=none, rate_bps=none, beamformers=no_beams
            ),
            blocks=tuple(found.blocks),
            due_bps=bits / FRAME_S if backlog else None,
            shortfall_bps=found.missing_bits / FRAME_S if found.missing_bits.any() else None,
            stopped_early=deadline.cut_short,
            notes=found.notes,
        )
