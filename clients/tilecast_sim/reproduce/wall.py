"""Watts at the wall: one GOP of a moving, sounded crowd, played in a closed loop under each scheme."""

import copy
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from threadpoolctl import threadpool_limits

from tilecast.console import counted
from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.model import Cell, Consumption, User, Viewport
from tilecast.model.trace import Trace
from tilecast.radio.consumption import consumed_power_w
from tilecast.scenario.air import Air
from tilecast.scenario.spec import PRESETS, Scenario
from tilecast.scenario.world import World
from tilecast_client import OuterLoop
from tilecast_sim.reproduce.sweep import Sweep
from tilecast_sim.station.delivery import Delivery

HALL = PRESETS["hall"]
STATION = cast("Consumption", HALL.cell.policy.consumption)
IDLE_W = STATION.idle_w
UNICAST, BROADCAST, TILECAST = "Unicast MU-MIMO", "Broadcast", "Tilecast"
OBJECTIVES = ("consumed", "radiated")

_SIZES = (1, 2, 4, 8, 12, 16, 24, 32, 58, 128, 256, 512)
_STREAMS = {UNICAST: (2, 4), BROADCAST: (1,), TILECAST: (4,)}
"""Ageing soundings can undo what a plan expects of streams, so the baseline gets the better of two plays."""
_REUSE_S = 5.0
"""A crowd larger than the traces takes them again, each time so much later in the video."""

Curve = tuple[str, str]
"""A scheme and its objective."""


class WallTrial(NamedTuple):
    """One draw of a crowd's places, channels and views."""

    scenario: Scenario
    """With the draw's seed and the crowd's size."""
    viewports: tuple[Viewport, ...]
    curves: tuple[Curve, ...]


class Outcome(NamedTuple):
    """One scheme's GOP. Powers and airtime are means over its frames."""

    scheme: str
    objective: str
    viewers: int
    served: int
    """Those who got every byte of their view, at the quality that they asked for."""
    above_idle_w: float
    radiated_w: float
    airtime: float
    antennas: float
    """The mean over the frames that sent anything."""
    messages: int
    max_streams: int


def grow_crowds(sweep: Sweep, viewers: Sequence[Trace], most: int, draws: int, seed: int) -> list[Outcome]:
    """Play ever larger crowds. A scheme drops out after one of which it serves less than half."""
    curves = tuple((scheme, objective) for objective in OBJECTIVES for scheme in _STREAMS)
    outcomes: list[Outcome] = []
    for size in [*(size for size in _SIZES if size < most), most]:
        trials = [WallTrial(*_draw(viewers, size, [seed, draw]), curves) for draw in range(draws)]
        played = sweep.run(trials, run_wall_trial, Outcome, f"Watts of {counted(size, 'viewer')}")
        outcomes += (found := [outcome for each in played.values() for outcome in each])
        curves = tuple(
            curve for curve in curves if 2 * sum(o.served for o in found if o[:2] == curve) >= size * draws
        )
    return outcomes


def _draw(viewers: Sequence[Trace], size: int, seed: list[int]) -> tuple[Scenario, tuple[Viewport, ...]]:
    """A draw has its own moment of the video, and each of its crowds holds the smaller ones."""
    random = np.random.default_rng(seed)
    time_s = random.uniform(*np.median([viewer.time_s[[0, -1]] for viewer in viewers], axis=0))
    order, own_seed = random.permutation(len(viewers)), int(random.integers(2**31))
    places = (divmod(k, len(viewers)) for k in range(size))
    views = tuple(viewers[order[place]].at(time_s + lap * _REUSE_S) for lap, place in places)
    return HALL.changed({"seed": own_seed, "headsets": {"count": size}}), views


@threadpool_limits.wrap(limits=1)  # type: ignore[untyped-decorator]
def run_wall_trial(trial: WallTrial) -> list[Outcome]:
    """A GOP of soundings trains the tracker. Then every scheme plays the next GOP, on the same channel."""
    world = World(trial.scenario)
    users = [
        user.model_copy(update={"viewport": viewport})
        for user, viewport in zip(world.users(1), trial.viewports, strict=True)
    ]
    tracker = Tracker(world.scenario.cell)
    for air in world.air(0):
        tracker.observe(air.time_s, air.soundings or ())
    contests = [
        [_Play(world, users, copy.deepcopy(tracker), curve, streams) for streams in _STREAMS[curve[0]]]
        for curve in trial.curves
    ]
    for frame, air in enumerate(world.air(1)):
        for plays in contests:
            for play in plays:
                play.send(frame, air)
    return [min((play.outcome() for play in plays), key=_rank) for plays in contests]


def _rank(outcome: Outcome) -> tuple[int, float]:
    return -outcome.served, outcome.above_idle_w if outcome.objective == "consumed" else outcome.radiated_w


class _Play:
    """One scheme's station. Whatever it minimises, the same model of consumption meters it."""

    def __init__(self, world: World, users: list[User], tracker: Tracker, curve: Curve, streams: int) -> None:
        scheme, objective = self._curve = curve
        self._cell = cell = world.scenario.cell.with_policy(
            grouping="unicast" if scheme == UNICAST else "merged",
            max_streams=streams,
            consumption=STATION if objective == "consumed" else None,
        )
        plan = plan_gop(cell, _all_tiles(cell, users) if scheme == BROADCAST else users, 1, tracker)
        self._scheduler = Scheduler(cell, plan, tracker)
        self._delivery = Delivery(cell, plan, world, OuterLoop(cell))
        self._frames: list[tuple[float, float, float, int]] = []

    def send(self, frame: int, air: Air) -> None:
        schedule = self._scheduler.schedule(frame=frame, **air.report, **self._delivery.backlog)
        self._delivery.transmit(schedule, air.true)
        above_idle_w = consumed_power_w(self._cell, schedule, STATION) - IDLE_W
        antennas = len(schedule.antennas or ())
        self._frames.append((above_idle_w, schedule.total_power_w, schedule.airtime or 0.0, antennas))

    def outcome(self) -> Outcome:
        plan, arrivals = self._delivery.plan, self._delivery.arrivals
        whole = arrivals.fractions() == 1 if arrivals else False
        served = int((np.array([grant.reason is None for grant in plan.grants]) & whole).sum())
        above_idle_w, radiated_w, airtime, antennas = np.array(self._frames).T
        return Outcome(
            *self._curve,
            viewers=len(plan.users),
            served=served,
            above_idle_w=float(above_idle_w.mean()),
            radiated_w=float(radiated_w.mean()),
            airtime=float(airtime.mean()),
            antennas=float(antennas.sum() / max(np.count_nonzero(antennas), 1)),
            messages=len(plan.messages),
            max_streams=self._cell.policy.max_streams,
        )


def _all_tiles(cell: Cell, users: list[User]) -> list[User]:
    """Everyone asks for every tile that anyone wants, which makes one message."""
    tiles = tuple(sorted({tile for user in users for tile in user.wanted_tiles(cell.video)}))
    return [user.model_copy(update={"viewport": None, "tiles": tiles}) for user in users]
