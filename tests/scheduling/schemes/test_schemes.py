import numpy as np
import pytest

from tests.support import (
    EFFICIENCY,
    best_assignment,
    csi_for,
    make_cell,
    make_users,
    relaxed_cost,
    solve,
    thresholds,
)
from tilecast.engine import Scheduler
from tilecast.model import User
from tilecast_sim.bench.radio import rounded_power_w

USEFUL = 0.86 * 12 * 14 * 2000 / 360e3
"""A resource block of 360 kHz has 12 × 14 elements in each of 2000 slots a second, and 14% are overhead."""
NATS = EFFICIENCY * USEFUL * np.log(2)


def test_the_table_has_the_spectral_efficiencies_of_ts_38_214():
    assert EFFICIENCY[[0, 4, 5, 10, 11, 19, 20, 26, 27]] == pytest.approx(
        [0.2344, 1.1758, 1.4766, 2.5703, 2.7305, 5.1152, 5.3320, 7.1602, 7.4063], abs=6e-5
    )
    assert len(EFFICIENCY) == 28


def power_on(snr):
    """A message's power on exactly these subcarriers, at the lowest scheme that carries it."""

    def power(costs, need):
        enough = np.flatnonzero(len(costs) * NATS >= need)
        return snr[enough[0]] * costs.sum() if len(enough) else np.inf

    return power


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_small_frames_are_within_two_percent_of_brute_force(first):
    for seed in range(first, first + 30):
        random = np.random.default_rng(seed)
        count, subcarriers = random.integers(2, 4), int(random.integers(5, 9))
        own_table = (
            {"snr_thresholds_db": np.cumsum(random.uniform(0.3, 1.8, 28)).tolist()} if seed % 3 == 0 else {}
        )
        cell = make_cell(
            2, subcarriers, [10 ** random.uniform(3, 4.6)], link="nr-256qam", nr=own_table, grouping="unicast"
        )
        users = [
            User(
                id=str(k),
                quality=1,
                tiles=range(random.integers(2, 7)),
                path_gain=10 ** random.uniform(-1, 0),
            )
            for k in range(count)
        ]
        csi = csi_for(cell, users, seed)
        plan, schedule = solve(cell, users, csi)
        gains = (abs(csi) ** 2).sum(axis=2) * [user.path_gain for user in users]
        cost = np.vstack(
            [1e-9 / (plan.receivers() @ gains.T), np.zeros(subcarriers)]
        )  # The last owns the unused.
        need = [message.required_bps / 39e3 * np.log(2) for message in plan.messages]
        optimum = best_assignment(cost, [*need, 0.0], power_on(thresholds(cell)))
        assert (
            schedule.lower_bound_w
            <= optimum * (1 + 1e-6)
            <= schedule.total_power_w * (1 + 2e-6)
            <= 1.02 * optimum
        )


def test_choosing_schemes_with_the_assignment_beats_rounding_a_shannon_schedule():
    cell, users = (
        make_cell(4, 64, (3e4, 6e4, 9e4), link="nr-256qam"),
        make_users(5, qualities=(1, 1, 2, 2, 3)),
    )
    ratios = []
    for seed in range(20):
        csi = csi_for(cell, users, seed)
        plan, schedule = solve(cell, users, csi)
        ratios.append(schedule.total_power_w / rounded_power_w(Scheduler(cell, plan), csi))
    assert max(ratios) < 1
    assert np.mean(ratios) < 0.95


def test_one_multicast_row_needs_the_threshold_of_the_lowest_scheme_that_carries_it():
    cell, users = make_cell(3, 1, [1e4], link="nr-256qam", nr={"gap_db": 2}), make_users(2, [1], shift=0)
    csi = csi_for(cell, users)
    _, schedule = solve(cell, users, csi)
    assert schedule.transmissions.mcs.tolist() == [15]  # It needs 3.83 bits a symbol, and MCS 15 has 3.90.
    expected = 1e-9 * relaxed_cost(csi[0]) * (2 ** (6 * 666 / 1024) - 1) * 10**0.2
    assert schedule.total_power_w == pytest.approx(expected, rel=1e-5, abs=0)


def test_demand_above_the_top_scheme_lowers_quality_and_a_frame_that_still_does_not_fit_falls_short():
    cell, users = make_cell(2, 4, (3e4, 6e4, 9e4), link="nr-256qam"), make_users(1, [3])
    csi = csi_for(cell, users)
    plan, schedule = solve(cell, users, csi)  # Four subcarriers carry 994 kbit/s, and quality 3 is 1080.
    assert (plan.grants[0].quality, plan.grants[0].reason, schedule.shortfall_bps) == (
        2,
        "link-capacity",
        None,
    )
    faded = Scheduler(cell, plan).schedule(csi * np.array([1, 1, 0, 0])[:, None, None])
    assert faded.transmissions.mcs.tolist() == [27, 27]
    assert faded.shortfall_bps == pytest.approx([720e3 - 2 * 39e3 * USEFUL * 8 * 948 / 1024])
