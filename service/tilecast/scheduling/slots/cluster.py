"""The messages that lie on the same resource blocks, and the state of the search for their beams."""

from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import builder
from tilecast.kernels.simd import WIDTH, Singles5D, Vectors, as_vectors, empty_lanes
from tilecast.model.arrays import Floats, Floats1D, Ints1D


class Cluster(NamedTuple):
    """Each stream is a message."""

    user: Ints1D
    """[listener], weakest first within a stream."""
    stream: Ints1D
    """[listener]: which it hears."""
    gain: Floats1D
    """[listener]: under a random beam, in SNR per watt, over the factor that it needs beyond the
    threshold."""
    held: Floats1D
    """[listener]: the amplitude that it keeps in hand against CSI error."""
    leak: Floats1D
    """[listener]: what it hears of another stream besides |h · w|²."""
    snr: Floats1D
    """[stream]: the effective SINR that it is expected to need."""
    start: int
    stop: int
    """Its resource blocks."""
    peak: float
    """The most power on one antenna, over the mean; infinite for no limit."""


class State(NamedTuple):
    """Arrays of vectors have a lane for each precoding group, and cover only the cluster's chunks."""

    band: Vectors
    """[chunk, user, resource block, 2 × antenna]: h."""
    inside: Vectors
    """[chunk, resource block]: 1 in the cluster's range, and 0 outside it."""
    beam: Vectors
    """[chunk, stream, 2 × antenna]: w."""
    heard: Vectors
    """[chunk, listener, resource block, stream, re/im]: h · w."""
    disturbance: Vectors
    """[chunk, listener, resource block]: I, noise and interference over noise."""
    gradient: Vectors
    """[stream, 2 × antenna]"""
    metric: Vectors
    """[chunk, antenna, 2 × antenna]; only for several streams."""
    power: Floats
    """[stream]: p."""
    weight: Floats
    """[listener]: ω, its part of its stream's multiplier."""
    multiplier: Floats
    """[listener]: λ."""
    deficit: Floats
    """[listener]: ln of the SINR that it needs over what it has."""
    saturation: Floats
    """[listener, stream]: the mean of f = cγ / (1 + cγ) for its own stream, and of f × each other's part of
    I."""


@builder
def new_state(band: Singles5D, cluster: Cluster) -> State:
    _, _, group_size, length, _ = band.shape
    first, last = cluster.start // (group_size * WIDTH), (cluster.stop - 1) // (group_size * WIDTH) + 1
    chunks, listeners, streams = last - first, len(cluster.user), len(cluster.snr)
    inside = empty_lanes((chunks, group_size))
    for chunk in range(chunks):
        for j in range(group_size):
            for lane in range(WIDTH):
                inside[chunk, j, lane] = (
                    cluster.start <= ((first + chunk) * WIDTH + lane) * group_size + j < cluster.stop
                )
    return State(
        as_vectors(band[first:last]),
        as_vectors(inside),
        as_vectors(empty_lanes((chunks, streams, length))),
        as_vectors(empty_lanes((chunks, listeners, group_size, streams, 2))),
        as_vectors(empty_lanes((chunks, listeners, group_size))),
        as_vectors(empty_lanes((streams, length))),
        as_vectors(empty_lanes((chunks if streams > 1 else 0, length // 2, length))),
        np.empty(streams),
        np.empty(listeners),
        np.empty(listeners),
        np.empty(listeners),
        np.empty((listeners, streams)),
    )
