"""What one sounding adds to its headset's track.

1. It counts on the precoding groups where it is newer than what is held, and is not zero.
2. A step in its gain is taken for a change of path loss, such as a body in the way. Only the scale moves.
3. It is averaged into the covariance, whose modes follow by orthogonal iteration.
4. `ageing` compares it with the two before, and it takes their place.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.complex import conjugate_dot
from tilecast.kernels.jit import builder, kernel, step
from tilecast.kernels.simd import WIDTH, Singles, Vectors, as_vectors, empty_lanes, splat, total
from tilecast.model.arrays import Floats, Floats3D, Ints, Ints1D
from tilecast.tracking.ageing import News, compare, measure_band
from tilecast.tracking.tracks import NEVER, Tracks

_MEMORY = 12.0
"""The soundings that a covariance is averaged over."""
_SETTLED, _BAND_EVERY = 4.0, 4
"""After so many, the modes move little, and the band's statistics are taken from every so many."""
_STEP = 4.0
"""The factor on the gain that is no longer put down to fading."""


class Report(NamedTuple):
    """A sounding that is valid."""

    csi: Floats3D
    """[sample, port, 2 × antenna]"""
    sample: Ints1D
    """[precoding group]: the one that stands for it, or −1."""
    time_s: float
    noise_variance: float
    imaginary_sign: float
    """−1 turns the `hermitian` convention into `transpose`."""
    spacing: int
    """Precoding groups from one sample to the next."""
    group_size: int


