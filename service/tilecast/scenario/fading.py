"""Channels: what is true when a frame is sent, and what the base station believes."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from tilecast.model import Cell, Radio
from tilecast.model.arrays import Complexes, Ints
from tilecast.model.slots import FRAME_S
from tilecast.scenario.spec import Channel

_PATHS = 48


class Snapshot(NamedTuple):
    """Both have shape [subcarrier, user, antenna], without the path gain."""

    reported: Complexes
    true: Complexes


class Fading(Protocol):
    def at(self, frame: int, time_s: float, random: np.random.Generator) -> tuple[Complexes, Complexes]:
        """The channel when its CSI was measured, and at the frame: [subcarrier, user, port, antenna]."""


class Lasting(Fading, Protocol):
    """A channel that outlasts a frame, so that it can be sounded."""

    def measure(self, user: int, time_s: float) -> Complexes:
        """One user's channel in the middle of each precoding group, shape [group, port, antenna]."""


def rayleigh(random: np.random.Generator, *shape: int) -> Complexes:
    """Independent CN(0, 1) entries."""
    parts = random.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


class Rayleigh:
    """The paper's: independent for every frame, subcarrier, user and antenna."""

    def __init__(self, channel: Channel, radio: Radio, users: int) -> None:
        self._likeness = channel.correlation
        self._shape = radio.num_subcarriers, users, 1, radio.num_antennas

    def at(self, frame: int, time_s: float, random: np.random.Generator) -> tuple[Complexes, Complexes]:
        true = rayleigh(random, *self._shape)
        if self._likeness == 1:
            return true, true
        return self._likeness * true + (1 - self._likeness**2) ** 0.5 * rayleigh(random, *self._shape), true


class Multipath:
    """A sum of paths for each user, each with its own delay, Doppler shift and signature on the array.

    Delays are exponential, and shifts follow Clarke's model. Antennas i and j correlate as ρ^|i−j|, with a
    phase slope for the user's bearing.
    """

    def __init__(self, channel: Channel, cell: Cell, users: int, seed: int) -> None:
        radio, self._middles = cell.radio, _middles(cell)
        spread_s = channel.delay_spreads_s(np.random.default_rng([seed, 7]).random((users, 1, 1)))
        random, antenna = np.random.default_rng([seed, 4]), np.arange(radio.num_antennas)
        delay_s = random.exponential(spread_s, (users, 1, _PATHS))
        frequency_hz = np.arange(radio.num_subcarriers)[:, None] * radio.subcarrier_bandwidth_hz
        colour = np.linalg.cholesky(channel.antenna_correlation ** np.abs(antenna[:, None] - antenna))
        bearing = np.exp(1j * np.pi * np.sin(random.uniform(-np.pi / 3, np.pi / 3, (users, 1, 1))) * antenna)
        signature = rayleigh(random, users, _PATHS, len(antenna)) @ colour.T * bearing / np.sqrt(_PATHS)
        self._response = np.exp(-2j * np.pi * frequency_hz * delay_s).astype(np.complex64)
        self._signature = signature.astype(np.complex64)
        self._shift_hz = channel.doppler_hz * np.cos(random.uniform(0, np.pi, (users, _PATHS, 1)))
        self._age_s = channel.csi_age_s

    def at(self, frame: int, time_s: float, random: np.random.Generator) -> tuple[Complexes, Complexes]:
        true = self._at(time_s)
        return self._at(time_s - self._age_s) if self._age_s else true, true

    def measure(self, user: int, time_s: float) -> Complexes:
        turn = np.exp(2j * np.pi * self._shift_hz[user] * time_s).astype(np.complex64)
        return np.asarray(self._response[user, self._middles] @ (self._signature[user] * turn))[:, None]

    def _at(self, time_s: float) -> Complexes:
        turned = self._signature * np.exp(2j * np.pi * self._shift_hz * time_s).astype(np.complex64)
        return np.ascontiguousarray((self._response @ turned).transpose(1, 0, 2))[:, :, None]


class Recording:
    """Frames from a file, played in a loop. One without a subcarrier axis is flat across the band."""

    def __init__(self, frames: Complexes, cell: Cell) -> None:
        self._frames = np.broadcast_to(frames, (len(frames), cell.radio.num_subcarriers, *frames.shape[2:]))
        self._middles = _middles(cell)

    def at(self, frame: int, time_s: float, random: np.random.Generator) -> tuple[Complexes, Complexes]:
        true = self._frames[frame % len(self._frames)]
        return true, true

    def measure(self, user: int, time_s: float) -> Complexes:
        frame = math.floor(round(time_s / FRAME_S, 6))
        return np.asarray(self._frames[frame % len(self._frames), self._middles, user])


def _middles(cell: Cell) -> Ints:
    """The resource block in the middle of each precoding group."""
    count, group = cell.radio.num_subcarriers, cell.policy.slots.precoding_group
    return np.minimum(np.arange(0, count, group) + group // 2, count - 1)


def estimate(channel: Channel, old: Complexes, random: np.random.Generator) -> Complexes:
    """The MMSE estimate of today's channel, from a noisy look at an older one."""
    if not channel.error_variance:
        return old
    if channel.csi_noise:
        strength = np.sqrt(channel.csi_noise * (np.abs(old) ** 2).mean(axis=(0, 2), keepdims=True))
        old = old + strength * rayleigh(random, *old.shape)
    return old * (channel.correlation / (1 + channel.csi_noise))
