import json
from importlib.resources import files

import numpy as np
import pytest
import torch
from scipy.special import j0
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies

from tilecast.scenario.clusters import CDL_C, CDL_D
from tilecast_client import from_sionna
from tilecast_sim.phy.channels import RATE_HZ, Response, draw_paths
from tilecast_sim.phy.loads import Channel


@pytest.mark.parametrize("channel", [Channel.CDL_300, Channel.UMI])
def test_the_response_is_sionnas_and_a_seed_repeats_it(channel):
    gains, delays = draw_paths(channel, 2, np.random.default_rng(0))
    expected = cir_to_ofdm_channel(
        subcarrier_frequencies(3276, 30e3), gains[0, None, :, :, None, ..., None], delays[None, :, None], True
    )
    found = Response(*draw_paths(channel, 2, np.random.default_rng(0))).at(0.0)
    assert np.allclose(found[:, :, 0], from_sionna(expected), atol=1e-3)


@pytest.mark.parametrize("channel", [Channel.CDL_100, Channel.UMI])
def test_walkers_two_ports_age_as_clarkes_model_roughly_says(channel):
    paths = draw_paths(channel, 24, np.random.default_rng(0), ports=2, speeds_m_s=[0.83], duration_s=0.025)
    response, some = Response(*paths), slice(None, None, 100)
    early, late = response.at(0.4 / RATE_HZ, some), response.at(0.4 / RATE_HZ + 0.02, some)
    assert early.shape[1:] == (24, 2, 32)
    assert float((early * late.conj()).mean().real) == pytest.approx(j0(2 * np.pi * 9.7 * 0.02), abs=0.12)


@pytest.mark.parametrize(("name", "profile"), [("C", CDL_C), ("D", CDL_D)])
def test_the_emulators_tables_are_those_that_sionna_lists(name, profile):
    listed = json.loads((files("sionna.phy.channel.tr38901.models") / f"v19_2/CDL-{name}.json").read_text())
    rows = list(zip(*(listed[key] for key in ("delays", "powers", "aod", "aoa", "zod", "zoa")), strict=True))
    direct = [(0, profile.direct_db, *profile.clusters[0][2:])] * listed["los"]
    assert rows == [*direct, *profile.clusters]
    assert tuple(listed[key] for key in ("cASD", "cASA", "cZSD", "cZSA")) == profile.spreads_deg
    assert listed["xpr"] == profile.cross_polarisation_db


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
