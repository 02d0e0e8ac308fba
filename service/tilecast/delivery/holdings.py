"""Which bytes of a GOP each headset holds, as far as the base station knows, under whichever plan."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from tilecast.errors import InvalidInputError
from tilecast.model import Extent, Plan

Span = tuple[int, int]
"""The bytes `[start, stop)`."""
Item = tuple[int | None, int]
"""A tile and its quality, or the background. Unlike a place in a message, it is the same in every plan."""
Held = dict[Item, list[Span]]


def union(spans: Iterable[Span]) -> list[Span]:
    """The same bytes in order, with gaps between the spans."""
    merged: list[Span] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], stop))
        elif start < stop:
            merged.append((start, stop))
    return merged


def gaps(spans: Iterable[Span], start: int, stop: int) -> list[Span]:
    """The bytes from `start` to `stop` that are in none of the spans."""
    edges = [start, *(edge for span in union(spans) for edge in span), stop]
    inside = ((max(low, start), min(high, stop)) for low, high in zip(edges[::2], edges[1::2], strict=True))
    return [(low, high) for low, high in inside if low < high]


def overlaps(spans: Sequence[Span], contents: Sequence[Extent]) -> Iterator[tuple[Extent, int, int]]:
    """Cut ordered spans of a message at the edges of its extents."""
    s = e = 0
    while s < len(spans) and e < len(contents):
        (start, stop), extent = spans[s], contents[e]
        if (low := max(start, extent.start)) < (high := min(stop, extent.stop)):
            yield extent, low, high
        s, e = (s + 1, e) if stop < extent.stop else (s, e + 1)


def require_same_content(old: Plan, new: Plan) -> None:
    """Bytes carry over from one plan to another only if they are the same GOP's."""
    for name in ("gop", "tile_bytes", "background_bytes"):
        if getattr(old, name) != getattr(new, name):
            raise InvalidInputError(f"expected the same {name} as in the plan that it replaces", "plan")


class Sent(NamedTuple):
    """What a row carried, and what became of it."""

    spans: list[Span]
    answers: dict[str, bool]
    unserved: tuple[str, ...]

    def reached(self, user: str) -> bool:
        """Whether one of its receivers is taken to have it. Silence is an ACK."""
        return self.answers.get(user, True) and user not in self.unserved


class Ledger:
    """What was sent under one plan. A headset holds it unless it was unserved or has answered with a NACK."""

    def __init__(self, plan: Plan, contents: Sequence[Sequence[Extent]], earlier: "Ledger | None") -> None:
        self.groups = [frozenset(message.users) for message in plan.messages]
        self.sent: list[list[Sent]] = [[] for _ in plan.messages]
        self._users, self._contents, self._earlier = {user.id for user in plan.users}, contents, earlier
        sizes = {(e.tile, e.quality): e.stop - e.start for pieces in contents for e in pieces}
        self._item_bytes: dict[Item, int] = (earlier._item_bytes if earlier else {}) | sizes

    def messages_of(self, user: str) -> list[int]:
        return [m for m, group in enumerate(self.groups) if user in group]

    def held(self, users: Iterable[str]) -> dict[str, Held]:
        """Under this plan and those before it. A headset that was missing from one starts with nothing."""
        found: dict[str, Held] = {user: {} for user in users}
        present = self._users & found.keys()
        if self._earlier:
            found |= self._earlier.held(present)
        for group, rows, contents in zip(self.groups, self.sent, self._contents, strict=True):
            if not (members := group & present):
                continue
            lossy = {user for row in rows for user, decoded in row.answers.items() if not decoded}
            lossy.update(*{row.unserved for row in rows})
            everything = union(span for row in rows for span in row.spans)
            for user in members:
                spans = _heard(rows, user) if user in lossy else everything
                for (tile, quality, base, _), start, stop in overlaps(spans, contents):
                    found[user].setdefault((tile, quality), []).append((start - base, stop - base))
        return found

    def whole(self, users: Iterable[str]) -> dict[str, set[Item]]:
        """What each headset holds whole."""
        return {
            user: {item for item, spans in held.items() if not gaps(spans, 0, self._item_bytes[item])}
            for user, held in self.held(users).items()
        }

    def placed(self, held: Held, message: int) -> list[Span]:
        """Where the bytes that a headset holds lie in one of this plan's messages."""
        return union(
            (base + start, base + stop)
            for tile, quality, base, _ in self._contents[message]
            for start, stop in held.get((tile, quality), ())
        )


def _heard(rows: Iterable[Sent], user: str) -> list[Span]:
    return union(span for row in rows if row.reached(user) for span in row.spans)
