"""The channels that a plan is tried on."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Radio, User
from tilecast.model.arrays import Complexes
from tilecast.model.channel import FAINTEST_GAIN, amplitudes, check_shape, normalise
from tilecast.model.margins import Margins
from tilecast.scheduling.frame import Frame

RecentCsi = Complexes | Mapping[str, Sequence[Complexes]]
"""Frames of shape [subcarrier, user, antenna], one or a stack; or for each user id its own frames of shape
[subcarrier, antenna], newest last."""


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


def draw_samples(cell: Cell, users: Sequence[User], recent: RecentCsi | None) -> Samples:
    """Use each user's recent CSI, and Rayleigh fading for a user without any.

    That fading is as strong as the other users' CSI on average, so it does not matter whether the path
    loss is stated in `path_gain` or left inside the CSI. It is 0 on the subcarriers where theirs all is.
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
            fading = np.random.default_rng(k).normal(size=(*shape, 2)).view(np.complex128)[..., 0]
            # The mean magnitude of unit-variance parts is √(π/2); of unit-power fading, √π/2.
            csi[:, :, k] = fading * (np.sqrt(0.5) if strength is None else strength / np.sqrt(np.pi / 2))
    if 0 < len(known) < len(users):
        csi[:, ~np.any([frames[-1].any(axis=1) for frames in known], axis=0)] = 0
    if cell.policy.max_power_w and count < wanted:
        csi = np.concatenate([csi, _resampled(csi, wanted - count)])
    scale, margins = amplitudes(radio, users), Margins(cell, users)
    channels = (normalise(radio, scale, frame) for frame in csi)
    source: Literal["csi", "rayleigh", "mixed"] = (
        "csi" if len(known) == len(users) else "mixed" if known else "rayleigh"
    )
    return Samples([Frame(channel, gains, margins.of(gains)) for channel, gains in channels], source, count)


def _resampled(csi: Complexes, count: int) -> Complexes:
    """More frames from the live subcarriers of these, which shows some of the spread between frames."""
    live = np.asarray(csi.any(axis=(2, 3)))
    rows, more = csi[live], np.zeros((count, *csi.shape[1:]), csi.dtype)
    more[:, live[0]] = rows[np.random.default_rng(0).integers(len(rows), size=(count, live[0].sum()))]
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
