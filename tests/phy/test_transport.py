import numpy as np
import pytest
import torch
from sionna.phy.fec.ldpc import LDPC5GEncoder
from sionna.phy.mapping import Demapper
from sionna.phy.nr import TBDecoder, TBEncoder

from tilecast_sim.phy.ldpc import Code
from tilecast_sim.phy.transport import Transport


def bits(*shape):
    return torch.randint(2, shape, generator=torch.Generator().manual_seed(0)).float()


def sionnas(transport, elements):
    order = transport.bits_per_symbol
    return TBEncoder(transport.size_bits, elements * order, transport.code_rate, order, use_scrambler=False)


def through_noise(transport, payload, snr_db, seed):
    symbols, noise = transport.modulate(transport.encode(payload)), 10 ** (-snr_db / 10)
    unit = torch.randn(len(symbols), dtype=symbols.dtype, generator=torch.Generator().manual_seed(seed))
    return transport.demodulate(symbols + noise**0.5 * unit, torch.full([len(symbols)], noise))


@pytest.mark.parametrize(("mcs", "blocks"), [(3, 1), (4, 12), (7, 67), (15, 71), (27, 41)])
def test_the_coded_bits_are_those_of_sionnas_own_chain(mcs, blocks):
    transport = Transport(mcs, blocks, 11)
    payload = bits(transport.size_bits)
    assert torch.equal(transport.encode(payload), sionnas(transport, 132 * blocks)(payload[None])[0])


@pytest.mark.parametrize(("size", "graph"), [(40, 2), (600, 2), (3000, 2), (5000, 1)])
def test_the_whole_circular_buffer_meets_every_parity_check(size, graph):
    reference, payload = LDPC5GEncoder(size, 2 * size, bg=f"bg{graph}"), bits(1, size)
    parity = Code(size, graph).encode(payload)[0, size - 2 * reference.z :]
    word = np.concatenate([payload[0], np.zeros(reference.k_filler), parity])
    assert not (reference.pcm @ word % 2).any()


def test_the_lowest_scheme_repeats_its_buffer_and_gains_from_that():
    transport = Transport(0, 100, 12)
    payload = bits(transport.size_bits)
    selected = transport.encode(payload).reshape(-1, 2).T.flatten()
    length = 50 * 352 - (3520 - transport.size_bits - 16)  # Base graph 2 lifted by 352, less the filler bits.
    assert torch.equal(selected[length:], selected[:-length])
    llrs = through_noise(transport, payload, -5.0, 0)
    assert torch.equal(transport.decode(llrs), payload)
    once = (torch.arange(len(llrs)) < length).reshape(2, -1).T.flatten()
    assert transport.decode(llrs * once) is None


@pytest.mark.parametrize("mcs", [3, 7, 15, 27])
def test_the_llrs_are_those_of_sionnas_demapper_for_the_whole_constellation(mcs):
    transport = Transport(mcs, 1, 12)
    symbols = torch.randn(100, dtype=torch.complex64, generator=torch.Generator().manual_seed(0))
    noise = torch.linspace(0.01, 1, 100)
    expected = Demapper("app", "qam", transport.bits_per_symbol)(symbols, noise)
    assert torch.allclose(transport.demodulate(symbols, noise), expected, atol=1e-3)


@pytest.mark.parametrize(("mcs", "blocks", "snr_db"), [(3, 8, 0.6), (15, 8, 13.2)])
def test_at_the_threshold_the_decoder_loses_the_blocks_that_sionnas_loses(mcs, blocks, snr_db):
    transport = Transport(mcs, blocks, 12)
    payload = bits(transport.size_bits)
    llrs = torch.stack([through_noise(transport, payload, snr_db, seed) for seed in range(40)])
    theirs = TBDecoder(sionnas(transport, 144 * blocks))(llrs)[1].tolist()
    assert 4 <= sum(theirs) <= 36
    ours = [transport.decode(each) is not None for each in llrs]
    assert (
        np.not_equal(ours, theirs).sum() <= 1
    )  # Sionna's never stops early, and can lose a word that it had.
