"""The links: what each can do, and NR's modulation and coding schemes with the SNR that each needs."""

import math
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from tilecast.model.arrays import Floats1D
from tilecast.model.base import NUMBER, Model, NonNegative
from tilecast.model.slots import FRAME_S

_CODE_RATES = {
    2: (120, 193, 308, 449, 602),
    4: (378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
MCS_TABLE = tuple((order, rate) for order, rates in _CODE_RATES.items() for rate in rates)
"""3GPP TS 38.214 Table 5.1.3.1-2: the modulation order and code rate × 1024 of MCS 0 to 27."""

Threshold = Annotated[float, Field(ge=-60, le=120), NUMBER]


class Traits(NamedTuple):
    """What a link can do. Code outside the links asks this, and never which link it is."""

    top_rate: bool = False
    """There is a highest scheme, so a demand can be too much at any power."""
    transport_blocks: bool = False
    """A schedule's rows are blocks of whole bytes, which can fail by chance and drive an outer loop."""
    frame_s: float | None = None
    """The length of a frame, if the link fixes it."""
    tracking: bool = False
    """A frame may bring soundings, from which each headset's channel is tracked."""


TRAITS = {
    "shannon": Traits(),
    "nr-256qam": Traits(top_rate=True),
    "nr-slots": Traits(top_rate=True, transport_blocks=True, frame_s=FRAME_S, tracking=True),
}


class Schemes(NamedTuple):
    """Both rise with the MCS index."""

    nats: Floats1D
    """What one subcarrier carries, per hertz, after the cyclic prefix and the overhead."""
    snr: Floats1D
    """The linear SNR that it needs."""

    @property
    def stretch(self) -> float:
        """How many of Shannon's nats a middling scheme's SNR would carry, for each of its own."""
        middle = len(self.snr) // 3
        return math.log1p(self.snr[middle]) / float(self.nats[middle])


class NrLink(Model):
    """The settings of `link: nr-256qam`."""

    gap_db: Annotated[NonNegative, Field(le=30)] = 3.0
    """How much more SNR than Shannon's a scheme needs."""
    snr_thresholds_db: tuple[Threshold, ...] | None = Field(
        None, min_length=28, max_length=28, fail_fast=True
    )
    """The SNR of MCS 0 to 27, in place of `gap_db`."""
    overhead: Annotated[NonNegative, Field(le=0.9)] = 0.14
    """The fraction of resource elements that pilots and control take."""

    @field_validator("snr_thresholds_db")
    @classmethod
    def _rises(cls, thresholds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if any(low >= high for low, high in pairwise(thresholds or ())):
            raise ValueError("expected thresholds that rise strictly with the MCS")
        return thresholds

    @property
    def useful(self) -> float:
        """Data symbols for each second and hertz. Cyclic prefixes leave 14 symbols in the time of 15."""
        return (1 - self.overhead) * 14 / 15

    def schemes(self) -> Schemes:
        """What each scheme carries and needs under these settings."""
        bits = np.array([order * rate / 1024 for order, rate in MCS_TABLE])
        thresholds = self.snr_thresholds_db
        snr = 10 ** (np.array(thresholds) / 10) if thresholds else (2**bits - 1) * 10 ** (self.gap_db / 10)
        return Schemes(bits * self.useful * math.log(2), snr)
