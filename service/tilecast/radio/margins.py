"""The margins that keep outage at its target when the CSI is wrong.

The true channel is the reported one plus independent CN(0, s²) errors, so under any unit-norm beam the
received amplitude is off by e ~ CN(0, s²). A headset is in outage if any of its transmissions in a frame
fails, and it has at most one on each subcarrier, so each subcarrier gets an Nth of its allowance δ.

Alone on a subcarrier, |a + e| ≥ |a| + Re e, which falls below |a| − z s/√2 with the normal tail of z. Among
the L streams that a subcarrier really has, the signal and each leak get an Lth, and |e| exceeds r s with
probability exp(−r²).
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from tilecast.model.arrays import Floats
from tilecast.model.cell import Cell
from tilecast.model.user import User

ALONE = 0


class Margins:
    """The margins of one plan's users."""

    def __init__(self, cell: Cell, users: Sequence[User]) -> None:
        radio = cell.radio
        most = max(min(cell.policy.max_streams, len(users)), 1)
        self._per_gain = np.zeros((most, len(users)))
        for k, user in enumerate(users):
            if error := user.csi_error or cell.policy.csi_error:
                allowance = error.outage / radio.num_subcarriers
                depths = (
                    -NormalDist().inv_cdf(allowance) / math.sqrt(2),
                    *(math.sqrt(-math.log(allowance / streams)) for streams in range(2, most + 1)),
                )
                self._per_gain[:, k] = np.multiply(depths, math.sqrt(error.variance / radio.num_antennas))
        self._any = bool(self._per_gain.any())

    def of(self, gains: Floats) -> Floats:
        """The amplitude to take off each user's signal and add to its leaks: [streams − 1, user]."""
        return self._per_gain * np.sqrt(gains.sum(axis=0) / len(gains)) if self._any else self._per_gain
