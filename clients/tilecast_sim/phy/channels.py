"""TR 38.901 channels at 3.5 GHz, from a 4 × 4 cross-polarised panel to headsets with one antenna each."""

import math

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import gen_single_sector_topology
from sionna.phy.channel.tr38901 import CDL, Antenna, AntennaArray, UMi
from torch import Tensor

from tilecast_sim.phy.loads import RADIO, Channel

_CARRIER_HZ = 3.5e9
_DELAY_SPREADS_S = {Channel.CDL_30: 30e-9, Channel.CDL_100: 100e-9, Channel.CDL_300: 300e-9}


def draw_paths(channel: Channel, users: int, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Each path's gain [user, antenna, path] and delay [user, path], for users across a 120° sector."""
    config.seed = int(rng.integers(2**31))
    panel = AntennaArray(4, 4, "dual", "cross", "38.901", _CARRIER_HZ)
    headset = Antenna("single", "V", "omni", _CARRIER_HZ)
    if channel is Channel.UMI:
        street = UMi(_CARRIER_HZ, "low", headset, panel, "downlink", enable_pathloss=False)
        street.set_topology(*gen_single_sector_topology(1, users, "umi", indoor_probability=0.0))
        gains, delays = street(1, 1.0)
    else:
        # A CDL's angles are fixed, so a user's bearing is had by turning the panel.
        models = (
            CDL("C", _DELAY_SPREADS_S[channel], _CARRIER_HZ, headset, panel, bs_orientation=[bearing, 0, 0])
            for bearing in rng.uniform(-math.pi / 3, math.pi / 3, users).tolist()
        )
        gains, delays = (torch.cat(parts, 1) for parts in zip(*(m(1, 1, 1.0) for m in models), strict=True))
    return gains[0, :, 0, 0, :, :, 0], delays[0, :, 0]


def response(gains: Tensor, delays: Tensor) -> Tensor:
    """On every subcarrier, in the axes of Sionna's `cir_to_ofdm_channel`, with each user's mean |h|² at 1.

    That function gives the same, but holds every path on every subcarrier and antenna at once.
    """
    count = 12 * RADIO.num_subcarriers
    hertz = (torch.arange(count) - count // 2) * RADIO.subcarrier_bandwidth_hz / 12
    summed = gains @ torch.exp(-2j * math.pi * delays[..., None] * hertz)
    return (summed / summed.abs().square().mean((1, 2), keepdim=True).sqrt())[None, :, None, None, :, None]
