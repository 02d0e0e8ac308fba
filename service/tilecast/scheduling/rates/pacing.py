"""How much of each message's backlog to send in this frame.

Energy is least when a message keeps one water level μ through the GOP. It then sends ν = ln(μ/Q) nats on each
subcarrier that it gets, so when ln Q is δ above the usual it sends δ less; and subcarriers go to the messages
whose δ is lowest. If the even pace, backlog / frames left, would take s subcarriers of ν nats, then

    subcarriers ∝ s exp(−(δ + its lead) / τ), in whole numbers,      nats on each = ν − δ + the GOP's lag.

Lead and lag compare the even pace with the plan's constant rates. They correct a wrong idea of the usual
cost, which is all that is known of the future, so no frame has to be remembered. Whole subcarriers let small
messages take turns, which saves power even on a channel that never changes.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model import Cell, Plan
from tilecast.model.arrays import Floats, Floats1D, Floats2D
from tilecast.model.frame import Backlog
from tilecast.scheduling.assignment.pricing import clearing_price, rent
from tilecast.scheduling.tuning import PACING, SEEDING


class Outlook(NamedTuple):
    """What a plan expects of its frames."""

    receivers: Floats2D
    """[message, user]: 1 or 0."""
    gain: Floats1D
    """[user]: the usual mean over the band, in SNR per watt."""
    need: Floats1D
    """[message]: nats at its constant rate."""
    nats: Floats1D
    """[message]: ν at that rate and the usual gains."""
    trust: float
    """1; or 0 for a plan that does not state its gains."""
    guessed: bool
    """Whether the gains are those of Rayleigh fading, for want of CSI."""
    antennas: int
    streams: int
    capped: bool
    """Whether a budget or the link limits what a frame can carry."""


class Pacer:
    """Paces the messages of one plan. It keeps nothing between frames."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        radio, receivers = cell.radio, plan.receivers().astype(np.float64)
        self._frame_s, self._nats_per_bps = radio.frame_s, math.log(2) / radio.subcarrier_bandwidth_hz
        gain = 10 ** (np.array(plan.usual_gains_db or [0.0] * len(plan.users)) / 10)
        need = np.array([max(message.required_bps, 1e-9) for message in plan.messages]) * self._nats_per_bps
        typical = np.log(receivers @ gain**-SEEDING.set_norm) / SEEDING.set_norm
        self._outlook = Outlook(
            receivers,
            gain,
            need,
            nats=rent(typical, need, clearing_price(typical, need, radio.num_subcarriers))[0],
            trust=float(bool(plan.usual_gains_db)),
            guessed=plan.channel_basis != "csi",
            antennas=radio.num_antennas,
            streams=min(cell.policy.max_streams, radio.num_antennas),
            capped=cell.policy.may_fall_short,
        )

    def rates_bps(self, backlog: Backlog, gains: Floats) -> Floats:
        """Each message's rate in a frame with these `gains` [subcarrier, user]. The last frame takes all."""
        whole_bps = backlog.bits / self._frame_s
        frames = backlog.frames_left - self._outlook.capped  # The spare frame makes up a last shortfall.
        if frames <= 1 or not whole_bps.any():
            return whole_bps
        need = pace(self._outlook, whole_bps * (self._nats_per_bps / frames), frames, gains)
        return np.minimum(need / self._nats_per_bps, whole_bps)


