"""How likely a transport block is to fail, given its SINRs: it does if any of its code blocks does.

Code blocks are laid out frequency first, so one may see only a stretch of the band. Its SINRs count by the
mean information that they carry, after they are lowered for their spread. Only the decoder's measured curves
are shared with the solver.
"""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints
from tilecast.radio.coding import (
    CODE_RATE,
    LOWEST_DB,
    ORDER,
    POINTS,
    SPREAD_LOSS,
    STEP_DB,
    information,
    threshold_db,
)

Singles = NDArray[np.float32]
Singles2D = Annotated[Singles, np.float32, 2]

_ERROR_RATES = np.concatenate([[0.999], np.linspace(0.95, 0.15, 9), np.geomspace(0.1, 1e-9, 17)])
"""Where the curve is tabulated. Past its ends a code block always fails, or never."""
_LOG_RATES = np.log(_ERROR_RATES)
_GRID_DB = LOWEST_DB + STEP_DB * np.arange(POINTS)


def count_code_blocks(size_bits: int, code_rate: float) -> int:
    """By TS 38.212 §7.2.2 and §5.2.2."""
    if size_bits <= 3824:
        return 1
    longest, with_crc = 3840 if code_rate <= 0.25 else 8448, size_bits + 24
    return 1 if with_crc <= longest else math.ceil(with_crc / (longest - 24))


def error_rates(sinr: Floats, widths: Ints, symbols: int, mcs: int, size_bits: int) -> Floats:
    """Each receiver's chance of losing a transport block, with no margin.

    Args:
        sinr: Shape [receiver, sample].
        widths: How many of the block's resource blocks each sample stands for; 0 outside the block.
        symbols: The OFDM symbols that hold its data.
    """
    count = count_code_blocks(size_bits, CODE_RATE[mcs])
    decibels = 10 * np.log10(np.maximum(sinr, 10 ** (LOWEST_DB / 10)), dtype=np.float32)
    shares = _shares(widths.tobytes(), symbols, count)
    return _chances(decibels, shares, information()[ORDER[mcs] // 2 - 1], _curve(mcs, size_bits // count))


@lru_cache(1024)
def _shares(packed_widths: bytes, symbols: int, count: int) -> Floats:
    """How much of each code block lies on each sample, shape [code block, sample]."""
    widths = np.frombuffer(packed_widths, np.int64)
    rounds, rest = np.divmod(np.linspace(0, symbols * widths.sum(), count + 1)[:, None], widths.sum())
    filled = rounds * widths + np.clip(rest - (widths.cumsum() - widths), 0, widths)
    return np.asarray(np.diff(filled, axis=0) * count / (symbols * widths.sum()))


@lru_cache(1024)
def _curve(mcs: int, size_bits: int) -> Floats:
    """The SINRs in dB at which one code block fails at each of `_ERROR_RATES`."""
    return np.array([threshold_db(mcs, size_bits, rate) for rate in _ERROR_RATES.tolist()])


@kernel
def _chances(decibels: Singles2D, shares: Floats2D, carried: Floats1D, curve_db: Floats1D) -> Floats1D:
    whole = np.ones(len(decibels))
    for receiver, own in enumerate(decibels):
        for share in shares:
            spread_db, least_db = _moments(own, share)
            if least_db - SPREAD_LOSS * spread_db < curve_db[-1]:
                bits = _information(own, share, SPREAD_LOSS * spread_db, carried)
                whole[receiver] *= 1 - _failure(_looked_up(bits, carried, _GRID_DB), curve_db)
    return 1 - whole


@step
def _moments(decibels: Singles, share: Floats1D) -> tuple[float, float]:
    """The standard deviation and the least of a code block's SINRs."""
    mean = square = 0.0
    least = np.inf
    for n in range(len(share)):
        mean += share[n] * decibels[n]
        square += share[n] * decibels[n] ** 2
    for n in range(len(share)):
        if share[n] > 0 and decibels[n] < least:
            least = decibels[n]
    return math.sqrt(max(square - mean**2, 0.0)), least


@step
def _information(decibels: Singles, share: Floats1D, lowered_db: float, carried: Floats1D) -> float:
    bits = 0.0
    for n in range(len(share)):
        place = min(max((decibels[n] - lowered_db - LOWEST_DB) * (1 / STEP_DB), 0.0), POINTS - 1.001)
        below = np.uint32(place)
        bits += share[n] * (carried[below] + (place - below) * (carried[below + 1] - carried[below]))
    return bits


@step
def _failure(effective_db: float, curve_db: Floats1D) -> float:
    if effective_db >= curve_db[-1]:
        return 0.0
    return 1.0 if effective_db <= curve_db[0] else math.exp(_looked_up(effective_db, curve_db, _LOG_RATES))


@step
def _looked_up(x: float, xs: Floats1D, ys: Floats1D) -> float:
    """As `np.interp`, which would allocate."""
    above = min(max(int(np.searchsorted(xs, x)), 1), len(xs) - 1)
    return float(
        ys[above - 1] + (ys[above] - ys[above - 1]) * (x - xs[above - 1]) / (xs[above] - xs[above - 1])
    )
