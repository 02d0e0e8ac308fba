import numpy as np
import pytest
import torch
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies

from tilecast_client import from_sionna
from tilecast_sim.phy.channels import draw_paths, response
from tilecast_sim.phy.loads import Channel


@pytest.mark.parametrize("channel", [Channel.CDL_300, Channel.UMI])
def test_the_response_is_sionnas_and_a_seed_repeats_it(channel):
    gains, delays = draw_paths(channel, 2, np.random.default_rng(0))
    expected = cir_to_ofdm_channel(
        subcarrier_frequencies(3276, 30e3), gains[None, :, None, None, ..., None], delays[None, :, None], True
    )
    assert torch.allclose(response(*draw_paths(channel, 2, np.random.default_rng(0))), expected, atol=1e-3)


def test_from_sionna_takes_tensors_that_need_gradients_or_are_views():
    plain = torch.randn(
        1, 3, 1, 1, 4, 1, 6, dtype=torch.complex64, generator=torch.Generator().manual_seed(0)
    )
    csi, learned = from_sionna(plain.numpy()), plain.clone().requires_grad_()
    for tensor, expected in [
        (plain, csi),
        (2 * learned, 2 * csi),
        (plain.conj(), csi.conj()),
        (torch._neg_view(plain), -csi),
        (torch._neg_view(learned.conj()), -csi.conj()),
    ]:
        assert np.array_equal(from_sionna(tensor), expected)
