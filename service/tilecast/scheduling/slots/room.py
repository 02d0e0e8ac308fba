"""The slots and resource blocks that a frame's blocks may take."""

from functools import lru_cache, reduce
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from tilecast.model import Reservation
from tilecast.model.arrays import Floats
from tilecast.radio.grid import Grid
from tilecast.scheduling.slots.allocation import allocate


class Slot(NamedTuple):
    number: int
    kind: int
    free: int
    """The mask of its resource blocks that are neither reserved nor dead."""


class Room(NamedTuple):
    """The slots in two *classes* of about equal capacity: usually the full and the special ones."""

    grid: Grid
    slots: tuple[tuple[Slot, ...], tuple[Slot, ...]]
    """[class], the largest first."""
    band: int
    """The mask of what is free in any slot."""
    common: int
    """The mask of what is free in all of them."""
    elements: Floats
    """[class]: a slot's resource elements, for each resource block of the band."""
    airtime: Floats
    """[class]: the fraction of the frame for which a slot's blocks radiate, for each of those."""
    on_time: Floats
    """[class]: the fraction for which a slot keeps the transmitter on."""

    @property
    def num_slots(self) -> int:
        return len(self.slots[0]) + len(self.slots[1])

    @property
    def frame_elements(self) -> float:
        return float(self.elements[0] * len(self.slots[0]) + self.elements[1] * len(self.slots[1]))


@lru_cache(256)
def room_of(grid: Grid, reserved: tuple[Reservation, ...], live: int) -> Room:
    """For a frame in which only the resource blocks of the mask `live` reach anyone."""
    free = grid.free(reserved)
    every = [Slot(n, kind, free[n] & live) for kind, numbers in enumerate(grid.slots) for n in numbers]
    width = {slot: allocate(slot.free, grid).width for slot in every}
    slots = sorted(filter(width.get, every), key=lambda slot: -width[slot] * grid.elements[slot.kind])
    masks = [slot.free for slot in slots] or [0]
    band = reduce(or_, masks)
    terms = np.array(
        [
            (
                grid.elements[slot.kind] * width[slot],
                grid.airtime(slot.kind) * width[slot],
                grid.on_time(slot.kind),
            )
            for slot in slots
        ]
        or [(1, 1.0, 1.0)]
    ) / [max(band.bit_count(), 1), max(band.bit_count(), 1), 1]
    edge = min(
        range(len(terms), 0, -1),
        key=lambda edge: round(_scatter(terms[:edge, 0]) + _scatter(terms[edge:, 0]), 6),
    )
    means = np.array([terms[:edge].mean(axis=0), terms[min(edge, len(terms) - 1) :].mean(axis=0)])
    return Room(grid, (tuple(slots[:edge]), tuple(slots[edge:])), band, reduce(and_, masks), *means.T.copy())


def _scatter(values: Floats) -> float:
    return float(values.var() * len(values)) if len(values) else 0.0
