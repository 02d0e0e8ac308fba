"""The tracker: a cell's memory of its headsets' channels."""

import copy
import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model import Cell, FrameInput, Sounding, User
from tilecast.model.arrays import Bools, Floats, Ints
from tilecast.model.base import parse
from tilecast.model.user import name_some
from tilecast.radio.allowances import Allowances, Targets
from tilecast.radio.channel import FAINTEST_GAIN, STRONGEST_GAIN
from tilecast.radio.knowledge import Knowledge
from tilecast.scheduling.slots.seeds import Seeds
from tilecast.tracking.clock import FrameClock
from tilecast.tracking.forecasting import Moment, forecast
from tilecast.tracking.intake import reports_of
from tilecast.tracking.learning import learn
from tilecast.tracking.tracks import NEVER, Tracks

_GONE_S = 10.0
"""A headset that has not been sounded for so long gives its row to a new one, before the tracks grow."""
_STALE_S, _STALE_LAGS = 0.2, 4
"""A sounding is stale after both so many seconds and so many of its headset's usual intervals."""


class Headsets(NamedTuple):
    """The users that a tracker is asked about."""

    ids: tuple[str, ...]
    log_gain: Floats
    """[user]: ln of its `path_gain` over the noise."""
    targets: Targets
    extra_db: Floats

    @classmethod
    def of(cls, cell: Cell, users: Sequence[User]) -> "Headsets":
        targets = Targets.of(cell, users, tracked=True)
        log_gain = np.log([user.path_gain for user in users]) - math.log(cell.radio.noise_power_w)
        return cls(tuple(user.id for user in users), log_gain, targets, targets.margin_db)

    def offset(self, offsets_db: Sequence[float] | None) -> "Headsets":
        return self._replace(extra_db=self.targets.extra_db(offsets_db))


class Outlook(NamedTuple):
    """What a tracker knows about some users at one time."""

    knowledge: Knowledge
    age_s: Floats
    """[user]: of its newest sounding; infinite if it has none."""
    gains: Floats
    """[user]: the mean of ‖h‖² on one port of the whole array, in SNR per watt."""
    notes: tuple[str, ...]


