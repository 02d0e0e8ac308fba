"""Lowering qualities, and at last turning users away, until a GOP fits the budget and the link."""

from collections.abc import Callable, Sequence
from itertools import groupby

from tilecast.model import User

Granted = tuple[int, ...]
"""Of each user; 0 turns it away."""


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
        self._viewers = [k for k in range(len(users)) if burden[k] > 0]

    def ration(self, fits: Callable[[Granted], bool]) -> tuple[Granted, Granted | None]:
        """The qualities to grant; and unless they are as asked, others that were tried and do not fit.

        Those who are served get what they would if the rest had never asked.
        """
        steps = self._steps(self._viewers)
        if fits(steps[0]):
            return steps[0], None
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
        qualities = list(self._only(served, tuple(user.quality for user in users)))
        steps = [tuple(qualities)]

        def rate(k: int) -> float:
            return rates[k][qualities[k] - 1]

        def smaller(k: int) -> list[int]:
            return [q for q in range(users[k].min_quality, qualities[k]) if rates[k][q - 1] < rate(k)]

        while able := [k for k in served if smaller(k)]:
            k = max(able, key=lambda k: (rate(k) / users[k].priority, self._burden[k], k))
            qualities[k] = smaller(k)[-1]
            steps.append(tuple(qualities))
        return steps

    def _admitted(self, least: Granted, fits: Callable[[Granted], bool]) -> list[int]:
        """From the highest priority down, as many of each as fit at their least, cheapest first."""

        def rank(k: int) -> tuple[float, float]:
            return -self._users[k].priority, self._burden[k] * self._rates[k][least[k] - 1]

        admitted: list[int] = []
        for _, equals in groupby(sorted(self._viewers, key=rank), lambda k: self._users[k].priority):
            everyone = [*admitted, *equals]
            tries = [
                self._only(everyone[:count], least) for count in range(len(everyone), len(admitted) - 1, -1)
            ]
            admitted = everyone[: len(everyone) - first_fit(tries, fits)]
        return admitted

    def _only(self, served: Sequence[int], qualities: Granted) -> Granted:
        away = set(self._viewers) - set(served)
        return tuple(0 if k in away else quality for k, quality in enumerate(qualities))


def first_fit(steps: Sequence[Granted], fits: Callable[[Granted], bool]) -> int:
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
