"""The order of a message's bytes, on which sender and headset agree through the plan alone."""

from typing import NamedTuple

from tilecast.model.cell import Video
from tilecast.model.plan import Plan


class Extent(NamedTuple):
    """The bytes `[start, stop)` of a message."""

    tile: int | None
    """None for the background."""
    quality: int
    """0 for the background."""
    start: int
    """Counted from the message's first byte."""
    stop: int
    """One past the last byte."""


def extents(video: Video, plan: Plan, message: int) -> list[Extent]:
    """Where everything lies in one of the plan's messages.

    The background comes first. Then come the parts in their order, each with its tiles in their order, with
    no headers or padding. Where the plan has no sizes, a tile takes the whole bytes of one GOP at its rate.

    Args:
        video: The cell's.
        plan: The GOP's.
        message: An index into `plan.messages`.

    Returns:
        The byte ranges, in order and with no gaps from 0.
    """
    planned, bytes_per_bps = plan.messages[message], video.gop_s / 8
    pieces: list[tuple[int | None, int, int]] = []
    if planned.background:
        nominal = int(video.background_bps * bytes_per_bps)
        pieces.append((None, 0, nominal if plan.background_bytes is None else plan.background_bytes))
    for part in planned.parts:
        nominal = int(video.tile_rates_bps[part.quality - 1] * bytes_per_bps)
        pieces += [
            (tile, part.quality, plan.tile_bytes[tile][part.quality - 1] if plan.tile_bytes else nominal)
            for tile in part.tiles
        ]
    found, start = [], 0
    for tile, quality, size in pieces:
        found.append(Extent(tile, quality, start, start := start + size))
    return found
