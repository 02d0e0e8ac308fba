"""A plan as the arrays that kernels read."""

from typing import NamedTuple, Self

import numpy as np

from tilecast.model import Cell
from tilecast.model.arrays import Bools, Floats, Ints, Ints1D, Ints2D


class Groups(NamedTuple):
    """Sets of receivers. Group g is `members[start[g]:start[g + 1]]`, in rising order."""

    start: Ints1D
    members: Ints1D
    pair: Ints2D
    """[user, user]: for i < j, their row in the table of correlations; -1 if it is not needed."""
    num_pairs: int
    largest: int

    @classmethod
    def of(cls, receivers: Bools, *, all_pairs: bool = False) -> Self:
        """Index the rows of `receivers`, shape [group, user]."""
        sizes = receivers.sum(axis=1)
        start = np.concatenate([[0], np.cumsum(sizes)])
        weights = receivers.astype(np.float32)
        together = np.triu((weights.T @ weights > 0) | all_pairs, 1)
        pair = np.where(together, np.cumsum(together).reshape(together.shape) - 1, -1)
        return cls(
            start, np.nonzero(receivers)[1].copy(), pair, int(together.sum()), int(sizes.max(initial=0))
        )


class Layout(NamedTuple):
    """The messages of a plan that have a receiver, and something to send."""

    groups: Groups
    """The distinct receiver sets, smallest first."""
    group: Ints
    """[message]: who receives it."""
    need: Floats
    """[message]: its rate in nats per second and hertz of one subcarrier, so Σ ln(1 + SNR) ≥ need."""
    place: Ints
    """[message]: its place in the plan."""
    streams: int
    """How many messages may share a subcarrier."""
    receivers: Bools
    """[group, user]"""
    work: int
    """Of finding every beam: Σ size² over the groups without a closed form, times the subcarriers."""

    @classmethod
    def of(cls, receivers: Bools, rates_bps: Floats, cell: Cell) -> Self:
        """Lay out messages given by `receivers`, shape [message, user], and their rates."""
        sizes = receivers.sum(axis=1)
        index = np.flatnonzero(sizes * rates_bps)
        keys = [(int(sizes[m]), receivers[m].tobytes()) for m in index]
        example = dict(sorted(zip(keys, index, strict=True)))
        number = {key: g for g, key in enumerate(example)}
        streams = min(cell.policy.max_streams, len(example))
        distinct = receivers[list(example.values())]
        return cls(
            Groups.of(distinct, all_pairs=streams > 1),
            np.array([number[key] for key in keys], np.int64),
            rates_bps[index] * (np.log(2) / cell.radio.subcarrier_bandwidth_hz),
            index,
            streams,
            distinct,
            sum(size**2 for size, _ in example if size > 2) * cell.radio.num_subcarriers,
        )

    def at_needs(self, need: Floats) -> Self:
        """The same receivers with this need for each of the plan's messages. Those with none are left out."""
        need = need[self.place]
        if need.all():
            return self._replace(need=need)
        kept = need > 0
        return self._replace(group=self.group[kept], need=need[kept], place=self.place[kept])
