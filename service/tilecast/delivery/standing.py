"""Which headsets have lost so much of a GOP that the others should not wait for them."""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

ALLOWANCE = 0.015
"""The share of its bytes that a headset may lose, beyond twice the median's, before it is behind."""
BLANK_FRAMES = 8
"""A headset that decoded nothing in so many of its latest frames is deaf."""
_WATCHED_FRAMES = 12
"""The latest frames: more than `BLANK_FRAMES`, since NACKs may be late and silence is an ACK."""


class Standing(NamedTuple):
    """User ids."""

    behind: frozenset[str] = frozenset()
    """What only they lack goes after what others do."""
    away: frozenset[str] = frozenset()
    """Unserved or deaf. What they missed waits until they can hear it."""


@dataclass
class Hearing:
    """One headset's rows in one frame."""

    rows: int
    nacks: int = 0


class Losses:
    """What each headset has lost of one GOP, under whichever plan."""

    def __init__(self) -> None:
        self._share: defaultdict[str, float] = defaultdict(float)
        self._latest: defaultdict[str, deque[Hearing]] = defaultdict(lambda: deque(maxlen=_WATCHED_FRAMES))
        self._unserved: frozenset[str] = frozenset()

    def add_frame(self, rows: Counter[str], unserved: Collection[str], share: float) -> Mapping[str, Hearing]:
        """Count a frame, which is that `share` of the GOP, and in which each user had so many `rows`."""
        self._unserved = frozenset(unserved)
        for user in unserved:
            self._share[user] += share
        hearings = {user: Hearing(count) for user, count in rows.items()}
        for user, hearing in hearings.items():
            self._latest[user].append(hearing)
        return hearings

    def add_nack(self, user: str, hearing: Hearing, share: float) -> None:
        """Count a lost row, which held that `share` of the user's bytes."""
        hearing.nacks += 1
        self._share[user] += share

    def add_ack(self, user: str) -> None:
        if self._is_deaf(user):
            self._latest[user].clear()

    def standing(self, users: Collection[str]) -> Standing:
        """Among these users."""
        lossy = [user for user in self._share if user in users]
        if not lossy:
            return Standing()
        most = ALLOWANCE + 2 * median_low(self._share.get(user, 0.0) for user in users)
        return Standing(
            behind=frozenset(user for user in lossy if self._share[user] > most),
            away=self._unserved.union(filter(self._is_deaf, lossy)),
        )

    def _is_deaf(self, user: str) -> bool:
        return user in self._share and sum(h.nacks == h.rows for h in self._latest[user]) >= BLANK_FRAMES
