"""What a base station measures when its headsets take turns to send a sounding reference signal."""

from collections.abc import Callable, Mapping

import numpy as np

from tilecast.model import Cell, Sounding
from tilecast.model.arrays import Complexes, Floats
from tilecast.model.slots import FRAME_S
from tilecast.model.sounding import MOST_PORTS
from tilecast.scenario.cdl import phasors
from tilecast.scenario.fading import rayleigh
from tilecast.scenario.spec import Soundings

Measure = Callable[[int, float], Complexes]
"""A headset's channel at a time, in the middle of each precoding group: shape [group, port, antenna]."""

_SUBCARRIERS = 12
"""In a resource block."""
_NOISE_STOCK = 2**19
"""A sounding's noise is a stretch of so many numbers, from a random start. Drawing each costs more."""


class Sounder:
    """Each sounding has noise, a phase on each port and a timing error, all of its own.

    A headset spreads its power over the band, and a sample is the mean of a precoding group's subcarriers.
    """

    def __init__(
        self, settings: Soundings, cell: Cell, measure: Measure, path_gain: Floats, seed: int
    ) -> None:
        radio, self._settings, self._measure = cell.radio, settings, measure
        self._group = cell.policy.slots.precoding_group
        snr = settings.power_w / radio.num_subcarriers * path_gain / radio.noise_power_w
        self._variance = (1 / (snr * _SUBCARRIERS * self._group)).tolist()
        self._sample_hz = np.arange(0, radio.num_subcarriers, self._group) * radio.subcarrier_bandwidth_hz
        largest = len(self._sample_hz) * MOST_PORTS * radio.num_antennas
        self._noise = rayleigh(np.random.default_rng([seed, 10]), _NOISE_STOCK + largest)

    def before(self, frame: int, users: Mapping[int, str], random: np.random.Generator) -> list[Sounding]:
        """The soundings that arrive for a frame, from those whose turn it is among `{headset: id}`."""
        period, time_s = self._settings.frames, frame * FRAME_S - self._settings.lead_s
        return [
            self._sound(k, name, time_s, random) for k, name in users.items() if (k - frame) % period == 0
        ]

    def _sound(self, user: int, name: str, time_s: float, random: np.random.Generator) -> Sounding:
        true, variance = self._measure(user, time_s), self._variance[user]
        late_s = random.normal(0, self._settings.timing_error_s)
        turn = phasors(random.random(true.shape[1]) - late_s * self._sample_hz[:, None])
        noise = self._noise[random.integers(_NOISE_STOCK) :][: true.size].reshape(true.shape)
        return Sounding(
            user=name,
            time_s=time_s,
            csi=true * turn[..., None] + variance**0.5 * noise,
            resource_blocks_per_sample=self._group,
            noise_variance=variance,
        )
