"""A beam for each stream of a cluster and each precoding group, for the least power.

A block is coded across its band, so listener u needs only the mean of ln(1 + cγ_un) over the resource blocks
n to reach a target, and the beams of different groups may favour different listeners. Each round

1. measures each listener's deficit, and moves the powers p to meet the weighted mean of those;
2. raises the multipliers λ of the listeners with the larger deficits;
3. steps each beam along the gradient of Σ_u λ_u mean_n ln(1 + cγ_un), and scales it back to unit norm.

γ is on the gain that `radio.allowances` lets a listener count on. With one stream, known channels and c → 0,
step 3 is a power iteration on Σ λ_u h_u* h_uᵀ.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.complex import add_conjugate, dot, squared_norm
from tilecast.kernels.jit import builder, inline, kernel, step
from tilecast.kernels.simd import (
    WIDTH,
    Singles,
    Singles4D,
    Vector,
    Vectors,
    as_vectors,
    lane_of,
    maximum,
    splat,
    sqrt,
    total,
)
from tilecast.model.arrays import Complexes, Floats1D
from tilecast.radio.knowledge import Knowledge
from tilecast.scheduling.slots import metric
from tilecast.scheduling.slots.cluster import Cluster, State, new_state
from tilecast.scheduling.slots.listeners import (
    MOST_SNR,
    TINY,
    choose_active,
    concavity,
    listen_to_all,
    measure,
    reweigh,
    set_multipliers,
    signal_of,
)
from tilecast.scheduling.tuning import SLOT_BEAMS


class Point(NamedTuple):
    """Where the search starts and ends. A stream of power 0, or a chunk of `scatter`, starts cold."""

    beams: Singles4D
    """[stream, chunk, 2 × antenna, lane]"""
    weight: Floats1D
    """[listener]"""
    power: Floats1D
    """[stream]"""


@kernel
def find_beams(
    knowledge: Knowledge, cluster: Cluster, point: Point, rounds: int, until: float
) -> tuple[Complexes, Singles, Singles, bool]:
    """Move the point. Also returns its beams, of shape [stream, precoding group, antenna]; the known and the
    unknown gains, of shape [listener, stream, sample]; and False if the clock reached `until` first.
    """
    state, allowances = new_state(knowledge, cluster, point.weight, point.power), knowledge.allowances
    streams, finished, seeds = len(cluster.snr), True, as_vectors(point.beams)
    cold = _start(state, cluster, seeds)
    for turn in range(rounds):
        if until < np.inf and now() > until:
            finished = False
            break
        coarse = turn < SLOT_BEAMS.coarse_rounds and len(cluster.resource_blocks) > 16
        stride = min(2 if coarse else 1, state.channel.shape[2])
        choose_active(state, cluster, turn % SLOT_BEAMS.survey_rounds == 0 or (cold and turn < 3))
        listen_to_all(state, cluster, allowances, stride)
        for again in range(2 if cold and turn == 0 else 1):  # The first powers are only a guess.
            measure(state, cluster, allowances, stride)
            if not again:
                reweigh(state, cluster)
        set_multipliers(state, cluster)
        if streams > 1 and (turn == 0 or turn % SLOT_BEAMS.metric_rounds == SLOT_BEAMS.metric_rounds - 1):
            _build_metric(state, cluster)
        for chunk in range(len(state.beam)):
            _gradient(state, cluster, chunk, stride)
            _ascend(state, chunk)
        for _ in range(SLOT_BEAMS.flattenings if cluster.peak < np.inf else 0):
            _flatten(state, cluster.peak)
    choose_active(state, cluster, rounds >= 0)
    listen_to_all(state, cluster, allowances, min(1, rounds + 1))
    beams, known, unknown = _results(state, seeds)
    return beams, known, unknown, finished


@step
def _start(state: State, cluster: Cluster, seeds: Vectors) -> bool:
    """Take the seeds, and make up what they lack. True if any stream had none."""
    gain, weight, first, any_cold = state.listeners.gain, state.listeners.weight, 0, False
    for s in range(len(cluster.snr)):
        last, weights, cold = first, 0.0, state.power[s] == 0.0
        for u in range(first, len(cluster.user)):
            if cluster.stream[u] == s:
                weight[u] = gain[first] / gain[u] if cold else weight[u] + 1e-9
                last, weights = u + 1, weights + weight[u]
        for chunk in range(len(state.beam)):
            beam, seed = state.beam[chunk, s], seeds[s, state.first + chunk]
            for m in range(len(beam)):
                beam[m] = seed[m]
            if cold or total(squared_norm(beam)) > 2.0 * WIDTH:
                _first_beam(state, cluster, chunk, first, last)
        for u in range(first, last):
            weight[u] /= weights
        if cold:
            state.power[s] = cluster.snr[s] * weights / (gain[first] * state.beam.shape[2] / 2)
        first, any_cold = last, any_cold or cold
    return any_cold


@step
def _first_beam(state: State, cluster: Cluster, chunk: int, first: int, last: int) -> None:
    """Add each listener's rows to the beam in phase with what it already hears, weakest first.

    A trace of the seed's scatter stays, which is all that a listener of whom nothing is known gets.
    """
    s, gain, middle = cluster.stream[first], state.listeners.gain, state.channel.shape[2] // 2
    beam = state.beam[chunk, s]
    for m in range(len(beam)):
        beam[m] = 1e-6 * beam[m]
    for u in range(first, last):
        k, size = cluster.user[u], math.sqrt(gain[first] / gain[u])
        for port in range(state.listeners.ports[u]):
            _add_in_phase(beam, state.channel[k, state.first + chunk, middle, port], splat(size))
        for i in range(min(state.modes.shape[1], 2)):
            _add_in_phase(
                beam, state.modes[k, i], size * sqrt(maximum(state.variance[k, state.first + chunk, i], 0.0))
            )
    _normalise(beam)


@inline
def _add_in_phase(beam: Vectors, row: Vectors, size: Vector) -> None:
    re, im = dot(row, beam)
    scale = size / sqrt((re + TINY) * (re + TINY) + im * im + 1e-30)
    add_conjugate(beam, row, scale * (re + TINY), scale * im)


@step
def _normalise(beam: Vectors) -> None:
    scale = 1.0 / sqrt(squared_norm(beam))
    for m in range(len(beam)):
        beam[m] = beam[m] * scale


@inline
def _has_say(state: State, u: int) -> bool:
    return bool(state.listeners.active[u] and state.listeners.weight[u] > SLOT_BEAMS.negligible)


@step
def _build_metric(state: State, cluster: Cluster) -> None:
    listeners, samples = state.listeners, state.channel.shape[2]
    for chunk in range(len(state.beam)):
        matrix = state.metric[chunk]
        metric.reset(matrix)
        for u, k in enumerate(cluster.user):
            if not _has_say(state, u):
                continue
            price = (
                min(listeners.multiplier[u] * listeners.gain[u], MOST_SNR)
                * listeners.saturation[u, cluster.stream[u]]
            )
            weight = min(SLOT_BEAMS.caution * price / samples, 1e4) / state.disturbance[chunk, u, 0]
            rows, ports = state.channel[k, state.first + chunk], listeners.ports[u]
            for n in range(0, samples * ports, 2):
                other = min(n + 1, samples * ports - 1)
                metric.add_rows(
                    matrix,
                    rows[n // ports, n % ports],
                    weight,
                    rows[other // ports, other % ports],
                    weight * (other - n),
                )
            variance, weight = state.variance[k, state.first + chunk], weight * listeners.exposure[u]
            for i in range(0, min(state.ranks[k], SLOT_BEAMS.metric_modes), 2):
                first, second = weight * maximum(variance[i], 0.0), weight * maximum(variance[i + 1], 0.0)
                metric.add_rows(matrix, state.modes[k, i], first, state.modes[k, i + 1], second)
        metric.factorise(matrix)


@step
def _gradient(state: State, cluster: Cluster, chunk: int, stride: int) -> None:
    """Σ λ gain (h · w) h* × c / (I + cS) over a stream's listeners, and × −f / I over those of the others.

    The modes count as rows too, each by its variance.
    """
    listeners, samples = state.listeners, state.channel.shape[2]
    for s in range(len(cluster.snr)):
        for m in range(state.gradient.shape[1]):
            state.gradient[s, m] = splat(0.0)
    for u, k in enumerate(cluster.user):
        wanted, c = cluster.stream[u], concavity(cluster, u)
        price = min(listeners.multiplier[u] * listeners.gain[u], MOST_SNR) * stride / samples
        for j in range(0, samples if _has_say(state, u) else 0, stride):
            disturbance, signal = state.disturbance[chunk, u, j], signal_of(state, cluster, chunk, u, j)
            pull = price * c * state.inside[chunk, j] / (disturbance + c * signal)
            for s in range(len(cluster.snr)):
                factor = pull * listeners.kept[u] if s == wanted else 0.0 - pull * signal / disturbance
                heard, along = state.heard[chunk, u, j, s], state.along[chunk, u, s]
                for port in range(listeners.ports[u]):
                    row = state.channel[k, state.first + chunk, j, port]
                    add_conjugate(state.gradient[s], row, factor * heard[port, 0], factor * heard[port, 1])
                worth = listeners.worth[u] if s == wanted else listeners.exposure[u]
                for i in range(state.ranks[k] if worth > 0.0 else 0):
                    add_conjugate(
                        state.gradient[s],
                        state.modes[k, i],
                        factor * worth * along[i, 0],
                        factor * worth * along[i, 1],
                    )


@step
def _ascend(state: State, chunk: int) -> None:
    """w ← w + stride × T⁻¹ (gradient − μ w) / max(μ, a floor), where μ = Re wᴴ gradient is about 1."""
    for s in range(len(state.gradient)):
        beam, gradient = state.beam[chunk, s], state.gradient[s]
        along = splat(0.0)
        for m in range(len(beam)):
            along += beam[m] * gradient[m]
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
        here, mean = splat(0.0), splat(0.0)
        for chunk in range(chunks):
            for s in range(streams):
                power, beam = state.inside[chunk, 0] * (state.power[s] / state.power[0]), state.beam[chunk, s]
                here += power * (beam[2 * m] * beam[2 * m] + beam[2 * m + 1] * beam[2 * m + 1])
                mean += power / antennas
        scale = math.sqrt(min(peak * (total(mean) + TINY) / (total(here) + TINY), 1.0))
        for chunk in range(chunks):
            for s in range(streams):
                beam = state.beam[chunk, s]
                beam[2 * m], beam[2 * m + 1] = beam[2 * m] * scale, beam[2 * m + 1] * scale
    for chunk in range(chunks):
        for s in range(streams):
            _normalise(state.beam[chunk, s])


@builder
def _results(state: State, seeds: Vectors) -> tuple[Complexes, Singles, Singles]:
    """The cluster's lanes in the band's order, with the rest unset. The beams become the seeds."""
    chunks, listeners, samples, streams = state.known.shape
    groups, antennas = state.channel.shape[1] * WIDTH, state.beam.shape[2] // 2
    beams = np.empty((streams, groups, antennas), np.complex64)
    known = np.empty((listeners, streams, groups * samples), np.float32)
    unknown = np.empty((listeners, streams, groups * samples), np.float32)
    shape = listeners, streams, groups * samples // WIDTH, WIDTH
    known_lanes, unknown_lanes = as_vectors(known.reshape(shape)), as_vectors(unknown.reshape(shape))
    for chunk in range(chunks):
        start = (state.first + chunk) * WIDTH
        for s in range(streams):
            beam = state.beam[chunk, s]
            for m in range(len(beam)):
                seeds[s, state.first + chunk, m] = beam[m]
            for m in range(antennas):
                for lane in range(WIDTH):
                    beams[s, start + lane, m] = complex(
                        lane_of(beam, 2 * m, lane), lane_of(beam, 2 * m + 1, lane)
                    )
            for u in range(listeners):
                if samples == 1:
                    known_lanes[u, s, state.first + chunk] = state.known[chunk, u, 0, s]
                    unknown_lanes[u, s, state.first + chunk] = state.unknown[chunk, u, s]
                for j in range(samples if samples > 1 else 0):
                    for lane in range(WIDTH):
                        n = (start + lane) * samples + j
                        known[u, s, n] = lane_of(state.known[chunk, u, j], s, lane)
                        unknown[u, s, n] = lane_of(state.unknown[chunk, u], s, lane)
    return beams, known, unknown
