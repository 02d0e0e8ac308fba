import numpy as np
import pytest
import torch

from tilecast_sim.phy.channels import Response, draw_paths
from tilecast_sim.phy.dmrs import estimate, pilots
from tilecast_sim.phy.loads import Channel


def noise(*shape):
    return torch.randn(shape, dtype=torch.complex64, generator=torch.Generator().manual_seed(0))


@pytest.mark.parametrize("symbols", [1, 2])
def test_the_ports_are_orthogonal_and_as_strong_as_data(symbols):
    sent = torch.stack([pilots(port, symbols, 4).flatten() for port in range(4 * symbols)])
    assert torch.allclose(sent @ sent.T, 4 * symbols * torch.eye(4 * symbols))


@pytest.mark.parametrize("port", range(8))
def test_each_of_eight_streams_is_told_from_the_others_in_groups_of_any_width(port):
    gains, used = 100 * noise(8, 3, 2).repeat_interleave(48, 1), torch.arange(36, 120)
    heard = sum(pilots(each, 2, 144)[..., None] * gains[each] for each in range(8))
    found, _ = estimate(heard, port, used, 48, torch.ones(48))
    assert torch.allclose(found[used], gains[port, used], atol=0.1)
    assert not found[:36].any()


def test_on_a_flat_channel_the_error_is_that_of_the_mean_of_a_groups_pilots():
    heard = pilots(0, 1, 48_000)[..., None] * 10 + noise(1, 48_000, 1)
    found, stated = estimate(heard, 0, torch.arange(48_000), 48, torch.ones(48))
    assert [float((found - 10).abs().square().mean()), stated] == pytest.approx([1 / 48, 1 / 48], rel=0.1)


@pytest.mark.parametrize("snr", [0.3, 3, 100])
def test_estimation_costs_somewhat_less_than_emulated_headsets_take_it_to(snr):
    response = Response(*draw_paths(Channel.CDL_100, 1, np.random.default_rng(0)))
    gains = response.at(0.0)[:, 0, 0] * snr**0.5  # Each antenna stands for a trial.
    heard = pilots(0, 1, len(gains))[..., None] * gains + noise(1, *gains.shape)
    found, _ = estimate(heard, 0, torch.arange(len(gains)), 48, response.correlation(48)[0])
    error = float((found - gains).abs().square().mean())
    loss_db = 10 * np.log10((1 + error) / (1 - error / snr))
    assert 0.5 < loss_db / (10 * np.log10(1.064 + 0.027 / snr)) < 1.2
