"""Which bytes to ask a frame to carry, across the messages, when the rest of the GOP cannot carry them all.

The service paces every message to end with the GOP, and knows nothing of tiles. So once a GOP is in arrears,
the sender asks for one frame's bytes at a time, those of highest rank first.

Power is taken to grow as 2^(bytes / width) − 1, where the width is what one more bit on each resource element
carries. That turns a limit on power into one on bytes. Interference and errors in the CSI make power grow
faster, so after missed frames the width is fitted to what catching up has cost.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tilecast.delivery.queue import Queue
from tilecast.delivery.worth import Rank, Tier
from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import Floats
from tilecast.radio.grid import grid_of

MARGINS_POWER, MOST_POWER = 3.0, 8.0
"""After missed frames: the multiples of the planned power to spend on the views' margins, and on anything."""
_BUDGET_SHARE = 0.8
"""Of the budget, on which a frame's capacity is estimated."""
_LEAST_GROWTH, _MOST_GROWTH = 1.05, 1.5
"""Of the capacity, after a frame that did not fall short."""
_STARVED = 0.5
"""A message is starved if a frame carried less than this share of what it was due."""
_NARROWINGS = np.geomspace(1, 1 / 8, 37).tolist()
"""The factors that are tried when the width is fitted."""
_TELLING = 1.2
"""A frame must carry this multiple of the plan's bytes to say anything of the width."""
_SPARE_SLOT_FRAMES = 3
"""At most so many frames early, a backlog of transport blocks is paced to end."""


class _Entry(NamedTuple):
    rank: Rank
    size: int
    message: int


