"""The physical check: plain NumPy that has no code in common with the solvers."""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import CheckError
from tilecast.model.allowances import Allowing
from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.model.backlog import Backlog
from tilecast.model.block_check import BlockCheck, require
from tilecast.model.cell import Cell
from tilecast.model.channel import amplitudes, normalise, reached
from tilecast.model.margins import ALONE, Margins
from tilecast.model.plan import Plan, played_from
from tilecast.model.schedule import Schedule, Transmissions

TOLERANCE = 1e-6
"""Relative. It covers beams rounded to single precision."""
_min, _max = np.minimum.reduce, np.maximum.reduce
"""On a small frame, the arrays' own methods take twice as long."""


def check_plan(cell: Cell, plan: Plan) -> None:
    """Check that a plan's messages bring every user each of its tiles at its quality.

    The background, if there is one, must reach every user that is not turned away.

    Args:
        cell: The cell that the plan is for.
        plan: From Tilecast or any other planner.

    Raises:
        CheckError: Names the first fault.
        InvalidInputError: The plan's `tile_bytes` do not fit the video.
    """
    video = cell.video
    plan.check_sizes(video)
    tile_bps = np.broadcast_to(plan.tile_bps(video), (video.num_tiles, len(video.tile_rates_bps)))
    background_bps = plan.background_bps(video)
    with_background = {user for message in plan.messages if message.background for user in message.users}
    for m, message in enumerate(plan.messages):
        load = sum(tile_bps[list(part.tiles), part.quality - 1].sum() for part in message.parts)
        load += background_bps * message.background
        require(message.required_bps >= load * (1 - TOLERANCE), f"message {m} is slower than its tiles")
    qualities = [grant.quality for grant in plan.grants] or [user.quality for user in plan.users]
    sources = played_from(plan.receivers(), plan.messages, np.array(qualities, np.int64), video.num_tiles)
    transcoding_w = 0.0
    for user, quality, source in zip(plan.users, qualities, sources, strict=True):
        lowered = cell.policy.may_fall_short and (quality == 0 or user.min_quality <= quality < user.quality)
        require(quality == user.quality or lowered, f"{user.id!r} is granted a quality it may not have")
        require(
            user.id in with_background or not (quality and background_bps),
            f"{user.id!r} misses the background",
        )
        steps = source[list(user.wanted_tiles(video))] - quality
        require((steps >= 0).all(), f"{user.id!r} misses a tile at its quality")
        require(user.may_transcode(cell) or not steps.any(), f"{user.id!r} would have to transcode")
        transcoding_w += steps.sum() * (user.transcode_power_w or 0.0)
    require(np.isclose(plan.transcoding_power_w, transcoding_w, TOLERANCE, 0), "wrong transcoding power")
    if cell.policy.link == "nr-slots":
        groups = Counter(
            user for users in {frozenset(m.users) for m in plan.messages} if len(users) > 1 for user in users
        )
        require(
            max(groups.values(), default=0) <= cell.policy.slots.max_groups_per_user,
            "a user is in too many groups",
        )


def check_schedule(
    cell: Cell,
    plan: Plan,
    csi: Complexes,
    schedule: Schedule,
    *,
    backlog_bits: ArrayLike | None = None,
    frames_left: int | None = None,
    snr_offsets_db: ArrayLike | None = None,
    plan_id: str | None = None,
) -> None:
    """Check that every reachable user can decode all of its messages at their rates, within the budget.

    Args:
        cell: The cell that the plan is for.
        plan: The plan of the frame's GOP.
        csi: Complex, shape [subcarrier, user, antenna], under the cell's `csi_convention`.
        schedule: From Tilecast or any other scheduler.
        backlog_bits: The backlog that the frame was scheduled for, if it had one, shape [message].
        frames_left: Goes with `backlog_bits`.
        snr_offsets_db: The offsets that it was scheduled with, on `nr-slots`.
        plan_id: The plan that the frame named, if it named one.

    Raises:
        CheckError: Names the first fault.
        InvalidInputError: The CSI or the backlog has the wrong shape, or is not finite.
    """
    require(plan_id in (None, plan.plan_id), "the frame named another plan")
    channel, gains = normalise(cell.radio, amplitudes(cell.radio, plan.users), csi)
    reachable = reached(gains)
    silent = {user.id for user, heard in zip(plan.users, reachable, strict=True) if not heard}
    require(set(schedule.unserved) == silent, "unserved is not the users without a channel")
    backlog = Backlog.of(backlog_bits, frames_left, len(plan.messages))
    if cell.policy.link == "nr-slots":
        check_due(schedule, backlog, cell.radio.frame_s)
        BlockCheck(cell, plan).check(
            channel, Allowing(cell, plan.users).of(channel, gains, snr_offsets_db), schedule
        )
    else:
        require(not schedule.blocks, "there are blocks on a link that has none")
        margin = Margins(cell, plan.users).of(gains)
        PhysicalCheck(cell, plan).check(channel, margin, reachable, schedule, backlog)


def check_due(schedule: Schedule, backlog: Backlog | None, frame_s: float) -> Floats | None:
    """The schedule's own rates, which may not pass the backlog, and in the last frame must clear it."""
    due_bps = schedule.due_bps
    if backlog is None or due_bps is None:
        require(
            backlog is None and due_bps is None,
            "a schedule has due_bps just when its frame has a backlog",
        )
        return None
    require(due_bps.shape == backlog.bits.shape, "due_bps is not for the plan's messages")
    due_bits = due_bps * frame_s
    require((due_bits <= backlog.bits * (1 + TOLERANCE)).all(), "more is due than the backlog holds")
    least_bits = backlog.bits * (1 - TOLERANCE) * (backlog.frames_left == 1)
    require((due_bits >= least_bits).all(), "the last frame leaves some of the backlog")
    return due_bps


class PhysicalCheck:
    """The check of one plan's frames, with what depends on the plan alone worked out once."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        self._cell = cell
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
        sent, due_bps = schedule.transmissions, check_due(schedule, backlog, self._cell.radio.frame_s)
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
