"""NR transport blocks: their sizes, and the SINR at which an LDPC decoder gets them right.

A code block is coded across its stretch of the band, so a receiver's SINRs there count by the mean
information that they carry. They are first lowered for channel estimation, and for their spread, because a
fade that hits the systematic bits costs more than that mean says.
"""

from functools import cache, lru_cache
from statistics import NormalDist
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tilecast.model.arrays import Floats, Ints
from tilecast.model.link import MCS_TABLE
from tilecast.model.slots import McsTable

LOWEST_DB, STEP_DB, POINTS = -40.0, 0.25, 361
"""Where `information` is tabulated."""
SPREAD_LOSS = 0.13
"""In dB for each dB of standard deviation across a block's band."""

MOST_CODE_RATE = 0.95
"""Above it, a headset may skip a block: TS 38.214 §5.1.3."""

_LONG_BLOCK_DB: dict[int, dict[float, float]] = {
    2: {120: -5.92, 157: -4.78, 193: -3.88, 251: -2.65, 308: -1.76, 379: -0.7, 449: 0.29, 526: 1.22,
        602: 2.18, 679: 3.06},
    4: {340: 3.41, 378: 4.1, 434: 5.15, 490: 5.98, 553: 6.99, 616: 7.89, 658: 8.45},
    6: {438: 9.05, 466: 9.63, 517: 10.64, 567: 11.57, 616: 12.51, 666: 13.38, 719: 14.38,
        772: 15.49, 822: 16.29, 873: 17.43, 910: 18.37, 948: 19.22},
    8: {682.5: 18.37, 711: 18.89, 754: 19.86, 797: 21.09, 841: 22.06, 885: 23.14, 916.5: 23.91, 948: 24.91},
}  # fmt: skip
"""By modulation order and code rate × 1024: the SNR at which one in ten code blocks of `_LONG` bits fails in
Gaussian noise. From simulations of sum-product decoding with 20 iterations, as are the terms for shorter
blocks below."""
_LONG = 8000


class Table(NamedTuple):
    """A table of modulation and coding schemes. Each column has shape [MCS]."""

    order: Ints
    """Coded bits in a symbol."""
    code_rate: Floats
    long_block_db: Floats

    @classmethod
    def of(cls, schemes: ArrayLike) -> "Table":
        """From rows of order and code rate × 1024."""
        order, rate = np.transpose(schemes)
        decibels = [_LONG_BLOCK_DB[each][its] for each, its in zip(order, rate, strict=True)]
        return cls(order.astype(np.int64), rate / 1024, np.array(decibels))


TABLES: dict[McsTable, Table] = {
    "qam256": Table.of(MCS_TABLE),
    "qam64": Table.of([(order, rate) for order in (2, 4, 6) for rate in _LONG_BLOCK_DB[order]]),
}
"""TS 38.214 Tables 5.1.3.1-2 and 5.1.3.1-1."""
ORDER, CODE_RATE, LONG_BLOCK_DB = TABLES["qam256"]

_SHORT_SIZES = np.array([
    24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 136, 144, 152, 160, 168, 176, 184, 192, 208,
    224, 240, 256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456, 480, 504, 528, 552, 576, 608, 640,
    672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352,
    1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536,
    2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824,
])  # fmt: skip
"""TS 38.214 Table 5.1.3.2-1."""


