"""Transport blocks at emulated headsets, against closed forms and brute force."""

import numpy as np
import pytest

from tilecast.model import Block
from tilecast.radio.coding import threshold_db
from tilecast.scenario.air import TrueChannel
from tilecast.scenario.fading import rayleigh
from tilecast.scenario.spec import variant
from tilecast_sim.headsets.blocks import loss_chances
from tilecast_sim.headsets.code_blocks import count_code_blocks, error_rates
from tilecast_sim.headsets.combining import combined_sinr

CELL = variant("venue", radio={"num_antennas": 2, "num_subcarriers": 16, "noise_power_w": 1.0}).cell


def block(antenna, slot=0, span=(0, 16)):
    """At 20 dB, where it needs about 8."""
    groups = len({n // 4 for n in range(*span)})
    beams = np.eye(2, dtype=np.complex64)[[antenna] * groups]
    return Block(
        slot=slot, message=0, resource_blocks=(span,), mcs=9, size_bits=5000, power_w=100, beamformers=beams
    )


def chances(blocks, *knots, step=1):
    """At one headset, whose channel [port, antenna] is the same across the band."""
    knots = tuple(np.tile(np.array(knot, np.complex64), (16 // step, 1, 1, 1)) for knot in knots)
    listening = np.ones((len(blocks), 1), bool)
    return loss_chances(CELL, blocks, listening, TrueChannel(knots, step), np.ones(1))[:, 0].tolist()


@pytest.mark.parametrize("ports", [1, 2, 3, 4])
@pytest.mark.parametrize("streams", [1, 2, 5])
def test_ports_combine_by_mmse_and_then_lose_what_estimation_costs(ports, streams):
    random = np.random.default_rng(0)
    early, late = rayleigh(random, 2, 5, 3, ports, 7)
    beams, amplitudes, scale = (
        random.permutation(5)[:streams],
        random.random((streams, 7)),
        np.array([1, 0, 30.0]),
    )
    heard = (0.75 * early + 0.25 * late)[beams, 2].astype(complex) * amplitudes[:, None] * 30
    own, others = heard.T[..., :1], heard.T[..., 1:]
    covariance = np.eye(ports) + others @ others.conj().swapaxes(1, 2)
    ideal = (own.conj() * np.linalg.solve(covariance, own)).real.sum(axis=(1, 2))
    found = combined_sinr(early, late, 0.25, beams, amplitudes, np.array([2, 1]), scale)
    np.testing.assert_allclose(found, [ideal / (1.064 + 0.027 * ports / ideal), np.zeros(7)], rtol=1e-4)


@pytest.mark.parametrize("rate", [0.5, 0.1, 3e-3])
def test_a_block_at_its_threshold_fails_at_that_rate(rate):
    sinr = np.outer([1, 100, 0], np.full(20, 10 ** (threshold_db(9, 5000, rate) / 10)))
    assert error_rates(sinr, np.ones(20, int), 12, 9, 5000) == pytest.approx([rate, 0, 1], rel=0.05)


@pytest.mark.parametrize(
    ("size_bits", "code_rate", "count"),
    [(3824, 0.1, 1), (3840, 0.25, 2), (3840, 0.3, 1), (8424, 0.5, 1), (8456, 0.5, 2), (16848, 0.5, 3)],
)
def test_code_blocks_are_counted_as_the_standard_does(size_bits, code_rate, count):
    assert count_code_blocks(size_bits, code_rate) == count


def test_a_fade_that_one_code_block_bears_alone_loses_a_block_that_its_mean_would_carry():
    decibels = threshold_db(15, 8000, 0.1) + np.repeat([-1.0, 3, 3], 10)
    sinr, widths = 10 ** (decibels[None] / 10), np.ones(30, int)
    assert error_rates(sinr, widths, 1, 15, 3 * 8000) == [1]
    assert error_rates(sinr, widths, 3, 15, 3 * 8000) < 1e-6


def test_a_block_meets_the_channel_of_its_own_slot():
    blocks = [block(0, slot) for slot in (0, 10, 18)]
    assert chances(blocks, [[1, 0]], [[0, 0]]) == [0, 0, 1]
    assert chances(blocks, [[1, 0]], [[0, 0]], [[1, 0]]) == [0, 1, 0]


def test_a_second_port_cancels_a_stream_that_drowns_one_port():
    blocks = [block(0), block(1)]
    assert chances(blocks, [[1, 1]]) == [1, 1]
    assert chances(blocks, [[1, 1], [1, -1]]) == [0, 0]


@pytest.mark.parametrize("step", [1, 2, 4])
def test_blocks_that_meet_inside_a_sample_do_not_interfere(step):
    assert chances([block(0, span=(0, 7)), block(1, span=(7, 16))], [[1, 1]], step=step) == [0, 0]
