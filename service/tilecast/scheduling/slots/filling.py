"""Each block's scheme and length, so that a message's slots hold its bits with little to spare."""

from collections.abc import Sequence
from typing import NamedTuple

from tilecast.model.arrays import Ints


class Shape(NamedTuple):
    """Of a block, which starts where its cluster does."""

    mcs: int
    length: int
    """In resource blocks; 0 for no block."""


def fill(bits: float, kinds: Sequence[int], width: int, size_bits: Ints) -> list[Shape]:
    """A shape for each slot, given their kinds: two neighbouring schemes, and at most one block cut short.

    Schemes lie a decibel or two apart, so one for all slots would waste about half of that.
    """
    sizes = size_bits[:, :, width].tolist()
    special = sum(kinds)
    totals = [(len(kinds) - special) * full + special * short for full, short in zip(*sizes, strict=True)]
    mcs = next((j for j, total in enumerate(totals) if total >= bits), len(totals) - 1)
    shapes, spare = [Shape(mcs, width)] * len(kinds), totals[mcs] - bits
    for slot, kind in enumerate(kinds):
        saved = sizes[kind][mcs] - (sizes[kind][mcs - 1] if mcs else 0)
        if saved <= spare:
            shapes[slot], spare = Shape(mcs - 1, width) if mcs else Shape(0, 0), spare - saved
    if spare > 0:
        slot = max(
            (slot for slot, shape in enumerate(shapes) if shape.length), key=lambda slot: shapes[slot].mcs
        )
        by_length = size_bits[kinds[slot], shapes[slot].mcs, : width + 1]
        shapes[slot] = Shape(shapes[slot].mcs, int((by_length >= by_length[-1] - spare).argmax()))
    return shapes


def lowered(shape: Shape) -> Shape:
    """The next smaller block."""
    return Shape(shape.mcs - 1, shape.length) if shape.mcs else Shape(0, shape.length * 2 // 3)
