"""What the dashboard shows of a cell. A frame only leaves a few numbers here; the work is done on request."""

import time

import numpy as np

from tilecast.engine import Tracker
from tilecast.model import Cell, Plan, Schedule
from tilecast.protocol.bodies import Live, Series

_FRAMES = 600


class Recorder:
    """The last schedule of a cell that had anything to send, and a ring of recent frames' figures.

    Attributes:
        active_at: When the last frame came, on the monotonic clock.
    """

    def __init__(self) -> None:
        self.active_at = -np.inf
        self._last: tuple[Plan, Schedule] | None = None
        self._figures = np.empty((_FRAMES, len(Series.model_fields)))
        self._frames = self._idle_frames = 0

    def record(self, plan: Plan, schedule: Schedule, service_ms: float) -> None:
        self.active_at = time.monotonic()
        self._figures[self._frames % _FRAMES] = (  # None is stored as NaN.
            self.active_at,
            schedule.total_power_w,
            schedule.lower_bound_w or None,
            schedule.solve_ms,
            service_ms,
            schedule.consumed_power_w,
            schedule.airtime,
        )
        self._frames += 1
        if self._last and _is_idle(plan, schedule):
            self._idle_frames += 1
        else:
            self._last, self._idle_frames = (plan, schedule), 0

    def view(self, cell: Cell, tracker: Tracker | None = None) -> Live:
        rows = self._figures[np.arange(max(self._frames - _FRAMES, 0), self._frames) % _FRAMES]
        rows[:, 0] = time.monotonic() - rows[:, 0]
        columns = np.where(np.isnan(rows), None, rows).T.tolist()  # type: ignore[call-overload]
        plan, schedule = self._last or (None, None)
        return Live(
            cell=cell,
            frames=self._frames,
            plan=plan,
            schedule=schedule,
            recent=Series(**dict(zip(Series.model_fields, columns, strict=True))),
            idle_frames=self._idle_frames,
            sounding_ages_s=_ages_s(plan, tracker) if plan and tracker else None,
        )


def _is_idle(plan: Plan, schedule: Schedule) -> bool:
    """Nothing was due. A frame that sent nothing because it could not is worth showing."""
    if schedule.blocks or len(schedule.transmissions.message):
        return False
    return schedule.shortfall_bps is None and len(schedule.unserved) < len(plan.users)


def _ages_s(plan: Plan, tracker: Tracker) -> dict[str, float] | None:
    if tracker.time_s is None:
        return None
    ages_s = tracker.ages_s()
    return {user.id: ages_s[user.id] for user in plan.users if user.id in ages_s}
