"""Lowering qualities, and at last turning users away, until a GOP fits the budget and the link."""

import heapq
from collections.abc import Callable, Collection, Sequence
from itertools import groupby
from typing import NamedTuple

from tilecast.model import User

Granted = tuple[int, ...]
"""Of each user; 0 turns it away."""
Fits = Callable[[Granted], bool]


class Trouble(NamedTuple):
    """Users that cost more than they should."""

    users: frozenset[int]
    fits_if_well: Callable[[frozenset[int]], Fits]
    """What would fit if some of them were healthy."""


class Concessions:
    """The order in which users give way. The budget plays no part in it.

    Args:
        burden: What each user's view costs, for each bit/s of a tile.
        rates: The mean rate of each user's own tiles, shape [user, quality − 1].
    """

    def __init__(
        self, users: Sequence[User], burden: Sequence[float], rates: Sequence[Sequence[float]]
    ) -> None:
        self._users, self._burden, self._rates = users, burden, rates
        self.viewers = [k for k in range(len(users)) if burden[k] > 0]
        self._asked = tuple(user.quality for user in users)

    def ration(self, fits: Fits, trouble: Trouble) -> tuple[Granted, Granted | None]:
        """The qualities to grant; and unless they are as asked, others that were tried and do not fit.

        Those who are served get what they would if the rest had never asked. A healthy user gets what it
        would if the troubled of no higher priority were healthy too, and those make do with what is left.
        """
        granted, refused = self._in_turn(fits)
        if not (found := self._without_trouble(granted, trouble)):
            return granted, refused
        yielding, deserved = found
        spared, _ = self._among(yielding, deserved)._in_turn(fits)
        if away := {k for k in yielding if not spared[k]}:
            rest = [k for k in self.viewers if k not in away]
            return self._among(rest, self._only(rest, self._asked)).ration(fits, trouble)[0], refused
        return spared, refused

    def _without_trouble(self, granted: Granted, trouble: Trouble) -> tuple[frozenset[int], Granted] | None:
        """The troubled who cost a healthy user of no lower priority, and the qualities if they did not."""
        users, deserved, tried = self._users, self._asked, None
        troubled = trouble.users.intersection(self.viewers)
        losers = set(self.viewers) - troubled
        while True:  # Each turn but the last has fewer who yield.
            losers = {k for k in losers if granted[k] < deserved[k]}
            highest = max((users[k].priority for k in losers), default=0.0)
            if not (yielding := frozenset(k for k in troubled if users[k].priority <= highest)):
                return None
            if yielding == tried:
                return yielding, deserved
            tried, (deserved, _) = yielding, self._in_turn(trouble.fits_if_well(yielding))

    def _among(self, some: Collection[int], qualities: Granted) -> "Concessions":
        """Down from these qualities, where only some users give way."""
        users = [
            user.model_copy(update={"quality": q}) for user, q in zip(self._users, qualities, strict=True)
        ]
        burden = [own if k in some and qualities[k] else 0.0 for k, own in enumerate(self._burden)]
        return Concessions(users, burden, self._rates)

    def _in_turn(self, fits: Fits) -> tuple[Granted, Granted | None]:
        """As `ration`, with nobody troubled."""
        if fits(self._asked):
            return self._asked, None
        steps = self._steps(self.viewers)
        refused = least = steps[-1]
        if not fits(least):
            steps = self._steps(self._admitted(least, fits))
        step = first_fit(steps, fits)
        return steps[step], steps[step - 1] if step else refused

    def _steps(self, served: Sequence[int]) -> list[Granted]:
        """From what the `served` asked for down to their least, one step at a time.

        The next to give way has the highest rate for its priority, which is weighted max-min fairness; among
        equals, the one whose view costs most. It steps down to the next quality that takes fewer bytes.
        """
        users, rates = self._users, self._rates
        qualities = list(self._only(served, self._asked))
        steps = [tuple(qualities)]

        def rate(k: int) -> float:
            return rates[k][qualities[k] - 1]

        def smaller(k: int) -> list[int]:
            return [q for q in range(users[k].min_quality, qualities[k]) if rates[k][q - 1] < rate(k)]

        def turn(k: int) -> tuple[float, float, int]:
            return -rate(k) / users[k].priority, -self._burden[k], -k

        able = sorted(turn(k) for k in served if smaller(k))
        while able:
            k = -heapq.heappop(able)[-1]
            qualities[k] = smaller(k)[-1]
            steps.append(tuple(qualities))
            if smaller(k):
                heapq.heappush(able, turn(k))
        return steps

    def _admitted(self, least: Granted, fits: Fits) -> list[int]:
        """From the highest priority down, as many of each as fit at their least, cheapest first."""

        def rank(k: int) -> tuple[float, float]:
            return -self._users[k].priority, self._burden[k] * self._rates[k][least[k] - 1]

        admitted: list[int] = []
        for _, equals in groupby(sorted(self.viewers, key=rank), lambda k: self._users[k].priority):
            everyone = [*admitted, *equals]
            tries = [
                self._only(everyone[:count], least) for count in range(len(everyone), len(admitted) - 1, -1)
            ]
            admitted = everyone[: len(everyone) - first_fit(tries, fits)]
        return admitted

    def _only(self, served: Sequence[int], qualities: Granted) -> Granted:
        away = set(self.viewers) - set(served)
        return tuple(0 if k in away else quality for k, quality in enumerate(qualities))


def first_fit(steps: Sequence[Granted], fits: Fits) -> int:
    """An early step that fits, given that the last does. Unless it is 0, the one before it does not.

    A step can cost power, when it splits a multicast group. Bisection still never ends later for a larger
    budget: where two searches first part, the larger budget's goes to the earlier half.
    """
    if fits(steps[0]):
        return 0
    low, high = 0, len(steps) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(steps[middle]) else (middle, high)
    return high
