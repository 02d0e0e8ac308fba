"""Steps 1 and 2 of `beams`: what each listener gets of the present beams, and the multipliers from that."""

import math

from tilecast.kernels.complex import dot
from tilecast.kernels.jit import inline, step
from tilecast.kernels.simd import Vector, Vectors, log, maximum, splat, total
from tilecast.radio.allowances import Allowances
from tilecast.radio.coding import SPREAD_LOSS
from tilecast.scheduling.slots.cluster import Cluster, State, kept_gain
from tilecast.scheduling.tuning import SLOT_BEAMS

TINY = 1e-12
MOST_SNR = 1e7
"""Of a listener under a random beam. Single precision tells nothing past it."""
_NATS2 = (math.log(10) / 10) ** 2


@step
def listen_to_all(state: State, cluster: Cluster, allowances: Allowances, stride: int) -> None:
    """Set what each listener hears of each stream, on every `stride`th sample."""
    modes = state.modes.shape[1]
    for chunk in range(len(state.beam)):
        for u, k in enumerate(cluster.user):
            if not state.listeners.active[u]:
                continue
            variance = state.variance[k, state.first + chunk]
            for s in range(len(cluster.snr)):
                unknown, along = variance[modes], state.along[chunk, u, s]
                for i in range(state.ranks[k]):
                    re, im = dot(state.modes[k, i], state.beam[chunk, s])
                    along[i, 0], along[i, 1] = variance[i] * re, variance[i] * im
                    unknown += along[i, 0] * re + along[i, 1] * im
                state.unknown[chunk, u, s] = maximum(unknown, 0.0)
            for j in range(0, state.channel.shape[2], stride):
                heard, known = state.heard[chunk, u, j], state.known[chunk, u, j]
                for s in range(len(cluster.snr)):
                    gain = splat(0.0)
                    for port in range(state.listeners.ports[u]):
                        re, im = dot(state.channel[k, state.first + chunk, j, port], state.beam[chunk, s])
                        heard[s, port, 0], heard[s, port, 1], gain = re, im, gain + re * re + im * im
                    known[s] = gain
                if state.listeners.ports[u] > 1 and len(cluster.snr) > 1:
                    unknown = state.unknown[chunk, u, cluster.stream[u]]
                    _combine(
                        heard,
                        known,
                        unknown,
                        cluster.stream[u],
                        (state.listeners.ports[u], allowances.branches[k]),
                    )


@inline
def _combine(
    heard: Vectors, known: Vectors, unknown: Vector, wanted: int, antennas: tuple[int, float]
) -> None:
    """Leave of each other stream what maximum-ratio combining lets in. A headset's MMSE does no worse.

    As far as the wanted signal is known, that is the part along it. Otherwise it is one branch's share.
    """
    (ports, branches), scale = antennas, 1.0 / (known[wanted] + unknown + TINY)
    blind, signal = unknown * scale * (1.0 / max(branches, 1.0)), heard[wanted]
    for s in range(len(known)):
        if s != wanted:
            other, re, im = heard[s], splat(0.0), splat(0.0)
            for port in range(ports):
                re = re + signal[port, 0] * other[port, 0] + signal[port, 1] * other[port, 1]
                im = im + signal[port, 0] * other[port, 1] - signal[port, 1] * other[port, 0]
            known[s], re, im = (re * re + im * im) * scale + blind * known[s], re * scale, im * scale
            for port in range(ports):
                other[port, 0] = blind * other[port, 0] + re * signal[port, 0] - im * signal[port, 1]
                other[port, 1] = blind * other[port, 1] + re * signal[port, 1] + im * signal[port, 0]


@inline
def signal_of(state: State, cluster: Cluster, chunk: int, u: int, j: int) -> Vector:
    """The power that listener u can count on, over the noise."""
    s = cluster.stream[u]
    snr = min(state.power[s] * state.listeners.gain[u], MOST_SNR) * state.listeners.kept[u]
    return snr * (state.known[chunk, u, j, s] + state.unknown[chunk, u, s])


@inline
def _interference(state: State, place: tuple[int, int, int], s: int, leak: float) -> Vector:
    chunk, u, j = place
    snr = min(state.power[s] * state.listeners.gain[u], MOST_SNR)
    return snr * (
        state.known[chunk, u, j, s] + state.listeners.exposure[u] * state.unknown[chunk, u, s] + leak
    )


@inline
def concavity(cluster: Cluster, u: int) -> float:
    """c of the gradient. It is higher than the link's, so that the beams also avoid a spread of SINRs."""
    c: float = SLOT_BEAMS.concavity + SLOT_BEAMS.evenness / cluster.snr[cluster.stream[u]]
    return c


