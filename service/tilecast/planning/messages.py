"""Messages while the planner still works on them, with their receivers as the bits of an integer."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model import Message, Part, User
from tilecast.model.arrays import Bools
from tilecast.model.sizes import Rates, total_bps
from tilecast.planning.partition import TileSet

Qualities = tuple[int, ...]
"""The quality sent to each user of one tile set."""
Selection = tuple[Qualities, ...]
"""The qualities of every tile set: x of the paper."""


class DraftMessage(NamedTuple):
    """A message in the making."""

    receivers: int
    """Bit k is set if user k decodes it."""
    rate_bps: float
    parts: tuple[tuple[int, tuple[int, ...]], ...]
    """(quality, tiles)."""
    background: bool = False


def audiences(tile_set: TileSet, qualities: Qualities, grouping: str) -> list[tuple[int, int]]:
    """The quality and the receivers of each copy of a tile set that is sent."""
    if grouping == "unicast":
        return [(quality, 1 << user) for user, quality in zip(tile_set.users, qualities, strict=True)]
    receivers: dict[int, int] = {}
    for user, quality in zip(tile_set.users, qualities, strict=True):
        receivers[quality] = receivers.get(quality, 0) | 1 << user
    return sorted(receivers.items())


def group(
    sets: Sequence[TileSet],
    selection: Selection,
    rates: Rates,
    grouping: str,
    background: Sequence[DraftMessage] = (),
) -> list[DraftMessage]:
    """Turn a selection into messages under one of the policy's groupings, and add the `background`.

    Args:
        sets: From `partition`.
        selection: For each of them, the quality sent to each of its users.
        rates: A tile's bit/s at each quality, shape [quality − 1] or [tile, quality − 1].
        grouping: `paper`, `merged` or `unicast`.
    """
    messages = []
    for tile_set, qualities in zip(sets, selection, strict=True):
        rate_bps = total_bps(rates, tile_set.tiles)
        for quality, receivers in audiences(tile_set, qualities, grouping):
            messages.append(DraftMessage(receivers, rate_bps[quality - 1], ((quality, tile_set.tiles),)))
    messages += background
    return messages if grouping == "paper" else merge(messages)


def merge(messages: Iterable[DraftMessage]) -> list[DraftMessage]:
    """Join messages with the same receivers. They cost the same on every subcarrier, so nothing is lost."""
    joined: dict[Hashable, DraftMessage] = {}
    for message in messages:
        twin = joined.get(message.receivers)
        joined[message.receivers] = message if twin is None else join(twin, message)
    return list(joined.values())


def join(first: DraftMessage, second: DraftMessage) -> DraftMessage:
    """One message that carries both to all of their receivers."""
    return DraftMessage(
        first.receivers | second.receivers,
        first.rate_bps + second.rate_bps,
        first.parts + second.parts,
        first.background or second.background,
    )


def as_matrix(receivers: Sequence[int], num_users: int) -> Bools:
    """Unpack receiver bits to shape [message, user]."""
    width = num_users // 8 + 1
    packed = np.frombuffer(b"".join(bits.to_bytes(width, "little") for bits in receivers), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=num_users, bitorder="little").astype(bool)


def finish_messages(drafts: Sequence[DraftMessage], users: Sequence[User]) -> tuple[Message, ...]:
    """The finished messages, with one part per quality."""
    messages = []
    for message, row in zip(
        drafts, as_matrix([draft.receivers for draft in drafts], len(users)), strict=True
    ):
        tiles: dict[int, list[int]] = {}
        for quality, some in message.parts:
            tiles.setdefault(quality, []).extend(some)
        parts = tuple(Part(quality=quality, tiles=tuple(sorted(tiles[quality]))) for quality in sorted(tiles))
        ids = tuple(users[k].id for k in np.flatnonzero(row).tolist())
        messages.append(
            Message(users=ids, parts=parts, required_bps=message.rate_bps, background=message.background)
        )
    return tuple(messages)
