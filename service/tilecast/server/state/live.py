"""What the dashboard shows of a cell. A frame only leaves a few numbers here; the work is done on request."""

import time

import numpy as np

from tilecast.model import Cell, Plan, Schedule
from tilecast.protocol.bodies import Live, Series

_FRAMES = 600


class Recorder:
    """The last schedule of a cell, and a ring of recent frames' figures."""

    def __init__(self) -> None:
        self._last: tuple[Plan, Schedule] | None = None
        self._figures = np.empty((_FRAMES, len(Series.model_fields)))
        self._frames = 0

    def record(self, plan: Plan, schedule: Schedule, service_ms: float) -> None:
        bound_w = schedule.lower_bound_w or np.nan
        self._figures[self._frames % _FRAMES] = (
            time.time(),
            schedule.total_power_w,
            bound_w,
            schedule.solve_ms,
            service_ms,
        )
        self._last, self._frames = (plan, schedule), self._frames + 1

    def view(self, cell: Cell) -> Live:
        rows = self._figures[np.arange(max(self._frames - _FRAMES, 0), self._frames) % _FRAMES]
        rows[:, 0] = time.time() - rows[:, 0]
        columns = np.where(np.isnan(rows), None, rows).T.tolist()  # type: ignore[call-overload]
        plan, schedule = self._last or (None, None)
        series = Series(**dict(zip(Series.model_fields, columns, strict=True)))
        return Live(cell=cell, frames=self._frames, plan=plan, schedule=schedule, recent=series)
