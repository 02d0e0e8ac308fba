"""Dividing the slots among the bundles, on a flat model.

A message of typical cost Q that sends b bits on A resource elements radiates the energy Q A γ(b / A), where γ
is the SINR that so many bits an element need. Under a model of consumption, each slot also costs a *rent*.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import builder, kernel, step
from tilecast.model import Cell
from tilecast.model.arrays import Bools, Floats, Floats1D, Ints, Ints1D
from tilecast.radio.coding import TABLES
from tilecast.radio.consumption import Objective
from tilecast.radio.grid import Grid
from tilecast.scheduling.slots.room import Room
from tilecast.scheduling.tuning import SLOTS

_STEEP = 2e4
"""The factor on a cost for each unit by which its bits pass the top scheme: dear, but comparable."""
_CEILINGS = 14
"""Under `power_range_db`, the highest power is tried at so many steps of 1 dB."""


class Curve(NamedTuple):
    """γ at the schemes that a cell may use, from the origin up."""

    efficiency: Floats1D
    """Bits on a resource element."""
    snr: Floats1D
    mcs: Ints1D

    def needed_snr(self, efficiency: Floats) -> Floats:
        excess = np.maximum(efficiency / self.efficiency[-1] - 1, 0)
        return np.asarray(np.interp(efficiency, self.efficiency, self.snr) * (1 + _STEEP * excess))


@lru_cache(32)
def curve_of(grid: Grid) -> Curve:
    order, code_rate, long_block_db = TABLES[grid.table]
    mcs = np.arange(max(grid.allowed.max(), 0) + 1)
    efficiency = (order * code_rate)[mcs]
    mcs = mcs[efficiency == np.maximum.accumulate(efficiency)]
    snr = 1.064 * 10 ** (long_block_db[mcs] / 10) + 0.025  # Before channel estimation.
    snr *= (1 + np.minimum(snr, 10.0)) ** SLOTS.fading
    efficiency = efficiency[mcs]
    efficiency[-1] *= 0.985  # Sizes are rounded, and the top scheme has no neighbour to make up for that.
    return Curve(np.append(0.0, efficiency), np.append(0.0, snr), np.append(-1, mcs))


def set_norm(users: int, antennas: int) -> float:
    """The p for which a receiver set costs about the p-norm of its users' costs.

    However many they are, they cost no more than the worst would with no gain from the array.
    """
    return min(max(SLOTS.set_norm, math.log(max(users, 1)) / math.log(antennas + 0.5)), 8.0)


def typical_costs(receivers: Bools | Floats, user_cost: Floats, norm: float) -> Floats:
    """Q of each row of receivers, given each user's when it is alone."""
    largest = user_cost.max(initial=1e-300)
    cost: Floats = largest * (receivers @ (user_cost / largest) ** norm) ** (1 / norm)
    return cost


class Loads(NamedTuple):
    """Each has shape [message]."""

    bundle: Ints1D
    bits: Floats1D
    width: Floats1D
    """Its resource blocks."""
    cost: Floats1D
    """Q"""


class Terms(NamedTuple):
    """What slots hold and cost. Watts are radiated ones, and arrays have shape [class]."""

    slots: Ints1D
    elements: Floats1D
    airtime: Floats1D
    rent_w: Floats1D
    budget_w: float
    """Of a slot."""
    power_range: float
    """The factor by which blocks may differ in power."""
    curve: Curve

    @classmethod
    def of(cls, cell: Cell, room: Room, antennas: int) -> "Terms":
        policy, objective = cell.policy, Objective.of(cell)
        array_w = (policy.max_antenna_power_w or np.inf) * antennas / (SLOTS.peaks[0] if antennas > 1 else 1)
        range_db = policy.slots.power_range_db
        return cls(
            np.array([len(slots) for slots in room.slots]),
            room.elements,
            room.airtime,
            room.on_time * (objective.cost_w(0.0, 1.0, antennas) * objective.efficiency),
            min(policy.max_power_w or np.inf, array_w),
            np.inf if range_db is None else 10 ** (range_db / 10),
            curve_of(room.grid),
        )


