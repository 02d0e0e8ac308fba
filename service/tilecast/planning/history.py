"""The recent CSI of a cell, for the planner."""

from collections import deque
from collections.abc import Sequence

from tilecast.model import User
from tilecast.model.arrays import Complexes

_SPACING = 16
"""Neighbouring frames fade alike, so once there are enough, only every so many is kept."""


class History:
    """Holds a few frames by reference, which costs a frame nothing. A GOP's first frame is always kept."""

    def __init__(self, length: int) -> None:
        self._frames: deque[tuple[Sequence[User], Complexes]] = deque(maxlen=length)
        self._skipped = 0

    def resize(self, length: int) -> None:
        self._frames = deque(self._frames, maxlen=length)

    def record(self, users: Sequence[User], csi: Complexes) -> None:
        self._skipped += 1
        if (
            len(self._frames) != self._frames.maxlen
            or self._skipped == _SPACING
            or users is not self._frames[-1][0]
        ):
            self._frames.append((users, csi))
            self._skipped = 0

    def trim(self, most_bytes: int) -> int:
        """Drop the oldest frames until the rest fit, and return the bytes of those."""
        size = sum([csi.nbytes for _, csi in self._frames])
        while size > most_bytes:
            size -= self._frames.popleft()[1].nbytes
        return size

    def recent(self, users: Sequence[User], current: Complexes | None) -> dict[str, list[Complexes]]:
        """Each user's frames, newest last, ending with its part of the `current` frame if there is one."""
        found: dict[str, list[Complexes]] = {user.id: [] for user in users}
        for present, csi in [*self._frames, *([] if current is None else [(users, current)])]:
            for k, user in enumerate(present):
                if user.id in found:
                    found[user.id].append(csi[:, k])
        return found
