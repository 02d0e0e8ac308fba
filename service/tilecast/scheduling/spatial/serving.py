"""Beams and exact powers for every subcarrier of a pattern, at given SINRs."""

from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import inline, kernel
from tilecast.model.arrays import (
    Beamformers,
    Complexes,
    Complexes1D,
    Complexes2D,
    Complexes3D,
    Floats1D,
    Floats2D,
    Ints,
    Ints1D,
)
from tilecast.scheduling.beams.steering import amplitude, combine
from tilecast.scheduling.effort import Effort
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.spatial.cluster import Cluster, new_cluster
from tilecast.scheduling.spatial.links import Links, correlation, span_of
from tilecast.scheduling.spatial.power_control import control_power
from tilecast.scheduling.spatial.precoding import precode
from tilecast.scheduling.tuning import SPATIAL


class Rows(NamedTuple):
    """Rows in order of subcarrier, and what `serve` finds for them. One with an SINR of 0 is left out."""

    subcarrier: Ints1D
    message: Ints1D
    snr: Floats1D
    """Lowered where a subcarrier's SINRs cannot be met together."""
    vectors: Beamformers
    cost: Floats1D
    """Power / SINR; infinite if even the lowered SINRs cannot be met."""
    marginal: Floats1D
    """What a unit more of SINR would add to the subcarrier's power."""


class Precoder(NamedTuple):
    """What `serve` works with, and keeps from one round to the next."""

    channel: Complexes3D
    """[subcarrier, user, antenna]"""
    iterations: int
    patience: float
    multiplier: Floats2D
    """[subcarrier, user]: where the last round left off. A user hears one row of a subcarrier at most."""
    weight: Complexes2D
    """[subcarrier, user]: likewise."""
    cluster: Cluster
    beam: Complexes1D
    """[antenna]: scratch."""


def new_precoder(frame: Frame, streams: int, listeners: int, effort: Effort) -> Precoder:
    start = np.ones(frame.gains.shape), np.zeros(frame.gains.shape, np.complex128)
    beam = np.empty(frame.channel.shape[2], np.complex128)
    return Precoder(
        frame.channel, effort.precoding_steps, effort.patience, *start, new_cluster(streams, listeners), beam
    )


@kernel
def serve(rows: Rows, links: Links, precoder: Precoder, until: float) -> bool:
    """Fill in `vectors`, `cost` and `marginal`. Returns False if the clock reached `until` first."""
    row_of, row = np.empty(len(precoder.cluster.snr), np.int64), 0
    while row < len(rows.snr):
        if until < np.inf and now() > until:
            return False
        n, streams = rows.subcarrier[row], 0
        while row < len(rows.snr) and rows.subcarrier[row] == n:
            row_of[streams], streams, row = row, streams + (rows.snr[row] > 0.0), row + 1
        if streams:
            _serve_subcarrier(rows, row_of[:streams], links, precoder, n)
    return True


@inline
def _serve_subcarrier(rows: Rows, row_of: Ints, links: Links, precoder: Precoder, n: int) -> None:
    """The powers are set last, from the rounded beams and the true channel, so they hold as they are sent."""
    cluster, streams = precoder.cluster, len(row_of)
    _gather(rows, row_of, links, precoder, n)
    served = _precode_or_back_off(precoder, streams)
    for s in range(streams if served else 0):
        _form_beam(precoder, links, n, (s, streams), rows.vectors[row_of[s]])
    served = served and control_power(cluster, streams)
    for s in range(streams):
        rows.snr[row_of[s]] = cluster.snr[s]
        rows.cost[row_of[s]] = cluster.power[s] / cluster.snr[s] if served else np.inf
        rows.marginal[row_of[s]] = cluster.marginal[s] if served else np.inf
    for u in range(cluster.first[streams]):
        k = cluster.user[u]
        precoder.multiplier[n, k] = cluster.best_multiplier[u] if served else SPATIAL.cautious_multiplier
        precoder.weight[n, k] = cluster.weight[u] if served else 0j


@inline
def _precode_or_back_off(precoder: Precoder, streams: int) -> bool:
    """Lower the SINRs until they can be met together, which shows where their ceiling is."""
    cluster = precoder.cluster
    for attempt in range(SPATIAL.back_offs + 1):
        for s in range(streams if attempt else 0):
            cluster.snr[s] *= SPATIAL.back_off
            for u in range(cluster.first[s], cluster.first[s + 1]):
                cluster.multiplier[u], cluster.weight[u] = SPATIAL.cautious_multiplier, 0j
        if precode(cluster, streams, precoder.iterations, precoder.patience):
            return True
    return False


@inline
def _gather(rows: Rows, row_of: Ints, links: Links, precoder: Precoder, n: int) -> None:
    """Copy subcarrier n's problem into the cluster."""
    cluster, margin, size = precoder.cluster, links.margin[len(row_of) - 1], 0
    for s in range(len(row_of)):
        for k in links.groups.members[span_of(links, rows.message[row_of[s]])]:
            cluster.user[size], cluster.noise[size] = k, links.inverse_norm[k, n] ** 2
            cluster.margin[size] = margin[k] * links.inverse_norm[k, n]
            cluster.multiplier[size], cluster.weight[size] = precoder.multiplier[n, k], precoder.weight[n, k]
            size += 1
        cluster.snr[s], cluster.first[s + 1] = rows.snr[row_of[s]], size
    for u in range(size):
        for v in range(u + 1):
            cluster.corr[u, v] = correlation(links, cluster.user[u], cluster.user[v], n)
            cluster.corr[v, u] = cluster.corr[u, v].conjugate()


@inline
def _form_beam(precoder: Precoder, links: Links, n: int, stream: tuple[int, int], vector: Complexes) -> None:
    """Round w ∝ Σ_u x_u ĝ_u* into `vector`, for one stream of so many, and set each listener's `gain`."""
    cluster, channel, (s, streams) = precoder.cluster, precoder.channel[n], stream
    users, weight = cluster.user[: cluster.first[streams]], cluster.best_coefficients[s]
    for u in range(len(users)):
        weight[u] *= links.inverse_norm[users[u], n]
    combine(channel, users, weight, precoder.beam, vector)
    for u in range(len(users)):
        margin, own = links.margin[streams - 1, users[u]], cluster.first[s] <= u < cluster.first[s + 1]
        cluster.gain[s, u] = (
            max(amplitude(channel[users[u]], precoder.beam) + (-margin if own else margin), 0.0) ** 2
        )
