"""What is still known of each channel, some time after its soundings.

A part of strength λ has lost the share d(τ) of its correlation at the age τ. Its known row is the newest
sounding times (1 − d), less what noise and roughness make doubtful, and the rest of λ is unknown.

d is measured at two lags. Below and between them it follows τ² / (τ² + T²), with the T that fits both: a
viewer whose channel is as changed after one lag as after two is taken to change at once. So is one whose d is
large, and by the larger of its two values, because a fast channel can come round to look alike again by the
next sounding. Past the longer lag d grows as τ², so a headset that is no longer sounded is soon left with its
covariance alone.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.complex import add_conjugate
from tilecast.kernels.jit import kernel, step
from tilecast.kernels.simd import (
    WIDTH,
    Singles,
    Vectors,
    as_vectors,
    empty_lanes,
    maximum,
    minimum,
    splat,
    total,
)
from tilecast.model.arrays import Floats, Floats1D, Ints, Ints1D
from tilecast.model.slots import FRAME_S
from tilecast.tracking.tracks import NEVER, Tracks

_FIRST_LAG_S, _FIRST_LOSS = 0.02, 0.5
"""d of a walker at 3.5 GHz, which stands in until a second sounding."""
_LEAST_LOSS = 1e-4
"""At the shorter lag."""
_ALIASED = 0.67
"""Of d over its saturation. From there on, the soundings are too far apart to show how soon it got there."""
_MOST_UNCOUNTED = 1.7
"""The factor by which the soundings' differences may raise a headset's diversity."""
_FOLDED = 0.1
"""The share of the unknown gain that may be counted as white, since each mode costs every beam a product."""
_LEAST_CORRECTION = 1e-3
"""Of the gain. A mode whose own factor would change less takes the rest's."""
_BLIND_SELECTIVITY = 0.005
"""Of a headset without a sounding. A beam may miss its few paths on much of the band."""


class Moment(NamedTuple):
    """When a frame is sent."""

    time_s: float
    """Its start."""
    phase: float = 0.0
    """For a planner, which asks about later frames: each sounding is as old as it will be after this fraction
    of its headset's period, if they go on."""


class Forecast(NamedTuple):
    """As in `Knowledge` and `Allowances`."""

    channel: Singles
    modes: Singles
    variance: Singles
    ranks: Ints
    ports: Floats
    branches: Floats
    selectivity: Floats
    age_s: Floats
    """[user]: of its newest sounding; infinite without one."""
    period_s: Floats
    """[user]: from one of its soundings to the next; 0 if that is not known."""
    log_scale: Floats
    """[user]: ln of what its gains are over, in the units of the soundings."""
    mean: Floats
    """[user]: ‖h‖² on one port of the whole array."""


