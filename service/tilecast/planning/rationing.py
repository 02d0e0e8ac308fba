"""Lowering qualities, and at last turning users away, until a GOP fits the budget and the link."""

from collections.abc import Callable, Sequence

from tilecast.model import User


def concessions(
    users: Sequence[User], burden: Sequence[float], rates: Sequence[Sequence[float]]
) -> list[tuple[int, ...]]:
    """The users' qualities after each step of giving way, from what they asked for down to nothing (0).

    The next to give way is the user with the highest rate for its priority, which is weighted max-min
    fairness; among equals, the one whose view costs most (`burden`). It steps down to the next quality that
    takes fewer bytes. Only when nobody can are users turned away, lowest priority first. The budget plays
    no part in this order.

    Args:
        rates: The mean rate of each user's own tiles, shape [user, quality − 1].
    """
    qualities = [user.quality for user in users]
    steps = [tuple(qualities)]
    viewers = [k for k in range(len(users)) if burden[k] > 0]

    def rate(k: int) -> float:
        return rates[k][qualities[k] - 1]

    def smaller(k: int) -> list[int]:
        return [q for q in range(users[k].min_quality, qualities[k]) if rates[k][q - 1] < rate(k)]

    while able := [k for k in viewers if smaller(k)]:
        k = max(able, key=lambda k: (rate(k) / users[k].priority, burden[k], k))
        qualities[k] = smaller(k)[-1]
        steps.append(tuple(qualities))
    for k in sorted(viewers, key=lambda k: (users[k].priority, -burden[k] * rate(k), -k)):
        qualities[k] = 0
        steps.append(tuple(qualities))
    return steps


def first_fit(steps: int, fits: Callable[[int], bool]) -> int:
    """An early step that fits, given that the last does. Unless it is 0, the one before it does not.

    A step can cost power, when it splits a multicast group. Bisection still never ends later for a larger
    budget: where two searches first part, the larger budget's goes to the earlier half.
    """
    if fits(0):
        return 0
    low, high = 0, steps - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high
