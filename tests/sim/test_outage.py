import numpy as np
import pytest

from tests.support import make_cell, make_users, solve
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import InfeasibleError
from tilecast.scenario.spec import Channel, variant
from tilecast.scenario.world import World
from tilecast_sim.bench.radio import emulate

CHANNEL = Channel(csi_age_s=1e-3, csi_noise=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [{}, {"link": "nr-256qam"}], ids=str)
def test_over_10_000_frames_outage_is_within_its_target(policy):
    error = {"variance": CHANNEL.error_variance, "outage": 0.01}
    scenario = variant(
        "paper", channel=dict(CHANNEL), headsets={"count": 4}, policy={**policy, "csi_error": error}
    )
    outage, _ = emulate(scenario, 100)
    assert outage <= 0.01
    assert outage > 0 or policy, "the margin is not absurdly large"


@pytest.mark.slow
def test_the_margin_covers_the_interference_that_wrong_csi_leaks_between_streams():
    policy = {"csi_error": {"variance": CHANNEL.error_variance}, "max_streams": 3}
    outage, shared_w = emulate(variant("paper", channel=dict(CHANNEL), policy=policy), 10)
    assert outage <= 0.01
    assert (
        shared_w
        < 0.7 * emulate(variant("paper", channel=dict(CHANNEL), policy={**policy, "max_streams": 1}), 10)[1]
    )


def test_without_the_margin_nearly_every_frame_fails():
    assert emulate(variant("paper", channel=dict(CHANNEL)), 1)[0] > 0.9


def test_the_estimate_has_the_stated_error_and_is_independent_of_it():
    channel = Channel(csi_age_s=5e-3, csi_noise=0.05)
    reported, true = next(World(variant("nr-100mhz", channel=dict(channel))).frames(0))
    error = true - reported
    assert np.var(error) / np.var(reported) == pytest.approx(channel.error_variance, rel=0.02)
    assert abs(np.vdot(error, reported)) / error.size < 0.003


def test_a_users_own_error_replaces_the_cells():
    scenario = variant("paper", headsets={"count": 1}, policy={"csi_error": {"variance": 0.01}})
    world = World(scenario)
    (user,), csi = world.users(0), next(world.frames(0)).true
    exact = user.model_validate({**dict(user), "csi_error": {"variance": 0}})
    plain = scenario.cell.with_policy(csi_error=None)
    powers = [
        Scheduler(cell, plan_gop(cell, [one])).schedule(csi).total_power_w
        for cell, one in ((scenario.cell, user), (scenario.cell, exact), (plain, user))
    ]
    assert powers[0] > powers[1] == powers[2]


def test_an_error_that_drowns_the_signal_is_named_as_the_cause():
    cell, users = make_cell(1, 4, csi_error={"variance": 1}), make_users(1)
    with pytest.raises(InfeasibleError, match="with the margin for csi_error"):
        solve(cell, users, np.ones((4, 1, 1), complex))
