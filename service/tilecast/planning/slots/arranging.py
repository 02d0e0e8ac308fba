"""Which messages lie on the same resource blocks as streams, and which split the band of the same slots.

Slots are rented at a price. Messages with no user in common form a cluster where the rent that they save is
more than their interference costs. Clusters that want less than a slot are then packed into bundles.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tilecast.model import Cell
from tilecast.model.arrays import Bools, Floats
from tilecast.model.plan import Arrangement
from tilecast.scheduling.slots.division import Loads, Terms, split_time, typical_costs
from tilecast.scheduling.slots.placing import split_band
from tilecast.scheduling.slots.room import Room

_TIMES = 40
"""The lengths of time, from a sliver of a slot to the frame, at which a cluster is priced."""
_FILLINGS = (1.0, 1.3, 1.8, 2.5, 4.0, 8.0, np.inf)
"""How far past its slots a bundle may be filled. Each is tried until a fuller one costs more."""
FEW = 4
"""Clusters, which have at most 15 packings."""
_DOUBT = 1.15
"""On the cost of a packing. Few antennas leave fades across the band, which the flat model does not see."""


class Audience(NamedTuple):
    """What the sample frames say about the users, on one set of antennas."""

    user_cost: Floats
    """[user]: Q when it is alone."""
    norm: float
    """Of `typical_costs`."""
    overlap: Floats
    """[user, user]: the mean of |ĝ_i · ĝ_j*|²."""
    room: Room
    terms: Terms


class Arranger:
    """The arrangements of one list of messages, given by their `receivers` and their `bits` in a frame."""

    def __init__(self, cell: Cell, audience: Audience, receivers: Bools, bits: Floats) -> None:
        self._settings, self._audience, self._bits = cell.policy.slots, audience, bits
        room, terms, width = audience.room, audience.terms, max(audience.room.band.bit_count(), 1)
        self._cost = typical_costs(receivers, audience.user_cost, audience.norm)
        self._frame = max(room.frame_elements / room.elements[0], 0.1)
        self._time = np.geomspace(0.02, self._frame, _TIMES)
        self._snr = terms.curve.needed_snr(bits[:, None] / (self._time * room.elements[0] * width))
        self._energy = self._cost[:, None] * self._snr * self._time
        self._rent = terms.rent_w[0] / (terms.airtime[0] * width)
        weights = receivers * audience.user_cost
        self._exposure = weights / weights.sum(axis=1, keepdims=True) @ audience.overlap @ receivers.T
        """[message, other]: about the fraction of its gain that it loses by avoiding the other's
        receivers."""
        np.fill_diagonal(self._exposure, 0.0)
        self._disjoint = receivers.astype(np.float32) @ receivers.T == 0

    def arrange(self, streams: int, caution: float, *, rivals: bool = False) -> dict[Arrangement, float]:
        """The best with up to so many streams, and its cost by the flat model; none if the slots are too few.

        Args:
            caution: Multiplies the cost of interference.
            rivals: If the clusters are few, give every packing that the model cannot tell from the best.
        """
        clusters, energy = [[m] for m in range(len(self._bits))], self._energy
        price = self._price(energy, self._frame * (1 + streams) / 2)
        if streams > 1:
            clusters, energy = self._cluster(streams, caution, price)
            price = self._price(energy, self._frame)
        if rivals and len(clusters) <= FEW:
            clusters.sort(key=lambda cluster: -self._bits[cluster].max())
            every = dict(map(self._priced, self._packings(clusters)))
            return {each: cost_w for each, cost_w in every.items() if cost_w <= _DOUBT * min(every.values())}
        wanted = self._time[(energy + price * self._time).argmin(axis=1)]
        best, tried = None, []
        for filling in _FILLINGS:
            if (bundles := self._pack(clusters, wanted, filling)) and bundles not in tried:
                tried.append(bundles)
                found = self._priced(bundles)
                if best and found[1] >= best[1]:
                    break
                best = found
        return dict([best] if best else [])

    def _price(self, energy: Floats, slots: float) -> float:
        """The least price at which these rows want no more than so many slots, and at least the rent."""
        prices = self._cost.max() * np.geomspace(1e-6, 1e6, 100)
        wanted = self._time[(energy + prices[:, None, None] * self._time).argmin(axis=2)].sum(axis=1)
        return float(max(prices[min((wanted > slots).sum(), len(prices) - 1)], self._rent))

    def _cluster(self, streams: int, caution: float, price: float) -> tuple[list[list[int]], Floats]:
        """From the largest message down, add the partner that saves most. Also gives clusters' energies."""
        rent = price * self._time
        alone, saturation = (self._energy + rent).min(axis=1), self._snr / (1 + self._snr)
        exposure = np.minimum(caution * self._exposure, 3.0)
        free, clusters, energies = np.ones(len(alone), bool), [], []
        for seed in np.argsort(-self._bits, kind="stable").tolist():
            if not free[seed]:
                continue
            cluster, free[seed], rows = [seed], False, self._energy[[seed]]
            while len(cluster) < streams and len(
                others := np.flatnonzero(free & self._disjoint[cluster].all(axis=0))
            ):
                suffered = self._energy[others] * np.exp(exposure[others][:, cluster] @ saturation[cluster])
                raised = rows * np.exp(exposure[cluster][:, others].T[..., None] * saturation[others, None])
                saved = (
                    (rows.sum(axis=0) + rent).min()
                    + alone[others]
                    - (suffered + raised.sum(axis=1) + rent).min(axis=1)
                )
                if not saved[best := saved.argmax()] > 0:
                    break
                cluster.append(int(others[best]))
                free[others[best]], rows = False, np.vstack([raised[best], suffered[best]])
            clusters.append(cluster)
            energies.append(rows.sum(axis=0))
        return clusters, np.array(energies)

    def _pack(
        self, clusters: list[list[int]], wanted: Floats, filling: float
    ) -> list[list[list[int]]] | None:
        """First fit, from the cluster that wants most time down."""
        bundles = list[list[list[int]]]()
        spare: list[float] = []
        for c in np.argsort(-wanted, kind="stable").tolist():
            for b, bundle in enumerate(bundles):
                if wanted[c] <= spare[b] and self._may_join(bundle, clusters[c]):
                    bundle.append(clusters[c])
                    spare[b] -= wanted[c]
                    break
            else:
                bundles.append([clusters[c]])
                spare.append(np.ceil(wanted[c]) * filling - wanted[c])
        return bundles if len(bundles) <= self._audience.room.num_slots else None

    def _packings(self, clusters: list[list[int]]) -> Iterator[list[list[list[int]]]]:
        """All that fit the slots."""
        *others, last = clusters
        for bundles in self._packings(others) if others else [[]]:
            for b, bundle in enumerate(bundles):
                if self._may_join(bundle, last):
                    yield [*bundles[:b], [*bundle, last], *bundles[b + 1 :]]
            if len(bundles) < self._audience.room.num_slots:
                yield [*bundles, [last]]

    def _may_join(self, bundle: list[list[int]], cluster: list[int]) -> bool:
        inside = [m for each in bundle for m in each]
        return (
            len(bundle) < self._audience.room.band.bit_count() // self._settings.precoding_group
            and len(inside) + len(cluster) <= self._settings.max_blocks_per_slot
            and bool(self._disjoint[cluster][:, inside].all())
        )

    def _priced(self, bundles: list[list[list[int]]]) -> tuple[Arrangement, float]:
        """The slots are split without interference, and then again with what that split would bring."""
        (*_, room, terms), size, bits = self._audience, self._settings.precoding_group, self._bits
        bundle, width, together = (
            np.empty(len(bits), np.int64),
            np.empty(len(bits)),
            np.zeros(self._exposure.shape),
        )
        for b, clusters in enumerate(bundles):
            for cluster, span in zip(clusters, split_band(clusters, bits, room.band, size), strict=True):
                bundle[cluster], width[cluster], together[np.ix_(cluster, cluster)] = (
                    b,
                    max(span.bit_count(), 1e-3),
                    1.0,
                )
        loads = Loads(bundle, bits, width, self._cost)
        counts, cost_w = split_time(loads, terms)
        if together.sum() > len(bits):
            snr = terms.curve.needed_snr(bits / (width * np.maximum(counts @ terms.elements, 1)[bundle]))
            loss = np.exp(np.minimum((together * self._exposure) @ (snr / (1 + snr)), 10.0))
            cost_w = split_time(loads._replace(cost=self._cost * loss), terms)[1]
        return tuple(tuple(map(tuple, clusters)) for clusters in bundles), cost_w
