"""The base station's side of a GOP: each message's queue, and which bytes go in each row of a schedule."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from tilecast.delivery.holdings import Ledger, Sent, gaps, require_same_content, union
from tilecast.delivery.outer_loop import OuterLoop
from tilecast.delivery.queue import Piece, Queue
from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Extent, Plan, Schedule, extents
from tilecast.model.arrays import Floats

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

    ledger: Ledger
    """Of the plan that it was sent under."""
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
        has_blocks = cell.policy.traits.transport_blocks
        if outer_loop and not has_blocks:
            raise InvalidInputError("only link nr-slots has one", "outer_loop")
        self._loop = outer_loop or (OuterLoop(cell) if has_blocks else None)
        self._video, self._read_tile, self._background = cell.video, read_tile, background
        self._frame_s, self._slack = cell.radio.frame_s, 0.0 if has_blocks else _ROUNDING
        self._frames: list[list[_Row]] = []
        self._replaced = False
        self.frames_left = max(math.floor(cell.video.gop_s / self._frame_s * (1 + _ROUNDING)), 1)
        self._take_up(plan, None)

    def _take_up(self, plan: Plan, earlier: Ledger | None) -> None:
        """Queue each byte of the plan's messages that one of its receivers lacks."""
        contents = [extents(self._video, plan, m) for m in range(len(plan.messages))]
        self._plan, self._users = plan, [user.id for user in plan.users]
        self._sizes, self._ledger = [pieces[-1].stop for pieces in contents], Ledger(plan, contents, earlier)
        self._earlier, self._held = earlier, earlier.held(self._users) if earlier else {}
        self._queues = [Queue(self._slack * size) for size in self._sizes]
        for m, (queue, size) in enumerate(zip(self._queues, self._sizes, strict=True)):
            lacking = (gaps(self._had(user, m), 0, size) for user in self._ledger.groups[m])
            queue.extend(union(span for spans in lacking for span in spans))
        read_tile = self._read_tile
        self._payloads = read_tile and [
            b"".join(_content(extent, read_tile, self._background) for extent in pieces)
            for pieces in contents
        ]

    def _had(self, user: str, message: int) -> list[tuple[int, int]]:
        """The bytes of a message that a user holds from earlier plans."""
        return self._ledger.placed(held, message) if (held := self._held.get(user)) else []

    def replanned(self, plan: Plan) -> Self:
        """Return the sender that takes over from this one, for a plan that has replaced its own.

        Its backlog leaves out the bytes that all of a message's receivers hold: those that were sent to them
        and not answered with a NACK. It keeps `frames_left` and the outer loop, and takes the answers that
        are still to come for earlier frames. This sender then only gives `data`.

        Raises:
            InvalidInputError: The plan is of another GOP, or of other sizes.
        """
        self._require_current()
        require_same_content(self._plan, plan)
        successor = copy.copy(self)
        successor._take_up(plan, self._ledger)
        self._replaced = True
        return successor

    def _require_current(self) -> None:
        if self._replaced:
            raise InvalidInputError("its plan was replaced; use the one that replanned returned", "sender")

    @property
    def backlog_bits(self) -> Floats:
        """What is still to be sent, lost bytes included, shape [message]."""
        return np.array([queue.bits for queue in self._queues])

    @property
    def backlog(self) -> dict[str, Any]:
        """For `schedule`: `backlog_bits`, `frames_left`, `plan_id`, and on `nr-slots` `snr_offsets_db`."""
        offsets = {"snr_offsets_db": self._loop.offsets_db(self._users)} if self._loop else {}
        left = {"backlog_bits": self.backlog_bits, "frames_left": self.frames_left}
        return {**left, "plan_id": self._plan.plan_id, **offsets}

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
            InvalidInputError: The schedule is of another GOP or plan.
        """
        if schedule.gop != (gop := self._plan.gop):
            raise InvalidInputError(f"expected one of GOP {gop}, got GOP {schedule.gop}", "schedule")
        if schedule.plan_id not in (None, own := self._plan.plan_id):
            raise InvalidInputError(f"expected one of plan {own!r}, got {schedule.plan_id!r}", "schedule")
        self.skip()
        sent, rows, chunks = schedule.rows, self._frames[-1], []
        rooms = zip(sent.message.tolist(), sent.size_bytes(self._frame_s).tolist(), strict=True)
        for row, (m, room_bytes) in enumerate(rooms):
            answers: dict[str, bool] = {}
            pieces = self._queues[m].take(room_bytes, answers)
            rows.append(_Row(self._ledger, m, pieces, answers, schedule.unserved))
            self._ledger.sent[m].append(Sent([piece[:2] for piece in pieces], answers, schedule.unserved))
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
        self._require_current()
        if not 0 <= frames_ago < len(self._frames):
            detail = f"expected one of the {len(self._frames)} frames so far, from 0, got {frames_ago}"
            raise InvalidInputError(detail, "frames_ago")
        rows = self._frames[-1 - frames_ago]
        if not 0 <= row < len(rows):
            raise InvalidInputError(f"expected one of that frame's {len(rows)} rows, got {row}", "row")
        ledger, m, pieces, answers, unserved = rows[row]
        for stranger in decoded.keys() - ledger.groups[m]:
            raise InvalidInputError(f"expected users of message {m}, got {stranger!r:.80}", "decoded")
        for user, answer in decoded.items():
            if user in answers or user in unserved:
                continue
            answers[user] = bool(answer)
            if self._loop:
                self._loop.update(user, decoded=answers[user])
            if not answer and ledger is self._ledger:
                had, queue = self._had(user, m), self._queues[m]
                pieces[:] = [
                    p for p in pieces if not (gaps(had, p.start, p.stop) and queue.put_back(p, user))
                ]
            elif not answer and pieces:
                self._make_up(user)

    def _make_up(self, user: str) -> None:
        """Queue what a user turns out to lack, after a NACK for a row of an earlier plan."""
        if self._earlier and user in self._held:
            self._held |= self._earlier.held([user])
            held = self._ledger.held([user])[user]
            for m in self._ledger.messages_of(user):
                queue = self._queues[m]
                queue.extend(gaps([*self._ledger.placed(held, m), *queue.spans], 0, self._sizes[m]))

    def skip(self) -> None:
        """Let a frame pass with nothing sent, as when its schedule came too late."""
        self._require_current()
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
