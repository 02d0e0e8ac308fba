"""A plan's frames on `link: nr-slots`, from CSI or soundings to the checked schedule."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from tilecast.check.blocks import BlockCheck
from tilecast.check.compiled.blocks import surely_decodable
from tilecast.check.plan import check_antennas, check_arrangement
from tilecast.errors import CheckError, InvalidInputError
from tilecast.kernels.clock import Deadline
from tilecast.links.base import Link
from tilecast.model import Cell, FrameInput, Plan, Schedule, Transmissions, User
from tilecast.model.arrays import Bools, Floats
from tilecast.model.frame import Backlog
from tilecast.model.slots import FRAME_S
from tilecast.planning.forecast import Forecast
from tilecast.planning.samples import RecentCsi
from tilecast.planning.slots.forecast import SlotForecast
from tilecast.planning.slots.outlooks import dependable_gains_db, outlooks_of, partly_heard
from tilecast.radio.allowances import Targets
from tilecast.radio.channel import amplitudes, band_gains_db, normalise
from tilecast.radio.consumption import Objective, airtime_of, antennas_of
from tilecast.radio.grid import Grid, grid_of
from tilecast.radio.knowledge import Knowledge, knowledge_of_csi
from tilecast.scheduling.effort import EFFORTS
from tilecast.scheduling.slots.allocation import mask_of
from tilecast.scheduling.slots.band import lay_out
from tilecast.scheduling.slots.room import room_of
from tilecast.scheduling.slots.search import solve_widening
from tilecast.scheduling.slots.seeds import Audiences
from tilecast.scheduling.slots.sending import Slotted
from tilecast.scheduling.slots.task import SlotTask
from tilecast.scheduling.tuning import SLOTS
from tilecast.tracking.forecasting import Moment
from tilecast.tracking.tracker import Headsets, Tracker


class Channel(NamedTuple):
    """What a frame is scheduled on."""

    knowledge: Knowledge
    """On the plan's antennas."""
    whole: Callable[[], Knowledge]
    """On all of them, which few frames need."""
    gains_db: Callable[[], Floats]
    live: int
    """The mask of the resource blocks that reach anyone."""
    notes: tuple[str, ...]


