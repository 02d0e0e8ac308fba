"""A headset's side of a GOP: from the chunks that it decoded to whole tiles."""

from collections.abc import Iterator

from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Extent, Plan, extents
from tilecast.protocol.sender import Chunk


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
        if user not in (own.id for own in plan.users):
            raise InvalidInputError(f"expected one of the plan's users, got {user!r:.80}", "user")
        self._quality = next((grant.quality for grant in plan.grants if grant.user == user), 1)
        self._extents = {
            m: extents(cell.video, plan, m)
            for m, message in enumerate(plan.messages)
            if user in message.users
        }
        self._data = {m: bytearray(pieces[-1].stop) for m, pieces in self._extents.items()}
        self._arrived = {m: bytearray(len(data)) for m, data in self._data.items()}

    def receive(self, chunk: Chunk, data: bytes) -> None:
        """Take in a chunk. One of a message that is not for this user is passed over.

        Args:
            chunk: From `Sender.send`.
            data: Its bytes.

        Raises:
            InvalidInputError: The bytes are not as many as the chunk says, or it lies outside its message.
        """
        if chunk.message not in self._data:
            return
        size = len(self._data[chunk.message])
        if not 0 <= chunk.start <= chunk.start + len(data) == chunk.stop <= size:
            detail = f"{len(data)} bytes cannot be {chunk.start} to {chunk.stop} of a message of {size}"
            raise InvalidInputError(detail, "chunk")
        self._data[chunk.message][chunk.start : chunk.stop] = data
        self._arrived[chunk.message][chunk.start : chunk.stop] = b"\1" * len(data)

    def tiles(self) -> dict[int, tuple[int, bytes]]:
        """Collect the tiles that have arrived whole.

        Returns:
            `{tile: (quality, bytes)}`. Of several copies, it is the lowest at or above the user's own
            quality, or else the highest.
        """
        copies = sorted(
            self._whole(),
            key=lambda copy: (copy[0].quality >= self._quality, -abs(copy[0].quality - self._quality)),
        )
        return {extent.tile: (extent.quality, data) for extent, data in copies if extent.tile is not None}

    def background(self) -> bytes | None:
        """The background, if there is one and it has arrived whole."""
        return next((data for extent, data in self._whole() if extent.tile is None), None)

    def _whole(self) -> Iterator[tuple[Extent, bytes]]:
        for m, pieces in self._extents.items():
            for extent in pieces:
                if self._arrived[m].find(0, extent.start, extent.stop) < 0:
                    yield extent, bytes(self._data[m][extent.start : extent.stop])
