import numpy as np
import pytest

from tests.support import csi_for, make_cell, make_users, solve
from tilecast_sim.headsets.receiver import Receivers


@pytest.mark.parametrize("convention", ["hermitian", "transpose"])
def test_a_headset_falls_short_when_its_true_channel_is_weaker(convention):
    cell, users = make_cell(radio={"csi_convention": convention}), make_users()
    csi = csi_for(cell, users)
    plan, schedule = solve(cell, users, csi)
    receivers = Receivers(cell, plan)
    assert receivers.receive(csi, schedule).short == 0
    faded = receivers.receive(csi * np.array([1, 1, 0.99])[:, None], schedule)
    assert faded.short == 1
    assert faded.required_bps[2] == 12 * 5e3 > faded.received_bps[2]
