"""Prometheus metrics. No label holds a cell, a user or a path, so their number is bounded."""

from collections.abc import Callable, Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from tilecast.errors import TilecastError, TransportError
from tilecast.model import Schedule
from tilecast.server.workers.pool import Pool

_SECONDS = (0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)
_WATTS = tuple(10.0**exponent for exponent in range(-9, 4))
_CONSUMED_WATTS = (10, 20, 50, 100, 150, 200, 300, 500, 750, 1000, 1500, 2000, 5000)
_AIRTIMES = tuple(tenths / 10 for tenths in range(11))
_ANTENNAS = (0, *(2**power for power in range(9)))
_GAPS = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1)
_REASONS = ("no-route", *(kind.code for kind in TilecastError.__subclasses__() if kind is not TransportError))


class Metrics:
    """The metrics of one service."""

    def __init__(self, pools: Sequence[Pool], held_bytes: Callable[[], float]) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def histogram(name: str, meaning: str, buckets: Sequence[float], *labels: str) -> Histogram:
            return Histogram(f"tilecast_{name}", meaning, labels, buckets=buckets, registry=registry)

        self.requests = histogram("request_seconds", "From a request to its reply.", _SECONDS, "route")
        self.plans = histogram("plan_seconds", "Making a plan, with its wait for a planner.", _SECONDS)
        self._solves = histogram(
            "solve_seconds", "From decoded CSI to a checked schedule.", _SECONDS, "solver"
        )
        self._power = histogram("frame_power_watts", "The transmit power of a frame.", _WATTS)
        self._consumed = histogram(
            "frame_consumed_watts", "What the station draws over a frame, idle included.", _CONSUMED_WATTS
        )
        self._airtime = histogram("frame_airtime_ratio", "The share of a frame in busy slots.", _AIRTIMES)
        self._antennas = histogram("frame_antennas", "The antennas that a frame's blocks use.", _ANTENNAS)
        self._gap = histogram("certified_gap_ratio", "Power over its lower bound, less one.", _GAPS)
        self.refusals = Counter(
            "tilecast_refusals", "Requests that got a problem.", ["reason"], registry=registry
        )
        for reason in _REASONS:  # A series that starts with its first event hides that event from rate().
            self.refusals.labels(reason)
        self._early = Counter("tilecast_stopped_early", "Frames cut short by a deadline.", registry=registry)
        self._short = Counter("tilecast_short_frames", "Frames with a shortfall.", registry=registry)
        self._unserved = Counter(
            "tilecast_unserved_users", "Users that a frame did not reach, over all frames.", registry=registry
        )
        Gauge("tilecast_held_bytes", "Of the requests in hand.", registry=registry).set_function(held_bytes)
        depth = Gauge("tilecast_queue_depth", "Jobs waiting for a worker.", ["pool"], registry=registry)
        busy = Gauge("tilecast_busy_workers", "Workers that have a job.", ["pool"], registry=registry)
        for pool in pools:
            busy.labels(pool.name).set_function(pool.busy)
            depth.labels(pool.name).set_function(pool.depth)

    def watch_recent_csi(self, held_bytes: Callable[[], float]) -> None:
        gauge = Gauge("tilecast_recent_csi_bytes", "Kept for planning.", registry=self._registry)
        gauge.set_function(held_bytes)

    def observe(self, schedule: Schedule) -> None:
        self._solves.labels(schedule.solver).observe(schedule.solve_ms / 1e3)
        self._power.observe(schedule.total_power_w)
        if schedule.consumed_power_w is not None:
            self._consumed.observe(schedule.consumed_power_w)
        if schedule.airtime is not None:
            self._airtime.observe(schedule.airtime)
        if schedule.antennas is not None:
            self._antennas.observe(len(schedule.antennas))
        if schedule.gap is not None:
            self._gap.observe(schedule.gap)
        if schedule.stopped_early:
            self._early.inc()
        if schedule.shortfall_bps is not None:
            self._short.inc()
        if schedule.unserved:
            self._unserved.inc(len(schedule.unserved))

    def render(self) -> bytes:
        return generate_latest(self._registry)
