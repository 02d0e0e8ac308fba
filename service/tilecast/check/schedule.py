"""The check of a schedule from its frame's own input, with no compiled code."""

from typing import Unpack

import numpy as np

from tilecast.check.base import require
from tilecast.check.blocks import BlockCheck
from tilecast.check.plan import check_arrangement
from tilecast.check.rows import PhysicalCheck
from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import Bools, Complexes
from tilecast.model.frame import FrameFields, FrameInput
from tilecast.radio.allowances import Targets
from tilecast.radio.channel import amplitudes, normalise, reached
from tilecast.radio.knowledge import Knowledge, knowledge_of_csi
from tilecast.radio.margins import Margins


def check_schedule(
    cell: Cell, plan: Plan, csi: Complexes | Knowledge, schedule: Schedule, **fields: Unpack[FrameFields]
) -> None:
    """Check that every reachable user can decode all of its messages at their rates, within the budget.

    Args:
        cell: The cell that the plan is for.
        plan: The plan of the frame's GOP.
        csi: Complex, shape [subcarrier, user, antenna], under the cell's `csi_convention`. For a tracked
            frame, what `Tracker.knowledge` gives just after it.
        schedule: From Tilecast or any other scheduler.
        **fields: The rest of the `FrameInput` that it was scheduled for, such as its backlog.

    Raises:
        CheckError: Names the first fault.
        InvalidInputError: The CSI or the backlog has the wrong shape, or is not finite.
    """
    if isinstance(csi, Knowledge):
        frame = FrameInput.of(None, **{"time_s": 0.0, **fields, "soundings": ()})
    else:
        frame = FrameInput.of(csi, **fields)
    require(frame.plan_id in (None, plan.plan_id), "the frame named another plan")
    frame.require_fit(cell, plan)
    if plan.arrangement:
        check_arrangement(plan)
    left_out = np.array([user.id in schedule.left_out for user in plan.users], bool)
    require(left_out.sum() == len(schedule.left_out), "left_out is not some of the plan's users")
    require(cell.policy.may_fall_short or not left_out.any(), "this policy leaves nobody out")
    if cell.policy.traits.transport_blocks:
        knowledge = (csi if isinstance(csi, Knowledge) else _knowledge(cell, plan, frame)).without(left_out)
        _check_unserved(plan, schedule, knowledge.allowances.gain > 0)
        BlockCheck(cell, plan).check(knowledge, frame, schedule)
    else:
        channel, gains = normalise(cell.radio, amplitudes(cell.radio, plan.users), frame.whole_csi)
        channel[:, left_out], gains[:, left_out] = 0.0, 0.0
        _check_unserved(plan, schedule, reached(gains))
        margin = Margins(cell, plan.users).of(gains)
        PhysicalCheck(cell, plan).check(channel, margin, reached(gains), schedule, frame.backlog)


def _knowledge(cell: Cell, plan: Plan, frame: FrameInput) -> Knowledge:
    if frame.time_s is not None:
        raise InvalidInputError(
            "expected Tracker.knowledge in its place: a tracked frame depends on those before", "csi"
        )
    channel, gains = normalise(cell.radio, amplitudes(cell.radio, plan.users), frame.whole_csi)
    targets, size = Targets.of(cell, plan.users, tracked=False), cell.policy.slots.precoding_group
    return knowledge_of_csi(channel, gains, targets, targets.extra_db(frame.snr_offsets_db), size)


def _check_unserved(plan: Plan, schedule: Schedule, reachable: Bools) -> None:
    require(reachable.any() or not schedule.left_out, "users are left out for nobody's sake")
    silent = {user.id for user, heard in zip(plan.users, reachable, strict=True) if not heard}
    require(set(schedule.unserved) == silent, "unserved is not the users without a channel or left out")