class Tracker:
    """Learns each headset's covariance and how fast its channel changes, and keeps the last frame's beams.

    Give one to every `plan_gop` and `Scheduler` of a cell. Threads may share it. The same frames in the same
    order always give the same schedules. It is soft state: a new one costs power for a few soundings.

    Args:
        cell: On `nr-slots`. It serves any cell with the same radio and `precoding_group`.
        most_bytes: Past this size, it forgets the headsets that were sounded longest ago.

    Raises:
        InvalidInputError: The cell has another link.
    """

    def __init__(self, cell: Cell, most_bytes: int = 2**28) -> None:
        if not cell.policy.traits.tracking:
            raise InvalidInputError("only link nr-slots tracks channels", "policy.link")
        self._cell, self._most_bytes, self._lock = cell, most_bytes, threading.Lock()
        self._start()

    def _start(self) -> None:
        radio = self._cell.radio
        groups = -(-radio.num_subcarriers // self._cell.policy.slots.precoding_group)
        self._tracks, self._rows = Tracks.empty(0, groups, 1, radio.num_antennas), dict[str, int]()
        self._clock = FrameClock()
        self._seeds: list[tuple[float, Seeds]] = []

    @property
    def time_s(self) -> float | None:
        """The start of the latest frame that it has seen."""
        return self._clock.latest_s if self._clock.latest_s > NEVER else None

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return self._tracks.nbytes + sum([seeds.beams.nbytes for _, seeds in self._seeds])

    def suits(self, cell: Cell) -> bool:
        """Whether it can serve this cell."""
        ours, policy = self._cell, cell.policy
        same_groups = policy.slots.precoding_group == ours.policy.slots.precoding_group
        return cell.radio == ours.radio and policy.traits.tracking and same_groups

    def clear(self) -> None:
        """Forget everything."""
        with self._lock:
            self._start()

    def observe(self, time_s: float, soundings: Sequence[Sounding | Mapping[str, Any]]) -> None:
        """Learn from a frame's soundings, without scheduling it. A `Scheduler` does this for its own frames.

        Args:
            time_s: When the frame starts.
            soundings: One that is no newer than what is known is ignored, so a frame may be given twice.

        Raises:
            InvalidInputError: A sounding does not suit the cell. Its user is named, and nothing changes.
        """
        self.take((), parse(FrameInput, {"time_s": time_s, "soundings": soundings}))

    def take(self, users: Sequence[User], frame: FrameInput) -> None:
        """As `observe`, for a tracked frame. Any `csi` has an axis of these users, and sounds them all."""
        if (time_s := frame.time_s) is None:
            raise InvalidInputError("this field is required with soundings", "time_s")
        reports = reports_of(self._cell, users, frame, time_s)
        content = reports[0][1].csi[0].tobytes()[:64] if reports else None
        with self._lock:
            if jump_s := self._clock.note(time_s, content):
                self._tracks.times[...] -= jump_s
                self._seeds = [(when - jump_s, seeds) for when, seeds in self._seeds]
            for user, report in reports:
                if (row := self._row(user, report.csi.shape[1])) is not None:
                    learn(self._tracks, row, report)

    def outlook(self, headsets: Headsets, moment: Moment, antennas: Sequence[int] | None = None) -> Outlook:
        """What is known of these users for a frame at that moment, on some antennas or else on all.

        A user without a sounding is as strong as the others are on average, times its own `path_gain`.
        """
        (ids, log_gain, targets, extra_db), radio = headsets, self._cell.radio
        chosen = np.arange(radio.num_antennas) if antennas is None else np.array(antennas, np.int64)
        with self._lock:
            rows = np.array([self._rows.get(user, -1) for user in ids], np.int64)
            found = forecast(self._tracks, rows, moment, targets.error_variance, chosen)
            groups, partial = self._tracks.times.shape[2], self._partly_sounded(rows)
        unheard, notes = found.age_s == np.inf, tuple[str, ...]()
        if found.age_s.max(initial=0.0) > _STALE_S:
            found.log_scale[unheard] = 0.0 if unheard.all() else found.log_scale[~unheard].mean()
            stale = ~unheard & (found.age_s > np.maximum(_STALE_S, _STALE_LAGS * found.period_s))
            notes = (
                *_note(ids, unheard, "never sounded, and so served from path_gain alone"),
                *_note(ids, stale, "not sounded lately, and so served mostly from the covariance"),
            )
        notes += tuple(_note(ids, partial, "sounded on only part of the band, which costs power"))
        log_gain = log_gain + found.log_scale
        heard = log_gain > math.log(FAINTEST_GAIN)
        gain = np.exp(np.minimum(log_gain, math.log(STRONGEST_GAIN))) * heard
        quantile = targets.pooled_quantile(self.pooling(moment.time_s))
        allowances = Allowances(
            gain,
            found.ports,
            found.branches,
            found.selectivity,
            np.zeros(len(ids)),
            quantile,
            targets.error_rate,
            extra_db,
        )
        live = heard[:, None].repeat(radio.num_subcarriers, axis=1)
        knowledge = Knowledge(
            found.channel, found.modes, found.variance, found.ranks, live, allowances, chosen, groups
        )
        return Outlook(knowledge, found.age_s, gain * found.mean, notes)

    def _partly_sounded(self, rows: Ints) -> Bools:
        """Whether each row has been sounded, but never on some of the band that others have."""
        sounded = self._tracks.times[: len(self._rows), 0] > NEVER
        if sounded.all():
            return np.zeros(len(rows), bool)
        counts = np.append(sounded.sum(axis=1), 0)[rows]  # Row −1 has none.
        return np.asarray((counts > 0) & (counts < sounded.any(axis=0).sum()))

    def knowledge(
        self, cell: Cell, users: Sequence[User], time_s: float, snr_offsets_db: Sequence[float] | None = None
    ) -> Knowledge:
        """What a frame that starts at that time is scheduled on, for `check_schedule`."""
        return self.outlook(Headsets.of(cell, users).offset(snr_offsets_db), Moment(float(time_s))).knowledge

    def seeds(self, time_s: float) -> Seeds | None:
        """The beams of the last frame before that time, or else of the oldest that is kept."""
        kept = self._seeds
        return next((seeds for when, seeds in reversed(kept) if when < time_s), None) or next(
            (seeds for when, seeds in kept if when > time_s), None
        )

    def pooling(self, time_s: float) -> float:
        """What the frame before that time left, of `Seeds.pooling`."""
        return seeds.pooling if (seeds := self.seeds(time_s)) else 1.0

    def keep_seeds(self, time_s: float, seeds: Seeds) -> None:
        """Keep a frame's beams if it is the latest. The ones before stay too, so that a retry finds them."""
        with self._lock:
            if not self._seeds or time_s > self._seeds[-1][0]:
                self._seeds = [*self._seeds[-1:], (time_s, seeds)]

    def ages_s(self) -> dict[str, float]:
        """How long before the latest frame each headset was last sounded."""
        with self._lock:
            ages = (self._clock.latest_s - self._tracks.times[:, 0].max(axis=1)).tolist()
            return {user: ages[row] for user, row in self._rows.items() if self._tracks.scale[row]}

    def _row(self, user: str, ports: int) -> int | None:
        """The user's own, a free one, or that of the headset sounded longest ago. None if not one fits."""
        tracks = self._tracks
        if ports > tracks.newest.shape[2]:
            self._resize(len(tracks.scale), ports)
        if user not in self._rows and len(self._rows) == len(self._tracks.scale):
            last_s = self._tracks.times[:, 0].max(axis=1)
            if last_s.min(initial=np.inf) > self._clock.latest_s - _GONE_S:
                self._resize(len(last_s) * 5 // 4 + 8, self._tracks.newest.shape[2])
            if not len(self._tracks.scale):
                return None
            if len(self._rows) == len(self._tracks.scale):
                row = int(last_s.argmin())
                self._rows = {user if place == row else other: place for other, place in self._rows.items()}
                self._tracks.scale[row], self._tracks.times[row] = 0.0, NEVER
        return self._rows.setdefault(user, len(self._rows))

    def _resize(self, rows: int, ports: int) -> None:
        tracks = self._tracks
        rows = min(rows, self._most_bytes // tracks.resized([], 1, ports).nbytes)
        if (rows, ports) != (len(tracks.scale), tracks.newest.shape[2]):
            last_s = tracks.times[:, 0].max(axis=1)
            kept = sorted(self._rows, key=lambda user: -last_s[self._rows[user]])[:rows]
            self._tracks = tracks.resized([self._rows[user] for user in kept], rows, ports)
            self._rows = {user: row for row, user in enumerate(kept)}

    def __getstate__(self) -> dict[str, Any]:
        """A copy for another process, as of one moment."""
        with self._lock:
            tracks = Tracks._make(array[: len(self._rows)].copy() for array in self._tracks)
            return {
                **vars(self),
                "_lock": None,
                "_tracks": tracks,
                "_rows": dict(self._rows),
                "_clock": copy.deepcopy(self._clock),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())


def _note(users: Sequence[str], chosen: Bools, what: str) -> list[str]:
    ids = [users[k] for k in chosen.nonzero()[0].tolist()]
    return [f"{name_some(ids)}: {what}."] if ids else []
