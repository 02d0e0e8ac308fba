"""The SINR of one stream at headsets that combine their antennas by MMSE.

    SINR = hᴴ (I + Σ g gᴴ)⁻¹ h

Here h is what a headset's ports hear of the stream, g of each other stream, and the noise is 1. The inverse
is taken by eliminating one port after another, on all samples of the band at once.
"""

from typing import Annotated

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Complexes, Complexes2D, Complexes3D, Floats1D, Floats2D, Ints1D

Heard = Annotated[Complexes, np.complex64, 4]
"""Each beam's gain at one time, shape [beam, user, port, sample]."""

_ESTIMATE_NOISE = 0.064
_ESTIMATE_FLOOR = 0.027
"""Estimating the channel from the DMRS leaves SINR² / (1.064 SINR + 0.027 ports). On one port that is a loss
of 0.27 + 0.11 / SINR dB, as was measured for MMSE estimation in four resource blocks."""


@kernel
def combined_sinr(  # noqa: PLR0917
    early: Heard,
    late: Heard,
    part: float,
    beams: Ints1D,
    amplitudes: Floats2D,
    users: Ints1D,
    scale: Floats1D,
) -> Floats2D:
    """The first stream's SINR after channel estimation, shape [receiver, sample].

    Args:
        part: How far the time is from `early` to `late`.
        beams: Each stream's.
        amplitudes: Each stream's √W, shape [stream, sample].
        users: The receivers.
        scale: Every user's √(path gain / noise).
    """
    ports, samples = early.shape[2:]
    sinr = np.zeros((len(users), samples))
    stream = np.empty((ports, samples), np.complex128)
    covariance = np.empty((ports, ports, samples), np.complex128)
    for receiver, k in enumerate(users):
        covariance.fill(0)
        for index in range(len(beams) - 1, -1, -1):  # The wanted one comes last, and stays in `stream`.
            beam = beams[index]
            _between(
                early[beam, k],
                late[beam, k],
                scale[k] * (1 - part),
                scale[k] * part,
                amplitudes[index],
                stream,
            )
            if index:
                _add_outer_product(stream, covariance)
        _eliminate(stream, covariance, sinr[receiver])
    sinr *= sinr / ((1 + _ESTIMATE_NOISE) * sinr + _ESTIMATE_FLOOR * ports)
    return sinr


@step
def _between(  # noqa: PLR0917
    early: Complexes,
    late: Complexes,
    of_early: float,
    of_late: float,
    amplitude: Floats1D,
    stream: Complexes2D,
) -> None:
    for p in range(len(stream)):
        for n in range(len(amplitude)):
            first, second = of_early * amplitude[n], of_late * amplitude[n]
            stream[p, n] = complex(
                first * early[p, n].real + second * late[p, n].real,
                first * early[p, n].imag + second * late[p, n].imag,
            )


@step
def _add_outer_product(stream: Complexes2D, covariance: Complexes3D) -> None:
    """To the lower triangle."""
    for p in range(len(stream)):
        for q in range(p + 1):
            for n in range(stream.shape[1]):
                covariance[p, q, n] += stream[p, n] * stream[q, n].conjugate()


@step
def _eliminate(stream: Complexes2D, covariance: Complexes3D, sinr: Floats1D) -> None:
    """Add each port's SINR, and take from the later ports what it tells of their interference."""
    for p in range(len(stream)):
        for n in range(len(sinr)):
            inverse = 1 / (1 + max(covariance[p, p, n].real, 0.0))
            covariance[p, p, n] = inverse
            sinr[n] += (stream[p, n].real ** 2 + stream[p, n].imag ** 2) * inverse
        for q in range(p + 1, len(stream)):
            for n in range(len(sinr)):
                stream[q, n] -= covariance[q, p, n] * covariance[p, p, n].real * stream[p, n]
            for r in range(p + 1, q + 1):
                for n in range(len(sinr)):
                    share = covariance[q, p, n] * covariance[p, p, n].real
                    covariance[q, r, n] -= share * covariance[r, p, n].conjugate()
