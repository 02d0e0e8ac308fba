"""Channels that move, and their soundings."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import j0

from tilecast.errors import InvalidInputError
from tilecast.scenario.cdl import Rays, panel
from tilecast.scenario.clusters import CDL_C, CDL_D
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World

SHANNON = {"link": "shannon", "max_antenna_power_w": None, "consumption": None}
EXACT = {"frames": 1, "lead_s": 0, "power_w": 1e12, "timing_error_s": 0}


def hall(count=4, ports=2, speed=0.83, soundings=None, **changes):
    headsets = {"count": count, "ports": ports, "speeds_m_s": speed}
    changes = {"radio": {"num_antennas": 8, "num_subcarriers": 24}, **changes}
    return World(
        variant("hall", headsets=headsets, **changes).changed({"channel": {"soundings": soundings or {}}})
    )


def rays(profile, seed, antennas=2):
    random = np.random.default_rng(seed)
    return Rays(profile, random, delay_spread_s=1e-7, doppler_hz=20, ports=2, antennas=antennas)


@pytest.mark.parametrize("profile", [CDL_C, CDL_D])
def test_a_tables_delays_have_unit_spread(profile):
    delay, power_db = np.array([*profile.clusters, (0, profile.direct_db or -np.inf, 0, 0, 0, 0)]).T[:2]
    assert np.cov(delay, aweights=10 ** (power_db / 10), ddof=0) == pytest.approx(1, abs=0.02)


def test_the_channel_has_unit_gain_and_ages_nearly_as_clarkes_model_says():
    crowd = [rays(CDL_C, seed) for seed in range(150)]
    h = np.array([[each.channel(t, each.delays(np.arange(8) * 1e7)) for t in (0, 0.01)] for each in crowd])
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.05)
    # The rays come from 15° or so above the horizon, which slows them a little.
    assert np.mean(h[:, 0] * h[:, 1].conj()).real == pytest.approx(j0(2 * np.pi * 0.2 * 0.96), abs=0.06)


def test_a_few_directions_hold_most_of_a_headsets_gain():
    own = rays(CDL_D, 0, antennas=32)
    h = np.array([own.channel(t, own.delays(np.arange(20) * 5e6)) for t in range(20)]).reshape(-1, 32)
    strengths = np.linalg.svd(h, compute_uv=False) ** 2
    assert strengths[:4].sum() > 0.9 * strengths.sum()


@pytest.mark.parametrize(("antennas", "columns", "rows"), [(1, 1, 1), (7, 7, 1), (32, 4, 4), (64, 8, 4)])
def test_any_number_of_antennas_makes_a_panel(antennas, columns, rows):
    layout = panel(antennas)
    assert (layout[:2].max(axis=1) + 1).tolist() == [columns, rows]
    assert np.unique(layout, axis=1).shape == (3, antennas)


@pytest.mark.parametrize("speed", [0, 0.83, 1.2, 10])
def test_the_line_between_knots_stays_within_three_percent_of_the_rays(speed):
    crowd = hall(speed=speed)._fading
    knots = list(crowd.play(range(2, 14), [2]))[-1].knots
    for place in np.arange(0, 1, 0.13) * (len(knots) - 1):
        line = knots[int(place)] * (1 - place % 1) + knots[int(place) + 1] * (place % 1)
        exact = crowd.rays[2].channel(0.13 + 0.01 * place / (len(knots) - 1), crowd._at_samples[2])
        assert np.linalg.norm(line[:, 0] - exact) <= 0.03 * np.linalg.norm(exact)


def test_headsets_take_turns_and_all_are_sounded_before_the_play():
    world = hall(count=10)
    turns = [[each.user for each in air.soundings] for air in islice(world.air(0), 9)]
    assert turns == [["u0", "u8"], ["u1", "u9"], *([f"u{k}"] for k in range(2, 8)), ["u0", "u8"]]
    earlier = {each.user: each.time_s for each in world.opening().soundings}
    assert earlier == pytest.approx({f"u{k}": (k % 8 - 8) / 100 - 0.005 for k in range(10)})


@pytest.mark.parametrize("ports", [1, 4])
def test_a_sounding_is_the_channel_but_for_a_phase_on_each_port_a_delay_and_its_stated_noise(ports):
    def first(**settings):
        return next(hall(ports=ports, soundings=EXACT | settings).air(0)).soundings[1]

    clean, late, noisy = first(), first(timing_error_s=5e-8), first(power_w=1e-3)
    turn = clean.csi / hall(ports=ports)._fading.measure(1, 0.0)
    np.testing.assert_allclose(
        turn, np.broadcast_to(turn[:1, :, :1] / abs(turn[:1, :, :1]), turn.shape), atol=1e-3
    )
    assert len(set(np.angle(turn[0, :, 0]).round(2))) == ports
    slope = np.diff(np.unwrap(np.angle(late.csi / clean.csi), axis=0), axis=0)
    assert abs(slope.mean()) > 1e-2 > 10 * slope.std()
    assert np.mean(abs(noisy.csi - clean.csi) ** 2) == pytest.approx(noisy.noise_variance, rel=0.3)


def test_a_headset_keeps_its_channel_whoever_else_is_there():
    few, many = (next(hall(count).air(0)).true.knots[1] for count in (1, 5))
    np.testing.assert_array_equal(few, many[:, :1])
    world = World(hall(5).scenario.changed({"headsets": {"stay_gops": 2}, "frames_per_gop": 8}))
    gop = next(gop for gop in range(99) if 0 < len(world.users(gop)) < 5)
    present = [int(user.id[1:]) for user in world.users(gop)]
    everyone = next(hall(5, frames_per_gop=8).air(gop)).true.knots[0]
    np.testing.assert_array_equal(next(world.air(gop)).true.knots[0], everyone[:, present])
    assert sorted(int(each.user[1:]) for air in world.air(gop) for each in air.soundings) == present


def test_recorded_ports_are_sounded_a_frame_late_and_are_the_true_channel(tmp_path):
    recorded = np.random.default_rng(0).normal(size=(3, 2, 5, 4, 8, 2)).view(complex)[..., 0]
    np.save(tmp_path / "h.npy", recorded)
    channel = {"csi": tmp_path / "h.npy", "csi_axes": "frame,port,user,antenna,subcarrier", "csi_age_s": 0}
    world = World(variant("venue", channel=channel))
    air = list(islice(world.air(0), 3))[2]
    np.testing.assert_array_equal(air.true.knots[0], recorded[2].transpose(3, 1, 0, 2))
    assert len(air.soundings) == 5
    np.testing.assert_allclose(
        abs(air.soundings[3].csi), abs(recorded[1, :, 3, :, 2::4]).transpose(2, 0, 1), atol=1e-4
    )
    with pytest.raises(InvalidInputError, match="--axes: only link nr-slots combines"):
        World(variant("paper", channel=channel))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"policy": SHANNON}, "channel.soundings: only link nr-slots"),
        ({"policy": SHANNON, "channel": {"soundings": None}}, "ports: only link nr-slots"),
        ({"channel": {"model": "multipath"}}, "ports: expected 1 unless channel.model is cdl"),
        ({"channel": {"model": "rayleigh"}, "headsets": {"ports": 1}}, "rayleigh is new in every frame"),
        ({"headsets": {"ports": 5}}, "ports: expected less than or equal to 4"),
        ({"headsets": {"speeds_m_s": [1, 43]}}, "at most 500 Hz, got 502 Hz"),
    ],
)
def test_what_does_not_go_together_is_refused_with_the_reason(changes, fault):
    with pytest.raises(InvalidInputError, match=fault):
        World(variant("hall", **changes))
