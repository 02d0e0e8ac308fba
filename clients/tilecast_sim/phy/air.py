"""One slot on the air: its blocks' symbols and pilots on every subcarrier, and what a headset makes of them.

A headset estimates every stream's channel from the DMRS, and combines its ports by MMSE on those estimates.
It takes the other streams for Gaussian noise, though it is their real symbols that reach it. It knows the
noise's power, its own delay profile, and where the other streams lie.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from tilecast.errors import CheckError
from tilecast.model import Block, Policy
from tilecast_sim.headsets.blocks import data_symbols
from tilecast_sim.phy import dmrs
from tilecast_sim.phy.transport import Transport

_transport = lru_cache(64)(Transport)


class _Stream(NamedTuple):
    transport: Transport
    used: Tensor
    """Its subcarriers."""
    payload: Tensor
    port: int
    """Of the DMRS."""


class Slot:
    """The blocks of one slot, each with a random payload.

    Args:
        policy: That they were scheduled under.
        blocks: All that the slot holds.
        channel: Shape [subcarrier, user, port, antenna], for y = hᵀw, in a resource block's noise of 1.
        correlation: Of each user's channel across a precoding group, shape [user, lag].
        rng: For the payloads.

    Raises:
        CheckError: A block's size is not the one that Sionna calculates.
    """

    def __init__(
        self,
        policy: Policy,
        blocks: Sequence[Block],
        channel: Tensor,
        correlation: Tensor,
        rng: np.random.Generator,
    ) -> None:
        symbols, self._pilots = data_symbols(policy, blocks[0].slot), 1 if policy.max_streams <= 4 else 2
        self._group, self._correlation = 12 * policy.slots.precoding_group, correlation
        self._gains = torch.zeros(len(blocks), *channel.shape[:3], dtype=torch.complex64)
        self._grid = torch.zeros(len(blocks), self._pilots + symbols, len(channel), dtype=torch.complex64)
        self._sent: list[_Stream] = []
        for index, block in enumerate(blocks):
            used = torch.cat([torch.arange(12 * start, 12 * stop) for start, stop in block.resource_blocks])
            transport = _transport(block.mcs, len(used) // 12, symbols, policy.slots.mcs_table)
            port = block.dmrs_port or 0
            if block.size_bits != transport.size_bits:
                raise CheckError(
                    f"a block of MCS {block.mcs} on {len(used) // 12} resource blocks and {symbols} symbols "
                    f"has {block.size_bits} bits, where Sionna calculates {transport.size_bits}"
                )
            group = (used // self._group).unique(return_inverse=True)[1]
            beams = math.sqrt(block.power_w) * torch.tensor(block.beamformers)[group]
            self._gains[index, used] = torch.einsum("skpm,sm->skp", channel[used], beams)
            payload = torch.from_numpy(rng.integers(2, size=block.size_bits)).float()
            data = transport.modulate(transport.encode(payload)).reshape(symbols, -1)
            self._grid[index][:, used] = torch.cat([dmrs.pilots(port, self._pilots, len(used)), data])
            self._sent.append(_Stream(transport, used, payload, port))

    def streams(self, index: int) -> int:
        """The most blocks on any subcarrier of this one, itself included."""
        return int((self._grid[:, -1, self._sent[index].used] != 0).sum(0).max())

    def weakest(self, index: int, users: Sequence[int]) -> int:
        """The user with the lowest effective SINR: the least mean capacity, capped by the modulation."""
        own = self._sent[index]
        _, sinr = _combiner(self._gains[:, own.used[::3]][:, :, users], index, 1.0)
        return users[int(torch.log2(1 + sinr).clamp(max=own.transport.bits_per_symbol).mean(0).argmin())]

    def arrives(self, index: int, user: int, noise_seed: int, boost_db: float = 0.0) -> bool:
        """Whether the user decodes the block's payload, with the whole slot sent `boost_db` stronger."""
        own = self._sent[index]
        decoded = own.transport.decode(
            own.transport.demodulate(*self.equalised(index, user, noise_seed, boost_db))
        )
        return decoded is not None and bool(torch.equal(decoded, own.payload))

    def equalised(
        self, index: int, user: int, noise_seed: int, boost_db: float = 0.0
    ) -> tuple[Tensor, Tensor]:
        """The block's symbols as the user makes them out, and the variance that it gives each one's error."""
        used = self._sent[index].used
        heard = (self._gains[:, None, :, user] * self._grid[..., None]).sum(0) * 10 ** (boost_db / 20)
        heard += torch.randn(
            heard.shape, dtype=heard.dtype, generator=torch.Generator().manual_seed(noise_seed)
        )
        others = [each for each in self._sent if each.used is not used and torch.isin(each.used, used).any()]
        estimates = [
            dmrs.estimate(heard[: self._pilots], each.port, each.used, self._group, self._correlation[user])
            for each in (self._sent[index], *others)
        ]
        gains = torch.stack([gains[used] for gains, _ in estimates])
        weights, sinr = _combiner(gains, 0, 1 + sum(error for _, error in estimates))
        symbols = (weights.conj() * heard[self._pilots :, used]).sum(-1) / sinr
        return symbols.flatten(), (1 / sinr).repeat(len(symbols))


def _combiner(gains: Tensor, index: int, noise: float) -> tuple[Tensor, Tensor]:
    """The MMSE weights R⁻¹h [..., port] and the SINR hᴴR⁻¹h [...] of one stream among [stream, ..., port]."""
    own, others = gains[index], torch.cat([gains[:index], gains[index + 1 :]])
    covariance = (others[..., None] * others[..., None, :].conj()).sum(0) + noise * torch.eye(own.shape[-1])
    if own.shape[-1] == 1:
        weights = own / covariance[..., 0]
    else:
        weights = torch.linalg.solve(covariance, own[..., None])[..., 0]
    return weights, (own.conj() * weights).sum(-1).real.clamp(min=1e-12)
