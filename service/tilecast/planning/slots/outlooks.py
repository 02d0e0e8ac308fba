"""What a plan on `nr-slots` is tried on: recent frames of CSI, or what a tracker expects to know."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model import Cell, User
from tilecast.model.arrays import Complexes, Floats
from tilecast.model.user import name_some
from tilecast.planning.samples import RecentCsi, Samples, draw_samples, frames_wanted
from tilecast.radio.allowances import Targets, kept_gain
from tilecast.radio.knowledge import Knowledge, Singles, knowledge_of_csi
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.slots.band import lay_out
from tilecast.tracking.forecasting import Moment
from tilecast.tracking.tracker import Headsets, Outlook, Tracker


class Outlooks(NamedTuple):
    frames: list[Knowledge]
    samples: Samples
    """Channels that go with them, for the flat models."""
    tracked: bool
    notes: tuple[str, ...]


def outlooks_of(cell: Cell, users: Sequence[User], recent: RecentCsi | Tracker | None) -> Outlooks:
    """A tracker is asked about frames that lie evenly through the period of the soundings."""
    if not isinstance(recent, Tracker):
        size, targets = cell.policy.slots.precoding_group, Targets.of(cell, users, tracked=False)
        samples = draw_samples(cell, users, recent, size)
        frames = [
            knowledge_of_csi(each.channel, each.gains, targets, targets.margin_db, size, lay_out=lay_out)
            for each in samples.frames
        ]
        return Outlooks(frames, samples, False, partly_heard(users, frames[0]))
    count, time_s = min(frames_wanted(cell), 4), recent.time_s or 0.0
    found = [recent.outlook(Headsets.of(cell, users), Moment(time_s, n / count)) for n in range(count)]
    sounded = np.isfinite(found[0].age_s)
    samples = Samples(
        [_drawn(cell, found[0])], "csi" if sounded.all() else "mixed" if sounded.any() else "rayleigh", count
    )
    return Outlooks([each.knowledge for each in found], samples, True, found[0].notes)


def partly_heard(users: Sequence[User], knowledge: Knowledge) -> tuple[str, ...]:
    """A note on the users whose CSI is zero on some of the band that reaches the others."""
    heard = knowledge.live.sum(axis=1)
    if not len(partial := np.flatnonzero((heard > 0) & (heard < knowledge.live.any(axis=0).sum()))):
        return ()
    return (
        f"{name_some([users[k].id for k in partial.tolist()])}: CSI on only part of the band, down to "
        f"{heard[partial].min()} resource blocks. A zero counts as no channel, which costs power.",
    )


def user_costs(knowledge: Knowledge) -> Floats:
    """Q of each user when it is alone: it gets all that is known, and the strongest mode of the rest."""
    allowances, per_group = knowledge.allowances, knowledge.samples
    band, heard = knowledge.live.any(axis=0), knowledge.live.sum(axis=1)
    flat = knowledge.channel.reshape(len(heard), knowledge.channel[:1].size)
    known = np.vecdot(flat, flat) / (np.maximum(heard, 1) if per_group > 1 else knowledge.groups)
    variance = knowledge.variance[..., 0].mean(axis=1)
    unknown = (variance[:, :-1] * np.vecdot(knowledge.modes, knowledge.modes)).max(
        axis=1, initial=0.0
    ) + variance[:, -1]
    mean, diversity = known + unknown + 1e-9, 1 + band.sum() * allowances.selectivity
    odds = zip(unknown / mean, allowances.branches, diversity, allowances.fade_quantile, strict=True)
    kept = np.array([kept_gain(*each, 1.0)[0] for each in odds])
    gain = allowances.gain * mean * kept * heard / max(band.sum(), 1)
    return np.asarray(1 / np.maximum(gain, 1e-100))


def dependable_gains_db(knowledge: Knowledge) -> Floats:
    """The SNR at 1 W that each user can count on alone; −∞ without a channel.

    It falls when a tracked headset fades, and also when it starts to move or is no longer sounded.
    """
    return np.where(knowledge.allowances.gain > 0, -10 * np.log10(user_costs(knowledge)), -np.inf)


def covariances(knowledge: Knowledge) -> Complexes:
    """Each user's mean of h hᴴ, known and unknown, shape [user, antenna, antenna]."""
    users, antennas = np.arange(len(knowledge.live)), knowledge.num_antennas
    samples = np.arange(0, knowledge.groups * knowledge.samples, knowledge.samples)
    rows = knowledge.rows(users, samples).reshape(
        len(users), len(samples) * knowledge.channel.shape[3], antennas
    )
    modes, variances = knowledge.modes.view(np.complex64), knowledge.variances(users, samples).mean(axis=1)
    unknown = (modes.mT * variances[:, None, :-1]) @ modes.conj() + variances[:, -1:, None] * np.eye(antennas)
    return np.asarray(rows.mT @ rows.conj() / len(samples) + unknown)


def _drawn(cell: Cell, outlook: Outlook) -> Frame:
    """A channel of one port that the outlook allows, with a sample for each precoding group."""
    knowledge, random = outlook.knowledge, np.random.default_rng(0)
    users, samples = np.arange(len(outlook.age_s)), np.arange(knowledge.groups)

    def noise(variance: Singles, count: int) -> Complexes:
        white = random.standard_normal((len(users), len(samples), 2 * count), np.float32).view(np.complex64)
        return np.asarray(white * np.sqrt(variance.clip(0) / 2 / knowledge.allowances.ports[:, None, None]))

    variances, modes = knowledge.variances(users, samples), knowledge.modes.view(np.complex64)
    channel = knowledge.rows(users, samples)[:, :, 0] + noise(variances[..., :-1], modes.shape[1]) @ modes
    channel = (channel + noise(variances[..., -1:], cell.radio.num_antennas)).swapaxes(0, 1)
    mean = np.vecdot(channel, channel).real.mean(axis=0)
    channel = np.ascontiguousarray(channel * np.sqrt(outlook.gains / np.maximum(mean, 1e-30))[:, None])
    return Frame(channel, np.vecdot(channel, channel).real.copy(), np.zeros((1, len(users))))
