"""How fast a channel changes, in time and across the band, from how its soundings differ.

A headset's transmitter keeps neither phase nor timing, and a receiver needs neither. So an earlier sounding
is first turned to match the new one, by a phase for each port and one slope across the band. What still
differs is measured along each mode: a line of sight lasts, while the scattering around it is soon forgotten.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.complex import conjugate_dot, squared_norm
from tilecast.kernels.jit import builder, inline, step
from tilecast.kernels.simd import WIDTH, Singles, as_vectors, empty_lanes, splat, total
from tilecast.model.arrays import Complexes, Ints
from tilecast.tracking.tracks import NEVER, Tracks

_WEIGHT = 0.25
"""Of a new comparison in the means."""
_ALARM, _ALARMED_WEIGHT = 2.5, 0.8
"""A change so many times the usual has this weight instead: the viewer has begun to move."""


class News(NamedTuple):
    """Where and when a sounding counts. The rest is as in `Report`."""

    groups: Ints
    time_s: float
    spacing: int
    group_size: int


@builder
def compare(tracks: Tracks, row: int, lag: int, channel: Singles, news: News) -> None:
    """Learn from how a new sounding differs from the newest (lag 0) or the earlier one."""
    groups, time_s, _, group_size = news
    shared, count, interval = np.empty(len(groups), np.int64), 0, 0.0
    for group in groups:
        if tracks.times[row, lag, group] > NEVER:
            shared[count], count, interval = (
                group,
                count + 1,
                interval + time_s - tracks.times[row, lag, group],
            )
    if not count:
        return
    old = tracks.earlier[row] if lag else tracks.newest[row]
    weights, energy = _difference(channel, old, shared[:count], tracks.modes[row])
    modes, antennas, ports = tracks.modes.shape[1], tracks.covariance.shape[1], channel.shape[1]
    vectors, change, now, usual = as_vectors(weights), np.empty(modes + 1), 0.0, 0.0
    change[modes] = energy
    for i in range(modes):
        change[i] = 0.0
        for chunk in range(len(vectors)):
            for port in range(ports):
                change[i] += total(squared_norm(vectors[chunk, port, 2 * i : 2 * i + 2]))
        change[modes] -= change[i]
        now, usual = (
            now + change[i] / (2 * count),
            usual + tracks.change[row, lag, i] + ports * tracks.noise[row],
        )
    change[modes] /= max(antennas - modes, 1)
    weight = 1.0 if tracks.lags[row, lag] == 0.0 else _ALARMED_WEIGHT if now > _ALARM * usual else _WEIGHT
    for i in range(modes + 1):
        measured = max(change[i] / (2 * count) - ports * tracks.noise[row], 0.0)
        tracks.change[row, lag, i] += weight * (measured - tracks.change[row, lag, i])
    tracks.lags[row, lag] += weight * (interval / count - tracks.lags[row, lag])
    if lag == 0:
        selectivity = _selectivity(weights, ports, shared[:count], group_size)
        tracks.selectivity[row, 0] += weight * (selectivity - tracks.selectivity[row, 0])
        tracks.saturation[row] += weight * (
            _saturation(tracks, row, count * group_size) - tracks.saturation[row]
        )


@step
def _saturation(tracks: Tracks, row: int, resource_blocks: int) -> float:
    """Turning makes even unrelated soundings alike: with N independent entries a port, by about √(π / 4N).

    With D independent frequencies, the best of as many slopes matches 1 + ln D times as much energy.
    """
    trace, square = 0.0, 1e-60
    for strength in tracks.strength[row, :-1]:
        trace, square = trace + strength, square + strength * strength
    modes = max(trace * trace / square / math.sqrt(max(tracks.branches[row], 1.0)), 1.0)
    frequencies = 1.0 + (resource_blocks - 1) * tracks.selectivity[row, 1]
    return 1.0 - math.sqrt(math.pi / 4 * (1.0 + math.log(frequencies)) / (modes * frequencies))


@builder
def _difference(channel: Singles, old: Singles, groups: Ints, modes: Singles) -> tuple[Singles, float]:
    """new − turned old on these groups: in the basis of the modes, and its whole energy."""
    chunks, ports, length, _ = channel.shape
    new, before, energy = as_vectors(channel), as_vectors(old), 0.0
    turns, weights = empty_lanes((chunks, ports, 3)), empty_lanes((chunks, ports, 2 * len(modes)))
    factors, into, difference = as_vectors(turns), as_vectors(weights), as_vectors(empty_lanes((length,)))
    for chunk in range(chunks):
        for port in range(ports):
            factors[chunk, port, 0], factors[chunk, port, 1] = conjugate_dot(
                before[chunk, port], new[chunk, port]
            )
    products = np.zeros((ports, chunks * WIDTH), np.complex128)
    for group in groups:
        for port in range(ports):
            products[port, group] = complex(
                turns[group // WIDTH, port, 0, group % WIDTH], turns[group // WIDTH, port, 1, group % WIDTH]
            )
    _align(products)
    for chunk in range(chunks):
        for port in range(ports):
            factors[chunk, port, 0] = factors[chunk, port, 1] = factors[chunk, port, 2] = splat(0.0)
    for group in groups:
        for port in range(ports):
            turn, place = turns[group // WIDTH, port], group % WIDTH
            turn[0, place], turn[1, place], turn[2, place] = (
                products[port, group].real,
                products[port, group].imag,
                1.0,
            )
    for chunk in range(chunks):
        for port in range(ports):
            re, im, mask = factors[chunk, port, 0], factors[chunk, port, 1], factors[chunk, port, 2]
            h, g = new[chunk, port], before[chunk, port]
            for m in range(0, length, 2):
                difference[m] = mask * h[m] - re * g[m] + im * g[m + 1]
                difference[m + 1] = mask * h[m + 1] - re * g[m + 1] - im * g[m]
            energy += total(squared_norm(difference))
            for i in range(len(modes)):
                into[chunk, port, 2 * i], into[chunk, port, 2 * i + 1] = conjugate_dot(modes[i], difference)
    return weights, energy


@step
def _align(products: Complexes) -> None:
    """Replace old* · new, of shape [port, group], by the phase ramps that fit it best.

    The slope is found between neighbours, and then refined over ever longer distances.
    """
    (ports, groups), slope = products.shape, 0.0
    for distance in (1, 4, 12, 36):
        turned = 0j
        for port in range(ports):
            for group in range(distance, groups):
                turned += products[port, group] * products[port, group - distance].conjugate()
        turned *= cmath.rect(1.0, -slope * distance)
        slope += math.atan2(turned.imag, turned.real + 1e-300) / distance
    advance = cmath.rect(1.0, slope)
    for port in range(ports):
        mean, ramp = 1e-30 + 0j, 1.0 + 0j
        for group in range(groups):
            mean, ramp = mean + products[port, group] * ramp.conjugate(), ramp * advance
        ramp = mean / abs(mean)
        for group in range(groups):
            products[port, group], ramp = ramp, ramp * advance


@builder
def _selectivity(weights: Singles, ports: int, groups: Ints, group_size: int) -> float:
    """The independent samples in a resource block, from each mode's correlation c across these groups.

    The mean of n samples has the variance of n² / Σ_l (n − |l|) |c(l)|² independent ones. c is measured at
    distances that double.
    """
    count, modes = len(groups), weights.shape[2] // 2
    re, im, pooled, energy = np.empty(count, np.float32), np.empty(count, np.float32), 0.0, 1e-30
    for i in range(modes if count > 1 else 0):
        sums = np.zeros(8, np.complex128)
        for port in range(ports):
            for n in range(count):
                place = weights[groups[n] // WIDTH, port]
                re[n], im[n] = place[2 * i, groups[n] % WIDTH], place[2 * i + 1, groups[n] % WIDTH]
            for level in range(len(sums)):
                distance, real, imaginary = (1 << level) >> 1, np.float32(0.0), np.float32(0.0)
                later_re, later_im = re[distance:], im[distance:]
                for n in range(len(later_re)):
                    real += later_re[n] * re[n] + later_im[n] * im[n]
                    imaginary += later_im[n] * re[n] - later_re[n] * im[n]
                sums[level] += complex(real, imaginary) / max(count - distance, 1)
        pooled, energy = pooled + sums[0].real * _pairs(sums, count), energy + sums[0].real
    return max(count * count * energy / pooled - 1.0, 0.0) / (count * group_size - 1) if pooled > 0.0 else 0.0


@step
def _pairs(sums: Complexes, count: int) -> float:
    """Σ_l (n − |l|) |c(l)|², with |c|² linear between its distances, and level past half of the band."""
    pairs, near, level, value = float(count), 0, 0, 1.0
    start, stop, far = 1.0, 1.0, 0
    for distance in range(1, count):
        if distance > far and level + 1 < len(sums) and 2 << level <= max(count, 2):
            level, near, far, start = level + 1, far, 1 << level, stop
            stop = min(abs(sums[level]) / (sums[0].real + 1e-30), 1.0) ** 2
        value = start + (stop - start) * min((distance - near) / (far - near), 1.0)
        pairs += 2.0 * (count - distance) * value
    return pairs


@builder
def measure_band(tracks: Tracks, row: int, news: News, weight: float) -> None:
    """Learn from the newest sounding: its selectivity, its roughness, and its ports' worth.

    Ports with the Gram matrix G are worth (tr G)² / ‖G‖² independent ones.
    """
    ports, weights = tracks.ports[row], tracks.weights[row]
    selectivity = _selectivity(weights, ports, news.groups, news.group_size)
    tracks.selectivity[row, 1] += weight * (selectivity - tracks.selectivity[row, 1])
    trace, square = 1e-15, 1e-30
    for a in range(ports):
        for b in range(a + 1):
            entry = 0j
            for group in news.groups:
                for mode in range(weights.shape[2] // 2):
                    entry += _weight(weights, group, a, mode) * _weight(weights, group, b, mode).conjugate()
            trace += entry.real * (a == b)
            square += (entry.real**2 + entry.imag**2) * (1 if a == b else 2)
    tracks.branches[row] += weight * (trace * trace / square - tracks.branches[row])
    _measure_roughness(tracks, row, news, weight)


@builder
def _measure_roughness(tracks: Tracks, row: int, news: News, weight: float) -> None:
    """If neighbouring samples have the correlation ρ, the subcarriers differ from theirs by about −ln ρ / 6.

    Late echoes are rough even where a line of sight is smooth, and a beam may lean on them. So each mode has
    its own ρ, after the phase that all share. The rest takes the last mode's.
    """
    groups, weights, modes = news.groups, tracks.weights[row], tracks.modes.shape[1]
    products, alike, energy = np.empty(modes, np.complex128), np.full(modes, 1e-30), np.full(modes, 1e-30)
    for n in range(len(groups) - news.spacing):
        if groups[n + news.spacing] != groups[n] + news.spacing:
            continue
        shared = 1e-30 + 0j
        for mode in range(modes):
            products[mode] = 0j
            for port in range(tracks.ports[row]):
                here = _weight(weights, groups[n], port, mode)
                there = _weight(weights, groups[n + news.spacing], port, mode)
                products[mode] += here * there.conjugate()
                energy[mode] += (here.real**2 + here.imag**2 + there.real**2 + there.imag**2) / 2
            shared += products[mode]
        turn = shared.conjugate() * (1.0 / math.sqrt(shared.real**2 + shared.imag**2))
        for mode in range(modes):
            alike[mode] += (products[mode] * turn).real
    for part in range(modes + 1):
        mode = min(part, modes - 1)
        roughness = -math.log(min(max(alike[mode] / energy[mode], 0.05), 1.0)) / 6
        tracks.roughness[row, part] += weight * (roughness - tracks.roughness[row, part])


@inline
def _weight(weights: Singles, group: int, port: int, mode: int) -> complex:
    chunk, lane = group // WIDTH, group % WIDTH
    return complex(weights[chunk, port, 2 * mode, lane], weights[chunk, port, 2 * mode + 1, lane])
