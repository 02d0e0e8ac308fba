"""One slot's blocks, made smaller until they can be decoded together and keep the limits on power."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tilecast.scheduling.slots.filling import NO_BLOCK, Place, Shape, lowered
from tilecast.scheduling.slots.streams import Streams
from tilecast.scheduling.slots.task import SlotTask

_HEADROOM = 1 - 1e-6


class Wish(NamedTuple):
    """The blocks that a cluster would send in one slot."""

    streams: Streams
    place: Place
    shapes: tuple[Shape, ...]


class Sent(NamedTuple):
    """A block, without its slot."""

    streams: Streams
    stream: int
    place: Place
    shape: Shape
    power_w: float

    @property
    def message(self) -> int:
        return self.streams.messages[self.stream]


class Levels(NamedTuple):
    """Of any block's power on a resource block."""

    floor_w: float = 0.0
    ceiling_w: float = np.inf


def fit_slot(task: SlotTask, wishes: Sequence[Wish], levels: Levels) -> list[Sent]:
    """Bits are given up where they cost most for their priority. Each step shrinks a block, so it ends."""
    shapes = {wish.streams: list(wish.shapes) for wish in wishes}
    blocks = {wish.streams: _decodable(task, wish, shapes[wish.streams], levels) for wish in wishes}
    while True:
        sent = [block for each in blocks.values() for block in each]
        if _keeps_caps(task, sent):
            return sent
        worst = max(
            sent, key=lambda b: b.power_w * b.shape.length / (b.shape.size_bits * task.priority[b.message])
        )
        narrower = worst.power_w <= levels.floor_w  # A lower scheme would save it nothing.
        shapes[worst.streams][worst.stream] = lowered(
            worst.shape, worst.place, task.room.grid, narrower=narrower
        )
        wish = Wish(worst.streams, worst.place, ())
        blocks[worst.streams] = _decodable(task, wish, shapes[worst.streams], levels)


def _keeps_caps(task: SlotTask, sent: list[Sent]) -> bool:
    policy, slot_w = task.cell.policy, sum([block.power_w * block.shape.length for block in sent])
    if slot_w > (policy.max_power_w or np.inf) * _HEADROOM:
        return False
    if slot_w <= (cap_w := (policy.max_antenna_power_w or np.inf) * _HEADROOM):
        return True
    antennas_w = sum(b.power_w * b.streams.antenna_powers(b.stream, b.place, b.shape.length) for b in sent)
    return bool(np.max(antennas_w) <= cap_w)


def _decodable(task: SlotTask, wish: Wish, shapes: list[Shape], levels: Levels) -> list[Sent]:
    """The blocks of a cluster. While no powers within the levels will do, `shapes` are lowered."""
    streams, place, grid = wish.streams, wish.place, task.room.grid
    while True:
        if (powers := streams.powers(place, tuple(shapes), levels.floor_w)) is None:
            top = max(
                (shape.mcs, cost) for shape, cost in zip(shapes, streams.cost, strict=True) if shape.length
            )
            for s, shape in enumerate(shapes):
                if shape.length and shape.mcs == top[0]:
                    shapes[s] = (
                        lowered(shape, place, grid)
                        if shape.mcs
                        else NO_BLOCK
                        if streams.cost[s] == top[1]
                        else shape
                    )
            continue
        sent = [Sent(streams, s, place, shape, powers[s]) for s, shape in enumerate(shapes) if shape.length]
        over = [block for block in sent if block.power_w > levels.ceiling_w]
        if not over:
            return sent
        for block in over:
            shapes[block.stream] = lowered(block.shape, place, grid)
