"""Which messages lie on the same resource blocks as streams, and which split the band of the same slots.

Slots are rented at a price. Messages with no user in common form a cluster where the rent that they save is
more than their interference costs. Clusters that want less than a slot are then packed into bundles.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from tilecast.model import Cell
from tilecast.model.arrays import Bools, Floats
from tilecast.model.plan import Arrangement
from tilecast.radio.grid import grid_of
from tilecast.scheduling.slots.division import Loads, needed_snr, split_band, split_time, typical_costs

_TIMES = 40
"""The lengths of time, from a sliver of a slot to the frame, at which a cluster is priced."""
_FILLINGS = (1.0, 1.3, 1.8, 2.5, 4.0, 8.0, np.inf)
"""How far past its slots a bundle may be filled; the next is tried while there are too many bundles."""


class Audience(NamedTuple):
    """What the sample frames say about the users."""

    own_cost: Floats
    """[user]: 1/‖g‖²."""
    overlap: Floats
    """[user, user]: the mean of |ĝ_i · ĝ_j*|²."""
    live: range
    """The resource blocks."""


class Arranger:
    """The arrangements of one list of messages, given by their `receivers` and their `bits` in a frame."""

    def __init__(self, cell: Cell, audience: Audience, receivers: Bools, bits: Floats) -> None:
        self._cell, self._audience, self._receivers, self._bits = cell, audience, receivers, bits
        grid = grid_of(cell)
        self._cost = typical_costs(receivers, audience.own_cost)
        self._frame = grid.frame_elements / grid.elements[0]
        self._time = np.geomspace(0.02, self._frame, _TIMES)
        self._snr = needed_snr(bits[:, None] / (self._time * grid.elements[0] * len(audience.live)))
        self._energy = self._cost[:, None] * self._snr * self._time
        weights = receivers * audience.own_cost
        self._exposure = weights / weights.sum(axis=1, keepdims=True) @ audience.overlap @ receivers.T
        """[message, other]: about the fraction of its gain that it loses by avoiding the other's
        receivers."""
        np.fill_diagonal(self._exposure, 0.0)
        self._disjoint = receivers.astype(np.float32) @ receivers.T == 0

    def arrange(self, streams: int, caution: float) -> tuple[Arrangement, float] | None:
        """One with up to so many streams, and its power by the flat model; None if the slots are too few.

        Args:
            caution: Multiplies the cost of interference.
        """
        clusters, energy = [[m] for m in range(len(self._bits))], self._energy
        price = self._price(energy, self._frame * (1 + streams) / 2)
        if streams > 1:
            clusters, energy = self._cluster(streams, caution, price)
            price = self._price(energy, self._frame)
        wanted = self._time[(energy + price * self._time).argmin(axis=1)]
        found = (
            self._priced(bundles)
            for filling in _FILLINGS
            if (bundles := self._pack(clusters, wanted, filling))
        )
        return min(islice(found, 2), key=lambda each: each[1], default=None)

    def _price(self, energy: Floats, slots: float) -> float:
        """The least price at which these rows want no more than so many slots."""
        prices = self._cost.max() * np.geomspace(1e-6, 1e6, 100)
        wanted = self._time[(energy + prices[:, None, None] * self._time).argmin(axis=2)].sum(axis=1)
        return float(prices[min((wanted > slots).sum(), len(prices) - 1)])

    def _cluster(self, streams: int, caution: float, price: float) -> tuple[list[list[int]], Floats]:
        """From the largest message down, add the partner that saves most. Also gives clusters' energies."""
        rent = price * self._time
        alone, saturation = (self._energy + rent).min(axis=1), self._snr / (1 + self._snr)
        exposure = np.minimum(caution * self._exposure, 3.0)
        free, clusters, energies = np.ones(len(alone), bool), [], []
        for seed in np.argsort(-self._bits, kind="stable").tolist():
            if not free[seed]:
                continue
            cluster, free[seed], own = [seed], False, self._energy[[seed]]
            while len(cluster) < streams and len(
                others := np.flatnonzero(free & self._disjoint[cluster].all(axis=0))
            ):
                suffered = self._energy[others] * np.exp(exposure[others][:, cluster] @ saturation[cluster])
                raised = own * np.exp(exposure[cluster][:, others].T[..., None] * saturation[others, None])
                saved = (
                    (own.sum(axis=0) + rent).min()
                    + alone[others]
                    - (suffered + raised.sum(axis=1) + rent).min(axis=1)
                )
                if not saved[best := saved.argmax()] > 0:
                    break
                cluster.append(int(others[best]))
                free[others[best]], own = False, np.vstack([raised[best], suffered[best]])
            clusters.append(cluster)
            energies.append(own.sum(axis=0))
        return clusters, np.array(energies)

    def _pack(
        self, clusters: list[list[int]], wanted: Floats, filling: float
    ) -> list[list[list[int]]] | None:
        """First fit, from the cluster that wants most time down."""
        settings, bundles = self._cell.policy.slots, list[list[list[int]]]()
        spare: list[float] = []
        partners: list[Bools] = []
        most_clusters = max(len(self._audience.live) // settings.precoding_group, 1)
        for c in np.argsort(-wanted, kind="stable").tolist():
            cluster = clusters[c]
            for b, bundle in enumerate(bundles):
                fits = wanted[c] <= spare[b] and len(bundle) < most_clusters and partners[b][cluster].all()
                if fits and sum(map(len, bundle)) + len(cluster) <= settings.max_blocks_per_slot:
                    bundle.append(cluster)
                    spare[b], partners[b] = (
                        spare[b] - wanted[c],
                        partners[b] & self._disjoint[cluster].all(axis=0),
                    )
                    break
            else:
                bundles.append([cluster])
                spare.append(np.ceil(wanted[c]) * filling - wanted[c])
                partners.append(self._disjoint[cluster].all(axis=0))
        return bundles if len(bundles) <= grid_of(self._cell).downlink_slots else None

    def _priced(self, bundles: list[list[list[int]]]) -> tuple[Arrangement, float]:
        """The slots are split without interference, and then again with what that split would bring."""
        grid, size, bits = grid_of(self._cell), self._cell.policy.slots.precoding_group, self._bits
        bundle, width, together = (
            np.empty(len(bits), np.int64),
            np.empty(len(bits)),
            np.zeros(self._exposure.shape),
        )
        for b, clusters in enumerate(bundles):
            for cluster, span in zip(
                clusters, split_band(clusters, bits, self._audience.live, size), strict=True
            ):
                bundle[cluster], width[cluster], together[np.ix_(cluster, cluster)] = b, len(span), 1.0
        loads, budget_w = Loads(bundle, bits, width, self._cost), self._cell.policy.max_power_w or np.inf
        counts, power_w = split_time(loads, grid, budget_w)
        if together.sum() > len(bits):
            snr = needed_snr(bits / (width * np.maximum(counts @ grid.elements, 1)[bundle]))
            loss = np.exp(np.minimum((together * self._exposure) @ (snr / (1 + snr)), 10.0))
            power_w = split_time(loads._replace(cost=self._cost * loss), grid, budget_w)[1]
        return tuple(tuple(map(tuple, clusters)) for clusters in bundles), power_w
