"""NR transport blocks: their sizes, and the SINR at which an LDPC decoder gets them right.

A block is coded across its band, so a receiver's SINRs count by the mean information that they carry. They
are first lowered for their spread, because a fade that hits the systematic bits costs more than that mean
says.
"""

import math
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tilecast.model.arrays import Floats, Ints
from tilecast.model.link import MCS_TABLE

ORDER = np.array([order for order, _ in MCS_TABLE])
"""[MCS]: coded bits in a symbol."""
CODE_RATE = np.array([rate / 1024 for _, rate in MCS_TABLE])
LOWEST_DB, STEP_DB, POINTS = -40.0, 0.25, 361
"""Where `information` is tabulated."""
SPREAD_LOSS = 0.13
"""In dB for each dB of standard deviation across a block's band."""

LONG_BLOCK_DB = (
    -5.92, -3.88, -1.76, 0.29, 2.18, 4.1, 5.15, 5.98, 6.99, 7.89, 8.45, 9.63, 10.64, 11.57, 12.51, 13.38,
    14.38, 15.49, 16.29, 17.43, 18.37, 18.89, 19.86, 21.09, 22.06, 23.14, 23.91, 24.91,
)  # fmt: skip
"""[MCS]: the SNR at which one in ten code blocks of `_LONG` bits fails in Gaussian noise. From simulations of
sum-product decoding with 20 iterations, as are the terms for shorter blocks below."""
_LONG = 8000

_SHORT_SIZES = np.array([
    24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 136, 144, 152, 160, 168, 176, 184, 192, 208,
    224, 240, 256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456, 480, 504, 528, 552, 576, 608, 640,
    672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352,
    1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536,
    2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824,
])  # fmt: skip
"""TS 38.214 Table 5.1.3.2-1."""


def block_size_bits(mcs: ArrayLike, elements: ArrayLike) -> Ints:
    """The size of a one-layer transport block on so many resource elements, by TS 38.214 §5.1.3.2."""
    index = np.asarray(mcs)
    rate, raw = CODE_RATE[index], np.asarray(elements) * ORDER[index] * CODE_RATE[index]
    quantum = 2 ** np.maximum(np.floor(np.log2(np.maximum(raw, 1))) - 6, 3)
    short = _SHORT_SIZES[np.searchsorted(_SHORT_SIZES, np.minimum(raw // quantum * quantum, 3824))]
    quantum = 2 ** (np.floor(np.log2(np.maximum(raw - 24, 1))) - 5)
    with_crc = np.maximum(np.floor((raw - 24) / quantum + 0.5) * quantum, 3840) + 24
    code_blocks = np.ceil(with_crc / np.where(rate <= 0.25, 3816, np.where(with_crc > 8448, 8424, 8448)))
    long = 8 * code_blocks * np.ceil(with_crc / 8 / code_blocks) - 24
    return np.asarray(np.where(raw <= 3824, short, long) * (raw > 0), np.int64)


@lru_cache(4096)
def threshold_db(mcs: int, size_bits: int, error_rate: float) -> float:
    """The effective SINR at which a transport block fails at this rate.

    A code block of n bits needs a term in 1/√n more than a long one, and fails with a normal tail whose width
    goes the same way. The transport block fails if any of its code blocks does.
    """
    (order, rate), code_blocks = MCS_TABLE[mcs], math.ceil(size_bits / 8424)
    shortness = min(size_bits / code_blocks, _LONG) ** -0.5
    one_in_ten: float = LONG_BLOCK_DB[mcs] + (6 + 4.2 * order + rate / 85) * (shortness - _LONG**-0.5)
    width: float = max((3.6 + order + rate / 200) * shortness, 0.135)
    return one_in_ten + width * (NormalDist().inv_cdf(0.1) - NormalDist().inv_cdf(error_rate / code_blocks))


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


def effective_db(sinr: NDArray[np.floating], mcs: int) -> Floats:
    """The flat SINR that is as good as these, of shape [resource element or block, receiver]."""
    curve = information()[ORDER[mcs] // 2 - 1]
    place = np.log(sinr) * (10 / math.log(10) / STEP_DB)
    mean = place.mean(axis=0)
    place -= mean
    place += mean - SPREAD_LOSS * np.sqrt(np.vecdot(place.T, place.T) / len(place)) - LOWEST_DB / STEP_DB
    place = place.clip(0, POINTS - 1.001).T
    below = place.astype(np.intp)
    carried = curve.take(below).sum(axis=1) + np.vecdot(np.diff(curve).take(below), place - below)
    return np.asarray(LOWEST_DB + STEP_DB * np.interp(carried / place.shape[1], curve, np.arange(POINTS)))
