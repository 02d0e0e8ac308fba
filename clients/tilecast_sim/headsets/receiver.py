"""What the headsets decode, worked out from the channel and the schedule alone."""

from typing import NamedTuple

import numpy as np

from tilecast.model import Cell, Plan, Schedule, Transmissions
from tilecast.model.arrays import Bools, Complexes, Floats
from tilecast.scenario.air import TrueChannel
from tilecast_sim.headsets.blocks import loss_chances

_SLACK = 1e-5


class Reception(NamedTuple):
    """One frame as each headset saw it; the rates have shape [user]."""

    received_bps: Floats
    """The sum over the rows that it could decode."""
    required_bps: Floats
    sent_bps: Floats
    """Less than is required if the schedule fell short."""
    decoded: Bools
    """[row, user]"""
    listening: Bools
    """[row, user]: whom each row was for."""

    @property
    def outages(self) -> int:
        """How many headsets failed to decode something that was sent to them."""
        return int((self.received_bps < self.sent_bps * (1 - _SLACK)).sum())

    @property
    def fractions(self) -> Floats:
        """How much of its messages each headset decoded."""
        short = self.received_bps < self.required_bps
        return np.divide(self.received_bps, self.required_bps, out=np.ones(len(short)), where=short)

    @property
    def in_full(self) -> Bools:
        """Which headsets decoded all of their messages."""
        return self.received_bps >= np.maximum(self.required_bps, self.sent_bps) * (1 - _SLACK)

    @property
    def short(self) -> int:
        """How many headsets missed part of their messages."""
        return int((~self.in_full).sum())


class Receivers:
    """The headsets of one plan. Which transport blocks they lose follows from the seed."""

    def __init__(self, cell: Cell, plan: Plan, seed: int = 0) -> None:
        self._cell, self._random = cell, np.random.default_rng([seed, 6, plan.gop])
        self._schemes = cell.policy.schemes
        self._listening = plan.receivers()
        self._path_gain = np.array([user.path_gain for user in plan.users])
        self._required_bps = np.array([message.required_bps for message in plan.messages]) @ self._listening

    def receive(self, csi: TrueChannel | Complexes, schedule: Schedule) -> Reception:
        """Send a schedule over the true channel, or over a still one of [subcarrier, user, antenna]."""
        true = csi if isinstance(csi, TrueChannel) else TrueChannel.still(csi)
        messages, rates_bps = schedule.rows[:2]
        listening = self._listening[messages]
        if schedule.blocks:
            chances = loss_chances(self._cell, schedule.blocks, listening, true, self._path_gain)
            decoded = self._random.random(chances.shape) >= chances
        else:
            decoded = listening & self._strong_enough(true.knots[0][:, :, 0], schedule.transmissions)
        required_bps = self._required_bps if schedule.due_bps is None else schedule.due_bps @ self._listening
        return Reception(rates_bps @ decoded, required_bps, rates_bps @ listening, decoded, listening)

    def _strong_enough(self, csi: Complexes, sent: Transmissions) -> Bools:
        radio = self._cell.radio
        beams = sent.beamformers.astype(np.complex128)
        beams = beams.conj() if radio.csi_convention == "hermitian" else beams  # |hᴴw| = |hᵀw*|
        amplitude = np.einsum("tkm,tm->tk", csi[sent.subcarrier], beams)
        heard_w = sent.power_w[:, None] * self._path_gain * np.abs(amplitude) ** 2
        total_w = np.zeros((radio.num_subcarriers, len(self._path_gain)))
        np.add.at(total_w, sent.subcarrier, heard_w)
        sinr = heard_w / (radio.noise_power_w + (total_w[sent.subcarrier] - heard_w))
        if self._schemes and sent.mcs is not None:
            needed = self._schemes.snr[sent.mcs]
        else:
            needed = np.expm1(np.log(2) * sent.rate_bps / radio.subcarrier_bandwidth_hz)
        return np.asarray(sinr * (1 + _SLACK) >= needed[:, None])