class Offer:
    """Follows what the frames of one GOP carry. All sizes are in bytes a frame."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        self._cell = cell
        self.take_up(plan)
        self._capacity = self._planned if cell.policy.max_power_w else math.inf
        self._missed = self._fell_short = False

    def take_up(self, plan: Plan) -> None:
        radio, policy = self._cell.radio, self._cell.policy
        self._rates = np.array([message.required_bps for message in plan.messages]) * radio.frame_s / 8
        self._groups = [frozenset(message.users) for message in plan.messages]
        self._planned, self._idle = float(self._rates.sum()), np.zeros(len(self._rates), bool)
        self._starved = np.zeros(len(self._rates), bool)
        elements = radio.subcarrier_bandwidth_hz * radio.frame_s
        if policy.traits.transport_blocks:
            elements = grid_of(self._cell).frame_elements
        streams = max(min(policy.max_streams, len(plan.messages)), 1)
        self._widest = (
            radio.num_subcarriers * elements * math.sqrt(streams) / 8
        )  # Streams disturb each other.
        self._width = self._widest
        self._planned_w = plan.expected_transmit_power_w if plan.channel_basis == "csi" else None
        self._most_power = MARGINS_POWER if self._planned_w else MOST_POWER
        """It is lower until the width has been fitted."""

    def miss(self) -> None:
        self._missed = True

    def observe(self, schedule: Schedule, carried: float) -> None:
        """Estimate the capacity from a frame's schedule, whose rows hold so many bytes."""
        unserved = frozenset(schedule.unserved)
        self._idle = np.array([group <= unserved for group in self._groups], bool)
        if self._missed and self._planned_w and carried > _TELLING * self._planned:
            self._fit_width(schedule.total_power_w / self._planned_w, carried)
        short_bps = np.zeros(len(self._rates)) if schedule.shortfall_bps is None else schedule.shortfall_bps
        self._starved = short_bps > _STARVED * (short_bps if schedule.due_bps is None else schedule.due_bps)
        if short_bps.any():
            self._capacity, self._fell_short = max(carried, 0.05 * self._planned), True
        elif carried:
            hoped = _MOST_GROWTH * self._capacity
            if (budget_w := self._cell.policy.max_power_w) and (power_w := schedule.peak_power_w):
                hoped = min(hoped, self._at_power(_BUDGET_SHARE * budget_w / power_w, carried))
            self._capacity = max(hoped, _LEAST_GROWTH * carried)

    def _fit_width(self, times: float, carried: float) -> None:
        """Take the widest at which so many times the planned power carries no more than it did."""
        self._most_power = MOST_POWER
        for narrowing in _NARROWINGS:
            self._width = narrowing * self._widest
            if self._at_power(times, self._planned) <= carried:
                return

    def bits(self, queues: Sequence[Queue], frames_left: int, *, catching_up: bool) -> Floats | None:
        """Each message's bits for the next frame; None while the service can pace the whole backlog."""
        if not (frames_left and (self._missed or self._fell_short or catching_up)):
            return None
        policy, whole = self._cell.policy, np.array([queue.bits for queue in queues]) / 8
        limit = self._at_power(MARGINS_POWER, self._planned) if self._missed else math.inf
        spare = _SPARE_SLOT_FRAMES if policy.traits.transport_blocks else policy.may_fall_short
        if whole.sum() <= min(self._capacity, limit) * max(frames_left - spare, 1):
            return None
        entries = [
            _Entry(rank, size, m)
            for m in np.flatnonzero(~self._idle).tolist()
            for rank, size in queues[m].ranked()
        ]
        entries.sort(key=lambda entry: entry.rank, reverse=True)
        due = self._choose(entries, self._pace(entries, frames_left), frames_left)
        due[self._idle] = self._rates[self._idle]  # Their headsets may be served again.
        return np.asarray(8 * np.minimum(due, whole))

    def _pace(self, entries: Sequence[_Entry], frames_left: int) -> float:
        """Enough to send them all, but after missed frames not at any power."""
        pace = _size(entries) / max(frames_left - self._cell.policy.may_fall_short, 1)
        if not self._missed:
            return pace
        without_margins = _size(entry for entry in entries if not entry.rank.margin) / frames_left
        least, most = (self._at_power(times, self._planned) for times in (MARGINS_POWER, self._most_power))
        return min(pace, max(least, min(without_margins, most)))

    def _choose(self, entries: Sequence[_Entry], pace: float, frames_left: int) -> Floats:
        """The background, then tiles that are on time, then the rest. The last only fill spare capacity.

        A frame takes an even share of all the bytes that the frames left will carry. The very best are
        mostly in the largest group's message, and that alone on the band would cost far more power.
        """
        due = np.zeros(len(self._rates))
        ahead = frames_left * min(pace, self._capacity)
        for (background, on_time), run in groupby(
            entries, lambda e: (e.rank.tier is Tier.BACKGROUND, e.rank.on_time)
        ):
            alike, used = list(run), float(due.sum())
            if on_time:  # Asking for the plan's rates lets the service leave out a faded headset.
                room = min(max(_LEAST_GROWTH * self._capacity, self._planned), pace) - used
            else:  # A shortfall that these cause must not fall on the others in their last frame.
                last_chance = frames_left == 1 and used and self._capacity < math.inf
                room = 0.0 if last_chance else min(self._capacity, pace) - used
            if room < 1:
                break
            best = self._first(alike, max(ahead, room))
            due += best * min(room / best.sum(), 1.0)
            if background and self._starved[best > 0].any():
                break  # Its group is the largest, and so the first that the service cuts.
        return due

    def _first(self, entries: Sequence[_Entry], size: float) -> Floats:
        """How much each message has of the first so many bytes."""
        _, sizes, messages = zip(*entries, strict=True)
        taken = np.diff(np.minimum(np.cumsum(sizes), size), prepend=0)
        return np.bincount(messages, taken, len(self._rates)).astype(np.float64)

    def _at_power(self, times: float, size: float) -> float:
        """What a frame carries at so many times the power that `size` takes."""
        nats = min(size / self._width * math.log(2), 100.0)
        return size * math.log1p(times * math.expm1(nats)) / nats if nats else 0.0


def _size(entries: Iterable[_Entry]) -> int:
    return sum(entry.size for entry in entries)
