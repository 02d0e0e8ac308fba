"""What is known of each headset's channel when a frame's blocks are sent.

On each port, the channel is a known row h plus an unknown one of zero mean. Over all ports, the unknown rows
have the covariance Σ_i e_i m_i m_iᴴ + e I: a few *modes* m_i, which are the channel's own paths, and a white
rest. So a beam w of unit norm has the mean gain

    Σ_ports |h · w|²  +  Σ_i e_i |m_i · w|² + e.

A frame's own `csi` has no modes, and e is its `csi_error`. `tilecast.tracking` works all of it out from
soundings. The arrays have a *lane* for each precoding group, in *chunks* of `LANES`, for the kernels.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tilecast.model.arrays import Bools, Bools2D, Complexes, Floats, Ints, Ints1D
from tilecast.radio.allowances import Allowances, Targets

LANES = 32
_PROBES = 48
"""Pairs of neighbouring samples that their correlation is measured on."""

Singles = NDArray[np.float32]
LayOut = Callable[[Floats, Floats, int], Singles]


class Knowledge(NamedTuple):
    """Real and imaginary parts alternate along each axis of antennas. Gains are over `allowances.gain`."""

    channel: Annotated[Singles, np.float32, 6]
    """[user, chunk, sample of the group, port, 2 × antenna, lane]: h."""
    modes: Annotated[Singles, np.float32, 3]
    """[user, mode, 2 × antenna]: m."""
    variance: Annotated[Singles, np.float32, 4]
    """[user, chunk, mode + 1, lane]: each e_i, and last e."""
    ranks: Ints1D
    """[user]: its e_i are 0 past so many modes."""
    live: Bools2D
    """[user, resource block]: whether it has any channel there."""
    allowances: Allowances
    antennas: Ints1D
    """Those of the array that it covers, in rising order."""
    groups: int
    """The precoding groups of the band. Any lanes past them are 0 in `channel`."""

    @property
    def samples(self) -> int:
        """In a precoding group: one for each resource block, or one in all."""
        return int(self.channel.shape[2])

    @property
    def num_antennas(self) -> int:
        return int(self.channel.shape[4] // 2)

    def on(self, antennas: Sequence[int]) -> "Knowledge":
        """The same for some of its antennas, in rising order."""
        if len(antennas) == self.num_antennas:
            return self
        parts = [
            2 * place + part for place in self.antennas.searchsorted(antennas).tolist() for part in (0, 1)
        ]
        channel, modes = self.channel.take(parts, axis=4), self.modes.take(parts, axis=2)
        return self._replace(channel=channel, modes=modes, antennas=np.array(antennas, np.int64))

    def without(self, left_out: Bools) -> "Knowledge":
        """The same with no channel for these users."""
        return self._replace(allowances=self.allowances._replace(gain=self.allowances.gain * ~left_out))

    def rows(self, users: Ints, samples: Ints) -> Complexes:
        """h on these samples of the band, shape [user, sample, port, antenna]."""
        group, within = np.divmod(samples, self.samples)
        parts = self.channel[users[:, None], group // LANES, within, :, :, group % LANES]
        return np.ascontiguousarray(parts).view(np.complex64)

    def variances(self, users: Ints, samples: Ints) -> Singles:
        """Each e_i and e on these samples of the band, shape [user, sample, mode + 1]."""
        group = samples // self.samples
        return self.variance[users[:, None], group // LANES, :, group % LANES]


def in_lanes(channel: Floats, scale: Floats, group_size: int) -> Singles:
    """`Knowledge.channel`, from shape [resource block, user, 2 × antenna] times each user's scale."""
    count, users, length = channel.shape
    padded = np.zeros((-(-count // (group_size * LANES)) * group_size * LANES, users, length), np.float32)
    padded[:count] = channel * scale[:, None]
    by_chunk = padded.reshape(len(padded) // (group_size * LANES), LANES, group_size, users, 1, length)
    return by_chunk.transpose(3, 0, 2, 4, 5, 1).copy()


def knowledge_of_csi(
    channel: Complexes,
    gains: Floats,
    targets: Targets,
    extra_db: Floats,
    group_size: int,
    *,
    lay_out: LayOut = in_lanes,
) -> Knowledge:
    """For the results of `normalise`.

    The CSI has one sample a resource block. If neighbouring samples have the correlation ρ, the subcarriers
    differ from their sample by the fraction (1 − |ρ|²) / 12 of the gain. That much is taken off each signal,
    and leaks from each other stream. An error is taken to vary across the band as the channel does.
    """
    stride, users = max(len(channel) // _PROBES, 1), channel.shape[1]
    products = abs(np.vecdot(channel[:-1:stride], channel[1::stride])).sum(axis=0)
    norms = (np.sqrt(gains[:-1:stride]) * np.sqrt(gains[1::stride])).sum(axis=0)
    decorrelation = 1 - np.divide(products, norms, out=np.ones(users), where=products > 0).clip(0, 1) ** 2
    live, leak = np.ascontiguousarray(gains.T > 0), decorrelation / 12
    gain = gains.sum(axis=0) / (np.maximum(live.sum(axis=1), 1) * channel.shape[2])
    scale = np.divide(np.sqrt(1 - leak), np.sqrt(gain), out=np.zeros(users), where=gain > 0)
    lanes, ones = lay_out(channel.view(np.float64), scale, group_size), np.ones(users)
    variance = np.empty((users, lanes.shape[1], 1, LANES), np.float32)
    variance[:] = targets.error_variance[:, None, None, None]
    selectivity = np.sqrt(decorrelation) / np.pi
    allowances = Allowances(
        gain, ones, ones, selectivity, leak, targets.fade_quantile, targets.error_rate, extra_db
    )
    return Knowledge(
        lanes,
        np.empty((users, 0, 2 * channel.shape[2]), np.float32),
        variance,
        np.zeros(users, np.int64),
        live,
        allowances,
        np.arange(channel.shape[2]),
        -(-len(channel) // group_size),
    )
