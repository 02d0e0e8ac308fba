"""The slots and resource blocks of a frame on `nr-slots`."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tilecast.model import Cell, Slots
from tilecast.model.arrays import Ints
from tilecast.model.slots import SLOTS_PER_FRAME, SYMBOLS
from tilecast.radio.coding import block_size_bits

_GROUP_SIZES = ((36, 2), (72, 4), (144, 8), (275, 16))
"""Of a resource-block group, up to so many resource blocks: TS 38.214 Table 5.1.2.2.1-1, configuration 1."""


class Grid(NamedTuple):
    """A frame's downlink. A slot's *kind* is 0 if it is all downlink, and 1 if it is special."""

    num_slots: int
    slots: tuple[tuple[int, ...], tuple[int, ...]]
    """[kind]: their places in the frame."""
    symbols: tuple[int, int]
    """[kind]: those of a PDSCH, with its DMRS."""
    elements: tuple[int, int]
    """[kind]: the resource elements that carry data, in one resource block."""
    size_bits: Ints
    """[kind, MCS, resource blocks]"""
    group_size: int
    """The resource blocks of a group, in an allocation of type 0."""

    @property
    def downlink_slots(self) -> int:
        return len(self.slots[0]) + len(self.slots[1])

    @property
    def frame_elements(self) -> int:
        """The resource elements that carry data, in one resource block through the whole frame."""
        return sum(len(slots) * each for slots, each in zip(self.slots, self.elements, strict=True))

    def airtime(self, kind: int) -> float:
        """The fraction of the frame that a PDSCH takes."""
        return self.symbols[kind] / SYMBOLS / self.num_slots


def grid_of(cell: Cell) -> Grid:
    """The grid of a cell on `nr-slots`."""
    radio, policy = cell.radio, cell.policy
    return _grid(policy.slots, radio.subcarrier_bandwidth_hz, radio.num_subcarriers, policy.max_streams)


@lru_cache(32)
def _grid(settings: Slots, bandwidth_hz: float, resource_blocks: int, streams: int) -> Grid:
    count = SLOTS_PER_FRAME[bandwidth_hz]
    pattern = settings.tdd_pattern * (count // len(settings.tdd_pattern))
    full, special = (tuple(slot for slot in range(count) if pattern[slot] == kind) for kind in "DS")
    symbols = SYMBOLS - settings.control_symbols, max(settings.special_symbols - settings.control_symbols, 3)
    first, second = (min(12 * (own - (1 if streams <= 4 else 2)), 156) for own in symbols)
    elements = np.outer((first, second), np.arange(resource_blocks + 1))
    size_bits = block_size_bits(np.arange(28)[:, None], elements[:, None])
    group_size = next(size for most, size in _GROUP_SIZES if resource_blocks <= most)
    return Grid(count, (full, special), symbols, (first, second), size_bits, group_size)
