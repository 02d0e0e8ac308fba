"""Which of a GOP's bytes each headset has, counted without keeping the bytes."""

from collections.abc import Iterator

import numpy as np

from tilecast.delivery.holdings import union
from tilecast.model import Cell, Plan, extents
from tilecast.model.arrays import Bools, Floats, Ints
from tilecast_client import Chunk


class Arrivals:
    """The chunks of one plan, and who decoded each."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        self._extents = [extents(cell.video, plan, m) for m in range(len(plan.messages))]
        sizes = [pieces[-1].stop for pieces in self._extents]
        self._wanted_bytes = np.array(sizes, np.int64) @ plan.receivers()
        self._chunks: list[list[tuple[int, int, Bools]]] = [[] for _ in sizes]
        self.sent_bytes = 0

    def add(self, chunk: Chunk, decoded: Bools) -> None:
        _, m, start, stop = chunk
        self._chunks[m].append((start, stop, decoded))
        self.sent_bytes += stop - start

    @property
    def resent_bytes(self) -> int:
        """Those that were sent after their first time."""
        distinct = (span for chunks in self._chunks for span in union(chunk[:2] for chunk in chunks))
        return self.sent_bytes - sum(stop - start for start, stop in distinct)

    def fractions(self) -> Floats:
        """Of each user's bytes; 1 only if it has them all, and 0 if the plan has none for it."""
        arrived = np.zeros_like(self._wanted_bytes)
        for m in range(len(self._chunks)):
            edges, held = self._held(m)
            arrived += np.diff(edges) @ held
        return np.asarray(arrived / np.maximum(self._wanted_bytes, 1))

    def tiles(self) -> list[set[int]]:
        """Those that each user has whole."""
        found: list[set[int]] = [set() for _ in self._wanted_bytes]
        for m, pieces in enumerate(self._extents):
            edges, held = self._held(m)
            for tile, _, start, stop in pieces:
                if tile is not None:
                    whole = held[edges.searchsorted(start) : edges.searchsorted(stop)].all(axis=0)
                    for k in np.flatnonzero(whole).tolist():
                        found[k].add(tile)
        return found

    def runs(self) -> Iterator[tuple[int, Chunk]]:
        """Each user with each unbroken stretch of a message that it has."""
        for m in range(len(self._chunks)):
            edges, held = self._held(m)
            users, places = np.diff(held.T, prepend=False, append=False).nonzero()
            for k, (start, stop) in zip(
                users[::2].tolist(), edges[places].reshape(-1, 2).tolist(), strict=True
            ):
                yield k, Chunk(0, m, start, stop)

    def _held(self, message: int) -> tuple[Ints, Bools]:
        """Cut a message wherever a chunk or a tile ends: the edges, and who has what, [piece, user]."""
        chunks, users = self._chunks[message], len(self._wanted_bytes)
        spans = np.array([chunk[:2] for chunk in chunks], np.int64).reshape(-1, 2)
        edges = np.union1d(spans, [0, *(piece.stop for piece in self._extents[message])])
        held = np.zeros((len(edges) - 1, users), bool)
        for (first, last), (_, _, decoded) in zip(edges.searchsorted(spans).tolist(), chunks, strict=True):
            held[first:last] |= decoded
        return edges, held
