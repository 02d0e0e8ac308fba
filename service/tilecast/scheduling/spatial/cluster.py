"""The streams and listeners of one subcarrier, with scratch to work on them."""

from typing import NamedTuple

import numpy as np

from tilecast.model.arrays import (
    Complexes1D,
    Complexes2D,
    Floats1D,
    Floats2D,
    Ints1D,
)


class Cluster(NamedTuple):
    """The streams of one subcarrier. Stream s has the listeners `first[s]` to `first[s + 1]`."""

    first: Ints1D
    snr: Floats1D
    """[stream]"""
    user: Ints1D
    """[listener]"""
    noise: Floats1D
    """[listener]: 1/‖g‖², the noise beside a unit-norm channel."""
    margin: Floats1D
    """[listener]: the amplitude kept in hand, beside a unit-norm channel."""
    multiplier: Floats1D
    """[listener]: ν."""
    weight: Complexes1D
    """[listener]: its weight in its own group's problem."""
    corr: Complexes2D
    """[listener, listener]"""
    coefficients: Complexes2D
    """[stream, listener]: x, where each beam is Σ x ĝ*."""
    heard: Floats2D
    """[stream, listener]: the power received of each beam."""
    inverse: Complexes2D
    """[listener, listener]: E."""
    gram: Complexes2D
    """(E_SS)⁻¹ of one group."""
    regularisation: Floats1D
    """[listener]: 1/q."""
    target: Floats1D
    """[listener]: the amplitude that it needs."""
    from_others: Floats1D
    """[listener]: the amplitude that it gets from its group's other weights."""
    self_gain: Floats1D
    """[listener]: the amplitude that it gets for each unit of its own weight."""
    norm: Floats1D
    """[stream]: of the beam."""
    gain: Floats2D
    """[stream, listener]: SNR per watt, with the margins taken off signals and added to leaks."""
    power: Floats1D
    """[stream]"""
    marginal: Floats1D
    """[stream]: what a unit more of its SINR would add to the total power."""
    worst: Ints1D
    """[stream]: the listener that sets its power."""
    coupling: Floats2D
    """[stream, stream]: (I − F)⁻¹ of the power control."""
    best_coefficients: Complexes2D
    best_multiplier: Floats1D


def new_cluster(streams: int, listeners: int) -> Cluster:
    return Cluster(
        first=np.zeros(streams + 1, np.int64),
        snr=np.empty(streams),
        user=np.empty(listeners, np.int64),
        noise=np.empty(listeners),
        margin=np.empty(listeners),
        multiplier=np.empty(listeners),
        weight=np.empty(listeners, np.complex128),
        corr=np.empty((listeners, listeners), np.complex128),
        coefficients=np.empty((streams, listeners), np.complex128),
        heard=np.empty((streams, listeners)),
        inverse=np.empty((listeners, listeners), np.complex128),
        gram=np.empty((listeners, listeners), np.complex128),
        regularisation=np.empty(listeners),
        target=np.empty(listeners),
        from_others=np.empty(listeners),
        self_gain=np.empty(listeners),
        norm=np.empty(streams),
        gain=np.empty((streams, listeners)),
        power=np.empty(streams),
        marginal=np.empty(streams),
        worst=np.empty(streams, np.int64),
        coupling=np.empty((streams, streams)),
        best_coefficients=np.empty((streams, listeners), np.complex128),
        best_multiplier=np.empty(listeners),
    )