def block_size_bits(mcs: ArrayLike, elements: ArrayLike, table: McsTable = "qam256") -> Ints:
    """The size of a one-layer transport block on so many resource elements, by TS 38.214 §5.1.3.2."""
    order, rate = (column[np.asarray(mcs)] for column in TABLES[table][:2])
    raw = np.asarray(elements) * order * rate
    quantum = 2 ** np.maximum(np.floor(np.log2(np.maximum(raw, 1))) - 6, 3)
    short = _SHORT_SIZES[np.searchsorted(_SHORT_SIZES, np.minimum(raw // quantum * quantum, 3824))]
    quantum = 2 ** (np.floor(np.log2(np.maximum(raw - 24, 1))) - 5)
    with_crc = np.maximum(np.floor((raw - 24) / quantum + 0.5) * quantum, 3840) + 24
    count = code_blocks(mcs, with_crc - 24, table)
    long = 8 * count * np.ceil(with_crc / 8 / count) - 24
    return np.asarray(np.where(raw <= 3824, short, long) * (raw > 0), np.int64)


def code_blocks(mcs: ArrayLike, size_bits: ArrayLike, table: McsTable = "qam256") -> Ints:
    """How many a transport block is cut into, by TS 38.212 §5.2.2. Rates up to 1/4 use base graph 2."""
    most = np.where(TABLES[table].code_rate[np.asarray(mcs)] <= 0.25, 3840, 8448)
    with_crc = np.asarray(size_bits) + np.where(np.asarray(size_bits) <= 3824, 16, 24)
    return np.asarray(np.where(with_crc <= most, 1, np.ceil(with_crc / (most - 24))), np.int64)


def effective_code_rate(mcs: ArrayLike, elements: ArrayLike, table: McsTable = "qam256") -> Floats:
    """A transport block's bits with all of their CRCs, over the coded bits of its resource elements."""
    size_bits = block_size_bits(mcs, elements, table)
    count = code_blocks(mcs, size_bits, table)
    crc_bits = np.where(size_bits <= 3824, 16, 24) + 24 * count * (count > 1)
    return np.asarray((size_bits + crc_bits) / np.maximum(elements, 1) / TABLES[table].order[np.asarray(mcs)])


@lru_cache(16384)
def threshold_db(mcs: int, size_bits: int, error_rate: float, table: McsTable = "qam256") -> float:
    """The effective SINR at which a transport block fails at this rate.

    A code block of n bits needs a term in 1/√n more than a long one, and fails with a normal tail whose width
    goes the same way. The transport block fails if any of its code blocks does.
    """
    (order, rate, long_db), count = (
        (float(each[mcs]) for each in TABLES[table]),
        code_blocks(mcs, size_bits, table),
    )
    shortness = min(size_bits / int(count), _LONG) ** -0.5
    one_in_ten: float = long_db + (6 + 4.2 * order + rate * 1024 / 85) * (shortness - _LONG**-0.5)
    width: float = max((3.6 + order + rate * 1024 / 200) * shortness, 0.135)
    return one_in_ten + width * (NormalDist().inv_cdf(0.1) - NormalDist().inv_cdf(error_rate / int(count)))


_Sinr = TypeVar("_Sinr")


def estimated(sinr: _Sinr, ports: float | Floats) -> _Sinr:
    """What is left of an SINR to a headset that estimates its channel from the DMRS.

    On one port, MMSE estimation within four resource blocks loses about 0.27 + 0.11 / SINR dB.
    """
    return sinr * (sinr / (1.064 * sinr + 0.027 * ports))  # type: ignore[operator, return-value]


@cache
def information() -> Floats:
    """The bits that a symbol of Gray-coded QAM carries to a bit-wise decoder: [order / 2 − 1, SINR point].

    Square QAM is two PAMs. Each bit carries 1 − E log₂(Σ_all p(y|x) / Σ_same bit p(y|x)).
    """
    decibels = LOWEST_DB + STEP_DB * np.arange(POINTS)
    noise, chance = np.polynomial.hermite_e.hermegauss(31)
    curves = []
    for bits in (1, 2, 3, 4):
        points = np.arange(2**bits)
        levels = (2 * points - points[-1]) * np.sqrt(3 / (4**bits - 1))
        distance = (levels[:, None] - levels) * 10 ** (decibels[:, None, None, None] / 20) + noise[
            :, None, None
        ]
        density = np.exp((noise[:, None, None] ** 2 - distance**2) / 2)  # [SINR, noise, sent, guessed]
        gray, lost = points ^ points >> 1, np.zeros(density.shape[:3])
        for bit in range(bits):
            same = (gray[:, None] ^ gray) >> bit & 1 == 0
            lost += np.log2(density.sum(axis=3) / (density * same).sum(axis=3))
        curves.append(2 * (bits - lost.mean(axis=2) @ chance / chance.sum()))
    rising: Floats = np.maximum.accumulate(curves, axis=1) + 1e-7 * np.arange(POINTS)
    return rising  # Strictly, so that it has an inverse.


def effective_db(
    sinr: NDArray[np.floating],
    mcs: int,
    table: McsTable = "qam256",
    *,
    symbols: int = 1,
    count: int = 1,
    unseen_db2: ArrayLike = 0.0,
) -> Floats:
    """The flat SINR that is as good as these for the worst of a transport block's code blocks.

    Args:
        sinr: Shape [sample of the band, receiver].
        mcs: In the `table`.
        symbols: Those with data, which the code blocks fill frequency first.
        count: The code blocks.
        unseen_db2: The variance across the band, in dB², that the samples do not show.
    """
    curve, decibels = information()[TABLES[table].order[mcs] // 2 - 1], 10 * np.log10(sinr, dtype=np.float64)
    points = LOWEST_DB + STEP_DB * np.arange(POINTS)
    carried = np.interp(decibels - SPREAD_LOSS * np.sqrt(decibels.var(axis=0) + unseen_db2), points, curve)
    laps, place = np.divmod(np.arange(count + 1) * (symbols * len(sinr)), count * len(sinr))
    sample, part = np.divmod(place, count)
    so_far = np.cumsum(carried, axis=0)
    edges = laps[:, None] * so_far[-1] + so_far[sample] - (1 - part / count)[:, None] * carried[sample]
    worst = np.diff(edges, axis=0).min(axis=0) * count / (symbols * len(sinr))
    return np.asarray(np.interp(worst, curve, points))
