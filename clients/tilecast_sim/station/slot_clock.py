"""The time of a cell that is played in real time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class SlotClock:
    """Gives each frame a slot, of which only waiting for the service uses any.

    Drawing a crowd's channel can take longer than a slot. A base station has no such work, so it costs no
    slots: the play falls behind the wall's clock instead, and catches up if it can.

    Attributes:
        stretch: The wall's time from the start of the previous slot to that of this one, in slots.
    """

    def __init__(self, slot_s: float) -> None:
        self._slot_s, self._slots, self._now_s, self.stretch = slot_s, 0, 0.0, 1.0
        self._origin = self._started = time.perf_counter()

    @property
    def left_s(self) -> float:
        """Of this slot; negative once it has passed."""
        return self._slots * self._slot_s - self._now_s

    @property
    def is_early(self) -> bool:
        """Whether the next slot is yet to come by the wall's clock."""
        return time.perf_counter() < self._origin + self._slots * self._slot_s

    def next_slot(self) -> None:
        """Go on to it, and sleep if the wall's clock is not yet there."""
        start_s = self._slots * self._slot_s
        time.sleep(max(self._origin + start_s - time.perf_counter(), 0))
        before, self._started = self._started, time.perf_counter()
        self.stretch = (self._started - before) / self._slot_s if self._slots else 1.0
        self._slots, self._now_s = self._slots + 1, max(self._now_s, start_s)

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Around a wait for the service."""
        started = time.perf_counter()
        try:
            yield
        finally:
            self._now_s += time.perf_counter() - started
