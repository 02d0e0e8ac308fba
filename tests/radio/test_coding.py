import numpy as np
import pytest

from tilecast.radio.coding import LOWEST_DB, STEP_DB, block_size_bits, effective_db, information, threshold_db


@pytest.mark.parametrize(
    ("mcs", "elements", "size"),
    [
        (0, 96, 24),
        (0, 144, 32),
        (10, 144, 368),
        (27, 144, 1064),
        (4, 3168, 3752),
        (0, 39312, 9216),
        (27, 39312, 295176),
    ],
)
def test_block_sizes_are_those_worked_by_hand_from_the_standard(mcs, elements, size):
    assert block_size_bits(mcs, elements) == size


def test_the_information_of_16qam_matches_a_simulated_bit_wise_demapper():
    random, snr_db = np.random.default_rng(0), 6.0
    levels, bits = np.array([-3, -1, 1, 3]) / np.sqrt(5), np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    sent = random.integers(4, size=200_000)
    heard = levels[sent] * 10 ** (snr_db / 20) + random.normal(size=len(sent))
    density = np.exp(-((heard[:, None] - levels * 10 ** (snr_db / 20)) ** 2) / 2)
    same = bits[sent][:, None] == bits
    carried = (
        2
        * (1 + np.log2((density[..., None] * same).sum(axis=1) / density.sum(axis=1)[:, None]))
        .mean(axis=0)
        .sum()
    )
    assert information()[1, round((snr_db - LOWEST_DB) / STEP_DB)] == pytest.approx(carried, abs=0.01)


def test_a_flat_band_is_as_good_as_its_sinr_and_a_fading_one_worse_than_its_mean():
    assert effective_db(np.full((9, 1), 10.0), 8) == pytest.approx(10, abs=1e-3)
    assert effective_db(np.array([[1.0], [19.0]]), 8) < 8


def test_short_blocks_and_rarer_errors_need_more():
    for mcs in range(28):
        assert threshold_db(mcs, 300, 0.01) > threshold_db(mcs, 8000, 0.01) > threshold_db(mcs, 8000, 0.1)
