"""A beam for each stream of a cluster and each precoding group, for the least power.

A block is coded across its band, so listener u needs only the mean of ln(1 + cγ_un) over the resource blocks
n to reach a target, and the beams of different groups may favour different listeners. Each round

1. measures each listener's deficit, and moves the powers p to meet the weighted mean of those;
2. raises the multipliers λ of the listeners with the larger deficits;
3. steps each beam along the gradient of Σ_u λ_u mean_n ln(1 + cγ_un), and scales it back to unit norm.

With one stream and c → 0, step 3 is a power iteration on Σ λ_u h_u* h_uᵀ.
"""

import math

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import builder, inline, kernel, step
from tilecast.kernels.simd import (
    WIDTH,
    Singles,
    Singles5D,
    Vectors,
    lane_of,
    maximum,
    splat,
    sqrt,
    total,
)
from tilecast.model.arrays import Complexes, Floats
from tilecast.scheduling.slots import metric
from tilecast.scheduling.slots.band import add_channel, listen, real_product
from tilecast.scheduling.slots.cluster import Cluster, State, new_state
from tilecast.scheduling.slots.listeners import (
    MOST_SNR,
    TINY,
    concavity,
    listen_to_all,
    measure,
    received,
    reweigh,
    set_multipliers,
)
from tilecast.scheduling.tuning import SLOT_BEAMS


@kernel
def find_beams(
    band: Singles5D, cluster: Cluster, rounds: int, until: float
) -> tuple[Complexes, Singles, Floats, bool]:
    """Beams [stream, precoding group, antenna], |h · w|² [listener, stream, resource block], and powers.

    Also False if the clock reached `until` first.
    """
    state, streams, finished = new_state(band, cluster), len(cluster.snr), True
    _start(state, cluster)
    for turn in range(rounds):
        if until < np.inf and now() > until:
            finished = False
            break
        stride = 2 if turn < SLOT_BEAMS.coarse_rounds and cluster.stop - cluster.start > 16 else 1
        listen_to_all(state, cluster, stride)
        measure(state, cluster, stride)
        reweigh(state, cluster)
        if turn == 0:  # The first powers are only a guess.
            measure(state, cluster, stride)
        set_multipliers(state, cluster)
        if streams > 1 and (turn == 0 or turn % SLOT_BEAMS.metric_rounds == SLOT_BEAMS.metric_rounds - 1):
            _build_metric(state, cluster)
        for chunk in range(len(state.band)):
            _gradient(state, cluster, chunk, stride)
            _ascend(state, chunk)
        for _ in range(SLOT_BEAMS.flattenings if cluster.peak < np.inf else 0):
            _flatten(state, cluster.peak)
    listen_to_all(state, cluster, 1)
    beams, gains = _results(state, cluster)
    return beams, gains, state.power, finished


@step
def _start(state: State, cluster: Cluster) -> None:
    """Add each listener's channel to its beam in phase with what it already hears, weakest first."""
    middle, first = state.band.shape[2] // 2, 0
    for s in range(len(cluster.snr)):
        last, weights = first, 0.0
        while last < len(cluster.user) and cluster.stream[last] == s:
            state.weight[last] = cluster.gain[first] / cluster.gain[last]
            last, weights = last + 1, weights + state.weight[last]
        for chunk in range(len(state.band)):
            beam = state.beam[chunk, s]
            for m in range(len(beam)):
                beam[m] = splat(1e-6 if m % 2 == 0 else 0.0)
            for u in range(first, last):
                channel = state.band[chunk, cluster.user[u], middle]
                re, im = listen(channel, beam)
                scale = math.sqrt(state.weight[u]) / sqrt((re + TINY) * (re + TINY) + im * im + 1e-30)
                add_channel(beam, channel, scale * (re + TINY), scale * im)
            _normalise(beam)
        for u in range(first, last):
            state.weight[u] /= weights
        state.power[s], first = (
            cluster.snr[s] * weights / (cluster.gain[first] * state.band.shape[3] / 2),
            last,
        )


@inline
def _normalise(beam: Vectors) -> None:
    scale = 1.0 / sqrt(real_product(beam, beam))
    for m in range(len(beam)):
        beam[m] = beam[m] * scale


@step
def _build_metric(state: State, cluster: Cluster) -> None:
    group_size = state.band.shape[2]
    for chunk in range(len(state.band)):
        metric.reset(state.metric[chunk])
        for u in range(len(cluster.user)):
            price = (
                min(state.multiplier[u] * cluster.gain[u], MOST_SNR) * state.saturation[u, cluster.stream[u]]
            )
            weight = min(SLOT_BEAMS.caution * price / group_size, 1e4) / state.disturbance[chunk, u, 0]
            for j in range(0, group_size, 2):
                metric.add_listener(state.metric[chunk], state.band[chunk, cluster.user[u], j:], weight)
        metric.factorise(state.metric[chunk])