@kernel
def pace(outlook: Outlook, even: Floats1D, frames: int, gains: Floats2D) -> Floats:
    """The nats of each message in this frame, given those of the `even` pace over so many frames."""
    mean, dearness, count = np.empty(gains.shape[1]), np.empty(len(even)), np.empty(len(even))
    live, variance = _band_means(gains, outlook.gain, mean)
    caution = (frames - 1) / (frames - 1 + PACING.closing_frames)
    widest = _fill_dearness(outlook, mean, caution * _trust(outlook, mean, variance), dearness)
    spread, width, total, planned = math.sqrt(math.log1p(variance)), 0.0, 0.0, 0.0
    temperature = (
        PACING.temperature if outlook.streams == 1 else PACING.shared_temperature
    ) + PACING.spread_temperature * spread
    for m in range(len(even)):
        lead = caution * max(1.0 - even[m] / outlook.need[m], -1.0)
        count[m] = even[m] / outlook.nats[m] * math.exp(-(dearness[m] + lead) / temperature)
        width, total, planned = width + even[m] / outlook.nats[m], total + even[m], planned + outlook.need[m]
    _apportion(count, live, outlook.streams == 1)

    lag = PACING.feedback * (planned / live + PACING.least_load) * math.log(total / planned)
    for m in range(len(even)):
        slowing = dearness[m] - min(max(caution * lag, -widest), widest)
        if outlook.capped and lag >= 0.0:  # Later frames may have no capacity for what is put off.
            slowing = min(slowing, -min(lag, PACING.catching_up))
        nats = outlook.nats[m] * width / live
        count[m] *= nats * max(1.0 - slowing / (nats / outlook.streams**PACING.reuse + spread / 2), 0.0)
    return count


@step
def _band_means(gains: Floats, usual: Floats, mean: Floats) -> tuple[int, float]:
    """Fill each user's `mean` gain; return the live subcarriers' count and the gains' relative variance."""
    live, variance = 0, 0.0
    for n in range(len(gains)):
        total = 0.0
        for k in range(len(mean)):
            total += gains[n, k]
        live += total > 0.0
    for k in range(len(mean)):
        total = square = 0.0
        for n in range(len(gains)):
            total, square = total + gains[n, k], square + gains[n, k] ** 2
        mean[k] = total / live if total > 0.0 else usual[k]
        variance += max(live * square / total**2 - 1.0, 0.0) / len(mean) if total > 0.0 else 0.0
    return max(live, 1), variance


@step
def _trust(outlook: Outlook, mean: Floats, variance: float) -> float:
    """How far a change from the usual gains is taken for a fade that will pass.

    Rayleigh gains have a relative variance of 1 / antennas. What of that shows across the band is averaged
    out of its mean, so on a wide band a change is likelier to last. A guess that is 10 dB off is wrong.
    """
    error = 0.0
    for k in range(len(mean)):
        error += math.log10(mean[k] / outlook.gain[k]) / len(mean)
    if outlook.guessed and abs(error) > 1.0:
        return 0.0
    return outlook.trust * max(1.0 - variance * outlook.antennas, 0.0)


@step
def _fill_dearness(outlook: Outlook, mean: Floats, trust: float, dearness: Floats) -> float:
    """Fill each message's δ, with Q as a norm of its receivers' 1 / gain; return the largest |δ|."""
    widest, least = 0.0, -PACING.most_dearness / math.sqrt(outlook.antennas)
    for m in range(len(dearness)):
        present = usual = 0.0
        for k in range(len(mean)):
            if outlook.receivers[m, k]:
                present, usual = (
                    present + mean[k] ** -SEEDING.set_norm,
                    usual + outlook.gain[k] ** -SEEDING.set_norm,
                )
        change = trust * math.log(present / usual) / SEEDING.set_norm
        dearness[m] = min(max(change, least), PACING.most_dearness)
        widest = max(widest, abs(dearness[m]))
    return widest


@step
def _apportion(count: Floats, subcarriers: int, whole: bool) -> None:
    """Scale `count` to add up to the subcarriers; if `whole`, round it by the largest remainders."""
    total, spare = 0.0, subcarriers
    for m in range(len(count)):
        total += count[m]
    for m in range(len(count)):
        count[m] *= subcarriers / total
        spare -= int(count[m])
    if not whole:
        return
    for _ in range(spare):
        best = 0
        for m in range(len(count)):
            best = m if count[m] % 1.0 > count[best] % 1.0 else best
        count[best] = math.floor(count[best]) + 1.0
    for m in range(len(count)):
        count[m] = math.floor(count[m])
