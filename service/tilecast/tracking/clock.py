"""Telling a new frame from a retried or late one, and those from a clock that has jumped back."""

from collections import deque
from collections.abc import Hashable

from tilecast.model.slots import FRAME_S

_REMEMBERED = 256
_JUMP = 3
"""So many frames in a row, each behind the latest but after the one before, are no longer taken for late."""


class FrameClock:
    """The times of a cell's tracked frames."""

    def __init__(self) -> None:
        self.latest_s = -float("inf")
        self._seen: deque[Hashable] = deque(maxlen=_REMEMBERED)
        self._behind: list[float] = []

    def note(self, time_s: float, content: Hashable) -> float:
        """Count a frame. Returns how far all that is known must move back in time, which is nearly always 0.

        After a jump, the frames behind are taken to have followed the latest one.
        """
        if (time_s, content) in self._seen and (content is not None or not self._behind):
            return 0.0
        self._seen.append((time_s, content))
        if time_s >= self.latest_s:
            self.latest_s, self._behind = time_s, []
            return 0.0
        self._behind = [*self._behind, time_s] if self._behind and time_s > self._behind[-1] else [time_s]
        if len(self._behind) < _JUMP:
            return 0.0
        jump_s = self.latest_s + FRAME_S - self._behind[0]
        self.latest_s, self._behind = time_s, []
        self._seen.clear()
        return jump_s
