"""One slot on the air: its blocks' symbols on every subcarrier, and what a headset makes of them.

Channel estimation is ideal. A headset knows its own stream's gain and the power of the other streams on each
subcarrier, and takes those for Gaussian noise, though it is their real symbols that reach it.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from tilecast.errors import CheckError
from tilecast.model import Block, Policy
from tilecast_sim.phy.transport import Transport

_transport = lru_cache(64)(Transport)


class Slot:
    """The blocks of one slot, each with a random payload.

    Args:
        policy: That they were scheduled under.
        blocks: All that the slot holds.
        channel: Shape [subcarrier, user, antenna], for y = hᵀw, scaled to a resource block's noise of 1.
        rng: For the payloads.

    Raises:
        CheckError: A block's size is not the one that Sionna calculates.
    """

    def __init__(self, policy: Policy, blocks: Sequence[Block], channel: Tensor, rng: np.random.Generator):
        symbols = _data_symbols(policy, blocks[0].slot)
        self._gains = torch.zeros(len(blocks), *channel.shape[:2], dtype=torch.complex64)
        self._grid = torch.zeros(len(blocks), symbols, len(channel), dtype=torch.complex64)
        self._sent: list[tuple[Transport, Tensor, Tensor]] = []
        for index, block in enumerate(blocks):
            used = torch.cat([torch.arange(12 * start, 12 * stop) for start, stop in block.resource_blocks])
            transport = _transport(block.mcs, len(used) // 12, symbols)
            if block.size_bits != transport.size_bits:
                raise CheckError(
                    f"a block of MCS {block.mcs} on {len(used) // 12} resource blocks and {symbols} symbols "
                    f"has {block.size_bits} bits, where Sionna calculates {transport.size_bits}"
                )
            group = (used // (12 * policy.slots.precoding_group)).unique(return_inverse=True)[1]
            beams = math.sqrt(block.power_w) * torch.tensor(block.beamformers)[group]
            self._gains[index, used] = torch.einsum("skm,sm->sk", channel[used], beams)
            payload = torch.from_numpy(rng.integers(2, size=block.size_bits)).float()
            self._grid[index][:, used] = transport.modulate(transport.encode(payload)).reshape(symbols, -1)
            self._sent.append((transport, used, payload))

    def streams(self, index: int) -> int:
        """The most blocks on any subcarrier of this one, itself included."""
        return int((self._grid[:, 0, self._sent[index][1]] != 0).sum(0).max())

    def weakest(self, index: int, users: Sequence[int]) -> int:
        """The user with the lowest effective SINR: the least mean capacity, capped by the modulation."""
        transport, used, _ = self._sent[index]
        powers = self._gains[:, :, users][:, used].abs().square()
        sinr = powers[index] / (1 + powers.sum(0) - powers[index])
        return users[int(torch.log2(1 + sinr).clamp(max=transport.bits_per_symbol).mean(0).argmin())]

    def arrives(self, index: int, user: int, noise_seed: int, boost_db: float = 0.0) -> bool:
        """Whether the user decodes the block's payload, with the whole slot sent `boost_db` stronger."""
        transport, used, payload = self._sent[index]
        gains = self._gains[:, used, user] * 10 ** (boost_db / 20)
        heard = (gains[:, None] * self._grid[:, :, used]).sum(0)
        generator = torch.Generator().manual_seed(noise_seed)
        heard += torch.randn(heard.shape, dtype=heard.dtype, generator=generator)
        powers = gains.abs().square()
        noise = (1 + powers.sum(0) - powers[index]) / powers[index]
        llrs = transport.demodulate((heard / gains[index]).flatten(), noise.repeat(len(heard)))
        decoded = transport.decode(llrs)
        return decoded is not None and bool(torch.equal(decoded, payload))


def _data_symbols(policy: Policy, slot: int) -> int:
    """What the control symbols and the DMRS leave. Counted here again, to owe nothing to the scheduler."""
    slots = policy.slots
    downlink = {"D": 14, "S": slots.special_symbols}[slots.tdd_pattern[slot % len(slots.tdd_pattern)]]
    return downlink - slots.control_symbols - (1 if policy.max_streams <= 4 else 2)
