"""The base station's side of a GOP: each message's queue, and which bytes go in each row of a schedule."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from tilecast.delivery.holdings import Ledger, Sent, gaps, require_same_content
from tilecast.delivery.offer import Offer
from tilecast.delivery.outer_loop import OuterLoop
from tilecast.delivery.queue import Queue
from tilecast.delivery.standing import Hearing, Losses, Standing
from tilecast.delivery.worth import Worth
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
    sent: Sent
    hearings: Mapping[str, Hearing]
    """Of its frame."""
    presumed: set[str]
    """Those for whom the outer loop has counted it as decoded."""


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
        self._frame_share, self._losses, self._offer = 1 / self.frames_left, Losses(), Offer(cell, plan)
        self._take_up(plan, None, Worth(cell.video, plan))

    def _take_up(self, plan: Plan, earlier: Ledger | None, worth: Worth) -> None:
        """Queue each byte of the plan's messages that one of its receivers lacks."""
        contents = [extents(self._video, plan, m) for m in range(len(plan.messages))]
        self._plan, self._users, self._worth = plan, [user.id for user in plan.users], worth
        self._ledger, self._earlier = Ledger(plan, contents, earlier), earlier
        self._sizes, held = (
            [pieces[-1].stop for pieces in contents],
            earlier.held(self._users) if earlier else {},
        )
        self._user_bytes: Counter[str] = Counter()
        self._queues = []
        for m, group in enumerate(self._ledger.groups):
            had = {user: self._ledger.placed(held[user], m) if held else [] for user in group}
            self._queues.append(Queue(contents[m], had, worth, self._slack))
            self._user_bytes.update(dict.fromkeys(group, self._sizes[m]))
        self._standing = Standing()
        read_tile = self._read_tile
        self._payloads = read_tile and [
            b"".join(_content(extent, read_tile, self._background) for extent in pieces)
            for pieces in contents
        ]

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
        worth = Worth(self._video, plan, self._still_promised(plan) if self._frames else None)
        successor._take_up(plan, self._ledger, worth)
        self._offer.take_up(plan)
        self._replaced = True
        return successor

    def _still_promised(self, plan: Plan) -> dict[str, set[int | None]]:
        """What each user has asked for since the GOP began, less the tiles that it has at another quality."""
        promised = {
            user: set(tiles) for user, tiles in self._worth.promised.items() if user in self._user_bytes
        }
        whole = self._ledger.whole(promised)
        for grant in plan.grants:
            others = {
                tile for tile, q in whole.get(grant.user, ()) if tile is not None and q != grant.quality
            }
            promised.get(grant.user, set()).difference_update(others)
        return promised

    def _require_current(self) -> None:
        if self._replaced:
            raise InvalidInputError("its plan was replaced; use the one that replanned returned", "sender")

    def _ordered_queues(self) -> list[Queue]:
        """The queues, after any change in who is behind or away."""
        if (standing := self._losses.standing(self._user_bytes)) != self._standing:
            self._standing = standing
            for queue in self._queues:
                queue.follow(standing)
        return self._queues

    @property
    def backlog_bits(self) -> Floats:
        """What is still to be sent, shape [message]. Lost bytes count once their headset can hear them."""
        return np.array([queue.bits for queue in self._ordered_queues()])

    @property
    def backlog(self) -> dict[str, Any]:
        """For `schedule`: `backlog_bits`, `frames_left`, `plan_id`, and on `nr-slots` `snr_offsets_db`.

        While the rest of the GOP cannot carry the whole backlog, it holds just the next frame's bytes, those
        that matter most, and its `frames_left` is 1.
        """
        offsets = {"snr_offsets_db": self._loop.offsets_db(self._users)} if self._loop else {}
        left = {"backlog_bits": self.backlog_bits, "frames_left": self.frames_left}
        catching_up = self._earlier is not None or bool(self._standing.behind)
        if (bits := self._offer.bits(self._queues, self.frames_left, catching_up=catching_up)) is not None:
            left = {"backlog_bits": bits, "frames_left": 1}
        return {**left, "plan_id": self._plan.plan_id, **offsets}

    def send(self, schedule: Schedule) -> list[Chunk]:
        """Take one frame's bytes off the queues, and count the frame.

        Args:
            schedule: The frame's. Its rows are its `blocks`, which carry `size_bits`, or else its
                `transmissions`, which carry `rate_bps × frame_s` bits.

        Returns:
            Chunks, in the order of the rows. The background goes first, then tiles that are begun, then the
            rest from the views' centres outward, so a row may have several chunks. A byte that spans two
            transmissions is listed with the later one.

        Raises:
            InvalidInputError: The schedule is of another GOP or plan.
        """
        if schedule.gop != (gop := self._plan.gop):
            raise InvalidInputError(f"expected one of GOP {gop}, got GOP {schedule.gop}", "schedule")
        if schedule.plan_id not in (None, own := self._plan.plan_id):
            raise InvalidInputError(f"expected one of plan {own!r}, got {schedule.plan_id!r}", "schedule")
        self._count_frame()
        carried, chunks = schedule.rows, []
        messages, rooms = carried.message.tolist(), carried.size_bytes(self._frame_s).tolist()
        listeners = {m: self._ledger.groups[m].difference(schedule.unserved) for m in set(messages)}
        self._offer.observe(schedule, sum(rooms))
        hearings = self._note_listeners(schedule, listeners, Counter(messages))
        queues = self._ordered_queues()
        for row, (m, room_bytes) in enumerate(zip(messages, rooms, strict=True)):
            queues[m].take(room_bytes, sent := Sent([], {}, schedule.unserved))
            presumed = self._loop.presume(listeners[m]) if self._loop else set()
            self._frames[-1].append(_Row(self._ledger, m, sent, hearings, presumed))
            self._ledger.sent[m].append(sent)
            chunks += [Chunk(row, m, *span) for span in sent.spans]
        return chunks

    def _note_listeners(
        self, schedule: Schedule, listeners: Mapping[int, frozenset[str]], message_rows: Counter[int]
    ) -> Mapping[str, Hearing]:
        """Note how many of a frame's rows each user has, and whom the frame passes over."""
        rows: Counter[str] = Counter()
        for m, count in message_rows.items():
            for user in listeners[m]:
                rows[user] += count
        if self._loop:
            self._loop.idle(u for u in self._users if u in schedule.unserved or u not in self._user_bytes)
        return self._losses.add_frame(rows, schedule.unserved, self._frame_share)

    def acknowledge(self, row: int, decoded: Mapping[str, bool], *, frames_ago: int = 0) -> None:
        """Take headsets' ACKs and NACKs for a row, all at once or as they come.

        Bytes that a headset lacks go back in the backlog, once for the whole group. Silence is an ACK. Only a
        headset's first answer for a row counts, and none of one that the schedule left `unserved`, which is
        owed the row anyway.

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
        ledger, m, sent, *_ = rows[row]
        for stranger in decoded.keys() - ledger.groups[m]:
            raise InvalidInputError(f"expected users of message {m}, got {stranger!r:.80}", "decoded")
        for user, answer in decoded.items():
            if user not in sent.answers and user not in sent.unserved:
                self._answer(rows[row], user, decoded=bool(answer))

    def _answer(self, row: _Row, user: str, *, decoded: bool) -> None:
        row.sent.answers[user] = decoded
        if self._loop:
            if user in row.presumed:
                self._loop.retract(user)
            self._loop.update(user, decoded=decoded)
        if decoded:
            return self._losses.add_ack(user)
        lost_bytes = sum(stop - start for start, stop in row.sent.spans)
        self._losses.add_nack(user, row.hearings[user], lost_bytes / max(self._user_bytes[user], 1))
        if row.ledger is self._ledger:
            return self._queues[row.message].put_back(row.sent.spans, user)
        return self._make_up(user)

    def _make_up(self, user: str) -> None:
        """Queue what a user turns out to lack, after a NACK for a row of an earlier plan."""
        held = self._earlier.held([user])[user] if self._earlier else {}
        for m in self._ledger.messages_of(user):
            self._queues[m].disown(gaps(self._ledger.placed(held, m), 0, self._sizes[m]), user)

    def skip(self) -> None:
        """Let a frame pass with nothing sent, as when its schedule came too late."""
        self._count_frame()
        self._offer.miss()

    def _count_frame(self) -> None:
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
