"""The least powers at which every listener of a cluster decodes its block in one slot.

Each step finds the listeners' effective SINRs, as `radio.coding` defines them. A stream's worst listener then
gives p_s = a_s (1 + Σ_o b_so p_o), with b its mean gains from the other streams, and those are solved
together. A listener with much to spare is not looked at again until the powers could have used that up.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import builder, kernel, step
from tilecast.kernels.simd import (
    WIDTH,
    Singles,
    Singles3D,
    Vectors,
    as_vectors,
    empty_lanes,
    log,
    splat,
    total,
)
from tilecast.model.arrays import Floats, Floats1D, Floats2D, Ints, Ints1D, Ints2D
from tilecast.radio import coding
from tilecast.radio.allowances import FLOOR, Allowances
from tilecast.radio.coding import LOWEST_DB, POINTS, SPREAD_LOSS, STEP_DB
from tilecast.scheduling.slots.cluster import fade_slope, interference_factor, kept_gain

_estimated = step(coding.estimated)
_DB = 10 / math.log(10)
_LEAST_SPARE_DB, _AIM_DB, _MOST_SPARE_DB = 0.002, 0.02, 0.05
"""Over the threshold. The least covers single precision."""
_STEPS = 40
_HOPELESS = 1e6
"""Times the first guess at a power."""
_SLOPE = 2.2
"""The most decibels of effective SINR that one decibel of power is worth."""
SAMPLES, RESOURCE_BLOCKS, CODE_BLOCKS, SYMBOLS, CURVE = range(5)
"""The columns of `Wanted.form`. A block lies on the first so many of `Wanted.samples`, and 0 is no block."""


class Hearing(NamedTuple):
    """What a cluster's listeners get of its beams."""

    known: Singles3D
    """[listener, stream, sample of the band]"""
    unknown: Singles3D
    user: Ints1D
    stream: Ints1D
    risk: Floats1D
    """[listener]: `least_powers` raises it to its chance of a fade, over that with nothing to spare."""


class Wanted(NamedTuple):
    """The blocks of a cluster in one slot."""

    samples: Ints1D
    form: Ints2D
    """[stream, column]"""
    threshold_db: Floats1D
    """[stream]"""
    curves: Floats2D
    """[modulation, point]: `coding.information`."""
    floor: float
    """The least power that a block may have."""


@kernel
def least_powers(hearing: Hearing, allowances: Allowances, wanted: Wanted, power: Floats1D) -> bool:
    """From a guess in `power` to the powers; False if there are none."""
    lanes, ripple, slope = _gains(hearing, allowances, wanted)
    streams, gains = len(power), as_vectors(lanes)
    decibels, carried = empty_lanes((gains.shape[2],)), np.empty(gains.shape[2] * WIDTH + 1)
    bound, spare, worst = np.empty(len(gains)), np.empty(streams), np.empty(streams, np.int64)
    limit, before = np.empty(streams), np.empty(streams)
    for s in range(streams):
        power[s] = max(power[s], wanted.floor)
        limit[s] = _HOPELESS * power[s]
    for turn in range(_STEPS):
        for s in range(streams):
            spare[s], worst[s], before[s] = np.inf, -1, power[s]
        for u, k in enumerate(hearing.user):
            s = hearing.stream[u]
            if wanted.form[s, SAMPLES] and not (turn and bound[u] > spare[s]):
                _sinr_db(gains[u], power, (allowances.gain[k], allowances.ports[k]), s, as_vectors(decibels))
                effective = _effective_db(decibels.reshape(-1), ripple[u], wanted, s, carried)
                bound[u] = effective - wanted.threshold_db[s] - allowances.extra_db[k]
                if not bound[u] >= spare[s]:
                    spare[s], worst[s] = bound[u], u
        settled = True
        for s in range(streams):
            tight = spare[s] <= _MOST_SPARE_DB * (1 + turn * turn / 16) or power[s] <= wanted.floor
            settled &= worst[s] < 0 or (spare[s] >= _LEAST_SPARE_DB and tight)
        if settled:
            for u, s in enumerate(hearing.stream):
                if wanted.form[s, SAMPLES]:
                    nats = max(bound[u] - _MOST_SPARE_DB, 0.0) / _DB
                    hearing.risk[u] = max(hearing.risk[u], math.exp(-min(slope[u] * nats, 30.0)))
            return True
        _rebalance(gains, allowances, wanted, (spare, worst, hearing.user), power)
        rise = 0.0
        for s in range(streams):
            if not power[s] < limit[s]:
                return False
            before[s] = _DB * math.log(power[s] / before[s])
            rise = max(rise, before[s])
        for u, s in enumerate(hearing.stream):
            change = before[s] - (rise if streams > 1 else 0.0)
            bound[u] += _SLOPE * change if change < 0.0 else 0.0
    return False


