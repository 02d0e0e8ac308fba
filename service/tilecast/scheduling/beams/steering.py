"""From a beam's weights on users' channels to its weights on the antennas, and what a user hears of it."""

import math

from tilecast.kernels.jit import inline, step
from tilecast.model.arrays import Complexes, Floats, Ints


@step
def combine(channel: Complexes, users: Ints, weight: Complexes, beam: Complexes, vector: Complexes) -> None:
    """Set `vector` to Σ_i weight_i g*_{users[i]} at unit norm in single precision, and `beam` to the same."""
    for m in range(len(beam)):
        beam[m] = 0.0
    for i in range(len(users)):
        own, scale = channel[users[i]], weight[i]
        for m in range(len(beam)):
            beam[m] += scale * own[m].conjugate()
    energy = 0.0
    for m in range(len(beam)):
        energy += beam[m].real ** 2 + beam[m].imag ** 2
    inverse = 1.0 / math.sqrt(energy)
    for m in range(len(beam)):
        vector[m] = complex(beam[m].real * inverse, beam[m].imag * inverse)
        beam[m] = vector[m]


@inline
def amplitude(channel: Complexes, beam: Complexes) -> float:
    """|g · w|"""
    re = im = 0.0
    for m in range(len(beam)):
        g, w = channel[m], beam[m]
        re, im = re + (g.real * w.real - g.imag * w.imag), im + (g.real * w.imag + g.imag * w.real)
    return math.sqrt(re * re + im * im)


@step
def form_beam(
    channel: Complexes, users: Ints, weight: Complexes, margin: Floats, into: tuple[Complexes, Complexes]
) -> float:
    """`combine`, and return the rounded beam's exact cost: max 1 / (|g · w| − margin)² over the users."""
    beam, vector = into
    combine(channel, users, weight, beam, vector)
    least = math.inf
    for k in users:
        spare = amplitude(channel[k], beam) - margin[k]
        least = min(least, spare if spare > 0.0 else 0.0)
    return 1.0 / least**2
