import numpy as np
import pytest
import torch

from tests.phy.test_transport import bits, through_noise
from tilecast.radio.coding import TABLES, block_size_bits
from tilecast_sim.phy.thresholds import measure
from tilecast_sim.phy.transport import Transport


@pytest.mark.parametrize("table", TABLES)
def test_every_schemes_order_rate_and_size_are_sionnas(table):
    for mcs, (order, rate, _) in enumerate(zip(*TABLES[table], strict=True)):
        theirs = Transport(mcs, 5, 12, table)
        assert (order, rate) == (theirs.bits_per_symbol, theirs.code_rate)
        assert block_size_bits(mcs, 720, table) == theirs.size_bits


def test_at_a_measured_threshold_about_one_block_in_ten_is_lost():
    found, transport = measure("qam64", 27, np.random.default_rng(0), 200), Transport(27, 10, 12, "qam64")
    assert (found.size_bits, found.measured_db) == (
        transport.size_bits,
        pytest.approx(found.assumed_db, abs=0.15),
    )
    payload = bits(transport.size_bits)
    decoded = [transport.decode(through_noise(transport, payload, found.measured_db, n)) for n in range(200)]
    assert 8 <= sum(each is None or not torch.equal(each, payload) for each in decoded) <= 36
