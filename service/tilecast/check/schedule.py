"""The check of a schedule from its frame's own input, with no compiled code."""

from typing import Unpack

from tilecast.check.base import require
from tilecast.check.blocks import BlockCheck
from tilecast.check.plan import check_arrangement
from tilecast.check.rows import PhysicalCheck
from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import Complexes
from tilecast.model.frame import FrameFields, FrameInput
from tilecast.radio.allowances import Allowing
from tilecast.radio.channel import amplitudes, normalise, reached
from tilecast.radio.margins import Margins


def check_schedule(
    cell: Cell, plan: Plan, csi: Complexes, schedule: Schedule, **fields: Unpack[FrameFields]
) -> None:
    """Check that every reachable user can decode all of its messages at their rates, within the budget.

    Args:
        cell: The cell that the plan is for.
        plan: The plan of the frame's GOP.
        csi: Complex, shape [subcarrier, user, antenna], under the cell's `csi_convention`.
        schedule: From Tilecast or any other scheduler.
        **fields: The rest of the `FrameInput` that it was scheduled for, such as its backlog.

    Raises:
        CheckError: Names the first fault.
        InvalidInputError: The CSI or the backlog has the wrong shape, or is not finite.
    """
    frame = FrameInput.of(csi, **fields)
    require(frame.plan_id in (None, plan.plan_id), "the frame named another plan")
    frame.require_fit(cell, plan)
    if plan.arrangement:
        check_arrangement(plan)
    channel, gains = normalise(cell.radio, amplitudes(cell.radio, plan.users), frame.csi)
    left_out = [user.id in schedule.left_out for user in plan.users]
    require(sum(left_out) == len(schedule.left_out), "left_out is not some of the plan's users")
    require(cell.policy.may_fall_short or not any(left_out), "this policy leaves nobody out")
    channel[:, left_out], gains[:, left_out] = 0.0, 0.0
    reachable = reached(gains)
    require(reachable.any() or not any(left_out), "users are left out for nobody's sake")
    silent = {user.id for user, heard in zip(plan.users, reachable, strict=True) if not heard}
    require(set(schedule.unserved) == silent, "unserved is not the users without a channel or left out")
    if cell.policy.traits.transport_blocks:
        allowances = Allowing(cell, plan.users).of(channel, gains, frame.snr_offsets_db)
        BlockCheck(cell, plan).check(channel, allowances, schedule, frame.backlog)
    else:
        margin = Margins(cell, plan.users).of(gains)
        PhysicalCheck(cell, plan).check(channel, margin, reachable, schedule, frame.backlog)