@step
def _gradient(state: State, cluster: Cluster, chunk: int, stride: int) -> None:
    """Σ λ gain (h · w) h* × c / (I + cS) over a stream's own listeners, and × −f / I over the others."""
    group_size = state.band.shape[2]
    for s in range(len(cluster.snr)):
        for m in range(state.gradient.shape[1]):
            state.gradient[s, m] = splat(0.0)
    for u in range(len(cluster.user)):
        own, c = cluster.stream[u], concavity(cluster, u)
        price = min(state.multiplier[u] * cluster.gain[u], MOST_SNR) * stride / group_size
        for j in range(0, group_size if state.weight[u] > SLOT_BEAMS.negligible else 0, stride):
            heard, disturbance = state.heard[chunk, u, j], state.disturbance[chunk, u, j]
            signal = received(state, cluster, heard, u, own)
            pull = price * c * state.inside[chunk, j] / (disturbance + c * signal)
            for s in range(len(cluster.snr)):
                factor = pull if s == own else 0.0 - pull * signal / disturbance
                channel = state.band[chunk, cluster.user[u], j]
                add_channel(state.gradient[s], channel, factor * heard[s, 0], factor * heard[s, 1])


@step
def _ascend(state: State, chunk: int) -> None:
    """w ← w + stride × T⁻¹ (gradient − μ w) / max(μ, a floor), where μ = Re wᴴ gradient is about 1."""
    for s in range(len(state.gradient)):
        beam, gradient = state.beam[chunk, s], state.gradient[s]
        along = real_product(beam, gradient)
        scale = SLOT_BEAMS.stride / maximum(along, 1.0 if len(state.metric) else 0.1)
        for m in range(len(beam)):
            gradient[m] = (gradient[m] - along * beam[m]) * scale
        if len(state.metric):
            metric.apply_inverse(state.metric[chunk], gradient)
        for m in range(len(beam)):
            beam[m] = beam[m] + gradient[m]
        _normalise(beam)


@step
def _flatten(state: State, peak: float) -> None:
    """Scale down each antenna whose power is over `peak` times the mean, and the beams back to unit norm."""
    antennas, chunks, streams = state.beam.shape[2] // 2, len(state.beam), len(state.power)
    for m in range(antennas):
        own, mean = splat(0.0), splat(0.0)
        for chunk in range(chunks):
            for s in range(streams):
                power, beam = state.inside[chunk, 0] * (state.power[s] / state.power[0]), state.beam[chunk, s]
                own += power * (beam[2 * m] * beam[2 * m] + beam[2 * m + 1] * beam[2 * m + 1])
                mean += power / antennas
        scale = math.sqrt(min(peak * (total(mean) + TINY) / (total(own) + TINY), 1.0))
        for chunk in range(chunks):
            for s in range(streams):
                beam = state.beam[chunk, s]
                beam[2 * m], beam[2 * m + 1] = beam[2 * m] * scale, beam[2 * m + 1] * scale
    for chunk in range(chunks):
        for s in range(streams):
            _normalise(state.beam[chunk, s])


@builder
def _results(state: State, cluster: Cluster) -> tuple[Complexes, Singles]:
    """The lanes of the cluster's range, in the band's order."""
    size, streams, antennas = state.band.shape[2], len(cluster.snr), state.beam.shape[2] // 2
    first, last = cluster.start // size, (cluster.stop - 1) // size + 1
    beams = np.empty((streams, last - first, antennas), np.complex64)
    gains = np.empty((len(cluster.user), streams, cluster.stop - cluster.start), np.float32)
    for s in range(streams):
        for group in range(first, last):
            beam, lane = state.beam[group // WIDTH - first // WIDTH, s], group % WIDTH
            for m in range(antennas):
                beams[s, group - first, m] = complex(
                    lane_of(beam, 2 * m, lane), lane_of(beam, 2 * m + 1, lane)
                )
        for u in range(len(cluster.user)):
            for n in range(cluster.start, cluster.stop):
                group = n // size
                heard, lane = (
                    state.heard[group // WIDTH - first // WIDTH, u, n - group * size, s],
                    group % WIDTH,
                )
                gains[u, s, n - cluster.start] = lane_of(heard, 0, lane) ** 2 + lane_of(heard, 1, lane) ** 2
    return beams, gains
