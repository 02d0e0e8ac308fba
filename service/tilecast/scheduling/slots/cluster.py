"""The messages that lie on the same resource blocks, and the state of the search for their beams."""

from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import builder, step
from tilecast.kernels.simd import WIDTH, Singles, Vectors, as_vectors, empty_lanes, splat
from tilecast.model.arrays import Bools, Floats, Floats1D, Ints, Ints1D
from tilecast.radio import allowances
from tilecast.radio.knowledge import Knowledge

kept_gain, interference_factor = step(allowances.kept_gain), step(allowances.interference_factor)
fade_slope = step(allowances.fade_slope)


class Cluster(NamedTuple):
    """Each stream is a message, and a *listener* is one of its receivers."""

    user: Ints1D
    """[listener], weakest first within a stream."""
    stream: Ints1D
    """[listener]: the one that it decodes."""
    snr: Floats1D
    """[stream]: the effective SINR that it is expected to need."""
    resource_blocks: Ints1D
    group_size: int
    """The resource blocks of a precoding group."""
    peak: float
    """The most power on one antenna, over the mean; infinite for no limit."""


class State(NamedTuple):
    """Arrays of vectors have a lane for each precoding group. Without users, only the cluster's chunks."""

    channel: Vectors
    """[user, chunk, sample, port, 2 × antenna]: h."""
    modes: Singles
    variance: Vectors
    ranks: Ints
    """The four as in `Knowledge`."""
    first: int
    """The cluster's first chunk."""
    inside: Vectors
    """[chunk, sample]: 1 on the cluster's resource blocks, and 0 elsewhere."""
    beam: Vectors
    """[chunk, stream, 2 × antenna]: w."""
    heard: Vectors
    """[chunk, listener, sample, stream, port, re/im]: h · w; of another stream, what the combiner lets in."""
    along: Vectors
    """[chunk, listener, stream, mode, re/im]: e m · w."""
    known: Vectors
    """[chunk, listener, sample, stream]: the gain of the known rows, after combining."""
    unknown: Vectors
    """[chunk, listener, stream]: the mean gain of the rest."""
    disturbance: Vectors
    """[chunk, listener, sample]: I, noise and interference over noise."""
    gradient: Vectors
    """[stream, 2 × antenna]"""
    metric: Vectors
    """[chunk, antenna, 2 × antenna]; only for several streams."""
    listeners: "Listeners"
    power: Floats
    """[stream]: p."""


class Listeners(NamedTuple):
    """Each has shape [listener]."""

    gain: Floats
    """In SNR per watt, over the factor that it needs beyond the threshold."""
    ports: Ints
    diversity: Floats
    """D of `allowances`."""
    exposure: Floats
    """The factor on unknown interference."""
    kept: Floats
    """The fraction of its mean gain that it can count on."""
    worth: Floats
    """Of unknown gain, over that of known gain."""
    weight: Floats
    """ω, its part of its stream's multiplier."""
    multiplier: Floats
    """λ"""
    deficit: Floats
    """ln of the SINR that it needs over what it has."""
    active: Bools
    """It is heard in this round. One with much to spare is not, until the last."""
    saturation: Floats
    """[listener, stream]: the mean of f = cγ / (1 + cγ) for the stream that it decodes, and for any other
    the mean of f × that stream's part of I."""


@builder
def new_state(knowledge: Knowledge, cluster: Cluster, weight: Floats, power: Floats) -> State:
    _, _, samples, ports, length, _ = knowledge.channel.shape
    used, size, streams, count = (
        cluster.resource_blocks,
        cluster.group_size,
        len(cluster.snr),
        len(cluster.user),
    )
    first = used[0] // (size * WIDTH)
    chunks = used[-1] // (size * WIDTH) + 1 - first
    lanes = empty_lanes((chunks, samples))
    inside = as_vectors(lanes)
    for j in range(chunks * samples):
        inside[j // samples, j % samples] = splat(0.0)
    for n in used:
        lanes[n // (size * WIDTH) - first, n % samples, n // size % WIDTH] = 1.0
    table, allowed = np.empty((7, count)), knowledge.allowances
    listeners = Listeners(
        table[0],
        np.empty(count, np.int64),
        table[1],
        table[2],
        table[3],
        table[4],
        weight,
        table[5],
        table[6],
        np.ones(count, np.bool_),
        np.empty((count, streams)),
    )
    for u, k in enumerate(cluster.user):
        listeners.gain[u], listeners.ports[u] = (
            allowed.gain[k] * 10.0 ** (-allowed.extra_db[k] / 10),
            allowed.ports[k],
        )
        listeners.diversity[u], listeners.kept[u] = 1.0 + (len(used) - 1) * allowed.selectivity[k], 1.0
        listeners.exposure[u] = interference_factor(
            allowed.branches[k], listeners.diversity[u], allowed.fade_quantile[k]
        )
    return State(
        as_vectors(knowledge.channel),
        knowledge.modes,
        as_vectors(knowledge.variance),
        knowledge.ranks,
        first,
        inside,
        as_vectors(empty_lanes((chunks, streams, length))),
        as_vectors(empty_lanes((chunks, count, samples, streams, ports, 2))),
        as_vectors(empty_lanes((chunks, count, streams, knowledge.modes.shape[1], 2))),
        as_vectors(empty_lanes((chunks, count, samples, streams))),
        as_vectors(empty_lanes((chunks, count, streams))),
        as_vectors(empty_lanes((chunks, count, samples))),
        as_vectors(empty_lanes((streams, length))),
        as_vectors(empty_lanes((chunks if streams > 1 else 0, length // 2, length))),
        listeners,
        power,
    )
