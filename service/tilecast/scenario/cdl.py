"""One headset's channel over time and frequency, by the clustered delay lines of TR 38.901 §7.7.1.

    h(t, f) = Σ_cluster exp(−2πj f τ) Σ_ray a exp(2πj ν t)

A ray's a holds its power, the two arrays' responses and a random mixing of the polarisations. Its Doppler
shift ν follows from its angle to the headset's heading. The angles stay as they are while the headset moves.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tilecast.model.arrays import Complexes, Floats
from tilecast.scenario.clusters import RAY_OFFSETS, Profile

_SECTOR_DEG = 120
_TILTS_DEG = (-15.0, 10.0)
"""A headset's zenith angle is moved by something in this range, from the table's 99° or so."""
_BORESIGHT_DEG = 90.0


def phasors(turns: ArrayLike) -> Complexes:
    """exp(2πj × turns), in single precision however many the turns are."""
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


class Rays:
    """The rays that reach one headset, which has a bearing, a heading and a slant of its own.

    The mean |h|² over time, ports and antennas is 1.

    Args:
        doppler_hz: The headset's speed, in wavelengths a second.
        ports: Its antennas: cross-polarised pairs, half a wavelength apart.
        antennas: The station's, as `panel` lays them out.
    """

    def __init__(
        self,
        profile: Profile,
        random: np.random.Generator,
        *,
        delay_spread_s: float,
        doppler_hz: float,
        ports: int,
        antennas: int,
    ) -> None:
        table = np.array(profile.clusters)
        angles, power_db, mixing = _draw_rays(profile, random)
        bearing = random.uniform(-_SECTOR_DEG / 2, _SECTOR_DEG / 2)
        turn = [bearing, random.uniform(0, 360), random.uniform(*_TILTS_DEG), 0]
        aod, aoa, zod, zoa = np.radians(angles + np.reshape(turn, (4, 1, 1)))
        sent = _response(panel(antennas), aod, zod) * _element_gain(aod, zod)[..., None, None]
        heard = _response(_headset(ports, random.uniform(0, np.pi)), aoa, zoa)
        gains = 10 ** (power_db[..., None, None] / 20) * (heard @ mixing @ sent.swapaxes(2, 3))
        gains /= np.sqrt((abs(gains) ** 2).mean(axis=(2, 3)).sum())
        self._gains = gains.reshape(*power_db.shape, -1).astype(np.complex64)
        self._shift_hz = (doppler_hz * np.sin(zoa) * np.cos(aoa))[:, None]
        self._delay_s, self._shape = table[:, 0] * delay_spread_s, (ports, antennas)

    def delays(self, frequencies_hz: Floats) -> Complexes:
        """Each cluster's phase at these offsets from the carrier, shape [frequency, cluster]."""
        return phasors(-np.outer(frequencies_hz, self._delay_s))

    def clusters(self, times_s: Floats, spacing_s: float = 0.0) -> Complexes:
        """Each cluster's gains, shape [time, cluster, port × antenna].

        Args:
            spacing_s: If given, these are the knots, so far apart, of the broken line that fits best.
                They lie a little outside the curve, as its chords lie inside.
        """
        turned = phasors(self._shift_hz * times_s[:, None])
        if spacing_s:
            step = self._shift_hz * spacing_s
            turned *= (3 * np.sinc(step) ** 2 / (2 + np.cos(2 * np.pi * step))).astype(np.float32)
        return (turned @ self._gains).swapaxes(0, 1)

    def channel(self, time_s: float, delays: Complexes) -> Complexes:
        """Shape [frequency, port, antenna], at the frequencies that `delays` was given."""
        return np.asarray(delays @ self.clusters(np.array([time_s]))[0]).reshape(-1, *self._shape)


def panel(antennas: int) -> Floats:
    """Each antenna's column and row, half a wavelength apart, and its slant in radians: shape [3, antenna].

    The panel is as square as can be. An even number of antennas are pairs at ±45°, and an odd one are
    upright.
    """
    slants = np.radians([0] if antennas % 2 else [45, -45])
    elements = antennas // len(slants)
    rows = max(count for count in range(1, math.isqrt(elements) + 1) if elements % count == 0)
    element, polarisation = np.divmod(np.arange(antennas), len(slants))
    return np.array([*np.divmod(element, rows), slants[polarisation]])


def _headset(ports: int, slant: float) -> Floats:
    """Its antennas, in the form that `panel` gives."""
    column, polarisation = np.divmod(np.arange(ports), 2)
    return np.array([column, np.zeros(ports), slant + polarisation * np.pi / 2])


def _response(array: Floats, azimuth: Floats, zenith: Floats) -> Complexes:
    """Of each antenna to each ray's vertical and horizontal field: shape [cluster, ray, antenna, 2]."""
    column, row, slant = array
    half_waves = (np.sin(zenith) * np.sin(azimuth))[..., None] * column + np.cos(zenith)[..., None] * row
    return np.asarray(phasors(half_waves / 2)[..., None] * np.stack([np.cos(slant), np.sin(slant)], 1))


def _element_gain(azimuth: Floats, zenith: Floats) -> Floats:
    """The amplitude of Table 7.3-1's pattern: 65° wide both ways, and 30 dB down at most."""
    across, down = (np.degrees(azimuth) + 180) % 360 - 180, np.degrees(zenith) - _BORESIGHT_DEG
    return np.asarray(10 ** (-np.minimum(12 * (across**2 + down**2) / 65**2, 30) / 20))


def _draw_rays(profile: Profile, random: np.random.Generator) -> tuple[Floats, Floats, Complexes]:
    """Angles [4, cluster, ray], powers in dB [cluster, ray] and polarisation matrices [cluster, ray, 2, 2].

    Each cluster has a last ray for the line of sight, which is silent in all but the first of CDL-D.
    """
    table, offsets = np.array(profile.clusters), np.outer(RAY_OFFSETS, [1, -1]).ravel()
    coupled = random.permuted(np.broadcast_to(offsets, (4, len(table), len(offsets))), axis=2)
    spread = np.pad(coupled, ((0, 0), (0, 0), (0, 1))) * np.reshape(profile.spreads_deg, (4, 1, 1))
    power_db = np.full(spread.shape[1:], -np.inf)
    power_db[:, :-1] = table[:, 1:2] - 10 * math.log10(len(offsets))
    crossed = 10 ** (-profile.cross_polarisation_db / 20)
    mixing = phasors(random.random((*power_db.shape, 2, 2))) * np.array([[1, crossed], [crossed, 1]])
    if profile.direct_db is not None:
        power_db[0, -1], mixing[0, -1] = profile.direct_db, np.diag([1, -1])
    return table.T[2:, :, None] + spread, power_db, mixing