@kernel
def learn(tracks: Tracks, row: int, report: Report) -> None:
    """Update one row."""
    groups, mean_square = _news(tracks, row, report)
    if not len(groups):
        return
    _, chunks, _, length, _ = tracks.newest.shape
    ports = report.csi.shape[1]
    _rescale(tracks, row, ports, max(mean_square - report.noise_variance, 0.1 * mean_square))
    channel, factor = empty_lanes((chunks, ports, length)), 1.0 / tracks.scale[row]
    vectors = as_vectors(channel)
    for m in range(chunks * ports * length):
        vectors[m // (ports * length), m // length % ports, m % length] = splat(0.0)
    for group in groups:
        for port in range(ports):
            given, into = report.csi[report.sample[group], port], channel[group // WIDTH, port]
            for m in range(0, length, 2):
                into[m, group % WIDTH] = given[m] * factor
                into[m + 1, group % WIDTH] = given[m + 1] * factor * report.imaginary_sign
    tracks.noise[row] = min(report.noise_variance, 0.9 * mean_square) * factor * factor
    share, first = len(groups) / len(report.sample), tracks.soundings[row] == 0.0
    tracks.soundings[row] += share
    weight, settled = share / min(tracks.soundings[row], _MEMORY), tracks.soundings[row] > _SETTLED
    _average(tracks.covariance[row], vectors, weight, len(groups), ports * tracks.noise[row])
    _follow_modes(tracks, row, 8 if first else 1 if settled else 2)
    news = News(groups, report.time_s, report.spacing, report.group_size)
    for lag in range(2):
        compare(tracks, row, lag, channel, news)
    _keep(tracks, row, channel, groups, report.time_s)
    if not settled or int(tracks.soundings[row]) % _BAND_EVERY == 0:
        weight *= _BAND_EVERY / 2 if settled else 1.0
        measure_band(tracks, row, news, weight)


@builder
def _news(tracks: Tracks, row: int, report: Report) -> tuple[Ints, float]:
    """The precoding groups that it counts on, and the mean of |h|² there."""
    groups, count, energy = np.empty(len(report.sample), np.int64), 0, 0.0
    _, ports, length = report.csi.shape
    for group in range(len(groups)):
        if report.sample[group] >= 0 and report.time_s > tracks.times[row, 0, group]:
            here = 0.0
            for port in range(ports):
                for m in range(length):
                    here += report.csi[report.sample[group], port, m] ** 2
            if here > 0.0:
                groups[count], count, energy = group, count + 1, energy + here
    return groups[:count], 2.0 * energy / max(count * ports * length, 1)


@step
def _rescale(tracks: Tracks, row: int, ports: int, mean_square: float) -> None:
    """Follow a step in the gain. A new headset, or one with other ports, starts afresh."""
    covariance, trace = tracks.covariance[row], 0.0
    if tracks.scale[row] == 0.0 or tracks.ports[row] != ports:
        tracks.scale[row], tracks.ports[row], tracks.soundings[row] = math.sqrt(mean_square), ports, 0.0
        for lag in range(2):
            tracks.lags[row, lag] = 0.0
            for group in range(tracks.times.shape[2]):
                tracks.times[row, lag, group] = NEVER
        return
    for m in range(len(covariance)):
        trace += covariance[m, 2 * m]
    ratio = mean_square / tracks.scale[row] ** 2 / max(trace / (len(covariance) * ports), 1e-6)
    if not 1.0 / _STEP < ratio < _STEP:
        tracks.scale[row] *= math.sqrt(ratio)


@step
def _average(covariance: Singles, channel: Vectors, weight: float, groups: int, noise: float) -> None:
    """covariance ← (1 − weight) covariance + weight × (the mean of h hᴴ − noise × I)"""
    for a in range(len(covariance)):
        for b in range(a + 1):
            re, im = splat(0.0), splat(0.0)
            for chunk in range(channel.shape[0]):
                for port in range(channel.shape[1]):
                    h = channel[chunk, port]
                    re = re + h[2 * a] * h[2 * b] + h[2 * a + 1] * h[2 * b + 1]
                    im = im + h[2 * a + 1] * h[2 * b] - h[2 * a] * h[2 * b + 1]
            real = (1.0 - weight) * covariance[a, 2 * b] + weight * (total(re) / groups - noise * (a == b))
            imaginary = (1.0 - weight) * covariance[a, 2 * b + 1] + weight * total(im) / groups * (a != b)
            covariance[a, 2 * b], covariance[a, 2 * b + 1] = real, imaginary
            covariance[b, 2 * a], covariance[b, 2 * a + 1] = real, -imaginary


@builder
def _follow_modes(tracks: Tracks, row: int, iterations: int) -> None:
    """Multiply each mode by the covariance, and make it orthonormal to those before."""
    covariance, modes, strength = tracks.covariance[row], tracks.modes[row], tracks.strength[row]
    antennas, rest = len(covariance), 0.0
    count, product, turned = (
        min(len(modes), antennas),
        np.empty(2 * antennas),
        np.empty((2, 2 * antennas), np.float32),
    )
    for m in range(antennas):
        rest += covariance[m, 2 * m]
    shift = 1e-6 * abs(rest) + 1e-12  # It keeps the modes apart where the rank is lower than their number.
    for i in range(count * iterations):
        mode = modes[i % count]
        for m in range(0, 2 * antennas, 2):
            if i < count:  # A trace of every direction, so that a new path is found.
                mode[m] += np.float32(1e-3 * math.sin((1.0 + m) * (1.7 + i) ** 2))
            turned[0, m], turned[0, m + 1], turned[1, m], turned[1, m + 1] = (
                mode[m],
                -mode[m + 1],
                mode[m + 1],
                mode[m],
            )
        for a in range(antennas):
            re = im = np.float32(0.0)
            for m in range(2 * antennas):
                re, im = re + covariance[a, m] * turned[0, m], im + covariance[a, m] * turned[1, m]
            product[2 * a], product[2 * a + 1] = re + shift * mode[2 * a], im + shift * mode[2 * a + 1]
        strength[i % count] = _orthonormalise(product, modes, i % count)
    for i in range(count):
        rest -= strength[i]
    strength[len(modes)] = max(rest, 0.0) / max(antennas - count, 1) * (antennas > count)


@step
def _orthonormalise(vector: Floats, modes: Singles, index: int) -> float:
    """Make it the mode of that index, by Gram–Schmidt, and return the length that it had then."""
    for earlier in range(index):
        mode, re, im = modes[earlier], 0.0, 0.0
        for m in range(0, len(vector), 2):
            re += mode[m] * vector[m] + mode[m + 1] * vector[m + 1]
            im += mode[m] * vector[m + 1] - mode[m + 1] * vector[m]
        for m in range(0, len(vector), 2):
            vector[m] -= re * mode[m] - im * mode[m + 1]
            vector[m + 1] -= re * mode[m + 1] + im * mode[m]
    square = 1e-60
    for m in range(len(vector)):
        square += vector[m] * vector[m]
    for m in range(len(vector)):
        modes[index, m] = vector[m] / math.sqrt(square)
    return math.sqrt(square)


@builder
def _keep(tracks: Tracks, row: int, channel: Singles, groups: Ints, time_s: float) -> None:
    """Move the newest sounding back on these groups, put this in its place, and project it on the modes."""
    taken, times = empty_lanes((len(channel),)), tracks.times[row]
    mask, new = as_vectors(taken), as_vectors(channel)
    newest, earlier, weights = (
        as_vectors(tracks.newest[row]),
        as_vectors(tracks.earlier[row]),
        as_vectors(tracks.weights[row]),
    )
    for chunk in range(len(mask)):
        mask[chunk] = splat(0.0)
    for group in groups:
        taken[group // WIDTH, group % WIDTH], times[1, group], times[0, group] = 1.0, times[0, group], time_s
    for chunk in range(len(mask)):
        for port in range(new.shape[1]):
            held, before, others = newest[chunk, port], earlier[chunk, port], 1.0 - mask[chunk]
            for m in range(len(held)):
                before[m], held[m] = (
                    others * before[m] + mask[chunk] * held[m],
                    others * held[m] + new[chunk, port, m],
                )
            for i in range(tracks.modes.shape[1]):
                weights[chunk, port, 2 * i], weights[chunk, port, 2 * i + 1] = conjugate_dot(
                    tracks.modes[row, i], held
                )
