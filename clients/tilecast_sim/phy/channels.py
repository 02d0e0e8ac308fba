"""Sionna's TR 38.901 channels at 3.5 GHz, from a 4 × 4 cross-polarised panel to headsets that may move."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import gen_single_sector_topology
from sionna.phy.channel.tr38901 import CDL, Antenna, AntennaArray, UMi
from torch import Tensor

from tilecast_sim.phy.loads import RADIO, Channel

_CARRIER_HZ = 3.5e9
_DELAY_SPREADS_S = {Channel.CDL_30: 30e-9, Channel.CDL_100: 100e-9, Channel.CDL_300: 300e-9}
_SUBCARRIERS = 12 * RADIO.num_subcarriers
_HERTZ = (torch.arange(_SUBCARRIERS) - _SUBCARRIERS // 2) * RADIO.subcarrier_bandwidth_hz / 12
RATE_HZ = 400.0
"""At which the paths are drawn. At a walk, the line between two draws is within 0.3% of the truth."""


def draw_paths(
    channel: Channel,
    users: int,
    rng: np.random.Generator,
    *,
    ports: int = 1,
    speeds_m_s: Sequence[float] = (0.0,),
    duration_s: float = 0.0,
) -> tuple[Tensor, Tensor]:
    """Each path's gain [time, user, port, antenna, path] and delay [user, path], across a 120° sector.

    A headset has one upright antenna or a cross-polarised pair, and keeps its heading and its speed,
    of those that are dealt in turn.
    """
    config.seed, steps = int(rng.integers(2**31)), math.ceil(duration_s * RATE_HZ) + 1
    panel = AntennaArray(4, 4, "dual", "cross", "38.901", _CARRIER_HZ)
    headset = Antenna(*{1: ("single", "V"), 2: ("dual", "cross")}[ports], "omni", _CARRIER_HZ)
    bearings, headings = rng.uniform(-math.pi / 3, math.pi / 3, users), rng.uniform(0, 2 * math.pi, users)
    velocities = (np.resize(speeds_m_s, users) * [np.cos(headings), np.sin(headings), np.zeros(users)]).T
    if channel is Channel.UMI:
        street = UMi(_CARRIER_HZ, "low", headset, panel, "downlink", enable_pathloss=False)
        *places, _, indoors = gen_single_sector_topology(1, users, "umi", indoor_probability=0.0)
        street.set_topology(*places, torch.from_numpy(velocities).float()[None], indoors)
        gains, delays = street(steps, RATE_HZ)
    else:
        # A CDL's angles are fixed, so a user's bearing is had by turning the panel.
        drawn = (
            CDL(
                "C",
                _DELAY_SPREADS_S[channel],
                _CARRIER_HZ,
                headset,
                panel,
                bs_orientation=[bearing, 0, 0],
                ut_velocity=velocity,
            )(1, steps, RATE_HZ)
            for bearing, velocity in zip(bearings.tolist(), velocities.tolist(), strict=True)
        )
        gains, delays = (torch.cat(parts, 1) for parts in zip(*drawn, strict=True))
    return gains[0, :, :, 0].movedim(-1, 0), delays[0, :, 0]


class Response:
    """The channel of some paths on every subcarrier, with each user's mean |h|² at 1 to begin with.

    Sionna's `cir_to_ofdm_channel` gives the same, but holds every path on every subcarrier and antenna at
    once.
    """

    def __init__(self, gains: Tensor, delays: Tensor) -> None:
        self._gains, self._turns = gains, torch.exp(-2j * math.pi * delays[..., None] * _HERTZ)[:, None]
        self._gains = gains / self.at(0.0).abs().square().mean((0, 2, 3)).sqrt()[:, None, None, None]

    def at(
        self, time_s: float, subcarriers: Tensor | slice = slice(None), users: slice = slice(None)
    ) -> Tensor:
        """Shape [subcarrier, user, port, antenna]."""
        step, part = divmod(time_s * RATE_HZ if len(self._gains) > 1 else 0, 1)
        gains = self._gains[int(step), users]
        if part:
            gains = (1 - part) * gains + part * self._gains[int(step) + 1, users]
        return (gains @ self._turns[users][..., subcarriers]).movedim(-1, 0)

    def correlation(self, lags: int) -> Tensor:
        """E h[n + lag] h[n]* by each user's delay profile, shape [user, lag]."""
        powers, turns = self._gains.abs().square().mean((0, 2, 3)), self._turns[:, 0]
        return (powers[..., None] * turns[..., :lags] * turns[..., :1].conj()).sum(1) / powers.sum(1, True)
