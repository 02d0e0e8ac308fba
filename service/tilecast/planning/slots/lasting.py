"""Groups that last from GOP to GOP.

Views change every second, and a headset's quality and strength do not. So the groups go by those. One holds
everybody, and can carry anything. The others are the users of one quality, or a group without its weakest
members, whose cost most tiles then need not pay. Each message goes to the cheapest group that holds all of
its receivers. In a later GOP, the few headsets whose move saves most may join or leave a group.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model import Group, Plan, User
from tilecast.model.arrays import Bools, Floats
from tilecast.planning.messages import DraftMessage, as_matrix, merge
from tilecast.planning.slots.arranging import Audience
from tilecast.planning.slots.grouping import UNICAST_PENALTY
from tilecast.scheduling.slots.allocation import mask_of
from tilecast.scheduling.slots.division import typical_costs

_MOVED_SHARE = 0.1
"""Of the headsets, newcomers included."""
_LEAST_SAVING = 0.01
"""Of the flat model's energy, for a move or a further group."""
_WEAKEST = 8
"""A new group leaves out up to so many of another's members."""


class Membership(NamedTuple):
    """The first group holds everybody."""

    numbers: tuple[int, ...]
    members: Bools
    """[group, user]"""

    @classmethod
    def of(cls, previous: Plan | None, users: Sequence[User]) -> "Membership":
        """The groups of the previous plan, among these users."""
        groups = previous.groups if previous else ()
        members = np.array([np.isin([user.id for user in users], group.users) for group in groups], bool)
        return cls(tuple(group.number for group in groups), members.reshape(len(groups), len(users)))

    def groups(self, users: Sequence[User]) -> tuple[Group, ...]:
        return tuple(
            Group(number=number, users=tuple(users[k].id for k in np.flatnonzero(row).tolist()))
            for number, row in zip(self.numbers, self.members, strict=True)
            if row.sum() > 1
        )


