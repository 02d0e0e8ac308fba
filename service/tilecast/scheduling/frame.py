"""One frame's channel, as the solvers take it."""

from typing import NamedTuple

from tilecast.kernels.jit import kernel
from tilecast.model.arrays import Complexes, Floats, Floats2D, Floats3D
from tilecast.radio.channel import FAINTEST_GAIN, STRONGEST_GAIN


class Frame(NamedTuple):
    """The results of `normalise` and `Margins.of`."""

    channel: Complexes
    """[subcarrier, user, antenna]"""
    gains: Floats
    """[subcarrier, user]"""
    margin: Floats
    """[streams on the subcarrier − 1, user]"""


@kernel
def scale_channel(parts: Floats3D, scale: Floats2D, gains: Floats2D) -> bool:
    """`normalise` in one pass and in place, on interleaved real and imaginary parts.

    Returns whether the frame is ordinary: all gains in range, and every user reached.
    """
    ordinary = True
    for n in range(len(parts)):
        for k in range(len(scale)):
            gain = 0.0
            for m in range(scale.shape[1]):
                parts[n, k, m] *= scale[k, m]
                gain += parts[n, k, m] ** 2
            gains[n, k] = 0.0 if gain < FAINTEST_GAIN else gain
            ordinary &= gain <= STRONGEST_GAIN
    for k in range(len(scale)):
        n = 0
        while n < len(parts) and gains[n, k] == 0.0:
            n += 1
        ordinary &= n < len(parts)
    return ordinary
