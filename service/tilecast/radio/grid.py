"""The slots and resource blocks of a frame on `nr-slots`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tilecast.model import Cell, Reservation, Slots
from tilecast.model.arrays import Floats, Ints
from tilecast.model.slots import LEAST_SYMBOLS, SLOTS_PER_FRAME, SYMBOLS, McsTable
from tilecast.radio.coding import MOST_CODE_RATE, TABLES, block_size_bits, code_blocks, effective_code_rate

_GROUP_SIZES = ((36, 2), (72, 4), (144, 8), (275, 16))
"""Of a resource-block group, up to so many resource blocks: TS 38.214 Table 5.1.2.2.1-1, configuration 1."""


@dataclass(frozen=True, eq=False)
class Grid:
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
    code_blocks: Ints
    """[kind, MCS, resource blocks]"""
    code_rate: Floats
    """[kind, MCS, resource blocks]: with the CRCs."""
    allowed: Ints
    """[kind, MCS, resource blocks]: the scheme of the largest block up to that MCS which keeps `max_mcs` and
    the highest code rate; −1 if there is none."""
    table: McsTable
    precoding_group: int
    control_symbols: int
    ports: int
    """Of the DMRS."""
    share: float
    """The frames' worth of video that this one carries. It is 1 unless even and odd frames differ."""

    @property
    def resource_blocks(self) -> int:
        return int(self.size_bits.shape[2] - 1)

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

    def on_time(self, kind: int) -> float:
        """The fraction of the frame for which a slot with a block keeps the transmitter on."""
        return (self.symbols[kind] + self.control_symbols) / SYMBOLS / self.num_slots

    def free(self, reserved: Iterable[Reservation]) -> dict[int, int]:
        """For each downlink slot, an integer whose bit n is set if resource block n is not reserved."""
        free = dict.fromkeys((*self.slots[0], *self.slots[1]), (1 << self.resource_blocks) - 1)
        for reservation in reserved:
            start, stop = reservation.resource_blocks
            for slot in free.keys() & reservation.slots:
                free[slot] &= ~((1 << stop) - (1 << start))
        return free


def grid_of(cell: Cell, frame: int | None = None) -> Grid:
    """The grid of a frame of a cell on `nr-slots`. By default, that of the frames with the fewest slots."""
    radio, policy = cell.radio, cell.policy
    grids = _grids(policy.slots, radio.subcarrier_bandwidth_hz, radio.num_subcarriers, policy.max_streams)
    if frame is None:
        return min(grids, key=lambda grid: grid.downlink_slots or np.inf)
    return grids[frame % len(grids)]


@lru_cache(32)
def _grids(settings: Slots, bandwidth_hz: float, resource_blocks: int, streams: int) -> list[Grid]:
    """Of even frames and then, if they differ, of odd ones."""
    count, dmrs, table = SLOTS_PER_FRAME[bandwidth_hz], 1 if streams <= 4 else 2, settings.mcs_table
    pattern = settings.tdd_pattern * (2 * count // len(settings.tdd_pattern))
    if not settings.special_has_pdsch:
        pattern = pattern.replace("S", "U")
    control = settings.control_symbols
    symbols = SYMBOLS - control, max(settings.special_symbols - control, LEAST_SYMBOLS)
    elements = min(12 * (symbols[0] - dmrs), 156), min(12 * (symbols[1] - dmrs), 156)
    mcs = np.arange(len(TABLES[table].order))[:, None]
    areas = np.outer(elements, np.arange(resource_blocks + 1))[:, None]
    size_bits = block_size_bits(mcs, areas, table)
    code_rate = effective_code_rate(mcs, areas, table)
    legal = code_rate <= MOST_CODE_RATE
    if settings.max_mcs is not None:
        legal &= mcs <= settings.max_mcs
    largest = np.maximum.accumulate(size_bits * legal, axis=1)
    allowed = np.maximum.accumulate(np.where(np.diff(largest, axis=1, prepend=0) > 0, mcs, -1), axis=1)
    group_size = next(size for most, size in _GROUP_SIZES if resource_blocks <= most)

    def capacity(slots: str) -> int:
        return slots.count("D") * elements[0] + slots.count("S") * elements[1]

    grids = []
    for half in dict.fromkeys((pattern[:count], pattern[count:])):
        full, special = (tuple(slot for slot in range(count) if half[slot] == kind) for kind in "DS")
        grids.append(
            Grid(
                *(count, (full, special), symbols, elements, size_bits, group_size),
                code_blocks=code_blocks(mcs, size_bits, table),
                code_rate=code_rate,
                allowed=allowed,
                table=table,
                precoding_group=settings.precoding_group,
                control_symbols=control,
                ports=4 * dmrs,
                share=2 * capacity(half) / capacity(pattern),
            )
        )
    return grids
