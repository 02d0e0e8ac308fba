"""The limits on the recent CSI and the tracks of all cells together."""

import asyncio
from collections import OrderedDict
from typing import NamedTuple

from tilecast.kernels.clock import now
from tilecast.planning.history import History


class _Kept(NamedTuple):
    history: History
    size: int
    used: float


class Retention:
    """Takes CSI from the cell that has been idle longest. Used from the event loop."""

    def __init__(self, most_bytes: int, lifetime_s: float) -> None:
        self._most_bytes = most_bytes
        self._lifetime_s = lifetime_s
        self._kept: OrderedDict[str, _Kept] = OrderedDict()
        self._timer: asyncio.TimerHandle | None = None
        self.held_bytes = 0

    def note(self, cell: str, history: History) -> None:
        """Count a history that has just been given a frame."""
        if old := self._kept.pop(cell, None):
            self.held_bytes -= old.size
        size = history.trim(self._most_bytes)
        while self.held_bytes + size > self._most_bytes:
            self.forget(next(iter(self._kept)))
        self._kept[cell] = _Kept(history, size, now())
        self.held_bytes += size
        if self._timer is None:
            self._expire()

    def forget(self, cell: str) -> None:
        if kept := self._kept.pop(cell, None):
            kept.history.trim(0)
            self.held_bytes -= kept.size

    def _expire(self) -> None:
        self._timer = None
        while self._kept:
            cell, kept = next(iter(self._kept.items()))
            if (left_s := kept.used + self._lifetime_s - now()) > 0:
                self._timer = asyncio.get_running_loop().call_later(min(left_s, 3600), self._expire)
                return
            self.forget(cell)
