"""One transport block, from its bits to QAM symbols and back: TS 38.212 §7.2, at redundancy version 0.

Sionna's own `TBEncoder` refuses the code rates at which a circular buffer can wrap round, which MCS 0 to 2
reach, so the chain is put together here from its parts. The payloads are random, so nothing is scrambled.
"""

import math
from functools import cache

import torch
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.mapping import Demapper, Mapper
from sionna.phy.nr.utils import calculate_tb_size, decode_mcs_index
from torch import Tensor

from tilecast_sim.phy.ldpc import Code

_TABLES = {"qam64": 1, "qam256": 2}


class Transport:
    """The chain for a scheme of TS 38.214 §5.1.3.1, on one layer.

    Args:
        mcs: The scheme.
        resource_blocks: How many it takes.
        symbols: How many OFDM symbols hold data.
        table: Which of the standard's tables the scheme is in.
    """

    def __init__(self, mcs: int, resource_blocks: int, symbols: int, table: str = "qam256") -> None:
        order, rate = decode_mcs_index(mcs, table_index=_TABLES[table], is_pusch=False)
        size, piece, pieces, crc_bits, *_ = calculate_tb_size(
            order, rate, num_prbs=resource_blocks, num_ofdm_symbols=symbols, num_dmrs_per_prb=0
        )
        self.bits_per_symbol, self.code_rate = int(order), float(rate)
        self.size_bits = int(size)
        """By Sionna's calculation."""
        self._pieces, self._crc = int(pieces), "CRC16" if crc_bits == 16 else "CRC24A"
        self._code = Code(int(piece), _base_graph(self.size_bits, self.code_rate))
        self._places = self._rate_matching(12 * resource_blocks * symbols)

    def encode(self, payload: Tensor) -> Tensor:
        """From `size_bits` bits to the coded bits, in the order that they are sent."""
        pieces = _with_crc(payload[None], self._crc).reshape(self._pieces, -1)
        if self._pieces > 1:
            pieces = _with_crc(pieces, "CRC24B")
        return self._code.encode(pieces).flatten()[self._places]

    def modulate(self, coded: Tensor) -> Tensor:
        """From coded bits to symbols of unit mean power."""
        return _mapper(self.bits_per_symbol)(coded)

    def demodulate(self, symbols: Tensor, noise: Tensor) -> Tensor:
        """Exact LLRs of equalised symbols, each with its own noise variance. The two axes are independent."""
        axes = math.sqrt(2) * torch.view_as_real(symbols)
        llrs = _axis_demapper(self.bits_per_symbol // 2)(axes + 0j, 2 * noise[:, None].expand(-1, 2))
        return llrs.reshape(len(symbols), 2, -1).transpose(1, 2).flatten()

    def decode(self, llrs: Tensor) -> Tensor | None:
        """The payload, or None if its CRC fails. The LLRs of a bit that was sent again add up."""
        length = self._code.buffer_bits
        buffers = torch.zeros(self._pieces * length).index_add_(0, self._places, llrs).reshape(-1, length)
        sent = math.ceil(len(llrs) / self.bits_per_symbol / self._pieces) * self.bits_per_symbol
        inner = "CRC24B" if self._pieces > 1 else self._crc
        pieces = self._code.decode(buffers[:, :sent], lambda bits: _passes(bits, inner))
        whole = (pieces[:, :-24] if self._pieces > 1 else pieces).reshape(1, -1)
        return whole[0, : self.size_bits] if _passes(whole, self._crc) else None

    def _rate_matching(self, elements: int) -> Tensor:
        """§5.4.2: for each bit sent, its place in the code blocks' circular buffers, laid end to end."""
        length, places = self._code.buffer_bits, []
        for piece in range(self._pieces):
            symbols = (elements + piece) // self._pieces  # The last ones take what is left over.
            selected = torch.arange(symbols * self.bits_per_symbol) % length
            places.append(piece * length + selected.reshape(self.bits_per_symbol, symbols).T.flatten())
        return torch.cat(places)


def _base_graph(size_bits: int, code_rate: float) -> int:
    """§7.2.2."""
    return 2 if size_bits <= 292 or (size_bits <= 3824 and code_rate <= 0.67) or code_rate <= 0.25 else 1


def _with_crc(bits: Tensor, name: str) -> Tensor:
    """Zeros in front leave a CRC as it is, so a few encoders serve all lengths."""
    padding = (1 << (bits.shape[1] - 1).bit_length()) - bits.shape[1]
    padded = torch.nn.functional.pad(bits, (padding, 0))
    return _crc_encoder(name, padded.shape[1])(padded)[:, padding:]


def _passes(bits: Tensor, name: str) -> Tensor:
    return ~_with_crc(bits, name)[:, bits.shape[1] :].any(1)


@cache
def _crc_encoder(name: str, length: int) -> CRCEncoder:
    return CRCEncoder(name, k=length)


@cache
def _mapper(bits: int) -> Mapper:
    return Mapper("qam", bits)


@cache
def _axis_demapper(bits: int) -> Demapper:
    return Demapper("app", "pam", bits)
