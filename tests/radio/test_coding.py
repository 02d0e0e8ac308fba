import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, optimize

from tilecast.radio.coding import (
    LOWEST_DB,
    STEP_DB,
    TABLES,
    block_size_bits,
    code_blocks,
    effective_code_rate,
    effective_db,
    estimated,
    information,
    threshold_db,
)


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


def long_block_by_the_standard(order, rate, elements):
    """TS 38.214 §5.1.3.2 step 4 and TS 38.212 §5.2.2, in exact arithmetic: the size, and its code blocks."""
    raw = elements * order * rate
    quantum = 2 ** (math.floor(raw - 24).bit_length() - 6)
    rounded = max(3840, quantum * math.floor((raw - 24) / quantum + Fraction(1, 2)))
    count = (
        -(-(rounded + 24) // 3816) if rate <= 0.25 else -(-(rounded + 24) // 8424) if rounded > 8424 else 1
    )
    size = 8 * count * -(-(rounded + 24) // (8 * count)) - 24
    most = 3840 if rate <= 0.25 else 8448
    return size, 1 if size + 24 <= most else -(-(size + 24) // (most - 24))


@pytest.mark.parametrize("table", TABLES)
def test_long_blocks_have_the_standards_size_code_blocks_and_code_rate(table):
    for mcs, (order, rate, _) in enumerate(zip(*TABLES[table], strict=True)):
        elements = [
            n * each for n in range(1, 276, 2) for each in (96, 144) if n * each * order * rate > 3824
        ]
        size, count = np.transpose(
            [long_block_by_the_standard(int(order), Fraction(rate), n) for n in elements]
        )
        np.testing.assert_array_equal(block_size_bits(mcs, elements, table), size)
        np.testing.assert_array_equal(code_blocks(mcs, size, table), count)
        with_crcs = size + 24 + 24 * count * (count > 1)
        np.testing.assert_allclose(effective_code_rate(mcs, elements, table), with_crcs / elements / order)


@pytest.mark.parametrize(("table", "last_low"), [("qam256", 1), ("qam64", 3)])
def test_rates_up_to_a_quarter_are_cut_as_base_graph_2_is(table, last_low):
    assert code_blocks(last_low, [3824, 3840, 7608, 7616], table).tolist() == [1, 2, 2, 3]
    assert code_blocks(last_low + 1, [3840, 8424, 8432, 16824, 16832], table).tolist() == [1, 1, 2, 2, 3]
    short, long = (
        threshold_db(mcs, 7608, 0.1, table) - TABLES[table].long_block_db[mcs]
        for mcs in (last_low, last_low + 1)
    )
    assert short > long + 0.1


def test_the_64qam_table_has_the_standards_spectral_efficiencies():
    order, rate, _ = TABLES["qam64"]
    known = {0: 0.2344, 3: 0.4902, 9: 1.3262, 10: 1.3281, 16: 2.5703, 17: 2.5664, 22: 3.9023, 28: 5.5547}
    assert (order * rate)[list(known)] == pytest.approx(list(known.values()), abs=1e-4)
    assert order.tolist() == [2] * 10 + [4] * 7 + [6] * 12


@pytest.mark.parametrize("table", TABLES)
def test_each_threshold_lies_a_little_above_what_its_modulation_could_reach(table):
    decibels = LOWEST_DB + STEP_DB * np.arange(information().shape[1])
    for mcs, (order, rate, _) in enumerate(zip(*TABLES[table], strict=True)):
        limit_db = np.interp(order * rate, information()[order // 2 - 1], decibels)
        assert 10 * np.log10(2 ** (order * rate) - 1) < limit_db
        assert 0.3 < threshold_db(mcs, 8000, 0.1, table) - limit_db < 2


def test_a_block_of_ten_code_blocks_needs_what_one_does_for_a_tenth_of_the_errors():
    assert threshold_db(9, 80_000, 1e-2) == pytest.approx(threshold_db(9, 8000, 1e-3))


@pytest.mark.parametrize("snr_db", [-20, -5, 0, 6])
def test_the_information_of_qpsk_is_twice_that_of_a_binary_gaussian_channel(snr_db):
    snr = 10 ** (snr_db / 10)

    def lost(y):
        return (
            np.exp(-y * y / 2)
            / np.sqrt(2 * np.pi)
            * np.logaddexp2(0, -2 * (snr + np.sqrt(snr) * y) / np.log(2))
        )

    carried = 2 * (1 - integrate.quad(lost, -10, 10)[0])
    assert information()[0, round((snr_db - LOWEST_DB) / STEP_DB)] == pytest.approx(carried, abs=1e-3)


def test_every_modulation_saturates_at_its_order():
    assert information()[:, -1] == pytest.approx([2, 4, 6, 8], abs=1e-3)


@pytest.mark.parametrize(("symbols", "count"), [(1, 1), (12, 1), (12, 5), (8, 13), (12, 35), (1, 7)])
def test_the_effective_sinr_is_that_of_the_worst_code_block_laid_out_frequency_first(symbols, count):
    decibels = np.random.default_rng(count).normal(12, 4, (7, 3))
    points = LOWEST_DB + STEP_DB * np.arange(information().shape[1])

    def carried(decibels):
        return np.interp(decibels, points, information()[2])

    found = effective_db(10 ** (decibels / 10), 12, symbols=symbols, count=count, unseen_db2=2.0)
    for own, its in zip(decibels.T, found, strict=True):
        elements = np.tile(carried(own - 0.13 * np.sqrt(own.var() + 2)).repeat(count), symbols)
        worst = elements.reshape(count, -1).mean(axis=1).min()
        assert its == pytest.approx(optimize.brentq(lambda x, y: carried(x) - y, -30, 30, (worst,)), abs=1e-6)


def test_channel_estimation_loses_a_quarter_of_a_decibel_and_more_on_weak_or_many_ports():
    sinr = np.array([1.0, 10.0, 1e4])
    assert 10 * np.log10(sinr / estimated(sinr, 1)) == pytest.approx(0.27 + 0.11 / sinr, abs=0.005)
    assert estimated(4 * sinr, 4) == pytest.approx(4 * estimated(sinr, 1))
