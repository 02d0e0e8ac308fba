"""What a cell's recent frames have shown of its channels, for the planner."""

from collections import deque
from collections.abc import Sequence

from tilecast.model import FrameInput, User
from tilecast.model.arrays import Complexes
from tilecast.tracking.tracker import Tracker

_SPACING = 16
"""Neighbouring frames fade alike, so once there are enough, only every so many is kept."""


class History:
    """Holds a few frames by reference, which costs a frame nothing. A GOP's first frame is always kept.

    Attributes:
        tracker: That of the cell's schedulers, if its link has one. It is trimmed with the frames.
    """

    def __init__(self, length: int, tracker: Tracker | None = None) -> None:
        self.tracker, self._tracked = tracker, False
        self._frames: deque[tuple[Sequence[User], Complexes]] = deque(maxlen=length)
        self._skipped = 0

    def resize(self, length: int) -> None:
        self._frames = deque(self._frames, maxlen=length)

    def note(self, users: Sequence[User], frame: FrameInput) -> None:
        """Count a frame that was scheduled. Of a tracked one, the tracker has all that is needed."""
        self._tracked = frame.time_s is not None
        if self._tracked:
            self._frames.clear()
        else:
            self.record(users, frame.whole_csi)

    def basis(self, users: Sequence[User], frame: FrameInput | None) -> Tracker | dict[str, list[Complexes]]:
        """What to plan on, given any frame that asks for the plan. It goes by the latest frame's kind."""
        if self.tracker and (self._tracked if frame is None else frame.time_s is not None):
            return self.tracker
        return self.recent(users, None if frame is None else frame.csi)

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
        """Drop the oldest frames, and then the tracks, until the rest fit. Returns the bytes left."""
        size = sum([csi.nbytes for _, csi in self._frames]) + (self.tracker.nbytes if self.tracker else 0)
        while size > most_bytes and self._frames:
            size -= self._frames.popleft()[1].nbytes
        if size > most_bytes and self.tracker:
            self.tracker.clear()
            return 0
        return size

    def recent(self, users: Sequence[User], current: Complexes | None) -> dict[str, list[Complexes]]:
        """Each user's frames, newest last, ending with its part of the `current` frame if there is one."""
        found: dict[str, list[Complexes]] = {user.id: [] for user in users}
        for present, csi in [*self._frames, *([] if current is None else [(users, current)])]:
            for k, user in enumerate(present):
                if user.id in found:
                    found[user.id].append(csi[:, k])
        return found
