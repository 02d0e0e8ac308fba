"""What a run measured."""

import threading
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model import Cell, Consumption, Plan, Schedule
from tilecast.radio.consumption import consumed_power_w
from tilecast_sim.headsets.receiver import Reception
from tilecast_sim.video.player import Viewing

_KEPT = 100_000
"""Percentiles are of the last so many frames, so an endless run stays small."""


class Viewer(NamedTuple):
    cell: int
    """The seed of its world, since user ids repeat from cell to cell."""
    user: str


class Tally:
    """Sums over all frames of one or more cells. It is thread-safe."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._recent: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_KEPT))
        self._by_viewer: defaultdict[str, dict[Viewer, tuple[float, int]]] = defaultdict(dict)
        """Sums and counts."""
        self._in_full: dict[Viewer, bool] = {}
        self.counts: Counter[str] = Counter()
        self.peak_w = 0.0
        self.last_seen: dict[str, tuple[Viewing, str]] = {}
        """Each headset's latest picture, with a caption."""

    def add_frame(self, plan: Plan, schedule: Schedule, reception: Reception, round_trip_ms: float) -> None:
        with self._lock:
            self._add("transmit_w", [schedule.total_power_w])
            self._add("sent_bps", [float(schedule.rows.rate_bps.sum())])
            self._add("transcoding_w", [plan.transcoding_power_w])
            self._add("gap", [] if schedule.gap is None else [schedule.gap])
            if schedule.airtime is not None:
                self._add("airtime", [schedule.airtime])
            if schedule.antennas:
                self._add("antennas", [len(schedule.antennas)])
            self._recent["solve_ms"].append(schedule.solve_ms)
            self._recent["round_trip_ms"].append(round_trip_ms)
            lowered = sum(grant.reason is not None for grant in plan.grants)
            self.counts.update(
                headsets=len(plan.users), short=reception.short, outages=reception.outages, lowered=lowered
            )
            self.peak_w = max(self.peak_w, schedule.peak_power_w)
            if schedule.blocks:
                blocks = int(reception.listening.sum())
                self.counts.update(blocks=blocks, blocks_lost=blocks - int(reception.decoded.sum()))

    def add_consumption(self, cell: Cell, schedule: Schedule, station: Consumption) -> None:
        """What that station would draw to send a frame, whatever the schedule was made to minimise."""
        consumed_w = consumed_power_w(cell, schedule, station)
        with self._lock:
            self._add("consumed_w", [consumed_w])
            self._add("above_idle_w", [consumed_w - station.idle_w])

    def add_bytes(self, sent: int, resent: int) -> None:
        with self._lock:
            self.counts.update(sent_bytes=sent, resent_bytes=resent)

    def add_views(self, cell: int, plan: Plan, fractions: Sequence[float]) -> None:
        """One frame's fraction of each user's view."""
        with self._lock:
            for user, fraction in zip(plan.users, fractions, strict=True):
                self._add_for(Viewer(cell, user.id), "view", fraction)

    def add_gop(self, viewer: Viewer, view: float, *, whole: bool) -> None:
        """One headset's GOP: the fraction of its view, and whether all its tiles, arrived."""
        with self._lock:
            self._add_for(viewer, "view", view)
            self.counts.update(gops=1, whole=whole)

    def add_service(self, cell: int, plan: Plan, arrived: Iterable[bool]) -> None:
        """Whether all that was planned for each user, in a frame or a GOP, reached it."""
        with self._lock:
            for grant, whole in zip(plan.grants, arrived, strict=True):
                viewer = Viewer(cell, grant.user)
                self._in_full[viewer] = self._in_full.get(viewer, True) and whole and grant.reason is None

    def add_viewing(self, viewer: Viewer, viewing: Viewing, caption: str) -> None:
        with self._lock:
            self._add_for(viewer, "psnr_db", viewing.psnr_db)
            self._add("sphere", [viewing.sphere_fraction])
            self.counts.update(stalls=viewing.stalled, against_top=viewing.reference != "source")
            self.last_seen[viewer.user] = viewing, caption

    def add_slot(self, *, missed: bool, stretch: float = 1.0) -> None:
        with self._lock:
            self._add("stretch", [stretch])
            self.counts.update(slots=1, missed=missed)

    def mean(self, name: str) -> float:
        """Of the values added under that name, such as `transmit_w`; NaN without any.

        On `nr-slots` there are `airtime` and `antennas`, the latter over the frames that sent anything. A
        scenario with `consumption` adds `consumed_w` and `above_idle_w`.
        """
        return self._sums[name] / self.counts[name] if self.counts[name] else np.nan

    @property
    def total_w(self) -> float:
        """With transcoding. With a model of the station, its power counts at the wall."""
        return self.mean("consumed_w" if self.counts["consumed_w"] else "transmit_w") + self.mean(
            "transcoding_w"
        )

    def served(self) -> tuple[int, int]:
        """How many viewers always got all that they asked for, and how many there were."""
        with self._lock:
            return sum(self._in_full.values()), len(self._in_full)

    def worst(self, name: str) -> float:
        """The lowest of the viewers' means of `view` or `psnr_db`; NaN without any."""
        with self._lock:
            return min((total / count for total, count in self._by_viewer[name].values()), default=np.nan)

    def percentiles(self, name: str) -> list[float]:
        """The median and 99th percentile of `solve_ms` or `round_trip_ms`."""
        with self._lock:
            return [float(value) for value in np.percentile(self._recent[name] or [np.nan], [50, 99])]

    def _add_for(self, viewer: Viewer, name: str, value: float) -> None:
        self._add(name, [value])
        total, count = self._by_viewer[name].get(viewer, (0.0, 0))
        self._by_viewer[name][viewer] = total + value, count + 1

    def _add(self, name: str, values: Sequence[float]) -> None:
        self._sums[name] += sum(values)
        self.counts[name] += len(values)
