"""What is kept in hand for the unknown part of a channel, against distributions that are known exactly."""

import numpy as np
import pytest
from scipy import stats

from tests.scheduling.slots.cells import slot_cell
from tests.support import fading, make_users
from tilecast.model import User
from tilecast.radio.allowances import Targets, interference_factor, kept_gain
from tilecast.radio.knowledge import knowledge_of_csi


@pytest.mark.parametrize("branches", [1, 2, 4])
@pytest.mark.parametrize("chance", [0.05, 0.005, 1e-4])
def test_on_a_flat_band_a_fade_is_as_rare_as_ricean_fading_makes_it(branches, chance):
    for share in (0.002, 0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8, 0.999):
        kept, ripple = kept_gain(share, branches, 1.0, stats.norm.isf(chance), 3.0)
        gain = stats.ncx2(2 * branches, 2 * branches * (1 - share) / share, scale=share / 2 / branches)
        assert 0.6 < gain.cdf(kept) / chance < 1.2, share
        assert ripple == 0


def test_independent_frequencies_average_a_fade_as_independent_ports_do():
    odds = stats.norm.isf(0.005), 1e-9
    assert kept_gain(0.3, 2, 5.0, *odds)[0] == pytest.approx(kept_gain(0.3, 10, 1.0, *odds)[0])


def test_a_channel_that_is_known_keeps_all_of_its_gain():
    assert kept_gain(0.0, 1, 5.0, 3.0, 3.0) == (1, 0)


@pytest.mark.parametrize(("share", "branches"), [(0.1, 1), (0.3, 2), (1.0, 4)])
@pytest.mark.parametrize("sinr", [0.1, 10])
def test_across_a_wide_band_a_ripple_costs_what_it_costs_shannon(share, branches, sinr):
    gain = (abs(np.sqrt(1 - share) + np.sqrt(share) * fading(0, 50_000, branches)) ** 2).mean(axis=1)
    kept, ripple_db2 = kept_gain(share, branches, 1e9, 2.6, sinr)
    assert kept == pytest.approx(np.expm1(np.log1p(sinr * gain).mean()) / sinr, rel=0.02)
    assert np.sqrt(ripple_db2) == pytest.approx(np.std(10 * np.log10(gain)), rel=0.1)


@pytest.mark.parametrize(("branches", "diversity"), [(1, 40), (4, 10), (2, 100)])
def test_unknown_interference_is_shared_by_the_ports_and_taken_at_its_quantile(branches, diversity):
    count = branches * diversity
    exact = stats.gamma.isf(0.005, count, scale=1 / count) / branches
    assert interference_factor(branches, diversity, stats.norm.isf(0.005)) == pytest.approx(exact, rel=0.04)


def test_an_outage_is_split_between_a_fade_and_the_decoding_of_sixteen_slots():
    cell = slot_cell(outage=0.004)
    users = [*make_users(1), User(id="v", quality=1, tiles=(), csi_error={"variance": 0.1, "outage": 0.008})]
    plain, tracked = (Targets.of(cell, users, tracked=each) for each in (False, True))
    assert 2 * stats.norm.sf(plain.fade_quantile) == pytest.approx([1, 0.008])
    assert plain.error_rate == pytest.approx([5e-4, 0.004 / 16])
    assert 2 * stats.norm.sf(tracked.fade_quantile) == pytest.approx([0.004, 0.004])
    assert tracked.error_rate == pytest.approx([0.002 / 16] * 2)
    assert stats.norm.sf(tracked.pooled_quantile(3)) == pytest.approx([0.006, 0.002])


def test_pooling_settles_where_the_mean_chance_of_a_fade_is_kept():
    targets = Targets.of(slot_cell(), make_users(4), tracked=True)
    for risk, settled in (([1, 0.25, 0.25, 0], 2), ([1, 1, 1, 1], 1), ([0.01] * 4, 8), ([0] * 4, 3)):
        pooling = 3.0
        for _ in range(60):
            pooling = targets.next_pooling(pooling, np.array(risk))
        assert pooling == pytest.approx(settled)


def test_what_lies_between_two_samples_is_taken_off_the_signal_and_leaks():
    """Two equal paths that turn apart by θ a resource block give neighbours the correlation cos(θ / 2)."""
    channel = 3 * np.exp(1j * np.outer(np.arange(50), [0, 0.6]))[:, None]
    targets = Targets.of(slot_cell(2, 50), make_users(1), tracked=False)
    knowledge = knowledge_of_csi(channel, np.full((50, 1), 18.0), targets, targets.margin_db, 4)
    leak = np.sin(0.3) ** 2 / 12
    assert (knowledge.allowances.gain[0], knowledge.allowances.leak[0]) == pytest.approx((9, leak))
    rows = knowledge.on([1]).rows(np.arange(1), np.arange(50))
    np.testing.assert_allclose(rows[0, :, 0, 0], channel[:, 0, 1] / 3 * np.sqrt(1 - leak), atol=1e-6)
