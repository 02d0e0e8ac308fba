"""From each bundle's slots to the frame's blocks.

Under `power_range_db`, the dearest block sets a ceiling, and so a floor for the others. One that needs less
takes the highest scheme that the floor gives it, on fewer resource blocks.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from tilecast.model import Block
from tilecast.model.arrays import Floats, Ints
from tilecast.radio.consumption import Objective
from tilecast.scheduling.slots.division import curve_of
from tilecast.scheduling.slots.filling import fill
from tilecast.scheduling.slots.limits import Levels, Sent, Wish, fit_slot
from tilecast.scheduling.slots.room import Slot
from tilecast.scheduling.slots.seeds import Seeds
from tilecast.scheduling.slots.streams import Streams
from tilecast.scheduling.slots.task import SlotTask

_SLACK = 1.015
"""On a ceiling, for the tolerance of the powers."""
_RAISINGS = 6
"""Of the ceiling, where streams that are raised to the floor disturb the others."""


class Slotted(NamedTuple):
    """A frame's blocks."""

    slots: dict[int, list[Sent]]
    sent_bits: Floats
    """[message]"""
    missing_bits: Floats
    """[message]"""
    radiated_w: float = 0.0
    """The mean over the frame."""
    peak_w: float = 0.0
    """Radiated in any slot."""
    cost_w: float = 0.0
    """By the cell's `Objective`."""
    notes: tuple[str, ...] = ()
    seeds: Seeds | None = None

    @property
    def rank(self) -> tuple[float, float]:
        return float(self.missing_bits.sum()), self.cost_w

    def risk(self, users: int) -> Floats:
        """[user]: its highest `Streams.risk`. Its messages fade together, being on one channel."""
        clusters = dict.fromkeys([block.streams for sent in self.slots.values() for block in sent])
        return np.asarray(np.max([np.zeros(users), *(each.risk() for each in clusters)], axis=0))

    def blocks(self) -> Iterator[Block]:
        for slot in sorted(self.slots):
            for streams, stream, place, (mcs, length, size_bits), power_w in self.slots[slot]:
                yield Block(
                    slot=slot,
                    message=streams.messages[stream],
                    resource_blocks=place.allocation.ranges(length),
                    mcs=mcs,
                    size_bits=size_bits,
                    power_w=power_w,
                    beamformers=streams.beams(stream, place, length),
                    dmrs_port=stream,
                )


class _Turn(NamedTuple):
    """A bundle and its slots."""

    clusters: Sequence[Streams]
    slots: list[Slot]


def send(task: SlotTask, bundles: Sequence[Sequence[Streams]], counts: Ints, bits: Floats) -> Slotted:
    """Send these bits of each message, with so many slots [bundle, class] for each bundle."""
    free, range_db = [iter(slots) for slots in task.room.slots], task.cell.policy.slots.power_range_db
    turns = [
        _Turn(clusters, [*islice(free[0], first), *islice(free[1], second)])
        for clusters, (first, second) in zip(bundles, counts.tolist(), strict=True)
    ]
    wishes = {
        each: _wishes(task, each, turn.slots, bits, cut=range_db is None)
        for turn in turns
        for each in turn.clusters
    }
    slots = _fit(task, turns, wishes, Levels())
    if range_db is not None and slots:
        ceiling_w = max(block.power_w for sent in slots.values() for block in sent)
        for _ in range(_RAISINGS):
            levels = _levels(ceiling_w, range_db)
            wishes = {
                each: _levelled(task, each, turn.slots, bits, levels)
                for turn in turns
                for each in turn.clusters
            }
            needed_w = max(_highest_w(each, levels.floor_w) for each in wishes.values())
            if needed_w <= levels.ceiling_w or not needed_w < 2 * ceiling_w:
                break
            ceiling_w = needed_w * _SLACK
        slots = _fit(task, turns, wishes, levels)
    return _tally(task, slots)


def _levels(highest_w: float, range_db: float) -> Levels:
    return Levels(highest_w * _SLACK * 10 ** (-range_db / 10), highest_w * _SLACK)


def _wishes(
    task: SlotTask,
    streams: Streams,
    slots: list[Slot],
    bits: Floats,
    least_mcs: Sequence[int] = (),
    *,
    cut: bool,
) -> list[Wish]:
    places, least_mcs = [streams.place(slot) for slot in slots], least_mcs or [0] * len(streams.messages)
    shapes = [
        fill(bits[m], places, task.room.grid, mcs, cut=cut)
        for m, mcs in zip(streams.messages, least_mcs, strict=True)
    ]
    return [Wish(streams, place, each) for place, each in zip(places, zip(*shapes, strict=True), strict=True)]


def _levelled(
    task: SlotTask, streams: Streams, slots: list[Slot], bits: Floats, levels: Levels
) -> list[Wish]:
    """The narrowest blocks that stay under the ceiling, among a few schemes around what the floor gives."""
    curve = curve_of(task.room.grid)
    point = curve.snr.searchsorted(levels.floor_w / streams.cost)
    best, least_w = None, np.inf
    for lower in range(4):
        for cut in (True, False):
            wishes = _wishes(
                task,
                streams,
                slots,
                bits,
                curve.mcs[(point - lower).clip(1, len(curve.mcs) - 1)].tolist(),
                cut=cut,
            )
            if _highest_w(wishes, levels.floor_w) <= levels.ceiling_w:
                if (energy_w := _energy_w(wishes, levels.floor_w)) < least_w:
                    best, least_w = wishes, energy_w
                break
        if best and lower:
            return best
    return _wishes(task, streams, slots, bits, cut=False)


def _highest_w(wishes: list[Wish], floor_w: float) -> float:
    return max(
        (max(wish.streams.powers(wish.place, wish.shapes, floor_w) or [np.inf]) for wish in wishes),
        default=0.0,
    )


def _energy_w(wishes: list[Wish], floor_w: float) -> float:
    return sum(
        power_w * shape.length
        for wish in wishes
        for power_w, shape in zip(
            wish.streams.powers(wish.place, wish.shapes, floor_w) or (), wish.shapes, strict=False
        )
    )


def _fit(
    task: SlotTask, turns: list[_Turn], wishes: dict[Streams, list[Wish]], levels: Levels
) -> dict[int, list[Sent]]:
    """The blocks of each slot that has any. Slots often repeat."""
    slots, fitted = {}, dict[tuple[Wish, ...], list[Sent]]()
    for turn in turns:
        for n, slot in enumerate(turn.slots):
            together = tuple([wishes[each][n] for each in turn.clusters])
            if together not in fitted:
                fitted[together] = fit_slot(task, together, levels)
            if fitted[together]:
                slots[slot.number] = fitted[together]
    return slots


def _tally(task: SlotTask, slots: dict[int, list[Sent]]) -> Slotted:
    grid, sent_bits, radiated_w, peak_w, airtime = task.room.grid, [0.0] * len(task.bits), 0.0, 0.0, 0.0
    for sent in slots.values():
        slot_w, kind = 0.0, sent[0].place.kind
        for block in sent:
            sent_bits[block.message] += block.shape.size_bits
            slot_w += block.power_w * block.shape.length
        radiated_w, peak_w, airtime = (
            radiated_w + slot_w * grid.airtime(kind),
            max(peak_w, slot_w),
            airtime + grid.on_time(kind),
        )
    cost_w = Objective.of(task.cell).cost_w(radiated_w, airtime, len(task.antennas))
    return Slotted(
        slots, np.array(sent_bits), np.maximum(task.bits - sent_bits, 0.0), radiated_w, peak_w, cost_w
    )
