"""Channel state: validated, and brought to one convention and scale."""

from collections.abc import Sequence

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import Bools, Complexes, Floats
from tilecast.model.cell import Radio
from tilecast.model.user import User

AXES = ("subcarrier", "user", "antenna")

FAINTEST_GAIN = 1e-120
"""In SNR per watt. Anything weaker counts as no channel, which keeps products of gains finite."""
STRONGEST_GAIN = 1e120


def amplitudes(radio: Radio, users: Sequence[User]) -> Floats:
    """What `normalise` multiplies real and imaginary parts by: ±√(β/σ²), shape [user, 2 × antenna]."""
    with np.errstate(over="ignore"):
        scale = np.sqrt([user.path_gain for user in users]) / np.sqrt(radio.noise_power_w)
    imaginary_sign = -1.0 if radio.csi_convention == "hermitian" else 1.0
    return np.asarray(np.outer(scale, [1.0, imaginary_sign] * radio.num_antennas))


def check_shape(radio: Radio, num_users: int, csi: Complexes) -> None:
    """Raise `InvalidInputError` unless `csi` has the shape [subcarrier, user, antenna]."""
    wanted = (radio.num_subcarriers, num_users, radio.num_antennas)
    if csi.shape == wanted:
        return
    detail = f"expected shape {list(wanted)} ({', '.join(AXES)}), got {list(csi.shape)}"
    if sorted(csi.shape) == sorted(wanted):
        axes = list(csi.shape)
        order = []
        for size in wanted:
            order.append(axes.index(size))
            axes[order[-1]] = -1
        detail += f"; the axes look permuted: csi.transpose{tuple(order)} has the wanted order"
    raise InvalidInputError(detail, "csi")


def normalise(radio: Radio, scale: Floats, csi: Complexes) -> tuple[Complexes, Floats]:
    """Return the channel g with SNR = p |g[n, k] · w|², and its gains ‖g[n, k]‖² in SNR per watt.

    Args:
        scale: From `amplitudes`.
        csi: Under the radio's convention, shape [subcarrier, user, antenna].
    """
    check_shape(radio, len(scale), csi)
    channel = np.array(csi, np.complex128, order="C")
    parts = channel.view(np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        parts *= scale
        gains: Floats = np.vecdot(parts, parts)
    if not gains.max(initial=0.0) <= STRONGEST_GAIN:
        raise _out_of_range(csi, gains)
    gains[gains < FAINTEST_GAIN] = 0.0
    return channel, gains


def reached(gains: Floats) -> Bools:
    """Whether each user has a channel on any subcarrier."""
    return np.asarray(gains.any(axis=0))


def band_gains_db(gains: Floats) -> Floats:
    """Each user's mean gain over the subcarriers that reach anyone; −∞ without a channel."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(gains.sum(axis=0) / max(gains.any(axis=1).sum(), 1)))


def _out_of_range(csi: Complexes, gains: Floats) -> InvalidInputError:
    if len(bad := np.argwhere(~np.isfinite(csi))):
        n, k, m = bad[0]
        where = f"subcarrier {n}, user {k}, antenna {m}"
        return InvalidInputError(f"expected finite numbers, got {csi[n, k, m]} at {where}", "csi")
    n, k = np.argwhere(~(gains <= STRONGEST_GAIN))[0]
    detail = f"expected path_gain × |h|² / noise_power_w under {STRONGEST_GAIN:g} per watt"
    return InvalidInputError(f"{detail}, got {gains[n, k]:g} at subcarrier {n}, user {k}", "csi")
