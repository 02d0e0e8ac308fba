"""Blocks whose resource blocks and beams are well formed."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tilecast.check.base import TOLERANCE, require
from tilecast.model import Block
from tilecast.model.arrays import Complexes, Ints
from tilecast.radio.grid import Grid


class Span(NamedTuple):
    """A block's resource blocks."""

    used: Ints
    mask: int
    """Bit n is set if it has resource block n."""
    whole: int
    """The same, within the precoding groups that it fills."""
    groups: Ints
    """The precoding groups that it touches."""
    counts: Ints
    """Its resource blocks in each."""


class Placed(NamedTuple):
    block: Block
    kind: int
    """Of its slot."""
    span: Span
    beam: int
    """Which of the frame's distinct beams it has."""


@lru_cache(4096)
def span_of(ranges: tuple[tuple[int, int], ...], grid: Grid) -> Span:
    """Raises `CheckError` unless a DCI can signal them."""
    count, size, edges = (
        grid.resource_blocks,
        grid.precoding_group,
        [edge for each in ranges for edge in each],
    )
    rising = edges == sorted(edges) and all(start < stop for start, stop in ranges)
    require(
        edges and rising and edges[0] >= 0 and edges[-1] <= count, "resource blocks are out of order or range"
    )
    in_groups = all(edge % grid.group_size == 0 or edge == count for edge in edges)
    require(len(edges) == 2 or in_groups, "an allocation is neither one range nor whole groups")
    used = np.concatenate([np.arange(*each) for each in ranges])
    groups, counts = np.unique(used // size, return_counts=True)
    filled = np.repeat(counts == np.minimum(size, count - groups * size), counts)
    return Span(
        used, sum(1 << n for n in used.tolist()), sum(1 << n for n in used[filled].tolist()), groups, counts
    )


class Beams:
    """A frame's distinct beams. A message's blocks mostly have the same, so each is worked through once."""

    def __init__(self, antennas: int) -> None:
        self.antennas = antennas
        self.distinct: list[tuple[int, Ints, Complexes]] = []
        """Each one's message, precoding groups and beams."""
        self._numbers: dict[tuple[int, int, int], int] = {}

    def number(self, block: Block, span: Span) -> int:
        key = id(block.beamformers), block.message, span.mask
        if key not in self._numbers:
            self._numbers[key] = self._find(block.message, span.groups, block.beamformers)
        return self._numbers[key]

    def _find(self, message: int, groups: Ints, beams: Complexes) -> int:
        require(beams.shape[1:] == (self.antennas,), "a beam is not for this array")
        require(len(beams) == len(groups), "a block does not have one beam for each of its precoding groups")
        parts = np.ascontiguousarray(beams, np.complex128).view(np.float64)
        require(abs(np.vecdot(parts, parts) - 1).max() <= TOLERANCE, "a beamformer is not of unit norm")
        for number, (its_message, its_groups, its_beams) in enumerate(self.distinct):
            common = min(len(groups), len(its_groups))
            alike = its_message == message and its_groups[:common].tobytes() == groups[:common].tobytes()
            if alike and its_beams[:common].tobytes() == beams[:common].tobytes():
                if len(groups) > common:
                    self.distinct[number] = message, groups, beams
                return number
        self.distinct.append((message, groups, beams))
        return len(self.distinct) - 1
