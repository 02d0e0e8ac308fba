"""Each block's scheme and length, so that a message's slots hold its bits with little to spare."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from tilecast.radio.grid import Grid
from tilecast.scheduling.slots.allocation import Allocation


class Place(NamedTuple):
    """Where a cluster lies in one slot."""

    kind: int
    allocation: Allocation


class Shape(NamedTuple):
    """Of a block, which starts where its place does."""

    mcs: int
    length: int
    """In resource blocks; 0 for no block."""
    size_bits: int


NO_BLOCK = Shape(0, 0, 0)


@lru_cache(16384)
def shapes_of(grid: Grid, kind: int, length: int) -> list[Shape]:
    """For each MCS, the largest block of this length that the cell may send up to it."""
    sizes = grid.size_bits[kind, :, length].tolist()
    return [
        Shape(mcs, length, sizes[mcs]) if mcs >= 0 else NO_BLOCK
        for mcs in grid.allowed[kind, :, length].tolist()
    ]


def fill(
    bits: float, places: Sequence[Place], grid: Grid, least_mcs: int = 0, *, cut: bool = True
) -> list[Shape]:
    """A shape for each place: two neighbouring schemes, and if `cut`, one block that is shorter.

    Schemes lie a decibel or two apart, so one for all slots would waste about half of that. Where `least_mcs`
    holds more than the bits, the last places get no block.
    """
    ladders = [shapes_of(grid, place.kind, place.allocation.width) for place in places]
    mcs, top = least_mcs, grid.size_bits.shape[1] - 1
    while mcs < top:
        middle = (mcs + top) // 2
        mcs, top = (
            (mcs, middle) if sum([each[middle].size_bits for each in ladders]) >= bits else (middle + 1, top)
        )
    shapes = [ladder[mcs] for ladder in ladders]
    spare = sum([shape.size_bits for shape in shapes]) - bits
    for n in range(len(places)) if mcs > least_mcs else reversed(range(len(places))):
        lower = ladders[n][mcs - 1] if mcs > least_mcs else NO_BLOCK
        if (saved := shapes[n].size_bits - lower.size_bits) <= spare:
            shapes[n], spare = lower, spare - saved
    if cut and spare > 0:
        n = max(range(len(shapes)), key=lambda n: (shapes[n].length > 0, shapes[n].mcs))
        (kind, allocation), shape = places[n], shapes[n]
        sizes = grid.size_bits[kind, shape.mcs, allocation.lengths]
        for length in allocation.lengths[sizes >= shape.size_bits - spare].tolist():
            if (shorter := shapes_of(grid, kind, length)[shape.mcs]).size_bits >= shape.size_bits - spare:
                shapes[n] = shorter
                break
    return shapes


def lowered(shape: Shape, place: Place, grid: Grid, *, narrower: bool = False) -> Shape:
    """The next smaller block: of the next scheme down, or else, or if asked, shorter."""
    if (
        shape.mcs
        and not narrower
        and (lower := shapes_of(grid, place.kind, shape.length)[shape.mcs - 1]).length
    ):
        return lower
    lengths = place.allocation.lengths
    length = int(lengths[lengths <= shape.length * (0.9 if narrower else 2 / 3)][-1])
    return shapes_of(grid, place.kind, length)[shape.mcs]
