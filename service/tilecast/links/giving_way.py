"""Who is left out of a frame that falls short, on any link.

A group is sent at the pace of its worst headset, so one in a fade would cut the others' bytes with its own.

1. A headset's fade is how far its gain, less its SNR offset, lies below what the plan counted on.
   On soundings, only the gain that can be predicted counts.
2. `triage` tells the troubled from the healthy by their fades.
3. A troubled headset is left out if a healthy one of at least its priority would fall behind, and does better
   without it. The deepest fade for its priority goes first, and no more go than it takes.

Nothing is remembered, so a headset is served again in the first frame that can carry it.
"""

from typing import Generic

import numpy as np

from tilecast.kernels.clock import Deadline
from tilecast.links.base import Channel, Link
from tilecast.model import FrameInput, Schedule
from tilecast.model.arrays import Floats, Ints
from tilecast.planning.trouble import triage

_CATCHING_UP = 1.03
"""Later frames are trusted to carry this multiple of the plan's rates."""
_MOST_PUT_OFF = 0.5
"""Of a frame. Beyond that, sending the frame again for one headset costs less than waiting for it."""
_NEGLIGIBLE = 1e-3
"""Of a headset's planned rate."""


def give_way(
    link: Link[Channel], channel: Channel, frame: FrameInput, short: Schedule, deadline: Deadline
) -> tuple[Channel, Schedule]:
    """The schedule to send in place of one that is `short`, and the channel to check it against."""
    fades_db = _fades_db(link, channel, frame)
    healthy, troubled = triage(fades_db, np.asarray(link.receivers.any(axis=0)))
    priority = np.array([user.priority for user in link.plan.users])
    trial = _Trial(link, channel, frame, deadline)
    behind = trial.behind(short) * healthy
    troubled &= priority <= priority.max(where=behind > _NEGLIGIBLE, initial=0.0)
    if not troubled.any():
        return channel, short
    candidates = np.flatnonzero(troubled)
    order = candidates[np.lexsort((-fades_db[candidates], priority[candidates]))]
    best, least = (channel, short), behind @ priority
    for count in _doubling(len(order)):
        if not deadline.allows_more():
            break
        found = trial.without(order[:count])
        behind = trial.behind(found[1]) * healthy
        if behind @ priority < least - _NEGLIGIBLE * priority[order[0]]:
            best, least = found, behind @ priority
        if behind.max() <= _NEGLIGIBLE:
            break
    return best


def _fades_db(link: Link[Channel], channel: Channel, frame: FrameInput) -> Floats:
    """Shape [user]; infinite without a channel. A plan that states no gains counts on equal ones."""
    plan = link.plan
    present_db = link.gains_db(channel) - np.array(frame.snr_offsets_db or 0.0)
    if not plan.usual_gains_db:
        return np.asarray(present_db.max() - present_db if np.isfinite(present_db.max()) else -present_db)
    return np.asarray(np.array(plan.usual_gains_db) - np.array(plan.snr_offsets_db or 0.0) - present_db)


def _doubling(most: int) -> list[int]:
    """1, 2, 4, …, `most`: a crowd costs only a few more schedules."""
    return [*(2**power for power in range((most - 1).bit_length())), most]


class _Trial(Generic[Channel]):
    """One frame, scheduled without some of its users."""

    def __init__(self, link: Link[Channel], channel: Channel, frame: FrameInput, deadline: Deadline) -> None:
        self._link, self._channel, self._frame, self._deadline = link, channel, frame, deadline

    def without(self, users: Ints) -> tuple[Channel, Schedule]:
        link = self._link
        left_out = np.isin(np.arange(len(link.plan.users)), users)
        channel = link.without(self._channel, left_out)
        schedule = link.schedule(channel, self._frame, self._deadline)
        return channel, schedule.model_copy(update={"left_out": link.user_ids(left_out)})

    def behind(self, schedule: Schedule) -> Floats:
        """What each user's messages lack that later frames will not make up, over its planned rate."""
        link, backlog = self._link, self._frame.backlog
        missing_bps = (
            np.zeros(len(link.rates_bps)) if schedule.shortfall_bps is None else schedule.shortfall_bps
        )
        if backlog and schedule.due_bps is not None:
            later_bps = backlog.bits / link.cell.radio.frame_s - schedule.due_bps
            room_bps = _CATCHING_UP * link.rates_bps * (backlog.frames_left - 1) - later_bps
            missing_bps = np.maximum(missing_bps - room_bps.clip(0.0, _MOST_PUT_OFF * link.rates_bps), 0.0)
        return np.asarray(missing_bps @ link.receivers / np.maximum(link.rates_bps @ link.receivers, 1e-9))
