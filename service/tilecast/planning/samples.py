"""The channels that a plan is tried on."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Radio, User
from tilecast.model.arrays import Complexes
from tilecast.radio.channel import FAINTEST_GAIN, amplitudes, check_shape, normalise
from tilecast.radio.margins import Margins
from tilecast.scheduling.frame import Frame

RecentCsi = Complexes | Mapping[str, Sequence[Complexes]]
"""Frames of shape [subcarrier, user, antenna], one or a stack; or for each user id its own frames of shape
[subcarrier, antenna], newest last."""

_DELAY_SPREAD_S = 100e-9
"""Of a user without CSI on `nr-slots`: the nominal value of TR 38.901, Table 7.7.3-1."""
_RUNS = 8
"""A resampled frame on `nr-slots` is made of about so many runs of neighbouring resource blocks."""


class Samples(NamedTuple):
    """Sample frames."""

    frames: list[Frame]
    source: Literal["csi", "rayleigh", "mixed"]
    distinct: int
    """The first so many frames are independent; any others are made from their subcarriers."""

    def usual_gains_db(self) -> tuple[float, ...]:
        """Each user's gain: the mean over a frame's live subcarriers, and then over frames in decibels."""
        frames = [frame.gains for frame in self.frames[: self.distinct]]
        means = np.array([gains.sum(axis=0) / max(gains.any(axis=1).sum(), 1) for gains in frames])
        return tuple((10 * np.log10(np.maximum(means, FAINTEST_GAIN))).mean(axis=0).round(3).tolist())


def frames_wanted(cell: Cell) -> int:
    """Enough frames for about 256 subcarriers in all, and under a budget enough to show their spread."""
    return min(max(256 // cell.radio.num_subcarriers, 6 if cell.policy.max_power_w else 2), 16)


def draw_samples(cell: Cell, users: Sequence[User], recent: RecentCsi | None, beam_width: int = 1) -> Samples:
    """Use each user's recent CSI, and Rayleigh fading for a user without any.

    That fading is as strong as the other users' CSI on average, so it does not matter whether the path
    loss is stated in `path_gain` or left inside the CSI. It is 0 on the subcarriers where theirs all is.

    Args:
        beam_width: How many neighbouring subcarriers share a beam on the link.
    """
    radio, wanted = cell.radio, frames_wanted(cell)
    seen = _by_user(radio, users, recent)
    known = [frames for frames in seen if frames]
    count = min(max(map(len, known), default=wanted), wanted)
    shape = (count, radio.num_subcarriers, radio.num_antennas)
    csi = np.empty((*shape[:2], len(users), shape[2]), np.complex128)
    strength = np.exp(np.mean([np.log(np.abs(frames[-1]).mean()) for frames in known])) if known else None
    for k, frames in enumerate(seen):
        if frames:
            csi[:, :, k] = [frames[-1 - age % len(frames)] for age in range(count)]
        else:
            fading = _fading(cell, shape, seed=k, smooth=beam_width > 1)
            # The mean magnitude of unit-variance parts is √(π/2); of unit-power fading, √π/2.
            csi[:, :, k] = fading * (np.sqrt(0.5) if strength is None else strength / np.sqrt(np.pi / 2))
    if 0 < len(known) < len(users):
        csi[:, ~np.any([frames[-1].any(axis=1) for frames in known], axis=0)] = 0
    if cell.policy.max_power_w and count < wanted:
        csi = np.concatenate([csi, _resampled(csi, wanted - count, beam_width)])
    scale, margins = amplitudes(radio, users), Margins(cell, users)
    channels = (normalise(radio, scale, frame) for frame in csi)
    source: Literal["csi", "rayleigh", "mixed"] = (
        "csi" if len(known) == len(users) else "mixed" if known else "rayleigh"
    )
    return Samples([Frame(channel, gains, margins.of(gains)) for channel, gains in channels], source, count)


def _fading(cell: Cell, shape: tuple[int, int, int], seed: int, *, smooth: bool) -> Complexes:
    """Rayleigh fading with unit-variance parts, of shape [frame, subcarrier, antenna].

    A transport block pays for any difference between neighbouring subcarriers, which share its beams. So if
    `smooth`, they are as alike as an exponential delay profile makes them.
    """
    white: Complexes = np.random.default_rng(seed).normal(size=(*shape, 2)).view(np.complex128)[..., 0]
    if not smooth:
        return white
    delay_s = np.arange(shape[1]) / (shape[1] * cell.radio.subcarrier_bandwidth_hz)
    profile = np.exp(-delay_s / _DELAY_SPREAD_S)
    return np.fft.fft(white * np.sqrt(profile / profile.sum())[:, None], axis=1)


def _resampled(csi: Complexes, count: int, beam_width: int) -> Complexes:
    """More frames from the live subcarriers of these, which shows some of the spread between frames.

    Neighbours that share a beam stay together, in runs that end where a precoding group does.
    """
    live = np.asarray(csi.any(axis=(2, 3)))
    rows, places, run = csi[live], np.flatnonzero(live[0]), 1
    if beam_width > 1:
        run = beam_width * max(len(places) // (_RUNS * beam_width), 1)
    runs, within = np.unique(places // run, return_inverse=True)
    starts = np.random.default_rng(0).integers(max(len(rows) - run, 0) + 1, size=(count, len(runs)))
    more = np.zeros((count, *csi.shape[1:]), csi.dtype)
    more[:, places] = rows.take(starts[:, within] + places % run, axis=0, mode="clip")
    return more


def _by_user(radio: Radio, users: Sequence[User], recent: RecentCsi | None) -> list[list[Complexes]]:
    """Each user's frames, without those in which it was silent."""
    if recent is None:
        return [[] for _ in users]
    if isinstance(recent, np.ndarray):
        stack = recent if recent.ndim == 4 else recent[None]
        for frame in stack:
            check_shape(radio, len(users), frame)
        recent = {user.id: list(stack[:, :, k]) for k, user in enumerate(users)}
    wanted = (radio.num_subcarriers, radio.num_antennas)
    for user in users:
        if any(frame.shape != wanted or not np.isfinite(frame).all() for frame in recent.get(user.id, ())):
            raise InvalidInputError(f"expected finite frames of shape {list(wanted)} for {user.id!r}", "csi")
    return [_current([frame for frame in recent.get(user.id, ()) if frame.any()]) for user in users]


def _current(frames: list[Complexes]) -> list[Complexes]:
    """Without the frames that are 10 dB off the newest: the path loss inside them is out of date."""
    decibels = [20 * np.log10(np.abs(frame).mean()) for frame in frames]
    return [frame for frame, own in zip(frames, decibels, strict=True) if abs(own - decibels[-1]) < 10]
