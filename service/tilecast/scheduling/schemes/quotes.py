"""What each scheme would cost each message at given prices, and the cheapest schemes that fit together."""

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints, Ints1D, Ints2D
from tilecast.scheduling.assignment.least import sort_least
from tilecast.scheduling.tuning import SCHEMES


@kernel
def quote(cost: Floats2D, snr: Floats1D, count: Ints2D, price: Floats1D) -> Floats:
    """A lower bound on power plus prices, shape [message, scheme]; infinite where `count` is 0."""
    quotes, net, order = np.empty(count.shape), np.empty(len(price)), np.empty(len(price), np.int64)
    for m in range(len(cost)):
        for n in range(len(price)):
            order[n] = n
        for j in range(len(snr) - 1, -1, -1):
            quotes[m, j] = np.inf
            if count[m, j] > 0:
                for n in range(len(price)):
                    net[n] = snr[j] * cost[m, n] + price[n]
                quotes[m, j] = _sum_of_least(net, order, count[m, j])
    return quotes


@step
def _sum_of_least(net: Floats, order: Ints, count: int) -> float:
    """Exact for a few. For many, count × u + Σ min(net − u, 0), which is a lower bound for any u."""
    total = 0.0
    if count <= SCHEMES.most_sorted:
        sort_least(net, order, count - 1)
        for i in range(count):
            total += net[order[i]]
        return total
    threshold = net[order[SCHEMES.most_sorted // 2]]
    reach, rising = 0.25 * threshold, True
    for _ in range(10):
        bound, below = count * threshold, 0
        for n in range(len(net)):
            bound, below = bound + min(net[n] - threshold, 0.0), below + (net[n] < threshold)
        total, rising = max(total, bound), rising and below < count
        reach *= 2.0 if rising else 0.5
        threshold += reach if below < count else -reach
    return total


@kernel
def cheapest_schemes(quotes: Floats2D, count: Ints2D, subcarriers: int, scheme: Ints1D) -> float:
    """Fill `scheme` with the choice of least total quote whose counts fit, and return that total.

    This is a multiple-choice knapsack, solved exactly over the number of subcarriers used.
    """
    messages, schemes = quotes.shape
    least = np.empty((messages + 1, subcarriers + 1))
    for m in range(messages + 1):
        for capacity in range(subcarriers + 1):
            least[m, capacity] = np.inf if m else 0.0
    for m in range(messages):
        for j in range(schemes):
            if quotes[m, j] < np.inf:
                before, after, spent = least[m], least[m + 1, count[m, j] :], quotes[m, j]
                for capacity in range(len(after)):
                    after[capacity] = min(after[capacity], before[capacity] + spent)
    capacity = subcarriers
    for m in range(messages - 1, -1, -1):
        best, scheme[m] = np.inf, 0
        for j in range(schemes):
            if count[m, j] <= capacity and least[m, capacity - count[m, j]] + quotes[m, j] < best:
                best, scheme[m] = least[m, capacity - count[m, j]] + quotes[m, j], j
        capacity = max(capacity - count[m, scheme[m]], 0)
    total: float = least[messages, subcarriers]
    return total