class SlotLink(Link[Channel]):
    """A frame is made of transport blocks. One with a `time_s` goes through the tracker."""

    def __init__(self, cell: Cell, plan: Plan, tracker: Tracker | None = None) -> None:
        super().__init__(cell, plan)
        if plan.messages and not plan.arrangement:
            raise InvalidInputError("expected a plan that was made for link nr-slots", "plan")
        try:
            check_arrangement(plan)
            check_antennas(cell, plan)
        except CheckError as fault:
            raise InvalidInputError(fault.detail, "plan") from None
        self._tracker, self._check = tracker or Tracker(cell), BlockCheck(cell, plan, surely_decodable)
        self._antennas = (cell.policy.consumption and plan.antennas) or tuple(range(cell.radio.num_antennas))
        self._audiences = Audiences(tuple(user.id for user in plan.users), self.receivers)
        self._csi_targets = Targets.of(cell, plan.users, tracked=False)
        self._headsets = Headsets.of(cell, plan.users)
        self._spare_frames = min(SLOTS.spare_frames, int(np.ceil(cell.video.gop_s / FRAME_S / 20)))
        none, no_beams = np.empty(0), np.empty((0, cell.radio.num_antennas), np.complex64)
        self._no_rows = Transmissions(
            subcarrier=none, message=none, power_w=none, rate_bps=none, beamformers=no_beams
        )

    @staticmethod
    def forecast(
        cell: Cell, users: Sequence[User], recent: RecentCsi | Tracker | None, previous: Plan | None
    ) -> Forecast:
        return SlotForecast(cell, users, outlooks_of(cell, users, recent), previous)

    @staticmethod
    def search_cost_s(cell: Cell, plan: Plan) -> float:
        listeners = sum([len(message.users) for message in plan.messages])
        antennas = len(plan.antennas or ()) or cell.radio.num_antennas
        return 1.5e-8 * listeners * antennas * math.sqrt(cell.policy.max_streams)

    @staticmethod
    def drafts(cell: Cell, num_users: int) -> float:
        return 6.0 if cell.policy.max_power_w else 3.0

    def read(self, frame: FrameInput) -> Channel:
        return self._read_csi(frame) if frame.time_s is None else self._track(frame, Moment(frame.time_s))

    def _read_csi(self, frame: FrameInput) -> Channel:
        radio, users, targets = self.cell.radio, self.plan.users, self._csi_targets
        channel, gains = normalise(radio, amplitudes(radio, users), frame.whole_csi)
        extra_db, size = targets.extra_db(frame.snr_offsets_db), self.cell.policy.slots.precoding_group
        whole = knowledge_of_csi(channel, gains, targets, extra_db, size, lay_out=lay_out)
        live, notes = mask_of(gains.any(axis=1)), partly_heard(users, whole)
        return Channel(whole.on(self._antennas), lambda: whole, lambda: band_gains_db(gains), live, notes)

    def _track(self, frame: FrameInput, moment: Moment) -> Channel:
        tracker, headsets, radio = self._tracker, self._headsets.offset(frame.snr_offsets_db), self.cell.radio
        tracker.take(self.plan.users, frame)
        knowledge, _, _, notes = tracker.outlook(headsets, moment, self._antennas)
        partial = len(self._antennas) < radio.num_antennas
        whole: Callable[[], Knowledge] = (
            cache(lambda: tracker.outlook(headsets, moment).knowledge) if partial else lambda: knowledge
        )
        live = 0 if frame.csi is None else mask_of(frame.csi.any(axis=(1, 2)))
        return Channel(
            knowledge,
            whole,
            lambda: dependable_gains_db(whole()),
            live or (1 << radio.num_subcarriers) - 1,
            notes,
        )

    def gains_db(self, channel: Channel) -> Floats:
        return channel.gains_db()

    def without(self, channel: Channel, left_out: Bools) -> Channel:
        return channel._replace(
            knowledge=channel.knowledge.without(left_out),
            whole=lambda: channel.whole().without(left_out),
            gains_db=lambda: np.where(left_out, -np.inf, channel.gains_db()),
        )

    def check(self, channel: Channel, frame: FrameInput, schedule: Schedule) -> None:
        planned = set(schedule.antennas or ()) <= set(self._antennas)
        self._check.check(channel.knowledge if planned else channel.whole(), frame, schedule)

    def schedule(self, channel: Channel, frame: FrameInput, deadline: Deadline) -> Schedule:
        task = self._task(channel, frame, deadline)
        found = solve_widening(task, channel.whole, self.plan.arrangement)
        if frame.time_s is not None and found.seeds:
            risk, pooling = found.risk(len(self.plan.users)), self._tracker.pooling(frame.time_s)
            pooling = self._headsets.targets.next_pooling(pooling, risk)
            self._tracker.keep_seeds(
                frame.time_s, found.seeds._replace(audiences=self._audiences, pooling=pooling)
            )
        blocks, consumption = tuple(found.blocks()), self.cell.policy.consumption
        airtime, antennas = (
            airtime_of(task.room.grid, blocks),
            antennas_of([block.beamformers for block in blocks]),
        )
        drawn_w = Objective.of(self.cell).cost_w(found.radiated_w, airtime, len(antennas))
        return Schedule(
            gop=self.plan.gop,
            plan_id=self.plan.plan_id,
            frame=frame.frame,
            solver=self.cell.policy.solver,
            total_power_w=found.radiated_w,
            lower_bound_w=None,
            solve_ms=0.0,
            unserved=self.user_ids(channel.knowledge.allowances.gain <= 0),
            transmissions=self._no_rows,
            blocks=blocks,
            due_bps=_due_bps(task, found),
            shortfall_bps=found.missing_bits / FRAME_S if found.missing_bits.any() else None,
            stopped_early=deadline.cut_short,
            notes=(*channel.notes, *found.notes),
            airtime=airtime,
            antennas=antennas,
            consumed_power_w=consumption.idle_w + drawn_w if consumption else None,
        )

    def _task(self, channel: Channel, frame: FrameInput, deadline: Deadline) -> SlotTask:
        policy, grid, backlog = self.cell.policy, grid_of(self.cell, frame.frame), frame.backlog
        room, effort = (
            room_of(grid, (*policy.slots.reserved, *(frame.reserved or ())), channel.live),
            EFFORTS[policy.effort],
        )
        task = SlotTask(
            *(self.cell, room, self._antennas, channel.knowledge),
            receivers=self.receivers & (channel.knowledge.allowances.gain > 0),
            bits=self._paced(backlog, grid) if backlog else self.rates_bps * (FRAME_S * grid.share),
            priority=self.priority,
            rounds=effort.slot_rounds,
            deadline=deadline,
            backlog=backlog.bits if backlog else None,
        )
        if frame.time_s is None:
            return task
        seeds, (cold, warm) = self._tracker.seeds(frame.time_s), effort.tracked_rounds
        return task._replace(
            rounds=cold, warm_rounds=warm, seeds=seeds and seeds.carried_over(self._audiences, self._antennas)
        )

    def _paced(self, backlog: Backlog, grid: Grid) -> Floats:
        """An even pace that ends a few frames early, which leaves those to send lost bytes again."""
        if backlog.frames_left == 1:
            return backlog.bits
        return backlog.bits * min(grid.share / max(backlog.frames_left - self._spare_frames, 1), 1.0)


def _due_bps(task: SlotTask, found: Slotted) -> Floats | None:
    """Under a backlog: the pace, or more where slots have a rent and were filled."""
    if task.backlog is None:
        return None
    ahead = np.minimum(found.sent_bits, task.backlog) if Objective.of(task.cell).antenna_w else 0.0
    return np.maximum(task.bits, ahead) / FRAME_S
