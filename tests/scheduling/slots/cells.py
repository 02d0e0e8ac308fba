"""Cells on `nr-slots`, their channels, and what a frame's blocks add up to."""

import numpy as np

from tests.support import fading, make_cell
from tilecast.check import check_schedule
from tilecast.engine import Scheduler, plan_gop

RATES = (1e5, 2.5e5, 5e5)


def slot_cell(antennas=8, blocks=51, rates=RATES, radio=None, video=None, **policy):
    radio = {"subcarrier_bandwidth_hz": 360e3, **(radio or {})}
    return make_cell(antennas, blocks, rates, radio=radio, video=video, link="nr-slots", **policy)


def multipath(cell, users, seed=0):
    """Six paths over 300 ns."""
    turns = np.exp(
        -2j * np.pi * 360e3 * np.outer(np.arange(cell.radio.num_subcarriers), np.linspace(0, 3e-7, 6))
    )
    return np.einsum("np,pkm->nkm", turns, fading(seed, 6, len(users), cell.radio.num_antennas)) / np.sqrt(6)


def solve(cell, users, csi=None, **frame):
    csi = multipath(cell, users) if csi is None else csi
    plan = plan_gop(cell, users, 0, csi)
    schedule = Scheduler(cell, plan).schedule(csi, **frame)
    check_schedule(cell, plan, csi, schedule, **frame)
    return plan, schedule


def slot_powers(schedule):
    return np.array(
        [sum(b.power_w * b.num_resource_blocks for b in schedule.blocks if b.slot == s) for s in range(20)]
    )


def legal_patterns(slots_per_frame):
    """Those of TS 38.331 with any downlink: one or two periods whose sum divides 20 ms."""
    lengths = [ms * slots_per_frame / 10 for ms in (0.5, 0.625, 1, 1.25, 2, 2.5, 3, 4, 5, 10)]
    periods = [
        "D" * down + "S" * special + "U" * (int(length) - down - special)
        for length in lengths
        if length % 1 == 0
        for special in (0, 1)
        for down in range(int(length) + 1 - special)
    ]
    both = {first + second for first in periods for second in ("", *periods)}
    return sorted(each for each in both if 2 * slots_per_frame % len(each) == 0 and set(each) != {"U"})
