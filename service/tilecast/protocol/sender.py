"""The base station's side of a GOP: each message's queue, and which bytes go in each transmission."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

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


class Sender:
    """The queues of one plan's messages, for one GOP.

    Args:
        cell: The cell that the plan is for.
        plan: The GOP's.
        read_tile: Gives the bytes of a tile at a quality. Without it, there are byte ranges but no `data`.
        background: The background's bytes, if the plan has one.

    Attributes:
        frames_left: Counts down from `video.gop_s / radio.frame_s`.

    Raises:
        InvalidInputError: A tile or the background is not of the size that was planned.

    Examples:
        ```python
        sender = Sender(cell, plan, read_tile)
        while sender.frames_left:
            schedule = client.schedule("lab", plan.gop, measure_csi(), **sender.backlog)
            for chunk in sender.send(schedule):
                transmit(chunk, sender.data(chunk))
        ```
    """

    def __init__(
        self,
        cell: Cell,
        plan: Plan,
        read_tile: Callable[[int, int], bytes] | None = None,
        background: bytes = b"",
    ) -> None:
        self._gop, self._frame_s = plan.gop, cell.radio.frame_s
        self.frames_left = max(math.floor(cell.video.gop_s / self._frame_s * (1 + _ROUNDING)), 1)
        contents = [extents(cell.video, plan, m) for m in range(len(plan.messages))]
        self._size_bytes = [pieces[-1].stop for pieces in contents]
        self._sent_bytes = [0.0] * len(contents)
        self._payloads = read_tile and [
            b"".join(_content(extent, read_tile, background) for extent in pieces) for pieces in contents
        ]

    @property
    def backlog_bits(self) -> Floats:
        """What is still to be sent, shape [message]."""
        return np.asarray(8.0 * np.subtract(self._size_bytes, self._sent_bytes))

    @property
    def backlog(self) -> dict[str, Any]:
        """`backlog_bits` and `frames_left`, as the keyword arguments of `schedule`."""
        return {"backlog_bits": self.backlog_bits, "frames_left": self.frames_left}

    def send(self, schedule: Schedule) -> list[Chunk]:
        """Take one frame's bytes off the queues, and count the frame.

        Args:
            schedule: The frame's. Each row carries `rate_bps × frame_s` bits.

        Returns:
            A chunk for each row that has a byte to carry, in the order of the rows. A byte that spans two
            rows is listed with the later one.

        Raises:
            InvalidInputError: The schedule is of another GOP.
        """
        if schedule.gop != self._gop:
            raise InvalidInputError(f"expected one of GOP {self._gop}, got GOP {schedule.gop}", "schedule")
        self.skip()
        sent, chunks = schedule.transmissions, []
        carried_bytes = (sent.rate_bps * self._frame_s / 8).tolist()
        for row, (m, carried) in enumerate(zip(sent.message.tolist(), carried_bytes, strict=True)):
            before, size = self._sent_bytes[m], self._size_bytes[m]
            after = self._sent_bytes[m] = (
                size if before + carried >= size * (1 - _ROUNDING) else before + carried
            )
            if int(after) > int(before):
                chunks.append(Chunk(row, m, int(before), int(after)))
        return chunks

    def skip(self) -> None:
        """Let a frame pass with nothing sent, as when its schedule came too late."""
        self.frames_left = max(self.frames_left - 1, 0)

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
