"""Outer-loop link adaptation: each headset's SNR offset, from its ACKs and NACKs."""

from collections.abc import Iterable, Set

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model import Cell
from tilecast.model.arrays import Floats
from tilecast.model.frame import MOST_OFFSET_DB

_FADING_DB = 0.02
"""In a frame: how much of a raised offset is lost while its headset gets nothing to answer."""


class OuterLoop:
    """Keeps an offset for each user id. Make one for a cell, and hand it to the `Sender` of every GOP.

    A NACK raises the offset by `step_db`, and an ACK lowers it by `step_db × target / (1 − target)`. So it
    rests where blocks fail at the target, which is the cell's `policy.slots.block_error_rate`.

    For a headset that has never sent an ACK, silence counts as one. A raised offset also falls, by 0.02 dB a
    frame, while its headset is unserved or turned away, so that it is tried again.

    Args:
        cell: One on `link: nr-slots`.
        step_db: Small, because one fade can cost a headset a block in every slot of a frame.
        floor_db: The lowest offset, so that a long calm does not use up the whole margin.
        ceiling_db: The highest. A group is sent at the pace of its worst headset, so this limits what one
            that hears nothing costs the others.

    Raises:
        InvalidInputError: The cell is on another link, the step is not positive, or the limits do not lie
            either side of 0 and within ±30 dB.
    """

    def __init__(
        self, cell: Cell, *, step_db: float = 0.25, floor_db: float = -3.0, ceiling_db: float = 10.0
    ) -> None:
        if not cell.policy.traits.transport_blocks:
            raise InvalidInputError("only link nr-slots has an outer loop", "cell")
        if not 0 < step_db <= MOST_OFFSET_DB:
            raise InvalidInputError(f"expected over 0 and up to {MOST_OFFSET_DB:g}, got {step_db}", "step_db")
        if not -MOST_OFFSET_DB <= floor_db <= 0:
            raise InvalidInputError(f"expected −{MOST_OFFSET_DB:g} to 0, got {floor_db}", "floor_db")
        if not 0 <= ceiling_db <= MOST_OFFSET_DB:
            raise InvalidInputError(f"expected 0 to {MOST_OFFSET_DB:g}, got {ceiling_db}", "ceiling_db")
        target = cell.policy.slots.block_error_rate
        self._up_db, self._down_db = step_db, step_db * target / (1 - target)
        self._floor_db, self._ceiling_db = floor_db, ceiling_db
        self._offsets_db: dict[str, float] = {}
        self._acknowledging: set[str] = set()

    def update(self, user: str, *, decoded: bool) -> None:
        """Count one block that was sent to a user. `Sender.acknowledge` calls this."""
        if decoded:
            self._acknowledging.add(user)
        self._move(user, -self._down_db if decoded else self._up_db)

    def presume(self, users: Set[str]) -> set[str]:
        """Count a block as decoded by those of its receivers that send only NACKs, and return them."""
        silent = {user for user in users - self._acknowledging if self._offsets_db.get(user, 0.0) > 0}
        for user in silent:
            self._move(user, -self._down_db)
        return silent

    def retract(self, user: str) -> None:
        """Take back what `presume` counted, since the user has answered for that block."""
        self._move(user, self._down_db)

    def idle(self, users: Iterable[str]) -> None:
        """Count a frame in which these users could not be served."""
        for user in users:
            if (offset_db := self._offsets_db.get(user, 0.0)) > 0:
                self._move(user, -min(offset_db, _FADING_DB))

    def _move(self, user: str, step_db: float) -> None:
        moved_db = self._offsets_db.get(user, 0.0) + step_db
        self._offsets_db[user] = min(max(moved_db, self._floor_db), self._ceiling_db)

    def offsets_db(self, users: Iterable[str]) -> Floats:
        """Return the offsets of these ids, in their order. A new user's is 0."""
        return np.array([self._offsets_db.get(user, 0.0) for user in users])

    def forget(self, user: str) -> None:
        """Drop the offset of a user that has left for good."""
        self._offsets_db.pop(user, None)
        self._acknowledging.discard(user)