class Lasting:
    """The ways to send one list of messages in groups that last, with at most `most` for each headset."""

    def __init__(self, messages: Sequence[DraftMessage], audience: Audience, most: int) -> None:
        self._messages, self._audience, self._most = messages, audience, most
        self._wanted = as_matrix([message.receivers for message in messages], len(audience.user_cost))
        self._rates = np.array([message.rate_bps for message in messages])
        self._viewers = np.asarray(self._wanted.any(axis=0))
        alone = self._wanted.sum(axis=1) == 1
        self._unicast = np.where(alone, UNICAST_PENALTY * self._costs(self._wanted), np.inf)

    def memberships(self, before: Membership) -> list[Membership]:
        """The groups as they must be, and if that differs, as they would be after the moves that pay."""
        members = before.members & self._viewers
        newcomers = self._viewers & ~members[:1].any(axis=0)
        if 2 * newcomers.sum() > self._viewers.sum() or members.sum(axis=0).max() > self._most:
            return [self._designed()]
        members[0] = self._viewers
        kept = before._replace(members=self._moved(members, newcomers, 0))
        forced: Bools = (kept.members != before.members).any(axis=0)
        moves = int(_MOVED_SHARE * len(forced)) - forced.sum()
        moved = kept._replace(members=self._moved(kept.members, forced & self._viewers, moves))
        return [kept] if np.array_equal(kept.members, moved.members) else [kept, moved]

    def ways(self, membership: Membership) -> Iterator[list[DraftMessage]]:
        """The messages in the first group alone, then with one more at a time, the most useful first."""
        members, used = membership.members, [0]
        while True:
            yield self._joined(members[used], unicast=False)
            if (self._unicast < self._offers(members[used]).min(axis=0)).any():
                yield self._joined(members[used], unicast=True)
            others = [g for g in range(len(members)) if g not in used and members[g].sum() > 1]
            if not others:
                return
            used.append(min(others, key=lambda g: self._energy(members[[*used, g]])))

    def _designed(self) -> Membership:
        """Add the group that saves most, while any does and its members have room for it."""
        by_quality: dict[int, Bools] = {}
        for message, row in zip(self._messages, self._wanted, strict=True):
            for quality, _ in message.parts:
                by_quality[quality] = by_quality.get(quality, row) | row
        members = self._viewers[None]
        while len(members) < 16:
            full = members.sum(axis=0) >= self._most
            bases = [*by_quality.values(), *members]
            rows = [
                row
                for base in bases
                for row in self._without_weakest(base)
                if row.sum() > 1 and not (row & full).any()
            ]
            if not rows:
                break
            present = np.minimum(self._offers(members).min(axis=0), self._unicast)
            energies = np.minimum(self._offers(np.array(rows)), present) @ self._rates
            if not energies.min() < (1 - _LEAST_SAVING) * (present @ self._rates):
                break
            members = np.vstack([members, rows[energies.argmin()]])
        return Membership(tuple(range(len(members))), members)

    def _without_weakest(self, base: Bools) -> Iterator[Bools]:
        yield base
        weakest = np.argsort(-self._audience.user_cost * base, kind="stable")[:_WEAKEST]
        for count in range(1, len(weakest) + 1):
            for left_out in (weakest[:count], weakest[count - 1]):
                yield base & ~np.isin(np.arange(len(base)), left_out)

    def _moved(self, members: Bools, free: Bools, moves: int) -> Bools:
        """Let one headset at a time join or leave a group: any that is `free`, and so many others."""
        members, free = members.copy(), free.copy()
        for _ in range(int(free.sum() + max(moves, 0)) * self._most if len(members) > 1 else 0):
            energies = np.array([self._toggled(members, g) for g in range(1, len(members))])
            may = (free | (moves > 0)) & self._viewers & (members[1:] | (members.sum(axis=0) < self._most))
            saving = np.where(
                may, 1 - energies / self._energy(members) - _LEAST_SAVING * np.where(free, 0.1, 1.0), 0.0
            )
            g, k = divmod(int(saving.argmax()), len(free))
            if not saving[g, k] > 0:
                break
            members[g + 1, k], moves, free[k] = not members[g + 1, k], moves - (not free[k]), True
        return members

    def _toggled(self, members: Bools, g: int) -> Floats:
        """[user]: the energy if that user joined or left group g."""
        row, norm = members[g], self._audience.norm
        others = np.minimum(self._offers(np.delete(members, g, axis=0)).min(axis=0), self._unicast)
        sign, largest = np.where(row, -1, 1), self._audience.user_cost.max()
        terms = (self._audience.user_cost / largest) ** norm
        costs = largest * np.maximum(terms @ row + sign * terms, 0.0) ** (1 / norm)
        outside = (self._wanted & ~row).sum(axis=1) - sign[:, None] * self._wanted.T
        return np.asarray(np.where(outside == 0, np.minimum(costs[:, None], others), others) @ self._rates)

    def _offers(self, members: Bools) -> Floats:
        """[group, message]: the group's Q if it holds all of the message's receivers, and else infinite."""
        holds = (~members).astype(np.float32) @ self._wanted.T == 0
        return np.where(holds, self._costs(members)[:, None], np.inf)

    def _energy(self, members: Bools) -> float:
        return float(np.minimum(self._offers(members).min(axis=0), self._unicast) @ self._rates)

    def _costs(self, members: Bools) -> Floats:
        return typical_costs(members, self._audience.user_cost, self._audience.norm)

    def _joined(self, members: Bools, *, unicast: bool) -> list[DraftMessage]:
        offers, masks = self._offers(members), [mask_of(row) for row in members]
        alone = (self._unicast < offers.min(axis=0)) & unicast
        return merge(
            message if stays else message._replace(receivers=masks[g])
            for message, g, stays in zip(
                self._messages, offers.argmin(axis=0).tolist(), alone.tolist(), strict=True
            )
        )


def regrouped(before: Sequence[Group], after: Sequence[Group], users: Sequence[User]) -> tuple[str, ...]:
    """The users whose group numbers differ."""
    old, new = (
        {(user, group.number) for group in groups for user in group.users} for groups in (before, after)
    )
    changed = {user for user, _ in old ^ new}
    return tuple(user.id for user in users if user.id in changed)
