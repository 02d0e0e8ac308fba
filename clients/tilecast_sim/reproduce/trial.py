"""Running every scheme on one trial. A pure function of the trial, wherever it runs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import InfeasibleError, SolverError
from tilecast.model import Cell, Message, Plan, User
from tilecast.model.arrays import Complexes
from tilecast.scenario.fading import rayleigh
from tilecast.scenario.spec import PRESETS, variant
from tilecast_sim.reproduce.experiments import CROWD, CROWD_PRESET, Trial
from tilecast_sim.reproduce.schemes import SCHEMES, TRANSCODE_POWERS_W, Scheme


class Result(NamedTuple):
    """One scheme's powers on one trial: transmit plus transcoding, in watts, for each frame."""

    scheme: str
    transcode_power_w: float | None
    powers_w: list[float]
    """NaN where the scheme found no schedule."""
    control_w: list[float]
    """For a slow scheme, the fast solver on the same plan and all frames; otherwise empty."""


def cell_of(preset: str, antennas: int) -> Cell:
    """The paper's setting has its flat view; a crowd has a headset's."""
    view = {} if preset == CROWD_PRESET else {"shape": "flat"}
    return variant(preset, radio={"num_antennas": antennas}, video={"view": view}).cell


@threadpool_limits.wrap(limits=1)  # type: ignore[untyped-decorator]
def run_trial(trial: Trial) -> list[Result]:
    base, frames = cell_of(trial.preset, trial.antennas), _frames(trial)
    solved: dict[tuple[str, int, str | None, tuple[Message, ...]], list[float]] = {}

    def powers_w(cell: Cell, plan: Plan, twist: str | None, how_many: int) -> list[float]:
        key = cell.policy.solver, cell.policy.max_streams, twist, plan.messages
        if key not in solved:  # Schemes often arrive at the same messages.
            scheduler, (subcarrier, user, _) = Scheduler(cell, plan), np.indices(frames[0].shape)
            usable = subcarrier % len(plan.users) == user if twist == "fixed subcarriers" else True
            solved[key] = [_transmit_w(scheduler, csi * usable) for csi in frames[:how_many]]
        return [power + plan.transcoding_power_w for power in solved[key]]

    results = []
    for scheme in SCHEMES:
        if trial.figure not in scheme.figures or len(trial.qualities) > (scheme.most_users or CROWD):
            continue
        cell = base.with_policy(**scheme.policy)
        fast = cell.with_policy(solver="fast")
        steps_w = TRANSCODE_POWERS_W[:1] if trial.preset == CROWD_PRESET else TRANSCODE_POWERS_W
        for step_w in steps_w if scheme.transcodes else (None,):
            plan = _plan(fast, _users(trial, scheme, cell, step_w))
            own = powers_w(cell, plan, scheme.twist, trial.slow_frames if scheme.slow else trial.frames)
            control = powers_w(fast, plan, scheme.twist, trial.frames) if scheme.slow else []
            results.append(Result(scheme.name, step_w, own, control))
    return results


def _frames(trial: Trial) -> list[Complexes]:
    """Cut from channels of the largest size, so that the points of a figure share their fading."""
    size = (CROWD, trial.antennas) if trial.preset == CROWD_PRESET else (5, 64)
    subcarriers = PRESETS[trial.preset].cell.radio.num_subcarriers
    randoms = (np.random.default_rng([trial.seed, trial.draw, frame]) for frame in range(trial.frames))
    return [
        rayleigh(random, subcarriers, *size)[:, : len(trial.qualities), : trial.antennas]
        for random in randoms
    ]


def _users(trial: Trial, scheme: Scheme, cell: Cell, step_w: float | None) -> tuple[User, ...]:
    random = np.random.default_rng([trial.seed, trial.draw, 0, 1])
    gains = 10 ** (random.uniform(*PRESETS[trial.preset].headsets.path_gain_db, CROWD) / 10)
    users = [
        User(id=f"u{k}", quality=quality, viewport=viewport, path_gain=gains[k], transcode_power_w=step_w)
        for k, (quality, viewport) in enumerate(zip(trial.qualities, trial.viewports, strict=True))
    ]
    if scheme.twist != "broadcast":
        return tuple(users)
    wanted: dict[int, set[int]] = {}
    for user in users:
        wanted.setdefault(user.quality, set()).update(user.wanted_tiles(cell.video))
    return tuple(
        User(id=user.id, quality=user.quality, tiles=tuple(wanted[user.quality]), path_gain=user.path_gain)
        for user in users
    )


@lru_cache(256)
def _plan(cell: Cell, users: tuple[User, ...]) -> Plan:
    return plan_gop(cell, users)


def _transmit_w(scheduler: Scheduler, csi: Complexes) -> float:
    try:
        return scheduler.schedule(csi).total_power_w
    except (InfeasibleError, SolverError):
        return float("nan")
