"""Messages while the planner still works on them, with their receivers as the bits of an integer."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model import Message, Part, User
from tilecast.model.arrays import Bools
from tilecast.model.sizes import Rates, total_bps
from tilecast.planning.partition import TileSet

Levels = tuple[int, ...]
"""The quality sent to each user of one tile set."""
Selection = tuple[Levels, ...]
"""The levels of every tile set: x of the paper."""


class Stream(NamedTuple):
    """A message in the making."""

    receivers: int
    """Bit k is set if user k decodes it."""
    rate_bps: float
    parts: tuple[tuple[int, tuple[int, ...]], ...]
    """(quality, tiles)."""
    background: bool = False


def audiences(tile_set: TileSet, levels: Levels, grouping: str) -> list[tuple[int, int]]:
    """The quality and the receivers of each copy of a tile set that is sent."""
    if grouping == "unicast":
        return [(level, 1 << user) for user, level in zip(tile_set.users, levels, strict=True)]
    receivers: dict[int, int] = {}
    for user, level in zip(tile_set.users, levels, strict=True):
        receivers[level] = receivers.get(level, 0) | 1 << user
    return sorted(receivers.items())


def group(
    sets: Sequence[TileSet],
    selection: Selection,
    rates: Rates,
    grouping: str,
    background: Sequence[Stream] = (),
) -> list[Stream]:
    """Turn a selection into streams under one of the policy's groupings, and add the `background`."""
    streams = []
    for tile_set, levels in zip(sets, selection, strict=True):
        rate_bps = total_bps(rates, tile_set.tiles)
        for level, receivers in audiences(tile_set, levels, grouping):
            streams.append(Stream(receivers, rate_bps[level - 1], ((level, tile_set.tiles),)))
    streams += background
    return streams if grouping == "paper" else merge(streams)


def merge(streams: Iterable[Stream]) -> list[Stream]:
    """Join streams with the same receivers. They cost the same on every subcarrier, so nothing is lost."""
    joined: dict[Hashable, Stream] = {}
    for stream in streams:
        twin = joined.get(stream.receivers)
        joined[stream.receivers] = stream if twin is None else join(twin, stream)
    return list(joined.values())


def join(first: Stream, second: Stream) -> Stream:
    """One stream that carries both to all of their receivers."""
    return Stream(
        first.receivers | second.receivers,
        first.rate_bps + second.rate_bps,
        first.parts + second.parts,
        first.background or second.background,
    )


def as_matrix(receivers: Sequence[int], num_users: int) -> Bools:
    """Unpack receiver bits to shape [stream, user]."""
    width = num_users // 8 + 1
    packed = np.frombuffer(b"".join(bits.to_bytes(width, "little") for bits in receivers), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=num_users, bitorder="little").astype(bool)


def as_messages(streams: Sequence[Stream], users: Sequence[User]) -> tuple[Message, ...]:
    """The finished messages, with one part per quality."""
    messages = []
    for stream, row in zip(streams, as_matrix([s.receivers for s in streams], len(users)), strict=True):
        tiles: dict[int, list[int]] = {}
        for quality, some in stream.parts:
            tiles.setdefault(quality, []).extend(some)
        parts = tuple(Part(quality=quality, tiles=tuple(sorted(tiles[quality]))) for quality in sorted(tiles))
        ids = tuple(users[k].id for k in np.flatnonzero(row).tolist())
        messages.append(
            Message(users=ids, parts=parts, required_bps=stream.rate_bps, background=stream.background)
        )
    return tuple(messages)
