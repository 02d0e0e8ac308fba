import numpy as np
import pytest
import torch

from tilecast.errors import CheckError
from tilecast.model import Block, Policy
from tilecast_sim.phy.air import Slot

POLICY = Policy(link="nr-slots", max_streams=4)
FLAT = torch.ones(2, 48)


def block(antenna, snr_db, size_bits=3624):
    """MCS 3 on 28 resource blocks needs about 1 dB."""
    return Block(
        slot=0,
        message=antenna,
        resource_blocks=((4, 32),),
        mcs=3,
        size_bits=size_bits,
        dmrs_port=antenna,
        power_w=10 ** (snr_db / 10),
        beamformers=np.eye(2, dtype=np.complex64)[[antenna] * 7],
    )


def slot(*blocks):
    """User 0 hears antenna 0 alone, and user 1 hears both."""
    channel = torch.tensor([[[1j, 0]], [[1, -1j]]]).expand(12 * 32, 2, 1, 2)
    return Slot(POLICY, blocks, channel, FLAT, np.random.default_rng(0))


def test_a_block_arrives_above_its_threshold_and_not_below_shannons_limit():
    alone = slot(block(0, 1.5))
    assert alone.arrives(0, user=0, noise_seed=0)
    assert not alone.arrives(0, user=0, noise_seed=0, boost_db=-2.5)


def test_another_stream_costs_the_block_only_those_who_hear_it():
    shared = slot(block(0, 10), block(1, 16))
    assert [shared.arrives(0, user, noise_seed=0) for user in (0, 1)] == [True, False]
    assert (shared.weakest(0, [0, 1]), shared.streams(0)) == (1, 2)


def test_a_second_port_cancels_the_other_stream():
    channel = torch.tensor([[1, -1j], [1, 1j]]).expand(12 * 32, 1, 2, 2)
    shared = Slot(POLICY, [block(0, 0), block(1, 16)], channel, FLAT, np.random.default_rng(0))
    assert shared.arrives(0, user=0, noise_seed=0)


def test_streams_on_one_dmrs_port_cannot_be_told_apart():
    channel = torch.tensor([[1, -1j], [1, 1j]]).expand(12 * 32, 1, 2, 2)
    blocks = [block(0, 0), block(1, 16).model_copy(update={"dmrs_port": 0})]
    assert not Slot(POLICY, blocks, channel, FLAT, np.random.default_rng(0)).arrives(0, user=0, noise_seed=0)


def test_a_size_that_is_not_the_standards_is_refused():
    with pytest.raises(CheckError, match="has 3752 bits, where Sionna calculates 3624"):
        slot(block(0, 10, size_bits=3752))
