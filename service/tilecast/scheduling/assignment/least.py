"""The few least of many values."""

from tilecast.kernels.jit import step
from tilecast.model.arrays import Floats, Ints


@step
def sort_least(values: Floats, order: Ints, count: int) -> None:
    """Sort the `count` + 1 least values to the front. The order is nearly right already, so insert."""
    front = min(count + 1, len(order))
    for i in range(1, len(order)):
        n, place = order[i], min(i, front - 1)
        if i >= front:
            if values[n] >= values[order[place]]:
                continue
            order[i] = order[place]
        while place > 0 and values[order[place - 1]] > values[n]:
            order[place], place = order[place - 1], place - 1
        order[place] = n
