"""What has been learnt of the headsets, with a row for each."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tilecast.kernels.simd import WIDTH, Singles, Singles3D
from tilecast.model.arrays import Floats1D, Floats2D, Floats3D, Ints1D

MODES = 8
"""The eigenvectors of a covariance that are followed. In TR 38.901's channels, four hold 95% of the gain."""
NEVER = -1e30
"""The time of a precoding group that has no sounding."""

_Lanes = Annotated[Singles, np.float32, 5]


class Tracks(NamedTuple):
    """Channels are over `scale`, and laid out as in `Knowledge`. A *part* is a mode or, last, the rest."""

    newest: _Lanes
    """[row, chunk, port, 2 × antenna, lane]: each precoding group's last sounding."""
    earlier: _Lanes
    """The same for the one before."""
    times: Floats3D
    """[row, newest or earlier, precoding group]"""
    weights: _Lanes
    """[row, chunk, port, 2 × mode, lane]: `newest` in the basis of the modes."""
    covariance: Singles3D
    """[row, antenna, 2 × antenna]: the mean of Σ_ports h hᴴ, without the noise."""
    modes: Singles3D
    """[row, mode, 2 × antenna]: its leading eigenvectors."""
    strength: Floats2D
    """[row, part]: their eigenvalues, and the mean of the other ones."""
    change: Floats3D
    """[row, lag, part]: the mean of |h(t) − h(t − lag)|² / 2, which is `strength` × (1 − correlation)."""
    lags: Floats2D
    """[row, lag]: from one sounding to the next, and to the next but one; 0 until it has been seen."""
    saturation: Floats1D
    """[row]: the share of `strength` that `change` reaches between soundings that have nothing in common."""
    selectivity: Floats2D
    """[row, of the change or of the channel]: the independent samples in a resource block."""
    scale: Floats1D
    """[row]: about the RMS of an entry, in the units of the soundings; 0 in a row that is not in use."""
    soundings: Floats1D
    """[row]: how many it has had; one of part of the band counts for that part."""
    ports: Ints1D
    branches: Floats1D
    """[row]: how many independent ports those are worth."""
    noise: Floats1D
    """[row]: on each entry of `newest`."""
    roughness: Floats2D
    """[row, part]: the share of its gain by which the subcarriers differ from their sample."""

    @classmethod
    def empty(cls, rows: int, groups: int, ports: int, antennas: int) -> "Tracks":
        chunks, modes = -(-groups // WIDTH), min(MODES, antennas + antennas % 2)
        shapes = {
            "newest": (chunks, ports, 2 * antennas, WIDTH),
            "earlier": (chunks, ports, 2 * antennas, WIDTH),
            "weights": (chunks, ports, 2 * modes, WIDTH),
            "covariance": (antennas, 2 * antennas),
            "modes": (modes, 2 * antennas),
        }
        singles = {name: np.zeros((rows, *shape), np.float32) for name, shape in shapes.items()}
        shapes = {"change": (2, modes + 1), "lags": (2,), "selectivity": (2,)}
        shapes |= dict.fromkeys(("strength", "roughness"), (modes + 1,))
        shapes |= dict.fromkeys(("saturation", "scale", "soundings", "branches", "noise"), ())
        doubles = {name: np.zeros((rows, *shape)) for name, shape in shapes.items()}
        times = np.full((rows, 2, groups), NEVER)
        return cls(times=times, ports=np.zeros(rows, np.int64), **singles, **doubles)  # type: ignore[arg-type]

    @property
    def nbytes(self) -> int:
        return sum([array.nbytes for array in self])

    def resized(self, kept: list[int], rows: int, ports: int) -> "Tracks":
        """A copy that starts with the `kept` rows, and has room for no fewer ports."""
        larger = Tracks.empty(rows, self.times.shape[2], ports, self.covariance.shape[1])
        for new, old in zip(list[NDArray[Any]](larger), list[NDArray[Any]](self), strict=True):
            new[tuple(map(slice, (len(kept), *old.shape[1:])))] = old[kept]
        return larger
