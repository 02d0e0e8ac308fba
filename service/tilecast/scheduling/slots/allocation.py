"""The resource blocks that one block may take. A set of them is a *mask*: an integer with a bit for each."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tilecast.model.arrays import Ints
from tilecast.radio.grid import Grid


def mask_of(chosen: ArrayLike) -> int:
    return int.from_bytes(np.packbits(np.asarray(chosen), bitorder="little").tobytes(), "little")


def range_mask(start: int, stop: int) -> int:
    return (1 << stop) - (1 << start)


def runs(mask: int) -> tuple[tuple[int, int], ...]:
    """Its ranges `[start, stop)`."""
    return tuple(found.span() for found in re.finditer("1+", f"{mask:b}"[::-1]))


@lru_cache(4096)
def indices(mask: int) -> Ints:
    return np.array([n for start, stop in runs(mask) for n in range(start, stop)], np.int64)


class Allocation:
    """What a DCI can signal of some free resource blocks. A block takes the first so many.

    Attributes:
        used: The resource blocks, in order.
        lengths: Those that a block may have, from 0 up.
    """

    def __init__(self, mask: int, grid: Grid, step: int) -> None:
        self.used, self.width, self._precoding_group = indices(mask), mask.bit_count(), grid.precoding_group
        stops = self.used + 1
        one_range = np.arange(self.width) == self.used - self.used[:1]
        legal = (stops % step == 0) & (one_range | (stops % grid.group_size == 0))
        self.lengths = np.flatnonzero(np.append(True, legal | (stops == grid.resource_blocks)))
        self._mask, self._groups = mask, dict[int, tuple[Ints, Ints]]()
        self._ranges: dict[int, tuple[tuple[int, int], ...]] = {}

    def ranges(self, length: int) -> tuple[tuple[int, int], ...]:
        if length not in self._ranges:
            self._ranges[length] = runs(self._mask & range_mask(0, int(self.used[length - 1]) + 1))
        return self._ranges[length]

    def groups(self, length: int) -> tuple[Ints, Ints]:
        """The precoding groups that a block touches, and its resource blocks in each."""
        if length not in self._groups:
            groups, counts = np.unique(self.used[:length] // self._precoding_group, return_counts=True)
            self._groups[length] = groups, counts
        return self._groups[length]

    def samples(self, length: int, per_group: int) -> Ints:
        """The samples of the channel that a block lies on, if each precoding group has so many."""
        return self.groups(length)[0] if per_group == 1 else self.used[:length]


@lru_cache(4096)
def allocate(free: int, grid: Grid, *, shared: bool = False) -> Allocation:
    """The larger of the longest range (type 1) and the whole resource-block groups (type 0) that are free.

    Blocks that are `shared` with other streams keep to whole precoding groups.
    """
    step = grid.precoding_group if shared else 1
    free = _whole_groups(free, step, grid.resource_blocks)
    longest = range_mask(*max(runs(free), key=lambda run: run[1] - run[0], default=(0, 0)))
    groups = _whole_groups(free, grid.group_size, grid.resource_blocks)
    return Allocation(max(longest, groups, key=int.bit_count), grid, step)


def _whole_groups(free: int, size: int, count: int) -> int:
    groups = (range_mask(start, min(start + size, count)) for start in range(0, count, size))
    return sum(group for group in groups if free & group == group)
