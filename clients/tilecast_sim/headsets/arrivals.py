"""Which of a GOP's bytes each headset has, counted without keeping the bytes."""

import numpy as np

from tilecast.model import Cell, Plan, extents
from tilecast.model.arrays import Bools, Floats
from tilecast_client import Chunk


class Arrivals:
    """The chunks of one plan, and who decoded each.

    Attributes:
        resent_bytes: Those that were sent after their first time.
    """

    def __init__(self, cell: Cell, plan: Plan) -> None:
        sizes = [extents(cell.video, plan, m)[-1].stop for m in range(len(plan.messages))]
        self._wanted_bytes = np.array(sizes, np.int64) @ plan.receivers()
        self._chunks: list[list[tuple[int, int, Bools]]] = [[] for _ in sizes]
        self._sent_up_to = [0] * len(sizes)
        self.sent_bytes = self.resent_bytes = 0

    def add(self, chunk: Chunk, decoded: Bools) -> None:
        _, m, start, stop = chunk
        self._chunks[m].append((start, stop, decoded))
        self.sent_bytes += stop - start
        self.resent_bytes += max(min(stop, self._sent_up_to[m]) - start, 0)
        self._sent_up_to[m] = max(self._sent_up_to[m], stop)

    def fractions(self) -> Floats:
        """Of each user's bytes; 1 only if it has them all, and 0 if the plan has none for it."""
        arrived = np.zeros_like(self._wanted_bytes)
        for chunks in self._chunks:
            reach = np.zeros_like(arrived)
            for start, stop, decoded in sorted(chunks, key=lambda chunk: chunk[0]):
                arrived += decoded * np.maximum(stop - np.maximum(reach, start), 0)
                reach = np.maximum(reach, decoded * stop)
        return np.asarray(arrived / np.maximum(self._wanted_bytes, 1))
