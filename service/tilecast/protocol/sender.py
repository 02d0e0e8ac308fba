"""The base station's side of a GOP: each message's queue, and which bytes go in each row of a schedule."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Extent, Plan, Schedule, extents
from tilecast.model.arrays import Floats
from tilecast.protocol.outer_loop import OuterLoop
from tilecast.protocol.queue import Piece, Queue

_ROUNDING = 1e-6
"""Relative. The physical check lets a rate be this much short."""


class Chunk(NamedTuple):
    """The bytes `[start, stop)` of a message, and the row of a schedule that carries them."""

    row: int
    message: int
    start: int
    stop: int


class _Row(NamedTuple):
    """One that was sent, and may still be answered."""

    message: int
    pieces: list[Piece]
    """Those that have not gone back in the queue."""
    answers: dict[str, bool]
    unserved: tuple[str, ...]


class Sender:
    """The queues of one plan's messages, for one GOP.

    Args:
        cell: The cell that the plan is for.
        plan: The GOP's.
        read_tile: Gives the bytes of a tile at a quality. Without it, there are byte ranges but no `data`.
        background: The background's bytes, if the plan has one.
        outer_loop: On `nr-slots`, the cell's, so that offsets outlast the GOP. Without it, they start at 0.

    Attributes:
        frames_left: Counts down from `video.gop_s / radio.frame_s`.

    Raises:
        InvalidInputError: A tile or the background is not of the size that was planned, or there is an
            outer loop on another link.

    Examples:
        ```python
        sender = Sender(cell, plan, read_tile)
        while sender.frames_left:
            schedule = client.schedule("lab", plan.gop, measure_csi(), **sender.backlog)
            for chunk in sender.send(schedule):
                transmit(chunk, sender.data(chunk))
            for row, user, decoded in feedback():
                sender.acknowledge(row, {user: decoded})
        ```
    """

    def __init__(
        self,
        cell: Cell,
        plan: Plan,
        read_tile: Callable[[int, int], bytes] | None = None,
        background: bytes = b"",
        *,
        outer_loop: OuterLoop | None = None,
    ) -> None:
        has_blocks = cell.policy.link == "nr-slots"
        if outer_loop and not has_blocks:
            raise InvalidInputError("only link nr-slots has one", "outer_loop")
        self._loop = outer_loop or (OuterLoop(cell) if has_blocks else None)
        self._users = [user.id for user in plan.users]
        self._groups = [frozenset(message.users) for message in plan.messages]
        self._frames: list[list[_Row]] = []
        self._gop, self._frame_s = plan.gop, cell.radio.frame_s
        self.frames_left = max(math.floor(cell.video.gop_s / self._frame_s * (1 + _ROUNDING)), 1)
        contents = [extents(cell.video, plan, m) for m in range(len(plan.messages))]
        slack = 0.0 if has_blocks else _ROUNDING
        self._queues = [Queue(pieces[-1].stop, slack * pieces[-1].stop) for pieces in contents]
        self._payloads = read_tile and [
            b"".join(_content(extent, read_tile, background) for extent in pieces) for pieces in contents
        ]

    @property
    def backlog_bits(self) -> Floats:
        """What is still to be sent, lost bytes included, shape [message]."""
        return np.array([queue.bits for queue in self._queues])

    @property
    def backlog(self) -> dict[str, Any]:
        """`backlog_bits`, `frames_left` and on `nr-slots` `snr_offsets_db`, as keywords of `schedule`."""
        offsets = {"snr_offsets_db": self._loop.offsets_db(self._users)} if self._loop else {}
        return {"backlog_bits": self.backlog_bits, "frames_left": self.frames_left, **offsets}

    def send(self, schedule: Schedule) -> list[Chunk]:
        """Take one frame's bytes off the queues, and count the frame.

        Args:
            schedule: The frame's. Its rows are its `blocks`, which carry `size_bits`, or else its
                `transmissions`, which carry `rate_bps × frame_s` bits.

        Returns:
            A chunk for each row that has a byte to carry, in the order of the rows. Lost bytes go first,
            and a row that carries some may have several chunks. A byte that spans two transmissions is listed
            with the later one.

        Raises:
            InvalidInputError: The schedule is of another GOP.
        """
        if schedule.gop != self._gop:
            raise InvalidInputError(f"expected one of GOP {self._gop}, got GOP {schedule.gop}", "schedule")
        self.skip()
        sent, rows, chunks = schedule.transmissions, self._frames[-1], []
        rooms = [(block.message, block.size_bits // 8) for block in schedule.blocks] or zip(
            sent.message.tolist(), (sent.rate_bps * self._frame_s / 8).tolist(), strict=True
        )
        for row, (m, room_bytes) in enumerate(rooms):
            answers: dict[str, bool] = {}
            pieces = self._queues[m].take(room_bytes, answers)
            rows.append(_Row(m, pieces, answers, schedule.unserved))
            chunks += [Chunk(row, m, piece.start, piece.stop) for piece in pieces]
        return chunks

    def acknowledge(self, row: int, decoded: Mapping[str, bool], *, frames_ago: int = 0) -> None:
        """Take headsets' ACKs and NACKs for a row, all at once or as they come.

        Bytes that a headset lacks go back in the backlog, once for the whole group. After eight tries of the
        same bytes, nothing more of that message is sent again for that headset. Only a headset's first answer
        for a row counts, and none of one that the schedule left `unserved`.

        Args:
            row: As in `Chunk.row`.
            decoded: By user id: true for an ACK, and false for a NACK.
            frames_ago: How many frames have been sent or skipped since the row's.

        Raises:
            InvalidInputError: There is no such frame or row, or it was not for one of these users.
        """
        if not 0 <= frames_ago < len(self._frames):
            detail = f"expected one of the {len(self._frames)} frames so far, from 0, got {frames_ago}"
            raise InvalidInputError(detail, "frames_ago")
        rows = self._frames[-1 - frames_ago]
        if not 0 <= row < len(rows):
            raise InvalidInputError(f"expected one of that frame's {len(rows)} rows, got {row}", "row")
        m, pieces, answers, unserved = rows[row]
        for stranger in decoded.keys() - self._groups[m]:
            raise InvalidInputError(f"expected users of message {m}, got {stranger!r:.80}", "decoded")
        for user, answer in decoded.items():
            if user in answers or user in unserved:
                continue
            answers[user] = bool(answer)
            if self._loop:
                self._loop.update(user, decoded=answers[user])
            if not answer:
                pieces[:] = [piece for piece in pieces if not self._queues[m].put_back(piece, user)]

    def skip(self) -> None:
        """Let a frame pass with nothing sent, as when its schedule came too late."""
        self.frames_left = max(self.frames_left - 1, 0)
        self._frames.append([])

    def data(self, chunk: Chunk) -> bytes:
        """Return the bytes of a chunk that `send` gave.

        Raises:
            InvalidInputError: The sender was made without `read_tile`.
        """
        if self._payloads is None:
            raise InvalidInputError("a sender needs it to give data", "read_tile")
        return self._payloads[chunk.message][chunk.start : chunk.stop]


def _content(extent: Extent, read_tile: Callable[[int, int], bytes], background: bytes) -> bytes:
    data = background if extent.tile is None else read_tile(extent.tile, extent.quality)
    if len(data) != extent.stop - extent.start:
        name = "background" if extent.tile is None else f"tile {extent.tile} at quality {extent.quality}"
        raise InvalidInputError(f"the plan is for {extent.stop - extent.start} bytes, got {len(data)}", name)
    return data
