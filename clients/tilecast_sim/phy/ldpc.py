"""The LDPC codes of TS 38.212 §5.3.2, from a code block to its circular buffer and back.

The matrices and the encoder are Sionna's. The decoder is the same algorithm as Sionna's, sum-product with a
flooding schedule, but it pads no node to the largest degree and stops early, which makes thousands of blocks
affordable on a CPU. An LLR is log P(1)/P(0), as in Sionna.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
import torch
from scipy.sparse import csr_matrix
from sionna.phy.fec.ldpc import LDPC5GEncoder
from torch import Tensor

ITERATIONS = 20
_CERTAIN = 20.0
"""The largest LLR that the decoder takes from the channel, as in Sionna."""
_LIFTINGS = sorted(a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384)
"""Table 5.3.2-1."""
_TOGETHER = 16
"""Code blocks decoded at once; more would leave the processor's cache."""


class Code:
    """The code for blocks of `size` bits, their CRC included, on base graph 1 or 2."""

    def __init__(self, size: int, graph: int) -> None:
        self.size = size
        columns = 22 if graph == 1 else 10
        # Sizes that share a lifting share an encoder, which is slow to build. The filler bits are zeros.
        filled = columns * next(z for z in _LIFTINGS if columns * z >= size) if size > 640 else size
        self._encoder = encoder = _encoder(filled, graph)
        self._variables = torch.cat(
            [torch.arange(2 * encoder.z, size), torch.arange(encoder.k_ldpc, encoder.n_ldpc)]
        )
        self.buffer_bits = len(self._variables)
        """The circular buffer's length, less its filler bits."""

    def encode(self, bits: Tensor) -> Tensor:
        """From [code block, size] to [code block, buffer_bits]."""
        encoder = self._encoder
        # Sionna gives no word below rate 1/5, but its four redundancy versions cover the whole buffer.
        versions = [0, 1, 2, 3] if encoder.n < encoder.n_cb_comp else [0]
        words = encoder(torch.nn.functional.pad(bits, (0, encoder.k - self.size)), rv=versions)
        buffer = torch.empty(len(bits), encoder.n_cb_comp)
        for start, word in zip(encoder.get_start_positions_comp(versions), words.unbind(1), strict=True):
            buffer[:, (start + torch.arange(encoder.n)) % encoder.n_cb_comp] = word
        return torch.cat([buffer[:, : self.size - 2 * encoder.z], buffer[:, encoder.k - 2 * encoder.z :]], 1)

    def decode(self, llrs: Tensor, is_whole: Callable[[Tensor], Tensor]) -> Tensor:
        """From the LLRs of the start of each buffer, [code block, bit], to [code block, size].

        A code block is finished as soon as `is_whole` says so of its bits.
        """
        encoder, heard = self._encoder, self._variables[: llrs.shape[1]]
        # A check whose own parity bit was not sent says nothing. The first four rows have none of their own.
        rows = max(4, -((encoder.k_ldpc - 1 - int(heard[-1])) // encoder.z))
        graph = _graph(encoder, rows)
        prior = torch.zeros(len(llrs), encoder.k_ldpc + rows * encoder.z)
        prior[:, self.size : encoder.k_ldpc] = -_CERTAIN
        prior[:, heard] = llrs.clamp(-_CERTAIN, _CERTAIN)
        return torch.cat([graph.propagate(part, self.size, is_whole) for part in prior.split(_TOGETHER)])


class _Graph:
    """A parity-check matrix as a list of edges, in which the checks of each degree lie together."""

    def __init__(self, checks: csr_matrix) -> None:
        degrees = np.diff(checks.indptr)
        groups = [checks[degrees == degree].indices.reshape(-1, degree).T for degree in np.unique(degrees)]
        self._shapes = [group.shape for group in groups]
        self._variable = torch.from_numpy(np.concatenate([group.ravel() for group in groups])).long()

    def propagate(self, llrs: Tensor, size: int, is_whole: Callable[[Tensor], Tensor]) -> Tensor:
        """The first `size` bits of each word. Beliefs are ½ log P(0)/P(1), which is what tanh takes."""
        prior = belief = -llrs / 2
        bits, left = torch.empty(len(llrs), size), torch.arange(len(llrs))
        replies = torch.zeros(len(llrs), len(self._variable))
        for _ in range(ITERATIONS):
            edges = self._variable.expand(len(left), -1)
            replies = self._check_replies(belief.gather(1, edges).sub_(replies))
            belief = prior.scatter_add(1, edges, replies)
            bits[left] = guess = (belief[:, :size] <= 0).float()
            going = ~is_whole(guess)
            if not going.any():
                break
            if not going.all():
                left, prior, belief, replies = left[going], prior[going], belief[going], replies[going]
        return bits

    def _check_replies(self, messages: Tensor) -> Tensor:
        """On each edge, atanh of the product of tanh over its check's other edges. Overwrites `messages`."""
        soft = messages.tanh_().add_(1e-12)  # A bit that was not sent starts at exactly 0.
        parts = soft.split([degree * count for degree, count in self._shapes], 1)
        for part, shape in zip(parts, self._shapes, strict=True):
            group = part.unflatten(1, shape)
            torch.div(group.prod(1, keepdim=True), group, out=group)
        soft.clamp_(-1 + 1e-7, 1 - 1e-7)
        return (1 + soft).div_(soft.neg_().add_(1)).log_().mul_(0.5)


@cache
def _encoder(size: int, graph: int) -> LDPC5GEncoder:
    return LDPC5GEncoder(size, size * (3 if graph == 1 else 5), bg=f"bg{graph}", check_input=False)


@lru_cache(256)
def _graph(encoder: LDPC5GEncoder, rows: int) -> _Graph:
    return _Graph(encoder.pcm[: rows * encoder.z])
