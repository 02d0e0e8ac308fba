"""Dividing the band among a bundle's clusters, and the slots among the bundles, on a flat model.

A message of typical cost Q that sends b bits on A resource elements takes the energy Q A γ(b / A), where γ is
the SINR that so many bits an element need.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import kernel
from tilecast.model.arrays import Bools, Floats, Floats3D, Ints
from tilecast.radio.coding import CODE_RATE, LONG_BLOCK_DB, ORDER
from tilecast.radio.grid import Grid
from tilecast.scheduling.tuning import SLOTS

Bundle = Sequence[Sequence[int]]
"""Clusters of messages."""
EFFICIENCY = ORDER * CODE_RATE
"""[MCS]: bits on a resource element."""


@cache
def _curve() -> tuple[Floats, Floats]:
    """Past the top scheme it goes on steeply, so that too many bits are dear but can be compared."""
    snr = 10 ** (np.array(LONG_BLOCK_DB) / 10)
    snr *= (1 + np.minimum(snr, 10.0)) ** SLOTS.fading
    return np.array([0.0, *EFFICIENCY, 1e6]), np.array([0.0, *snr, 1e12])


def needed_snr(efficiency: Floats) -> Floats:
    """γ, for bits on a resource element."""
    return np.asarray(np.interp(efficiency, *_curve()))


def typical_costs(receivers: Bools | Floats, own_cost: Floats) -> Floats:
    """Q of each row of receivers, as a norm of the users' `own_cost` 1/‖g‖²."""
    largest = own_cost.max(initial=1e-300)
    cost: Floats = largest * (receivers @ (own_cost / largest) ** SLOTS.set_norm) ** (1 / SLOTS.set_norm)
    return cost


def split_band(bundle: Bundle, bits: Floats, band: range, group_size: int) -> list[range]:
    """Whole precoding groups for each cluster, by its largest message. A range is empty if none is left."""
    if len(bundle) == 1:
        return [band]
    first, groups = band.start // group_size, (band.stop - 1) // group_size + 1 - band.start // group_size
    demand = np.array([bits[list(cluster)].max() for cluster in bundle])
    claims = demand[:, None] / np.arange(1e-9, groups)  # Adams's method, which gives each one first.
    counts = np.bincount(
        (-claims).argsort(axis=None, kind="stable")[:groups] // groups, minlength=len(bundle)
    )
    edges = ((first + np.cumsum([0, *counts])) * group_size).clip(band.start, band.stop).tolist()
    return [range(start, stop) for start, stop in pairwise(edges)]


class Loads(NamedTuple):
    """Each has shape [message]."""

    bundle: Ints
    bits: Floats
    width: Floats
    """Its resource blocks."""
    cost: Floats
    """Q"""


def split_time(loads: Loads, grid: Grid, budget_w: float) -> tuple[Ints, float]:
    """The number of slots, shape [bundle, kind]; and the mean power, infinite if they are too few."""
    full, special = np.ogrid[: len(grid.slots[0]) + 1, : len(grid.slots[1]) + 1]
    elements = np.maximum(full * grid.elements[0] + special * grid.elements[1], 1e-3)
    snr = needed_snr((loads.bits / loads.width)[:, None, None] / elements)
    members = loads.bundle == np.arange(loads.bundle.max() + 1)[:, None]
    slot_w = np.tensordot(members * (loads.cost * loads.width), snr, 1)
    power_w = slot_w * (full * grid.airtime(0) + special * grid.airtime(1))
    power_w *= 1 + 1e-6 * (full + special) + SLOTS.over_budget * np.maximum(slot_w / budget_w - 1, 0)
    power_w[:, 0, 0] = np.inf
    return _cheapest_split(power_w)


@kernel
def _cheapest_split(power: Floats3D) -> tuple[Ints, float]:
    """By dynamic programming over the slots that are left; `power` has shape [bundle, full, special]."""
    bundles, fulls, specials = power.shape
    least, taken = np.empty((bundles + 1, fulls, specials)), np.empty((bundles, fulls, specials), np.int64)
    for b in range(-1, bundles):
        for full in range(fulls):
            for special in range(specials):
                best, choice = np.inf if b >= 0 else 0.0, 0
                for i in range(full + 1 if b >= 0 else 0):
                    for j in range(special + 1):
                        total = least[b, full - i, special - j] + power[b, i, j]
                        if total < best:
                            best, choice = total, i * specials + j
                least[b + 1, full, special], taken[max(b, 0), full, special] = best, choice
    counts, full, special = np.empty((bundles, 2), np.int64), fulls - 1, specials - 1
    for b in range(bundles - 1, -1, -1):
        counts[b, 0], counts[b, 1] = divmod(taken[b, full, special], specials)
        full, special = full - counts[b, 0], special - counts[b, 1]
    return counts, least[bundles, fulls - 1, specials - 1]
