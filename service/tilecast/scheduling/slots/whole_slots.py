"""Running ahead of a backlog's pace, so that no slot's rent is paid for a few bits.

A slot's cost for each bit is least at one scheme: below it the rent counts most, and above it the radiated
power. Each bundle sends the fewest whole slots of that scheme that keep up with its pace.
"""

import numpy as np

from tilecast.model.arrays import Floats
from tilecast.scheduling.slots.division import Loads, Terms
from tilecast.scheduling.slots.task import SlotTask


def in_whole_slots(task: SlotTask, terms: Terms, loads: Loads, messages: list[int]) -> Floats:
    """The bits to send of each message: the task's own, unless it has a backlog and slots have a rent."""
    if task.backlog is None or not terms.rent_w[0]:
        return task.bits
    curve, room, bits, free = terms.curve, task.room, task.bits.copy(), int(terms.slots[0])
    slot, density = room.slots[0][0], loads.bits / loads.width
    for b in range(loads.bundle[-1] + 1):
        inside = np.flatnonzero(loads.bundle == b)
        fullest = inside[density[inside].argmax()]
        snr = curve.needed_snr(curve.efficiency[1:, None] * (density[inside] / density[fullest]))
        slot_w = snr @ (loads.cost * loads.width)[inside]
        cost = np.where(slot_w <= terms.budget_w, terms.rent_w[0] + terms.airtime[0] * slot_w, np.inf)
        mcs = curve.mcs[1 + (cost / curve.efficiency[1:]).argmin()]
        width = max(int(loads.width[fullest] * terms.elements[0] / room.grid.elements[slot.kind] + 1e-6), 1)
        slot_bits = room.grid.size_bits[slot.kind, mcs, width]
        count = np.ceil(loads.bits[fullest] / slot_bits)
        if (free := free - count) < 0:
            return task.bits
        chosen = np.array(messages)[inside]
        whole = np.floor(count * slot_bits * (bits[chosen] / loads.bits[fullest]))
        bits[chosen] = np.minimum(np.maximum(whole, bits[chosen]), task.backlog[chosen])
    return bits
