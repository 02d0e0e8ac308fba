"""What a transport block keeps in hand for the part of a channel that is not known.

Under a beam, a headset's mean gain is a known part plus an unknown one, whose share is q. Its B independent
ports then give the gain at one frequency the relative variance v = (1 − (1 − q)²) / B.

- A code block averages that over D independent frequencies. The band's mean is then a noncentral chi-square
  variable of variance v / D, and the block is powered for its quantile at the chance of a fade.
- The rest, v (1 − 1 / D), is a ripple across the band. It costs information, as the capacity is concave, and
  adds to the spread of the SINRs.
- Unknown interference is divided by B, as the ports are combined, and raised by its own quantile.

`outage` is split evenly between a fade and the decoder, whose half is split over the slots. In a group, most
receivers have gain to spare and hardly ever fade. So on tracked frames, those that set the power may take
the others' share of the chance, up to `MOST_POOLING` times their own.

The functions take plain numbers, so that kernels can compile them.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from tilecast.model.arrays import Bools, Floats, Floats1D
from tilecast.model.cell import Cell
from tilecast.model.user import User
from tilecast.radio.grid import grid_of

FLOOR = 1e-9
"""Of a user's gain under a random beam. It is added to each signal, so that a dead subcarrier has a
logarithm."""
MOST_POOLING = 8.0
_POOLING_STEP = 0.25
_DB2 = (10 / math.log(10)) ** 2


class Allowances(NamedTuple):
    """What a frame's blocks must allow for. Each has shape [user]."""

    gain: Floats1D
    """SNR per watt at a channel gain of 1, which is about what one port gets of a random beam."""
    ports: Floats1D
    branches: Floats1D
    """B: how many independent ports those are worth."""
    selectivity: Floats1D
    """What each further resource block adds to D."""
    leak: Floats1D
    """What it hears of any other stream, because the band is not flat between samples."""
    fade_quantile: Floats1D
    """z: the standard normal's, at the chance of a fade."""
    error_rate: Floats1D
    """Of a block in the decoder."""
    extra_db: Floats1D
    """The link's margin, and the user's offset."""


class Targets(NamedTuple):
    """How reliable the frames of one plan must be. Each has shape [user]."""

    error_variance: Floats
    """That its `csi_error` states."""
    fade_quantile: Floats
    error_rate: Floats
    margin_db: Floats
    pooled: Bools
    """It is tracked and states no `csi_error`, so only the cell's `outage` applies to it."""
    fade_chance: float
    """Of those users, on average."""

    @classmethod
    def of(cls, cell: Cell, users: Sequence[User], *, tracked: bool) -> "Targets":
        policy, slots = cell.policy, grid_of(cell).downlink_slots
        errors = [user.csi_error or policy.csi_error for user in users]
        outage = np.array([error.outage if error else 1.0 for error in errors])
        if tracked:
            outage = np.minimum(outage, policy.outage)
        return cls(
            np.array([error.variance if error else 0.0 for error in errors]),
            np.array([-NormalDist().inv_cdf(chance / 2) for chance in outage.tolist()]),
            np.minimum(np.where(outage < 1, outage / 2 / slots, 1.0), policy.slots.block_error_rate),
            np.full(len(users), policy.slots.margin_db),
            np.array([tracked and not error for error in errors], bool),
            policy.outage / 2,
        )

    def pooled_quantile(self, pooling: float) -> Floats:
        """`fade_quantile`, if the pooled users may fade so many times as often as their share."""
        quantile = -NormalDist().inv_cdf(min(self.fade_chance * pooling, max(self.fade_chance, 0.1)))
        return np.where(self.pooled, quantile, self.fade_quantile)

    def next_pooling(self, pooling: float, risk: Floats) -> float:
        """A step toward the pooling at which the mean chance is kept.

        Args:
            pooling: That of the last frame.
            risk: [user]: its chance of a fade in that frame, over that of a receiver with nothing to spare.
        """
        if not (served := risk[self.pooled & (risk > 0)]).size:
            return pooling
        wanted = min(max(served.size / served.sum(), 1.0), MOST_POOLING)
        return float(pooling * (wanted / pooling) ** _POOLING_STEP)

    def extra_db(self, offsets_db: Sequence[float] | None) -> Floats:
        """The margin with each user's offset from an outer loop."""
        return self.margin_db if offsets_db is None else self.margin_db + offsets_db


def kept_gain(
    share: float, branches: float, diversity: float, quantile: float, sinr: float
) -> tuple[float, float]:
    """The fraction of a mean gain that can be counted on, and the variance of its ripple in dB².

    Args:
        share: q.
        branches: B.
        diversity: D.
        quantile: z.
        sinr: About what the block needs.
    """
    variance = share * (2.0 - share) / branches
    if variance < 1e-9:
        return 1.0, 0.0
    ripple, concavity = variance * (1.0 - 1.0 / diversity), 0.55 * sinr / (1.0 + sinr)
    # Sankaran's power of the gain is close to normal. It is the cube root if all is unknown.
    power, spread = 1.0 - (2.0 - share * (4.0 / 3.0)) / (2.0 - share) ** 2, variance / diversity
    root = 1.0 + power * ((power - 1.0) * spread / 2.0 - quantile * math.sqrt(spread))
    # That fails in the far tail, where a bound from the distribution's first two terms takes over.
    count, known, chance = branches * diversity, 1.0 / share - 1.0, 0.5 * math.erfc(quantile / math.sqrt(2.0))
    first = math.exp(min((math.log(chance) + math.lgamma(count + 1.0)) / count + known, 50.0))
    tail = share / count * first * math.exp(-known * first / (count + 1.0))
    kept = max(math.pow(max(root, 0.0), 1.0 / power), tail, 1e-6)
    return kept * math.exp(-concavity * ripple), _DB2 * ripple * (1.0 + ripple / 2.0)


def fade_slope(share: float, branches: float, diversity: float, kept: float) -> float:
    """The chance of a fade falls at least as this power of a receiver's spare gain."""
    return diversity * branches / max(share * (2.0 - share), 1e-9) * (1.0 - kept)


def interference_factor(branches: float, diversity: float, quantile: float) -> float:
    """On the mean of the unknown interference, summed over the ports."""
    ports = max(branches, 1.0)
    return (1.0 + quantile / math.sqrt(diversity * ports)) / ports
