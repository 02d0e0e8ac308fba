"""A headset's side of a GOP: from the chunks that it decoded to whole tiles."""

import copy
from typing import Self

from tilecast.delivery.holdings import Item, overlaps, require_same_content
from tilecast.delivery.sender import Chunk
from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Plan, extents


class Receiver:
    """Puts together one user's messages. Chunks may come in any order, twice, or not at all.

    Args:
        cell: The cell that the plan is for.
        plan: The same as the sender's.
        user: The id of one of the plan's users.

    Raises:
        InvalidInputError: The plan has no such user.
    """

    def __init__(self, cell: Cell, plan: Plan, user: str) -> None:
        self._video, self._user = cell.video, user
        self._data: dict[Item, bytearray] = {}
        self._arrived: dict[Item, bytearray] = {}
        self._take_up(plan)

    def _take_up(self, plan: Plan) -> None:
        self._plan, user = plan, self._user
        if user not in (own.id for own in plan.users):
            raise InvalidInputError(f"expected one of the plan's users, got {user!r:.80}", "user")
        self._quality = next((grant.quality for grant in plan.grants if grant.user == user), 1)
        self._extents = {
            m: extents(self._video, plan, m)
            for m, message in enumerate(plan.messages)
            if user in message.users
        }
        for pieces in self._extents.values():
            for tile, quality, start, stop in pieces:
                self._data.setdefault((tile, quality), bytearray(stop - start))
                self._arrived.setdefault((tile, quality), bytearray(stop - start))

    def replanned(self, plan: Plan) -> Self:
        """Return the receiver for a plan that has replaced this one's, with all that has arrived.

        The two share their bytes, so give this one any chunk of the old plan that is still on its way.

        Raises:
            InvalidInputError: The plan is of another GOP or of other sizes, or lacks the user.
        """
        require_same_content(self._plan, plan)
        successor = copy.copy(self)
        successor._take_up(plan)
        return successor

    def receive(self, chunk: Chunk, data: bytes) -> None:
        """Take in a chunk. One of a message that is not for this user is passed over.

        Args:
            chunk: From `Sender.send`.
            data: Its bytes.

        Raises:
            InvalidInputError: The bytes are not as many as the chunk says, or it lies outside its message.
        """
        if chunk.message not in self._extents:
            return
        size = self._extents[chunk.message][-1].stop
        if not 0 <= chunk.start <= chunk.start + len(data) == chunk.stop <= size:
            detail = f"{len(data)} bytes cannot be {chunk.start} to {chunk.stop} of a message of {size}"
            raise InvalidInputError(detail, "chunk")
        spans = [(chunk.start, chunk.stop)]
        for (tile, quality, base, _), start, stop in overlaps(spans, self._extents[chunk.message]):
            place = slice(start - base, stop - base)
            self._data[tile, quality][place] = data[start - chunk.start : stop - chunk.start]
            self._arrived[tile, quality][place] = b"\1" * (stop - start)

    def tiles(self) -> dict[int, tuple[int, bytes]]:
        """Collect the tiles that have arrived whole.

        Returns:
            `{tile: (quality, bytes)}`. Of several copies, it is the lowest at or above the user's own
            quality, or else the highest.
        """
        own = self._quality
        whole = [item for item, arrived in self._arrived.items() if 0 not in arrived]
        whole.sort(key=lambda item: (item[1] >= own, -abs(item[1] - own)))
        return {tile: (q, bytes(self._data[tile, q])) for tile, q in whole if tile is not None}

    def background(self) -> bytes | None:
        """The background, if there is one and it has arrived whole."""
        arrived = self._arrived.get((None, 0))
        return None if arrived is None or 0 in arrived else bytes(self._data[None, 0])
