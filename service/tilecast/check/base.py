"""What every link's check has in common."""

import numpy as np

from tilecast.errors import CheckError
from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import Floats
from tilecast.model.frame import Backlog

TOLERANCE = 1e-6
"""Relative. It covers beams rounded to single precision."""


def require(holds: object, fault: str) -> None:
    if not holds:
        raise CheckError(fault)


def check_claims(
    cell: Cell, plan: Plan, schedule: Schedule, backlog: Backlog | None, share: float = 1.0
) -> Floats | None:
    """Check what a schedule says of itself, and return its `due_bps`. `share` is as in `Grid`."""
    require(schedule.plan_id in (None, plan.plan_id), "the schedule names another plan")
    require(schedule.gop == plan.gop, "the schedule names another GOP")
    if (shortfall_bps := schedule.shortfall_bps) is not None:
        require(shortfall_bps.shape == (len(plan.messages),), "shortfall_bps is not for the plan's messages")
    due_bps = _check_due(schedule, backlog, cell.radio.frame_s)
    if shortfall_bps is not None:
        most_bps = np.array([m.required_bps for m in plan.messages]) * share if due_bps is None else due_bps
        possible = (shortfall_bps >= 0) & (shortfall_bps <= most_bps * (1 + TOLERANCE))
        require(possible.all(), "a shortfall is negative, or more than is due")
    return due_bps


def _check_due(schedule: Schedule, backlog: Backlog | None, frame_s: float) -> Floats | None:
    """The schedule's own rates, which may not pass the backlog, and in the last frame must clear it."""
    due_bps = schedule.due_bps
    if backlog is None or due_bps is None:
        require(
            backlog is None and due_bps is None,
            "a schedule has due_bps just when its frame has a backlog",
        )
        return None
    require(due_bps.shape == backlog.bits.shape, "due_bps is not for the plan's messages")
    due_bits = due_bps * frame_s
    require((due_bits <= backlog.bits * (1 + TOLERANCE)).all(), "more is due than the backlog holds")
    least_bits = backlog.bits * (1 - TOLERANCE) * (backlog.frames_left == 1)
    require((due_bits >= least_bits).all(), "the last frame leaves some of the backlog")
    return due_bps