@kernel
def split_time(loads: Loads, terms: Terms) -> tuple[Ints, float]:
    """The number of slots, shape [bundle, class]; and their cost in radiated watts, infinite if too few."""
    counts, least = _cheapest_split(_costs(loads, terms, np.inf))
    if terms.power_range < np.inf and least < np.inf:
        ceiling, least = 0.0, np.inf
        for m, b in enumerate(loads.bundle):
            elements = counts[b, 0] * terms.elements[0] + counts[b, 1] * terms.elements[1]
            efficiency = max(loads.bits[m] / loads.width[m] / elements, terms.curve.efficiency[1])
            ceiling = max(ceiling, loads.cost[m] * needed_snr(terms.curve, efficiency))
        for turn in range(_CEILINGS):
            found, cost = _cheapest_split(_costs(loads, terms, ceiling * 1.0001 * 10.0 ** ((2 - turn) / 10)))
            if cost < least:
                counts, least = found, cost
    return counts, least


@builder
def _costs(loads: Loads, terms: Terms, ceiling: float) -> Floats:
    """[bundle, slots of class 0, slots of class 1], with no power on a resource block over the ceiling.

    A block that needs less than the range allows is narrowed, at the highest scheme that this power gives.
    """
    efficiencies, snrs, bundles = terms.curve.efficiency, terms.curve.snr, 0
    floor = ceiling / terms.power_range if ceiling < np.inf else 0.0
    for b in loads.bundle:
        bundles = max(bundles, b + 1)
    costs = np.empty((bundles, terms.slots[0] + 1, terms.slots[1] + 1))
    slot_w, excess = np.empty(bundles), np.empty(bundles)
    for i in range(costs.shape[1]):
        for j in range(costs.shape[2]):
            elements = max(i * terms.elements[0] + j * terms.elements[1], 1e-3)
            for b in range(bundles):
                slot_w[b] = excess[b] = 0.0
            for m, b in enumerate(loads.bundle):
                efficiency = loads.bits[m] / loads.width[m] / elements
                power = loads.cost[m] * needed_snr(terms.curve, efficiency)
                over = max(efficiency / efficiencies[-1] - 1.0, 0.0) + max(power / ceiling - 1.0, 0.0)
                if power < floor:
                    power = floor * min(
                        efficiency / _interpolate(floor / loads.cost[m], snrs, efficiencies), 1.0
                    )
                slot_w[b] += power * loads.width[m]
                excess[b] += over + 1e-3 * (over > 0.0)
            for b in range(bundles):
                cost = (
                    slot_w[b] * (i * terms.airtime[0] + j * terms.airtime[1])
                    + i * terms.rent_w[0]
                    + j * terms.rent_w[1]
                )
                # Penalties go by the elements alone, so that any further slot lowers them.
                filled = (slot_w[b] * terms.airtime[0] + terms.rent_w[0]) * elements / terms.elements[0]
                over_budget = max(slot_w[b] * (1.0 + excess[b]) / terms.budget_w - 1.0, 0.0)
                penalty = filled * (SLOTS.over_budget * over_budget + _STEEP * excess[b])
                costs[b, i, j] = cost * (1.0 + 1e-6 * (i + j)) + penalty if i + j else np.inf
    return costs


@step
def needed_snr(curve: Curve, efficiency: float) -> float:
    """For kernels: γ at one efficiency, which stays level past the top scheme."""
    return _interpolate(efficiency, curve.efficiency, curve.snr)


@step
def _interpolate(x: float, xs: Floats, ys: Floats) -> float:
    """Level past the last point."""
    low, high = 0, len(xs) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if xs[middle] <= x else (low, middle)
    value: float = ys[low] + (ys[high] - ys[low]) * min((x - xs[low]) / (xs[high] - xs[low]), 1.0)
    return value


@builder
def _cheapest_split(costs: Floats) -> tuple[Ints, float]:
    """By dynamic programming over the slots that are left."""
    bundles, fulls, specials = costs.shape
    least, taken = np.empty((bundles + 1, fulls, specials)), np.empty((bundles, fulls, specials), np.int64)
    for b in range(-1, bundles):
        for full in range(fulls):
            for special in range(specials):
                best, choice = np.inf if b >= 0 else 0.0, 0
                for i in range(full + 1 if b >= 0 else 0):
                    for j in range(special + 1):
                        total = least[b, full - i, special - j] + costs[b, i, j]
                        if total < best:
                            best, choice = total, i * specials + j
                least[b + 1, full, special], taken[max(b, 0), full, special] = best, choice
    counts, full, special = np.empty((bundles, 2), np.int64), fulls - 1, specials - 1
    for b in range(bundles - 1, -1, -1):
        counts[b, 0], counts[b, 1] = divmod(taken[b, full, special], specials)
        full, special = full - counts[b, 0], special - counts[b, 1]
    return counts, least[bundles, fulls - 1, specials - 1]
