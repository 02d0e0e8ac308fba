import numpy as np
import pytest
from scipy.special import j0

from tilecast.engine import plan_gop
from tilecast.model.trace import Trace
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World


def test_multipath_has_the_stated_correlations_in_time_frequency_and_space():
    channel = {"model": "multipath", "doppler_hz": 20, "delay_spread_s": 1e-6, "antenna_correlation": 0.6}
    world = World(variant("paper", channel=channel, headsets={"count": 300}, frames_per_gop=100))
    h = np.stack([snapshot.true for snapshot in world.frames(0)])
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.03)
    assert np.mean(h[1:] * h[:-1].conj()).real == pytest.approx(j0(2 * np.pi * 20 * 0.01), abs=0.03)
    assert np.mean(h[:, 4:] * h[:, :-4].conj()) == pytest.approx(
        1 / (1 + 2j * np.pi * 4 * 39e3 * 1e-6), abs=0.03
    )
    assert abs(np.mean(h[..., 1] * h[..., 0].conj(), axis=(0, 1))).mean() == pytest.approx(0.6, abs=0.03)


def test_path_loss_follows_distance():
    (user,) = World(variant("paper", headsets={"count": 1, "distance_m": (100, 100)})).users(0)
    assert 10 * np.log10(user.path_gain) == pytest.approx(-(32.45 + 20 * np.log10(3.5) + 30 * 2), abs=0.01)


def test_headsets_join_and_leave_and_keep_their_own_channels():
    world = World(variant("paper", headsets={"stay_gops": 6, "away_gops": 2}))
    assert np.mean([len(world.users(gop)) for gop in range(600)]) == pytest.approx(5 * 6 / 8, abs=0.2)
    gop = next(gop for gop in range(99) if 1 < len(world.users(gop)) < 5)
    present = [int(user.id[1:]) for user in world.users(gop)]
    np.testing.assert_array_equal(
        next(world.frames(gop)).true, next(World(variant("paper")).frames(gop)).true[:, present]
    )


def test_a_prediction_carries_a_turn_across_the_seam_and_never_sees_the_future():
    time_s = np.arange(20) / 10
    yaw = (100 + 80 * time_s + 180) % 360 - 180
    guess = Trace("a", time_s, yaw, 0 * yaw).predict(1.15, 1.0)
    assert guess.yaw_deg == pytest.approx(-172 + 80 * 0.5 * (1 - np.exp(-2)))
    assert Trace("a", time_s, np.where(time_s > 1.15, 0, yaw), 0 * yaw).predict(1.15, 1.0) == guess


@pytest.mark.slow
def test_better_predictions_and_wider_margins_deliver_more_of_the_true_view():
    def delivered(prediction, margin_deg):
        world = World(
            variant("paper", headsets={"prediction": prediction}, video={"view": {"margin_deg": margin_deg}})
        )
        return np.mean(
            [world.view_delivered(plan_gop(world.scenario.cell, world.users(g), g)) for g in range(25)]
        )

    assert (
        0.7
        < delivered("last", 0)
        < delivered("momentum", 0)
        < delivered("oracle", 0)
        < delivered("oracle", 15)
        <= 1
    )
