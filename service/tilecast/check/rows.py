"""The physical check of transmissions on subcarriers."""

import numpy as np

from tilecast.check.base import TOLERANCE, check_claims, require
from tilecast.errors import CheckError
from tilecast.model import Cell, Plan, Schedule, Transmissions
from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.model.frame import Backlog
from tilecast.radio.margins import ALONE

_min, _max = np.minimum.reduce, np.maximum.reduce
"""On a small frame, the arrays' own methods take twice as long."""


class PhysicalCheck:
    """The check of one plan's frames, with what depends on the plan alone worked out once."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        self._cell, self._plan = cell, plan
        self._schemes = cell.policy.schemes
        self._receivers = plan.receivers()
        self._planned_bps = np.array([message.required_bps for message in plan.messages])
        self._bps_per_nat = cell.radio.subcarrier_bandwidth_hz / np.log(2) * (1 + TOLERANCE)

    def check(
        self,
        channel: Complexes,
        margin: Floats,
        reachable: Bools,
        schedule: Schedule,
        backlog: Backlog | None,
    ) -> None:
        """Check a whole schedule against the results of `normalise` and `Margins.of`."""
        require(not schedule.blocks, "there are blocks on a link that has none")
        sent, due_bps = schedule.transmissions, check_claims(self._cell, self._plan, schedule, backlog)
        self(
            channel, margin, reachable, sent, schedule.shortfall_bps, schedule.lower_bound_w, due_bps=due_bps
        )
        power_w = float(sent.power_w.sum())
        require(abs(schedule.total_power_w - power_w) <= TOLERANCE * power_w, "the total is not the sum")

    def __call__(  # noqa: PLR0917 - as released
        self,
        channel: Complexes,
        margin: Floats,
        reachable: Bools,
        sent: Transmissions,
        shortfall_bps: Floats | None,
        lower_bound_w: float | None,
        *,
        due_bps: Floats | None = None,
    ) -> None:
        """Check transmissions, at the plan's rates unless others are due. NaN fails every test."""
        receivers = self._receivers & reachable
        if len(sent.subcarrier):
            self._check_form(sent)
            self._check_decodable(
                self._worst_snr(channel, margin, receivers.take(sent.message, axis=0), sent), sent
            )
        accounted_bps: np.ndarray = np.bincount(sent.message, sent.rate_bps, len(receivers))
        if shortfall_bps is not None:
            require(self._cell.policy.may_fall_short, "this policy allows no shortfall")
            accounted_bps = accounted_bps + shortfall_bps
        served = accounted_bps >= (self._planned_bps if due_bps is None else due_bps) * (1 - TOLERANCE)
        if not served.all() and (short := np.flatnonzero(~served & receivers.any(axis=1))).size:
            raise CheckError(f"message {short[0]} is short of its rate")
        power_w = sent.power_w.sum()
        require(power_w <= (self._cell.policy.max_power_w or np.inf), "the power is over the budget")
        require(lower_bound_w is None or 0 < lower_bound_w <= power_w, "the lower bound is not in (0, power]")

    def _check_form(self, sent: Transmissions) -> None:
        columns = np.array([sent.subcarrier, sent.message, sent.power_w, sent.rate_bps])
        last_subcarrier, last_message, most_power_w, _ = _max(columns, axis=1).tolist()
        require(_min(columns, axis=None) >= 0 and most_power_w < np.inf, "a value is negative or not finite")
        require(last_subcarrier < self._cell.radio.num_subcarriers, "a subcarrier is out of range")
        require(last_message < len(self._receivers), "unknown message")

    def _worst_snr(self, channel: Complexes, margin: Floats, listening: Bools, sent: Transmissions) -> Floats:
        """Of each row's receivers, with the margins taken off."""
        beams = sent.beamformers.astype(np.complex128, order="C")
        parts = beams.view(np.float64)
        require(_max(abs(np.vecdot(parts, parts) - 1)) <= TOLERANCE, "a beamformer is not of unit norm")
        sharing = np.bincount(sent.subcarrier, minlength=len(channel))
        if (most := _max(sharing)) > 1:
            require(most <= self._cell.policy.max_streams, "too many messages share a subcarrier")
            return _worst_sinr(channel, margin, listening, sent, sharing)
        placed = np.zeros((len(channel), 1, channel.shape[2]), np.complex128)
        placed[sent.subcarrier, 0] = beams.conj()
        amplitude = abs(np.vecdot(placed, channel).take(sent.subcarrier, axis=0)) - margin[ALONE]
        weakest = _min(amplitude, axis=1, where=listening, initial=np.inf)
        snr: Floats = sent.power_w * weakest * np.maximum(weakest, 0.0)
        return snr

    def _check_decodable(self, snr: Floats, sent: Transmissions) -> None:
        if self._schemes is None:
            decodable = sent.rate_bps <= np.log1p(snr) * self._bps_per_nat
        elif sent.mcs is None or not 0 <= sent.mcs.min() <= sent.mcs.max() < len(self._schemes.snr):
            raise CheckError("an MCS is missing or out of range")
        else:
            own = np.empty(len(self._receivers), np.int64)
            own[sent.message] = sent.mcs
            require((own[sent.message] == sent.mcs).all(), "a message has more than one MCS")
            decodable = snr * (1 + TOLERANCE) >= self._schemes.snr[sent.mcs]
            decodable &= sent.rate_bps <= self._schemes.nats[sent.mcs] * self._bps_per_nat
        if not decodable.all():
            raise CheckError(f"message {sent.message[decodable.argmin()]} is too fast for a receiver")


def _worst_sinr(
    channel: Complexes, margin: Floats, listening: Bools, sent: Transmissions, sharing: Ints
) -> Floats:
    """Of each row's receivers, who take the other rows of its subcarrier as noise."""
    n, streams = sent.subcarrier, int(_max(sharing))
    order, stream = n.argsort(kind="stable"), np.empty(len(n), np.int64)
    stream[order] = np.arange(len(n)) - (sharing.cumsum() - sharing)[n[order]]
    row, user = listening.nonzero()
    listener = n[row] * channel.shape[1] + user
    require(
        np.bincount(listener).max(initial=0) <= 1,
        "a user would have to decode two messages on one subcarrier",
    )
    beams = np.zeros((len(channel), channel.shape[2], streams), np.complex128)
    power_w = np.zeros((len(channel), streams))
    beams[n, :, stream], power_w[n, stream] = sent.beamformers, sent.power_w

    # From here on, a row for each listener of each transmission.
    amplitude = abs((channel @ beams).reshape(-1, streams).take(listener, axis=0))
    held, own = margin[np.minimum(sharing, len(margin))[n[row]] - 1, user], (np.arange(len(row)), stream[row])
    signal = sent.power_w[row] * np.maximum(amplitude[own] - held, 0.0) ** 2
    leaks = (amplitude + held[:, None]) ** 2
    leaks[own] = 0.0
    sinr = np.full(listening.shape, np.inf)
    sinr[row, user] = signal / (1 + np.vecdot(leaks, power_w.take(n[row], axis=0)))
    worst: Floats = _min(sinr, axis=1)
    return worst
