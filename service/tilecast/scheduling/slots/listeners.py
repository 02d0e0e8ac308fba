"""Steps 1 and 2 of `beams`: what each listener gets of the present beams, and the multipliers from that."""

import math

from tilecast.kernels.jit import inline, step
from tilecast.kernels.simd import (
    Vector,
    Vectors,
    log,
    splat,
    total,
)
from tilecast.radio.coding import SPREAD_LOSS
from tilecast.scheduling.slots.band import listen
from tilecast.scheduling.slots.cluster import Cluster, State
from tilecast.scheduling.tuning import SLOT_BEAMS

TINY = 1e-12
MOST_SNR = 1e7
"""Of a listener under a random beam. Single precision tells nothing past it."""


@step
def listen_to_all(state: State, cluster: Cluster, stride: int) -> None:
    for chunk in range(len(state.band)):
        for u in range(len(cluster.user)):
            for j in range(0, state.band.shape[2], stride):
                heard = state.heard[chunk, u, j]
                for s in range(len(cluster.snr)):
                    heard[s, 0], heard[s, 1] = listen(
                        state.band[chunk, cluster.user[u], j], state.beam[chunk, s]
                    )


@inline
def received(state: State, cluster: Cluster, heard: Vectors, u: int, s: int) -> Vector:
    """The power that listener u gets of stream s, over the noise."""
    leak = 0.0 if s == cluster.stream[u] else cluster.leak[u]
    snr = min(state.power[s] * cluster.gain[u], MOST_SNR)
    return snr * (heard[s, 0] * heard[s, 0] + heard[s, 1] * heard[s, 1] + leak)


@inline
def concavity(cluster: Cluster, u: int) -> float:
    """c of the gradient. It is higher than the link's, so that the beams also avoid a spread of SINRs."""
    c: float = SLOT_BEAMS.concavity + SLOT_BEAMS.evenness / cluster.snr[cluster.stream[u]]
    return c


@step
def measure(state: State, cluster: Cluster, stride: int) -> None:
    """Set each listener's disturbances, saturations and deficit."""
    for u in range(len(cluster.user)):
        own, c = cluster.stream[u], concavity(cluster, u)
        count, nats, logs, squares, saturated = splat(TINY), splat(0.0), splat(0.0), splat(0.0), splat(0.0)
        gains = splat(0.0)
        for s in range(len(cluster.snr)):
            state.saturation[u, s] = 0.0
        for chunk in range(len(state.band)):
            for j in range(0, state.band.shape[2], stride):
                heard, inside, disturbance = state.heard[chunk, u, j], state.inside[chunk, j], splat(1.0)
                for s in range(len(cluster.snr)):
                    if s != own:
                        disturbance += received(state, cluster, heard, u, s)
                sinr = received(state, cluster, heard, u, own) / disturbance
                logarithm, f = inside * log(sinr + TINY), inside * c * sinr / (1.0 + c * sinr)
                count, nats = count + inside, nats + inside * log(1.0 + SLOT_BEAMS.concavity * sinr)
                logs, squares, saturated = logs + logarithm, squares + logarithm * logarithm, saturated + f
                gains += inside * (heard[own, 0] * heard[own, 0] + heard[own, 1] * heard[own, 1])
                state.disturbance[chunk, u, j] = disturbance
                for s in range(len(cluster.snr)):
                    if s != own:
                        state.saturation[u, s] += total(
                            f * received(state, cluster, heard, u, s) / disturbance
                        )
        state.saturation[u, own], size = total(saturated) + TINY, total(count)
        for s in range(len(cluster.snr)):
            state.saturation[u, s] /= size
        spread = math.sqrt(max(total(squares) / size - (total(logs) / size) ** 2, 0.0))
        effective = math.expm1(total(nats) / size) / SLOT_BEAMS.concavity + TINY
        effective *= (
            max(1.0 - cluster.held[u] / math.sqrt(total(gains) / size + TINY), SLOT_BEAMS.least_amplitude)
            ** 2
        )
        state.deficit[u] = math.log(cluster.snr[own] / effective) + SPREAD_LOSS * spread


@step
def reweigh(state: State, cluster: Cluster) -> None:
    """Move each stream's power by its weighted deficit, and each weight by its own deficit beyond that."""
    for s in range(len(cluster.snr)):
        mean = weights = 0.0
        for u in range(len(cluster.user)):
            mean += state.weight[u] * state.deficit[u] if cluster.stream[u] == s else 0.0
        state.power[s] *= math.exp(min(mean, SLOT_BEAMS.most_deficit))
        for u in range(len(cluster.user)):
            if cluster.stream[u] == s:
                excess = min(max(state.deficit[u] - mean, -SLOT_BEAMS.most_deficit), SLOT_BEAMS.most_deficit)
                boost = SLOT_BEAMS.revival if excess > 0.0 else 0.0
                state.weight[u] = state.weight[u] * math.exp(SLOT_BEAMS.rate * excess) + boost * excess + 1e-9
                weights += state.weight[u]
        for u in range(len(cluster.user)):
            state.weight[u] /= weights if cluster.stream[u] == s else 1.0


@step
def set_multipliers(state: State, cluster: Cluster) -> None:
    """Scale λ_u = Λ_s ω_u / f_u to make each power stationary: Λ_s = p_s + Σ_{u∉s} λ_u × saturation."""
    for u in range(len(cluster.user)):
        state.multiplier[u] = 0.0
    for _ in range(3 if len(cluster.snr) > 1 else 1):
        for s in range(len(cluster.snr)):
            scale = state.power[s]
            for u in range(len(cluster.user)):
                scale += state.multiplier[u] * state.saturation[u, s] if cluster.stream[u] != s else 0.0
            for u in range(len(cluster.user)):
                if cluster.stream[u] == s:
                    state.multiplier[u] = scale * state.weight[u] / state.saturation[u, s]
