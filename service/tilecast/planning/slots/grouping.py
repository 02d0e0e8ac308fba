"""From a message for each receiver set to a few groups.

While the SINRs are low, a group's energy is its bits times the cost Q of reaching all of its receivers.
Messages are joined where that sum rises least. Fewer groups cost more by it, but each can then have more
slots.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from tilecast.model.arrays import Bools, Floats, Ints
from tilecast.planning.messages import DraftMessage, as_matrix, join, merge
from tilecast.scheduling.slots.division import typical_costs

_SWEEPS = 2
UNICAST_PENALTY = 1.3
"""On the cost of bits that move to a message of their own, for the slots that it takes."""


class Grouping:
    """The ways to group one list of messages, given each user's cost and the `norm` of `typical_costs`."""

    def __init__(
        self, messages: Sequence[DraftMessage], user_cost: Floats, norm: float, max_groups_per_user: int
    ) -> None:
        self._messages, self._most, self._norm = messages, max_groups_per_user, norm
        self._user_cost = np.maximum(user_cost / user_cost.max(), 1e-30)
        self._members = as_matrix([message.receivers for message in messages], len(user_cost)).astype(
            np.float64
        )
        self._rates = np.array([message.rate_bps for message in messages])

    def labellings(self, most: int) -> Iterator[Ints]:
        """Each message's group, for each number of groups from `most` down to 1."""
        members, rates, label = self._members.copy(), self._rates.copy(), np.arange(len(self._rates))
        weight = self._user_cost**self._norm
        energy = rates * self._costs(members)

        def rise(rows: Ints) -> Floats:
            union = (members[rows] @ weight)[:, None] + ((1 - members[rows]) * weight) @ members.T
            joined = (rates[rows, None] + rates) * union ** (1 / self._norm) - energy[rows, None] - energy
            return np.where(
                (label == np.arange(len(label))) & (rows[:, None] != np.arange(len(label))), joined, np.inf
            )

        rises = rise(label)
        for count in range(len(label), 0, -1):
            if count <= most:
                yield np.unique(label, return_inverse=True)[1]
            a, b = sorted(divmod(int(rises.argmin()), len(label)))
            if count > 1:
                members[a], rates[a], label[label == b] = (
                    np.maximum(members[a], members[b]),
                    rates[a] + rates[b],
                    a,
                )
                energy[a] = rates[a] * self._costs(members[a])
                rises[a] = rises[:, a] = rise(np.array([a]))[0]
                rises[b] = rises[:, b] = np.inf

    def refined(self, label: Ints) -> Ints:
        """Move single messages to the group where they add least, if their users' limits allow."""
        label, groups = label.copy(), label.max() + 1
        wanting = np.eye(groups)[label].T @ self._members
        rates = np.bincount(label, self._rates)
        for index in list(np.argsort(-self._rates, kind="stable")) * _SWEEPS:
            old, row, rate = label[index], self._members[index], self._rates[index]
            wanting[old], rates[old] = wanting[old] - row, rates[old] - rate
            without, joined = wanting > 0, wanting + row > 0
            rise = (rates + rate) * self._costs(joined) - rates * self._costs(without)
            full = without[without.sum(axis=1) > 1].sum(axis=0) >= self._most
            rise[((joined & ~without) @ full) & (np.arange(groups) != old)] = np.inf
            new = label[index] = rise.argmin()
            wanting[new], rates[new] = wanting[new] + row, rates[new] + rate
        return label

    def joined(self, label: Ints, *, peeling: bool = False) -> list[DraftMessage] | None:
        """The groups as messages; None if a user is in too many.

        With `peeling`, a user who wants little of a group, but makes all of it dearer, gets its own copy.
        """
        messages = []
        for group in np.unique(label).tolist():
            inside = np.flatnonzero(label == group)
            peeled = self._peeled(inside) if peeling else []
            rest = ~sum(1 << k for k in peeled)
            parts = [self._messages[index] for index in inside.tolist()]
            messages += [
                each._replace(receivers=1 << k) for k in peeled for each in parts if each.receivers >> k & 1
            ]
            if kept := [
                each._replace(receivers=each.receivers & rest) for each in parts if each.receivers & rest
            ]:
                messages.append(reduce(join, kept))
        messages = merge(messages)
        shared = [message.receivers for message in messages if message.receivers.bit_count() > 1]
        return messages if as_matrix(shared, len(self._user_cost)).sum(axis=0).max() <= self._most else None

    def _costs(self, members: Bools | Floats) -> Floats:
        return typical_costs(members, self._user_cost, self._norm)

    def _peeled(self, inside: Ints) -> list[int]:
        wanted, rate = self._rates[inside] @ self._members[inside], self._rates[inside].sum()
        members, peeled = wanted > 0, list[int]()
        while members.sum() > 2:
            others = members & ~np.eye(len(members), dtype=bool)
            saved = rate * (self._costs(members) - self._costs(others))
            saved = np.where(members, saved - UNICAST_PENALTY * wanted * self._user_cost, 0.0)
            if not saved.max() > 0:
                break
            peeled.append(int(saved.argmax()))
            members[peeled[-1]] = False
        return peeled
