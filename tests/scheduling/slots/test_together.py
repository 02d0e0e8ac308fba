"""Random cells with the rules of a gNB, soundings, consumption and a backlog all at once."""

import numpy as np
import pytest

from tests.scheduling.slots.cells import legal_patterns, multipath, slot_cell
from tests.support import fading
from tilecast.check import check_plan, check_schedule
from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.model import User

PATTERNS = ["DDDSU", "D", "DDDDDSUU", "D" * 20 + "S" + "U" * 19, "DUDUD", *legal_patterns(20)[500::700]]


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def reservations(random, blocks):
    return [
        {
            "slots": np.flatnonzero(random.random(20) < pick(random, 0.1, 0.5, 1)).tolist(),
            "resource_blocks": sorted(random.choice(blocks + 1, 2, replace=False).tolist()),
        }
        for _ in range(pick(random, 0, 0, 1, 2))
    ]


def random_cell(random):
    antennas, blocks, rate = pick(random, 1, 2, 6), pick(random, 5, 24, 51, 133), pick(random, 1e3, 3e4, 3e5)
    pattern = pick(random, *PATTERNS)
    slots = {
        "tdd_pattern": pattern,
        "special_symbols": pick(random, 10, 4, 2 if "D" in pattern else 13),
        "precoding_group": pick(random, 2, 4),
        "max_groups_per_user": pick(random, 0, 1, 4),
        "keep_groups": pick(random, True, False),
        "reserved": reservations(random, blocks),
        "mcs_table": pick(random, "qam256", "qam64"),
        "max_mcs": pick(random, None, None, 0, 17),
        "power_range_db": pick(random, None, 0, 3),
    }
    draw = {
        "idle_w": 1,
        "antenna_w": pick(random, 0, 1e-3, 1),
        "efficiency": 0.4,
        "min_antennas": min(antennas, 2),
    }
    return slot_cell(
        antennas,
        blocks,
        (rate, 2 * rate, 3 * rate),
        video={"gop_s": 0.03, "background_bps": pick(random, 0, rate)},
        slots=slots,
        consumption=pick(random, None, draw, {**draw, "min_antennas": 1}),
        max_streams=pick(random, 1, 3, 8),
        grouping=pick(random, "merged", "merged", "unicast"),
        transcoding=pick(random, False, False, True),
        effort=pick(random, "quick", "realtime"),
        max_power_w=pick(random, None, None, 1.0),
        max_antenna_power_w=pick(random, None, None, 0.3),
    )


def random_users(random):
    return [
        User(
            id=f"u{k}",
            quality=int(random.integers(1, 4)),
            tiles=random.choice(8, random.integers(6)).tolist(),
            path_gain=10 ** (-6 - k / 3),
            priority=pick(random, 1, 1, 5),
            transcode_power_w=1e-3,
        )
        for k in range(5)
        if random.random() < 0.85
    ]


def soundings(cell, users, time_s, random):
    """Of about half of the users, on two ports."""
    group = cell.policy.slots.precoding_group
    true = np.stack([multipath(cell, range(5), port)[::group] for port in (0, 1)], axis=2)
    seen = true + 0.1 * fading(random.integers(2**30), *true.shape)
    return [
        {
            "user": user.id,
            "time_s": time_s,
            "csi": seen[:, int(user.id[1:])],
            "resource_blocks_per_sample": group,
        }
        for user in users
        if random.random() < 0.5
    ]


def play(seed):
    """Two GOPs of three frames. Gives the bits that were sent."""
    random = np.random.default_rng(seed)
    cell, tracked, plan, sent_bits = random_cell(random), random.random() < 0.7, None, 0
    tracker = Tracker(cell)
    for gop in range(2):
        users = random_users(random)
        csi = multipath(cell, users, gop)
        plan = plan_gop(cell, users, gop, tracker if tracked else csi, previous=plan)
        check_plan(cell, plan)
        scheduler = Scheduler(cell, plan, tracker)
        backlog = np.array([0.03 * message.required_bps for message in plan.messages])
        for number in range(3 * gop, 3 * gop + 3):
            given = {"reserved": reservations(random, cell.radio.num_subcarriers)}
            given |= {"backlog_bits": backlog, "frames_left": 3 - number % 3} if gop else {}
            if tracked:
                heard = soundings(cell, users, number / 100 - 0.005, random)
                schedule = scheduler.schedule(None, number, time_s=number / 100, soundings=heard, **given)
            else:
                schedule = scheduler.schedule(csi, number, **given)
            known = tracker.knowledge(cell, users, number / 100) if tracked else csi
            check_schedule(cell, plan, known, schedule, **given)
            assert all(block.dmrs_port is not None for block in schedule.blocks)
            bits = np.bincount(schedule.rows.message, schedule.rows.rate_bps / 100, len(backlog))
            backlog, sent_bits = np.maximum(backlog - bits, 0), sent_bits + bits.sum()
        if gop and not schedule.unserved:
            owed = 0 if schedule.shortfall_bps is None else schedule.shortfall_bps / 100
            assert backlog == pytest.approx(owed + 0 * backlog, abs=1e-3)
    return sent_bits


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 12])
def test_all_rules_hold_together_and_every_bit_is_sent_or_reported(first):
    assert np.count_nonzero([play(seed) for seed in range(first, first + 12)]) >= 9
