"""Unicast is the baseline, so its plans must not hang on chance. These channels are TR 38.901's."""

import numpy as np
import pytest

from tests.scheduling.slots.cells import slot_cell, solve
from tests.support import make_users
from tilecast.scenario.cdl import Rays
from tilecast.scenario.clusters import CDL_D


def room(antennas, seed):
    """Twelve headsets in line of sight, some of them on much the same bearing."""
    random = np.random.default_rng(seed)
    rays = [
        Rays(CDL_D, random, delay_spread_s=3e-8, doppler_hz=0, ports=1, antennas=antennas) for _ in range(12)
    ]
    return np.concatenate([each.channel(0.0, each.delays(360e3 * np.arange(51))) for each in rays], axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_exact_csi_needs_no_more_power_than_csi_with_a_small_error(seed):
    cell, users, csi = (
        slot_cell(16, grouping="unicast", max_streams=4),
        make_users(12, [2, 3]),
        room(16, seed),
    )
    exact, doubted = (solve(cell.with_policy(csi_error=e), users, csi)[1] for e in (None, {"variance": 1e-3}))
    assert (exact.shortfall_bps, doubted.shortfall_bps) == (None, None)
    assert exact.total_power_w <= doubted.total_power_w < 1.3 * exact.total_power_w


@pytest.mark.parametrize("seed", range(3))
def test_what_two_capped_antennas_carry_in_fewer_slots_they_carry_in_more_for_less(seed):
    users, csi = make_users(12, [2]), room(2, seed)
    cell = slot_cell(2, grouping="unicast", max_streams=4, slots={"tdd_pattern": "DDDUU"})
    cell = cell.with_policy(max_antenna_power_w=solve(cell, users, csi)[1].peak_power_w)
    found = [solve(cell.with_policy(slots={"tdd_pattern": each}), users, csi) for each in ("DDDUU", "DDDSU")]
    for plan, schedule in found:
        assert ({grant.quality for grant in plan.grants}, schedule.shortfall_bps) == ({2}, None)
    assert found[1][1].total_power_w < found[0][1].total_power_w
