"""What one frame's search for beams leaves to the next."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tilecast.kernels.simd import WIDTH, Singles
from tilecast.model.arrays import Bools, Floats
from tilecast.model.slots import MOST_STREAMS

_LEAST_OVERLAP = 0.5
"""Of two receiver sets, as their intersection over their union, for one to start from the other's beams."""


@lru_cache(16)
def scatter(chunks: int, antennas: int) -> Singles:
    """Beams of norm 2 with a different direction in every lane, for a few messages."""
    phases = 2 * np.pi * np.random.default_rng(0).random((MOST_STREAMS, chunks, antennas, 1, WIDTH))
    parts = np.cos(phases - [[0], [np.pi / 2]]) * 2 / np.sqrt(antennas)
    return np.asarray(parts.reshape(MOST_STREAMS, chunks, 2 * antennas, WIDTH), np.float32)


class Audiences(NamedTuple):
    """Whom a plan's messages go to."""

    user_ids: tuple[str, ...]
    receivers: Bools
    """[message, user]"""


class Seeds(NamedTuple):
    """A message whose cost is 0 starts from nothing."""

    audiences: Audiences | None
    antennas: tuple[int, ...]
    beams: Singles
    """[message, chunk, 2 × antenna, lane]"""
    weights: Floats
    """[message, user]: ω of `beams`."""
    cost: Floats
    """[message]: Q of `division`."""
    pooling: float = 1.0
    """Of the chance of a fade, as in `radio.allowances`."""

    @classmethod
    def none(cls, shape: tuple[int, ...], chunks: int, antennas: tuple[int, ...]) -> "Seeds":
        """For so many messages and users."""
        beams = scatter(chunks, len(antennas))[np.arange(shape[0]) % MOST_STREAMS]
        return cls(None, antennas, beams, np.zeros(shape), np.zeros(shape[0]))

    def carried_over(self, audiences: Audiences, antennas: tuple[int, ...]) -> "Seeds | None":
        """For another plan, each message takes those of the most alike of the old ones."""
        if antennas != self.antennas or self.audiences is None or not self.cost.size:
            return None
        if audiences is self.audiences:
            return self
        position = {user: k for k, user in enumerate(self.audiences.user_ids)}
        old = np.array([position.get(user, -1) for user in audiences.user_ids], np.int64)
        new_sets, old_sets = audiences.receivers, self.audiences.receivers
        shared = new_sets.astype(np.float32) @ (old_sets[:, old] & (old >= 0)).T
        overlap = shared / np.maximum(new_sets.sum(axis=1)[:, None] + old_sets.sum(axis=1) - shared, 1)
        source, alike = overlap.argmax(axis=1), overlap.max(axis=1) > _LEAST_OVERLAP
        weights = self.weights[source][:, old] * (old >= 0)
        return Seeds(audiences, antennas, self.beams[source], weights, self.cost[source] * alike)
