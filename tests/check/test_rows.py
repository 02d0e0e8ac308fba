import numpy as np
import pytest

from tests.support import csi_for, make_cell, make_users, solve
from tilecast.errors import CheckError
from tilecast.model import check_plan, check_schedule

CELL, USERS = make_cell(), make_users()
CSI = csi_for(CELL, USERS)


@pytest.mark.parametrize(
    ("column", "spoil", "fault"),
    [
        ("power_w", lambda p: p * 0.999, "too fast"),
        ("power_w", lambda p: p * np.nan, "not finite"),
        ("rate_bps", lambda r: r * 0.999, "short of its rate"),
        ("beamformers", lambda w: w * 1.001, "unit norm"),
        ("beamformers", lambda w: w.conj(), "too fast"),
        ("subcarrier", lambda n: n * 0, "share a subcarrier"),
        ("subcarrier", lambda n: n + 16, "out of range"),
        ("message", lambda m: m + 99, "unknown message"),
    ],
)
def test_the_check_catches_a_spoilt_schedule(column, spoil, fault):
    plan, schedule = solve(CELL, USERS, CSI)
    sent = schedule.transmissions.model_copy(update={column: spoil(getattr(schedule.transmissions, column))})
    with pytest.raises(CheckError, match=fault):
        check_schedule(CELL, plan, CSI, schedule.model_copy(update={"transmissions": sent}))


@pytest.mark.parametrize("change", [{"lower_bound_w": 1.0}, {"unserved": ("u0",)}, {"total_power_w": 0.0}])
def test_the_check_catches_a_false_claim(change):
    plan, schedule = solve(CELL, USERS, CSI)
    with pytest.raises(CheckError):
        check_schedule(CELL, plan, CSI, schedule.model_copy(update=change))


def test_the_check_catches_a_plan_that_leaves_out_tiles():
    plan, _ = solve(CELL, USERS, CSI)
    with pytest.raises(CheckError, match="misses a tile"):
        check_plan(CELL, plan.model_copy(update={"messages": plan.messages[1:]}))