@step
def _allow(state: State, cluster: Cluster, allowances: Allowances, u: int, stride: int) -> float:
    """Set what a listener keeps of its gain, and what unknown gain is worth to it. Returns its ripple."""
    listeners, k, s, known, unknown = (
        state.listeners,
        cluster.user[u],
        cluster.stream[u],
        splat(TINY),
        splat(0.0),
    )
    for chunk in range(len(state.beam)):
        for j in range(0, state.channel.shape[2], stride):
            known += state.inside[chunk, j] * state.known[chunk, u, j, s]
            unknown += state.inside[chunk, j] * state.unknown[chunk, u, s]
    share, odds = (
        total(unknown) / total(known + unknown),
        (allowances.branches[k], listeners.diversity[u], allowances.fade_quantile[k], cluster.snr[s]),
    )
    listeners.kept[u], ripple = kept_gain(share, *odds)
    slope = math.log(kept_gain(0.9 * share, *odds)[0] / listeners.kept[u]) / (0.1 * share + TINY)
    listeners.worth[u] = min(max((1.0 - (1.0 - share) * slope) / (1.0 + share * slope), 0.0), 1.0)
    return ripple


@step
def measure(state: State, cluster: Cluster, allowances: Allowances, stride: int) -> None:
    """Set each listener's disturbances, saturations and deficit."""
    saturation = state.listeners.saturation
    for u, k in enumerate(cluster.user):
        if not state.listeners.active[u]:
            continue
        wanted, c = cluster.stream[u], concavity(cluster, u)
        ripple = _allow(state, cluster, allowances, u, stride)
        count, nats, logs, squares, saturated = splat(TINY), splat(0.0), splat(0.0), splat(0.0), splat(0.0)
        for s in range(len(cluster.snr)):
            saturation[u, s] = 0.0
        for chunk in range(len(state.beam)):
            for j in range(0, state.channel.shape[2], stride):
                inside, disturbance = state.inside[chunk, j], splat(1.0)
                for s in range(len(cluster.snr)):
                    if s != wanted:
                        disturbance += _interference(state, (chunk, u, j), s, allowances.leak[k])
                sinr = signal_of(state, cluster, chunk, u, j) / disturbance
                logarithm, f = inside * log(sinr + TINY), inside * c * sinr / (1.0 + c * sinr)
                count, nats = count + inside, nats + inside * log(1.0 + SLOT_BEAMS.concavity * sinr)
                logs, squares, saturated = logs + logarithm, squares + logarithm * logarithm, saturated + f
                state.disturbance[chunk, u, j] = disturbance
                for s in range(len(cluster.snr)):
                    if s != wanted:
                        saturation[u, s] += total(
                            f * _interference(state, (chunk, u, j), s, allowances.leak[k]) / disturbance
                        )
        saturation[u, wanted], size = total(saturated) + TINY, total(count)
        for s in range(len(cluster.snr)):
            saturation[u, s] /= size
        spread = math.sqrt(max(total(squares) / size - (total(logs) / size) ** 2, 0.0) + _NATS2 * ripple)
        effective = math.expm1(total(nats) / size) / SLOT_BEAMS.concavity + TINY
        state.listeners.deficit[u] = math.log(cluster.snr[wanted] / effective) + SPREAD_LOSS * spread


@step
def reweigh(state: State, cluster: Cluster) -> None:
    """Move each stream's power by its weighted deficit, and each weight by its deficit beyond that."""
    weight, deficit = state.listeners.weight, state.listeners.deficit
    for s in range(len(cluster.snr)):
        mean = weights = 0.0
        for u in range(len(cluster.user)):
            mean += weight[u] * deficit[u] if cluster.stream[u] == s else 0.0
        state.power[s] *= math.exp(min(mean, SLOT_BEAMS.most_deficit))
        for u in range(len(cluster.user)):
            if cluster.stream[u] == s:
                excess = min(max(deficit[u] - mean, -SLOT_BEAMS.most_deficit), SLOT_BEAMS.most_deficit)
                boost = SLOT_BEAMS.revival if excess > 0.0 else 0.0
                weight[u] = weight[u] * math.exp(SLOT_BEAMS.rate * excess) + boost * excess + 1e-9
                weights += weight[u]
        for u in range(len(cluster.user)):
            weight[u] /= weights if cluster.stream[u] == s else 1.0


@step
def choose_active(state: State, cluster: Cluster, everyone: bool) -> None:
    """Everyone, or only the listeners that have a say in the gradient or are near to needing more."""
    weight, deficit, active = state.listeners.weight, state.listeners.deficit, state.listeners.active
    for u in range(len(cluster.user)):
        active[u] = everyone or weight[u] > SLOT_BEAMS.negligible or deficit[u] > -SLOT_BEAMS.ample


@step
def set_multipliers(state: State, cluster: Cluster) -> None:
    """Scale λ_u = Λ_s ω_u / f_u to make each power stationary: Λ_s = p_s + Σ_{u∉s} λ_u × saturation."""
    multiplier, saturation = state.listeners.multiplier, state.listeners.saturation
    for u in range(len(cluster.user)):
        multiplier[u] = 0.0
    for _ in range(3 if len(cluster.snr) > 1 else 1):
        for s in range(len(cluster.snr)):
            scale = state.power[s]
            for u in range(len(cluster.user)):
                scale += multiplier[u] * saturation[u, s] if cluster.stream[u] != s else 0.0
            for u in range(len(cluster.user)):
                if cluster.stream[u] == s:
                    multiplier[u] = scale * state.listeners.weight[u] / saturation[u, s]
