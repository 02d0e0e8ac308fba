"""The settings of `link: nr-slots`, and the grid of slots and resource blocks that follows from them."""

from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from tilecast.model.arrays import Ints
from tilecast.model.base import NUMBER, Count, Index, Model
from tilecast.model.coding import block_size_bits

FRAME_S = 0.01
SYMBOLS = 14
"""In a slot, with the normal cyclic prefix."""
SLOTS_PER_FRAME = {180e3: 10, 360e3: 20, 720e3: 40, 1440e3: 80}
"""By a resource block's bandwidth: TS 38.211 Table 4.3.2-1."""
MOST_RESOURCE_BLOCKS = 275
MOST_STREAMS = 8
"""The ports of DMRS type 1: four on one symbol, and eight on two."""
_GROUP_SIZES = ((36, 2), (72, 4), (144, 8), (275, 16))
"""Of a resource-block group, up to so many resource blocks: TS 38.214 Table 5.1.2.2.1-1, configuration 1."""


class Slots(Model):
    """The settings of `link: nr-slots`."""

    tdd_pattern: Annotated[str, Field(pattern=r"^[DSU]*[DS][DSU]*$", max_length=80)] = "DDDSU"
    """Downlink, special and uplink slots, repeated through the frame. `D` is FDD."""
    special_symbols: Annotated[Count, Field(ge=3, le=13)] = 10
    """The downlink symbols of a special slot."""
    control_symbols: Annotated[Index, Field(le=3)] = 1
    """At the start of each slot."""
    precoding_group: Literal[2, 4] = 4
    """The resource blocks that have one beam."""
    max_groups_per_user: Annotated[Index, Field(le=8)] = 8
    """Receiver sets of two or more that a headset may be in; 0 for headsets without multicast."""
    max_blocks_per_slot: Annotated[Count, Field(le=64)] = 16
    """What the control channel can signal."""
    block_error_rate: Annotated[float, Field(ge=1e-9, le=0.5), NUMBER] = 5e-4
    """The chance that a receiver fails to decode a block on the first try."""
    margin_db: Annotated[float, Field(ge=-10, le=30), NUMBER] = 0.2
    """On every threshold, for what the model of the decoder misses."""

    @model_validator(mode="after")
    def _leaves_symbols(self) -> Self:
        if "S" in self.tdd_pattern and self.special_symbols - self.control_symbols < 3:
            raise ValueError(
                "expected at least 3 special_symbols after the control_symbols, as a PDSCH needs"
            )
        return self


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


@lru_cache(32)
def grid_of(settings: Slots, bandwidth_hz: float, resource_blocks: int, streams: int) -> Grid:
    """For a carrier that `Cell` has accepted, with resource blocks of that bandwidth."""
    count = SLOTS_PER_FRAME[bandwidth_hz]
    pattern = settings.tdd_pattern * (count // len(settings.tdd_pattern))
    full, special = (tuple(slot for slot in range(count) if pattern[slot] == kind) for kind in "DS")
    symbols = SYMBOLS - settings.control_symbols, max(settings.special_symbols - settings.control_symbols, 3)
    first, second = (min(12 * (own - (1 if streams <= 4 else 2)), 156) for own in symbols)
    elements = np.outer((first, second), np.arange(resource_blocks + 1))
    size_bits = block_size_bits(np.arange(28)[:, None], elements[:, None])
    group_size = next(size for most, size in _GROUP_SIZES if resource_blocks <= most)
    return Grid(count, (full, special), symbols, (first, second), size_bits, group_size)
