"""One message's bytes that are still to be sent: those that were lost, and then the rest in order."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

MOST_TRIES = 8
"""A headset that loses the same bytes so often is no longer waited for, or it would stall its group."""


class Piece(NamedTuple):
    """The bytes `[start, stop)`."""

    start: int
    stop: int
    tries: tuple[dict[str, bool], ...] = ()
    """For each row that has carried them, whether the users that have answered for it decoded it."""


class Queue:
    """The queue of a message. It starts empty."""

    def __init__(self, slack_bytes: float) -> None:
        """A row that would leave no more than `slack_bytes` behind takes those too."""
        self._fresh: deque[Piece] = deque()
        self._lost: deque[Piece] = deque()
        self._given_up: set[str] = set()
        self._queued_bytes, self._slack_bytes = 0, slack_bytes
        self._carried_bytes = 0.0
        """Of all that were ever queued. A transmission may end within a byte."""

    @property
    def bits(self) -> float:
        return 8.0 * (self._queued_bytes - self._carried_bytes)

    @property
    def spans(self) -> list[tuple[int, int]]:
        return [(piece.start, piece.stop) for piece in (*self._lost, *self._fresh)]

    def extend(self, spans: Iterable[tuple[int, int]]) -> None:
        for start, stop in spans:
            self._fresh.append(Piece(start, stop))
            self._queued_bytes += stop - start

    def take(self, room_bytes: float, answers: dict[str, bool]) -> list[Piece]:
        """Fill a row, whose ACKs and NACKs will be put in `answers`."""
        before, after = self._carried_bytes, self._carried_bytes + room_bytes
        self._carried_bytes = self._queued_bytes if after >= self._queued_bytes - self._slack_bytes else after
        left, taken = int(self._carried_bytes) - int(before), []
        while left:
            source = self._lost or self._fresh
            start, stop, tries = source.popleft()
            if stop - start > left:
                source.appendleft(Piece(start + left, stop, tries))
                stop = start + left
            taken.append(Piece(start, stop, (*tries, answers)))
            left -= stop - start
        return taken

    def put_back(self, piece: Piece, user: str) -> bool:
        """Queue a piece that a user failed to decode, if that user needs it. Returns whether it did."""
        if user in self._given_up or any(answers.get(user) for answers in piece.tries):
            return False
        if len(piece.tries) >= MOST_TRIES:
            self._given_up.add(user)
            return False
        self._lost.append(piece)
        self._queued_bytes += piece.stop - piece.start
        return True