@kernel
def forecast(tracks: Tracks, rows: Ints1D, moment: Moment, white: Floats1D, antennas: Ints1D) -> Forecast:
    """For the headsets in these rows, on these antennas. One in row −1, or in an empty row, is white noise.

    Args:
        white: [user]: a further error on each entry, over the mean |h|².
    """
    chunks, modes, size, ports = tracks.newest.shape[1], tracks.modes.shape[1], tracks.covariance.shape[1], 1
    for row in rows:
        ports = max(ports, tracks.ports[row] if row >= 0 else 1)
    users, length = len(rows), 2 * len(antennas)
    found = Forecast(
        empty_lanes((users, chunks, 1, ports, length)),
        np.zeros((users, modes, length), np.float32),
        empty_lanes((users, chunks, modes + 1)),
        np.zeros(users, np.int64),
        np.ones(users),
        np.ones(users),
        np.full(users, _BLIND_SELECTIVITY),
        np.full(users, np.inf),
        np.zeros(users),
        np.zeros(users),
        np.full(users, float(size)),
    )
    channel, variance, ages = as_vectors(found.channel), as_vectors(found.variance), empty_lanes((chunks,))
    kept, conjugate = as_vectors(empty_lanes((modes + 1,))), np.empty(length, np.float32)
    for k, row in enumerate(rows):
        known_ports = tracks.ports[row] if row >= 0 and tracks.scale[row] > 0.0 else 0
        for chunk in range(chunks):
            for i in range(modes + 1):
                variance[k, chunk, i] = splat(1.0 if i == modes else 0.0)
            for m in range(known_ports * length, ports * length):
                channel[k, chunk, 0, m // length, m % length] = splat(0.0)
        if not known_ports:
            continue
        found.age_s[k] = _ages(tracks, row, moment, ages.reshape(-1))
        for i in range(modes):
            for m in range(length):
                found.modes[k, i, m] = tracks.modes[row, i, 2 * antennas[m // 2] + m % 2]
        for chunk in range(chunks):
            _split(tracks, row, as_vectors(ages)[chunk], kept, variance[k, chunk])
            variance[k, chunk, modes] = variance[k, chunk, modes] + white[k] * known_ports
            _known_rows(
                tracks, (row, chunk, antennas), kept, (found.modes[k], conjugate), channel[k, chunk, 0]
            )
        found.ranks[k] = _fold_weak_modes(variance[k], size)
        _describe(tracks, row, found, k)
    return found


@step
def _describe(tracks: Tracks, row: int, found: Forecast, k: int) -> None:
    lag = max(tracks.lags[row, 0], tracks.lags[row, 1])
    fresh = min(max(2.0 - found.age_s[k] / lag, 0.0), 1.0) if lag else 0.0
    found.selectivity[k] = fresh * tracks.selectivity[row, 0] + (1.0 - fresh) * tracks.selectivity[row, 1]
    # Soundings that are less alike than their saturation have more independent entries than were counted.
    alike = max(1.0 - _loss(tracks, row, 0), 1e-3) / (1.0 - tracks.saturation[row])
    more = min(max(alike**-2, 1.0), _MOST_UNCOUNTED)
    found.selectivity[k] = more * found.selectivity[k] + (more - 1.0) / (4 * tracks.times.shape[2])
    found.branches[k] = tracks.branches[row] / (1.0 + 0.5 / max(tracks.soundings[row], 0.5))
    found.ports[k], found.period_s[k] = tracks.ports[row], tracks.lags[row, 0]
    found.log_scale[k], found.mean[k] = (
        2.0 * math.log(tracks.scale[row]),
        _trace(tracks, row) / tracks.ports[row],
    )


@step
def _loss(tracks: Tracks, row: int, lag: int) -> float:
    """d over all of the modes."""
    changed = whole = 1e-30
    for i in range(tracks.modes.shape[1]):
        changed, whole = changed + tracks.change[row, lag, i], whole + tracks.strength[row, i]
    return changed / whole


@step
def _trace(tracks: Tracks, row: int) -> float:
    strength = tracks.strength[row]
    trace: float = strength[-1] * max(tracks.covariance.shape[1] - len(strength) + 1, 0)
    for i in range(len(strength) - 1):
        trace += strength[i]
    return trace


@step
def _fold_weak_modes(variance: Vectors, antennas: int) -> int:
    """Count the last modes with the white rest, as far as they hold little. Returns how many are left."""
    modes: int = variance.shape[1] - 1
    rank = modes
    whole, folded = splat(0.0), 0.0
    for chunk in range(len(variance)):
        whole += antennas * variance[chunk, modes]
        for i in range(modes):
            whole += variance[chunk, i]
    while rank:
        for chunk in range(len(variance)):
            folded += abs(total(variance[chunk, rank - 1]))
        if folded > _FOLDED * total(whole):
            break
        rank -= 1
    for chunk in range(len(variance) if rank < modes else 0):
        more = splat(0.0)
        for i in range(rank, modes):
            more, variance[chunk, i] = more + variance[chunk, i], splat(0.0)
        more = maximum(more, 0.0) * (1.0 / max(antennas - rank, 1))
        for i in range(rank):
            variance[chunk, i] = variance[chunk, i] - more
        variance[chunk, modes] = variance[chunk, modes] + more
    return rank


@step
def _ages(tracks: Tracks, row: int, moment: Moment, ages: Singles) -> float:
    """Set each precoding group's, at whichever end of the frame is further. Returns the least."""
    times, period, least = tracks.times[row, 0], tracks.lags[row, 0], np.inf
    for group in range(len(ages)):
        time_s = times[min(group, len(times) - 1)]
        age = moment.time_s - time_s
        if moment.phase and 0.0 <= age < period:
            age = (age + moment.phase * period) % period
        least = min(least, abs(age) if time_s > NEVER else np.inf)
        ages[group] = min(max(abs(age), abs(age + FRAME_S)), 1e6)
    return least


@step
def _split(tracks: Tracks, row: int, age: Vectors, kept: Vectors, variance: Vectors) -> None:
    """Set each part's factor on the newest sounding, and its unknown variance beyond the rest's."""
    strength, change, (short, long) = tracks.strength[row], tracks.change[row], tracks.lags[row]
    first, second = _loss(tracks, row, 0), _loss(tracks, row, 1)
    spent = min(first / (tracks.saturation[row] + 1e-30), 1.0)
    knee = 0.01  # (T / the shorter lag)²
    if long > 1.2 * short > 0.0:
        span = (long / short) ** 2
        ratio = min(second / first, 0.9 * span)
        knee = max(span * (ratio - 1.0) / (span - ratio) * max(1.0 - spent / _ALIASED, 0.0) ** 2, knee)
    if short == 0.0:
        short, knee = _FIRST_LAG_S, 1.0
    lags = minimum(age * (1.0 / short), 1e6)
    overdue = minimum(age * (1.0 / max(short, long)), 1e6)
    growth = lags * lags * (1.0 + knee) / (lags * lags + knee) * maximum(overdue * overdue, 1.0)
    for i in range(len(strength) - 1, -1, -1):
        changed = change[0, i] + spent * spent * max(change[1, i] - change[0, i], 0.0)
        loss = max(changed / (strength[i] + 1e-30), _LEAST_LOSS) if tracks.lags[row, 0] else _FIRST_LOSS
        correlation = maximum(1.0 - growth * min(loss, 1e6), 0.0) * math.sqrt(1.0 - tracks.roughness[row, i])
        signal = strength[i] / (strength[i] + tracks.ports[row] * tracks.noise[row] + 1e-30)
        kept[i], variance[i] = correlation * signal, strength[i] * (1.0 - correlation * correlation * signal)
        if i < len(strength) - 1:
            variance[i] = variance[i] - variance[len(strength) - 1]


@step
def _known_rows(
    tracks: Tracks,
    place: tuple[int, int, Ints],
    kept: Vectors,
    rows: tuple[Singles, Singles],
    channel: Vectors,
) -> None:
    """The rest's factor times the sounding, and for each mode the difference that its own factor makes.

    `rows` are the modes on these antennas, and room for one more.
    """
    (row, chunk, antennas), (modes, conjugate), rest = place, rows, kept[len(kept) - 1]
    newest, weights = as_vectors(tracks.newest[row, chunk]), as_vectors(tracks.weights[row, chunk])
    for port in range(tracks.ports[row]):
        into, sounded = channel[port], newest[port]
        for m, antenna in enumerate(antennas):
            into[2 * m], into[2 * m + 1] = (
                rest * sounded[np.uint64(2 * antenna)],
                rest * sounded[np.uint64(2 * antenna + 1)],
            )
    least = _LEAST_CORRECTION * WIDTH * _trace(tracks, row)
    for i in range(len(kept) - 1):
        factor = kept[i] - rest
        if total(factor * factor) * tracks.strength[row, i] > least:
            for m in range(0, len(conjugate), 2):
                conjugate[m], conjugate[m + 1] = modes[i, m], -modes[i, m + 1]
            for port in range(tracks.ports[row]):
                add_conjugate(
                    channel[port], conjugate, factor * weights[port, 2 * i], factor * weights[port, 2 * i + 1]
                )
