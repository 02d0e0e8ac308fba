"""One message's bytes: who lacks each, and in which order they are to be sent."""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tilecast.delivery.holdings import Sent, Span
from tilecast.delivery.standing import Standing
from tilecast.delivery.worth import Rank, Worth
from tilecast.model import Extent


@dataclass(slots=True)
class Piece:
    """The bytes `[start, stop)` of one extent, which have all fared alike."""

    start: int
    stop: int
    extent: Extent
    new_to: frozenset[str]
    """The receivers that do not hold it from an earlier plan."""
    lacking: frozenset[str]
    """Those of them that have heard none of its `carriers`."""
    carriers: tuple[Sent, ...] = ()


class Queue:
    """The queue of a message.

    Args:
        contents: The message's extents.
        held: For each of its receivers, the bytes that it holds from earlier plans, in order.
        worth: Ranks them.
        slack: A row that would leave no more than this share of the message behind takes that too.
    """

    def __init__(
        self, contents: Sequence[Extent], held: Mapping[str, Sequence[Span]], worth: Worth, slack: float
    ) -> None:
        self._group, self._worth, self._slack_bytes = frozenset(held), worth, slack * contents[-1].stop
        self._standing = Standing()
        self._pieces = [
            Piece(extent.start, extent.stop, extent, self._group, self._group)
            for extent in contents
            if extent.start < extent.stop
        ]
        self._starts = [piece.start for piece in self._pieces]
        self._ranks: dict[int, Rank] = {}
        """Of the pieces that are queued, by their start."""
        self._known_ranks: dict[tuple[frozenset[str], int | None, bool], Rank] = {}
        """Under this standing: by who lacks a piece, its tile and whether that is begun."""
        self._heap: list[tuple[int, float, int]] = []
        self._queued_bytes, self._begun_byte = 0, 0.0
        """A transmission may end within a byte."""
        for user, spans in held.items():
            for piece in (piece for span in spans for piece in self._within(*span)):
                piece.new_to = piece.lacking = piece.lacking - {user}
        for piece in self._pieces:
            self._queue(piece)

    @property
    def bits(self) -> float:
        return 8.0 * max(self._queued_bytes - self._begun_byte, 0.0)

    def ranked(self) -> Iterator[tuple[Rank, int]]:
        """The rank and the size of each piece that is queued."""
        for start, rank in self._ranks.items():
            yield rank, self._at(start).stop - start

    def follow(self, standing: Standing) -> None:
        """Put the queue in the order that its receivers' standing asks for."""
        of_group = Standing(standing.behind & self._group, standing.away & self._group)
        if of_group != self._standing:
            self._standing, self._known_ranks = of_group, {}
            for piece in self._pieces:
                if piece.lacking:
                    self._queue(piece)

    def take(self, room_bytes: float, row: Sent) -> None:
        """Fill a row's `spans` with the bytes of highest rank."""
        room_bytes += self._begun_byte
        if room_bytes >= self._queued_bytes - self._slack_bytes:
            room_bytes = self._queued_bytes
        left, self._begun_byte = int(room_bytes), room_bytes % 1
        while left:
            piece = self._pop()
            self._unqueue(piece)
            if piece.start + left < piece.stop:
                self._queue(self._split(piece, piece.start + left))
            piece.carriers, piece.lacking = (*piece.carriers, row), piece.lacking.intersection(row.unserved)
            self._queue(piece)
            joins = row.spans and row.spans[-1][1] == piece.start
            row.spans.append((row.spans.pop()[0] if joins else piece.start, piece.stop))
            left -= piece.stop - piece.start

    def put_back(self, spans: Sequence[Span], user: str) -> None:
        """Queue those of these bytes that a user has now missed in every row that carried them."""
        for piece in [piece for span in spans for piece in self._within(*span)]:
            if user in piece.new_to and not any(row.reached(user) for row in piece.carriers):
                piece.lacking |= {user}
                self._queue(piece)

    def disown(self, spans: Sequence[Span], user: str) -> None:
        """Note that a user does not hold these bytes from an earlier plan after all."""
        for piece in [piece for span in spans for piece in self._within(*span)]:
            piece.new_to |= {user}
        self.put_back(spans, user)

    def _queue(self, piece: Piece) -> None:
        """Queue a piece, or rank it again, for those who lack it and can be waited for."""
        self._unqueue(piece)
        (behind, away), extent = self._standing, piece.extent
        first_time = not piece.carriers and len(piece.new_to) == len(self._group)
        if users := piece.lacking if first_time or not away else piece.lacking - away:
            begun = bool(piece.carriers) or piece.stop - piece.start < extent.stop - extent.start
            if (rank := self._known_ranks.get(key := (users, extent.tile, begun))) is None:
                rank = self._known_ranks[key] = self._worth.rank(users, extent.tile, behind, begun=begun)
            self._ranks[piece.start] = rank
            self._queued_bytes += piece.stop - piece.start
            heapq.heappush(self._heap, _place(rank, piece.start))

    def _unqueue(self, piece: Piece) -> None:
        """Its place stays in the heap, and `_pop` passes over it."""
        if self._ranks.pop(piece.start, None):
            self._queued_bytes -= piece.stop - piece.start

    def _pop(self) -> Piece:
        while True:
            place = heapq.heappop(self._heap)
            if (rank := self._ranks.get(start := place[-1])) and _place(rank, start) == place:
                return self._at(start)

    def _at(self, byte: int) -> Piece:
        return self._pieces[bisect_right(self._starts, byte) - 1]

    def _within(self, start: int, stop: int) -> list[Piece]:
        """The pieces of these bytes, after cutting any that reaches beyond them."""
        for edge in (start, stop):
            if (piece := self._at(edge)).start < edge < piece.stop:
                self._unqueue(piece)
                self._queue(self._split(piece, edge))
                self._queue(piece)
        return self._pieces[bisect_left(self._starts, start) : bisect_left(self._starts, stop)]

    def _split(self, piece: Piece, edge: int) -> Piece:
        """End a piece that is not queued at `edge`, and return the rest of it."""
        rest = Piece(edge, piece.stop, piece.extent, piece.new_to, piece.lacking, piece.carriers)
        piece.stop = edge
        place = bisect_left(self._starts, edge)
        self._starts.insert(place, edge)
        self._pieces.insert(place, rest)
        return rest


def _place(rank: Rank, start: int) -> tuple[int, float, int]:
    return -rank.tier, -rank.worth, start
