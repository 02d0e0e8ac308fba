"""Running ahead of a backlog's pace, so that no slot's rent is paid for a few bits.

A slot's cost for each bit is least at one scheme: below it the rent counts most, and above it the radiated
power. Each bundle sends the fewest whole slots of that scheme that keep up with its pace.
"""

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Ints2D
from tilecast.scheduling.slots.division import Loads, Terms, needed_snr
from tilecast.scheduling.slots.task import SlotTask


def in_whole_slots(task: SlotTask, terms: Terms, loads: Loads, messages: list[int]) -> Floats:
    """The bits to send of each message: the task's own, unless it has a backlog and slots have a rent."""
    if task.backlog is None or not terms.rent_w[0]:
        return task.bits
    grid, kind, filled = task.room.grid, task.room.slots[0][0].kind, np.empty(len(messages))
    if _fill(loads, terms, grid.size_bits[kind], float(grid.elements[kind]), filled) > terms.slots[0]:
        return task.bits
    bits = task.bits.copy()
    bits[messages] = np.minimum(filled, task.backlog[messages])
    return bits


@kernel
def _fill(loads: Loads, terms: Terms, size_bits: Ints2D, elements: float, filled: Floats1D) -> float:
    """Set each message's bits in its bundle's whole slots, and return how many slots those are in all.

    Args:
        size_bits: [MCS, resource blocks], in a slot with so many `elements` on each.
    """
    slots = 0.0
    for b in range(loads.bundle[-1] + 1):
        fullest, density = 0, 0.0
        for m, own in enumerate(loads.bundle):
            if own == b and loads.bits[m] / loads.width[m] > density:
                fullest, density = m, loads.bits[m] / loads.width[m]
        width = max(int(loads.width[fullest] * terms.elements[0] / elements + 1e-6), 1)
        slot_bits = size_bits[_cheapest_mcs(loads, terms, b, density), width]
        count = np.ceil(loads.bits[fullest] / slot_bits) if density else 0.0
        slots += count
        for m, own in enumerate(loads.bundle):
            if own == b:
                whole = np.floor(count * slot_bits * (loads.bits[m] / loads.bits[fullest]))
                filled[m] = max(whole, loads.bits[m])
    return slots


@step
def _cheapest_mcs(loads: Loads, terms: Terms, bundle: int, density: float) -> int:
    """For the bundle's message that has the most bits on a resource block, which are `density`."""
    curve, best, least = terms.curve, 1, np.inf
    for point in range(1, len(curve.mcs)):
        slot_w = 0.0
        for m, own in enumerate(loads.bundle):
            if own == bundle:
                efficiency = curve.efficiency[point] * loads.bits[m] / loads.width[m] / density
                slot_w += needed_snr(curve, efficiency) * loads.cost[m] * loads.width[m]
        cost = (terms.rent_w[0] + terms.airtime[0] * slot_w) / curve.efficiency[point]
        if slot_w <= terms.budget_w and cost < least:
            best, least = point, cost
    mcs: int = curve.mcs[best]
    return mcs
