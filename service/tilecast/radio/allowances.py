"""What a transport block allows for, beyond the CSI that it was scheduled on.

**Between samples.** The CSI has one sample a resource block. If neighbouring samples have the correlation ρ,
the subcarriers of a block differ from its sample by the fraction ε = (1 − |ρ|²) / 12 of the gain. That much
is taken off each signal, and leaks from each other stream.

**CSI error** of variance s² under a beam, as in `margins`. A block of r resource blocks averages it over
about D = 1 + (r − 1) √(1 − |ρ|²) / π independent samples. So the band's RMS amplitude keeps z s / √(2D) in
hand, and each other stream leaks s² (1 + z / √D). A headset's `outage` is split evenly over the slots, and in
each between this error and the decoder.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tilecast.model.arrays import Complexes, Floats, Ints
from tilecast.model.cell import Cell
from tilecast.model.user import User
from tilecast.radio.coding import threshold_db
from tilecast.radio.grid import grid_of

FLOOR = 1e-9
"""Of a user's gain under a random beam. It is added to each signal, so that a dead subcarrier has a
logarithm."""
_PROBES = 48
"""Pairs of neighbouring samples that ρ is measured on."""


class Allowances(NamedTuple):
    """Those of one frame. Each has shape [user]."""

    gain: Floats
    """Under a random beam, in SNR per watt; the others are fractions of it."""
    unlike: Floats
    """1 − |ρ|²"""
    variance: Floats
    """s²"""
    depth: Floats
    """z"""
    error_rate: Floats
    """Of a block."""
    extra_db: Floats
    """The link's margin, and the user's offset."""

    def of_block(self, resource_blocks: int | Ints) -> tuple[Floats, Floats, Floats]:
        """The fraction of the signal that is kept, the amplitude held in hand, and other streams' leak."""
        spread = self.depth / np.sqrt(1 + (resource_blocks - 1) * np.sqrt(self.unlike) / math.pi)
        between = self.unlike / 12
        return 1 - between, spread * np.sqrt(self.variance / 2), between + self.variance * (1 + spread)

    def required_db(self, mcs: int, size_bits: int) -> Floats:
        """The effective SINR that each user needs."""
        rates = self.error_rate.tolist()
        needed = {rate: threshold_db(mcs, size_bits, rate) for rate in set(rates)}
        return self.extra_db + (needed[rates[0]] if len(needed) == 1 else [needed[rate] for rate in rates])


class Allowing:
    """Works out the allowances of one plan's frames."""

    def __init__(self, cell: Cell, users: Sequence[User]) -> None:
        settings, errors = cell.policy.slots, [user.csi_error or cell.policy.csi_error for user in users]
        each = np.array(
            [error.outage / 2 / grid_of(cell).downlink_slots if error else 0.5 for error in errors]
        )
        self._variance = np.array([error.variance if error else 0.0 for error in errors])
        self._depth = np.array([-NormalDist().inv_cdf(chance) for chance in each.tolist()])
        self._error_rate, self._margin_db = np.minimum(each, settings.block_error_rate), settings.margin_db

    def of(self, channel: Complexes, gains: Floats, offsets_db: ArrayLike | None = None) -> Allowances:
        """For the results of `normalise`, and each user's offset from an outer loop.

        Raises:
            InvalidInputError: The offsets are not a number for each user.
        """
        stride = max(len(channel) // _PROBES, 1)
        alike = abs(np.vecdot(channel[:-1:stride], channel[1::stride])).sum(axis=0)
        most = np.sqrt(gains[:-1:stride]) * np.sqrt(gains[1::stride])
        unlike = (
            1 - np.divide(alike, most.sum(axis=0), out=np.ones(len(alike)), where=alike > 0).clip(0, 1) ** 2
        )
        gain = gains.sum(axis=0) / (np.maximum((gains > 0).sum(axis=0), 1) * channel.shape[2])
        extra_db = self._margin_db + (np.zeros(len(gain)) if offsets_db is None else np.array(offsets_db))
        return Allowances(gain, unlike, self._variance, self._depth, self._error_rate, extra_db)