@builder
def _gains(hearing: Hearing, allowances: Allowances, wanted: Wanted) -> tuple[Singles, Floats, Floats]:
    """[listener, stream, chunk, lane]: with the allowances, and 0 where either block is not sent.

    Also each listener's ripple, and its `fade_slope`.
    """
    count, streams, _ = hearing.known.shape
    samples, form = wanted.samples, wanted.form
    gains, ripple = empty_lanes((count, streams, -(-len(samples) // WIDTH))), np.empty(count)
    snr, slope = np.empty(streams), np.empty(count)
    for s in range(streams):
        snr[s] = math.exp(wanted.threshold_db[s] / _DB)
    for u, k in enumerate(hearing.user):
        mine, known, unknown = hearing.stream[u], np.float32(FLOOR), np.float32(0.0)
        for n in samples[: form[mine, SAMPLES]]:
            known, unknown = (
                known + hearing.known[u, mine, np.uint32(n)],
                unknown + hearing.unknown[u, mine, np.uint32(n)],
            )
        width = form[mine, RESOURCE_BLOCKS] * min(form[mine, SYMBOLS] / form[mine, CODE_BLOCKS], 1.0)
        odds = (
            allowances.branches[k],
            1.0 + max(width - 1.0, 0.0) * allowances.selectivity[k],
            allowances.fade_quantile[k],
        )
        share = np.float64(unknown / (known + unknown))
        kept, ripple[u] = kept_gain(share, *odds, snr[mine])
        slope[u] = fade_slope(share, odds[0], odds[1], kept)
        for s in range(streams):
            first, second = (kept, kept) if s == mine else (1.0, interference_factor(*odds))
            a, b, c = (
                np.float32(first),
                np.float32(second),
                np.float32(FLOOR if s == mine else allowances.leak[k]),
            )
            into, stop = gains[u, s].reshape(-1), min(form[s, SAMPLES], form[mine, SAMPLES])
            knowns, unknowns = hearing.known[u, s], hearing.unknown[u, s]
            for n in range(stop):
                into[n] = a * knowns[np.uint32(samples[n])] + b * unknowns[np.uint32(samples[n])] + c
            for n in range(stop, len(into)):
                into[n] = 0.0
    return gains, ripple, slope


@step
def _sinr_db(gains: Vectors, power: Floats, user: tuple[float, float], mine: int, decibels: Vectors) -> None:
    gain, ports = user
    for chunk in range(len(decibels)):
        disturbance = splat(1.0)
        for s in range(len(power)):
            if s != mine:
                disturbance += min(power[s] * gain, 1e20) * gains[s, chunk]
        sinr = min(power[mine] * gain, 1e20) * gains[mine, chunk] / disturbance
        decibels[chunk] = _DB * log(_estimated(sinr, ports) + 1e-30)


@step
def _effective_db(decibels: Singles, ripple: float, wanted: Wanted, s: int, carried: Floats) -> float:
    """Of the worst code block. `carried` receives the information up to each sample."""
    count, code_blocks, curve = (
        wanted.form[s, SAMPLES],
        wanted.form[s, CODE_BLOCKS],
        wanted.curves[wanted.form[s, CURVE]],
    )
    mean = square = so_far = 0.0
    for n in range(count):
        mean, square = mean + decibels[n], square + np.float64(decibels[n]) ** 2
    mean /= count
    loss = SPREAD_LOSS * math.sqrt(max(square / count - mean * mean, 0.0) + ripple)
    for n in range(count):
        place = min(max((decibels[n] - (loss + LOWEST_DB)) * (1 / STEP_DB), 0.0), POINTS - 1.001)
        below = np.uint32(place)
        carried[n] = so_far
        so_far += curve[below] + (curve[below + np.uint32(1)] - curve[below]) * (place - below)
    carried[count], stretch = so_far, wanted.form[s, SYMBOLS] * count / code_blocks
    least, edge, place, laps = np.inf, 0.0, 0.0, stretch // count
    for _ in range(code_blocks):
        place, whole = place + stretch - laps * count, laps
        if place >= count:
            place, whole = place - count, whole + 1
        sample = int(place)
        reached = carried[sample] + (place - sample) * (carried[sample + 1] - carried[sample])
        least, edge = min(least, whole * so_far + reached - edge), reached
    least, low, high = least / stretch, 0, POINTS - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve[middle] <= least else (low, middle)
    place = low + (least - curve[low]) / (curve[high] - curve[low])
    return LOWEST_DB + STEP_DB * place if place > 0.01 else min(mean / 2, LOWEST_DB / 2)


@builder
def _rebalance(
    gains: Vectors,
    allowances: Allowances,
    wanted: Wanted,
    found: tuple[Floats, Ints, Ints],
    power: Floats,
) -> None:
    """Iterate p_s = a_s (1 + Σ_o b_so p_o), with each a giving its worst listener just what it needs."""
    (spare, worst, users), streams = found, len(power)
    cross, factor = np.empty((streams, streams)), np.empty(streams)
    for s in range(streams):
        disturbance, k = 1.0, users[worst[s]]
        for other in range(streams):
            leaked = splat(0.0)
            for chunk in range(gains.shape[2] if worst[s] >= 0 and other != s else 0):
                leaked += gains[worst[s], other, chunk]
            cross[s, other] = allowances.gain[k] * total(leaked) / max(wanted.form[s, SAMPLES], 1)
            disturbance += cross[s, other] * power[other]
        # Channel estimation improves with the SINR, so a decibel of power gives more than one.
        reached = math.exp((wanted.threshold_db[s] + min(spare[s], 0.0) / 2) / _DB)
        slope = 1.0 + 1.0 / (1.0 + 30.0 * reached / allowances.ports[k])
        factor[s] = (
            power[s] / disturbance * (math.exp((_AIM_DB - spare[s]) / slope / _DB) if worst[s] >= 0 else 1.0)
        )
    for _ in range(4):
        for s in range(streams):
            disturbance = 1.0
            for other in range(streams):
                disturbance += cross[s, other] * power[other]
            power[s] = max(factor[s] * disturbance, wanted.floor)
