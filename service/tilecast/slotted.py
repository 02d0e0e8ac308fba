"""A plan's frames on `link: nr-slots`, from the normalised channel to the checked schedule."""

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError
from tilecast.kernels.clock import Deadline
from tilecast.model import Cell, Plan, Schedule, Transmissions
from tilecast.model.allowances import Allowing
from tilecast.model.arrays import Complexes, Floats
from tilecast.model.backlog import Backlog
from tilecast.model.block_check import BlockCheck
from tilecast.model.check import check_due
from tilecast.model.slots import FRAME_S
from tilecast.scheduling.effort import EFFORTS
from tilecast.scheduling.slots.search import Carrier, solve
from tilecast.scheduling.slots.task import SlotTask
from tilecast.scheduling.tuning import SLOTS
from tilecast.screens.blocks import surely_decodable


class SlotScheduler:
    """`Scheduler`'s work, where a frame is made of transport blocks."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        if plan.messages and not plan.arrangement:
            raise InvalidInputError("expected a plan that was made for link nr-slots", "plan")
        self._cell, self._plan, self._receivers = cell, plan, plan.receivers()
        self._bits = np.array([message.required_bps for message in plan.messages]) * FRAME_S
        self._priority = (self._receivers * [user.priority for user in plan.users]).max(axis=1, initial=0.0)
        self._allowing, self._check = Allowing(cell, plan.users), BlockCheck(cell, plan, surely_decodable)
        self._spare_frames = min(SLOTS.spare_frames, int(np.ceil(cell.video.gop_s / FRAME_S / 20)))

    def schedule(
        self,
        channel: Complexes,
        gains: Floats,
        backlog: Backlog | None,
        offsets_db: ArrayLike | None,
        deadline: Deadline,
    ) -> Schedule:
        """The schedule, with its `frame` and `solve_ms` still to be set.

        A backlog is sent at an even pace that ends a few frames early, which leaves those to send lost bytes
        again.
        """
        cell, plan, allowances = self._cell, self._plan, self._allowing.of(channel, gains, offsets_db)
        bits = backlog.bits / max(backlog.frames_left - self._spare_frames, 1) if backlog else self._bits
        reached, effort = allowances.gain > 0, EFFORTS[cell.policy.effort]
        task = SlotTask(
            cell, cell.grid, self._receivers & reached, bits, self._priority, allowances, effort, deadline
        )
        found = solve(
            task, Carrier.of(channel, gains, allowances.gain, task.precoding_group), plan.arrangement
        )
        none, no_beams = np.empty(0), np.empty((0, cell.radio.num_antennas), np.complex64)
        schedule = Schedule(
            gop=plan.gop,
            plan_id=plan.plan_id,
            frame=0,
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
        check_due(schedule, backlog, FRAME_S)
        self._check.check(channel, allowances, schedule)
        return schedule
