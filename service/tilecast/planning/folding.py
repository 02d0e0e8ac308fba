"""Folding small messages together, so that a crowd fits and no subcarrier carries next to nothing.

A fold sends two messages as one to all their receivers. It frees a subcarrier, but the beam must reach more
users. Folds are valued at the going price of a subcarrier and made in rounds, best first.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tilecast.model.arrays import Floats, Ints
from tilecast.planning.messages import DraftMessage, as_matrix, join, merge
from tilecast.scheduling.assignment.pricing import clearing_price, rent
from tilecast.scheduling.tuning import SEEDING

if TYPE_CHECKING:
    from tilecast.planning.forecast import Forecast

_BLOCK = 400
_PARTNERS = 32
"""Each message is paired with this many others, those that add the least to its beam."""
_WORTHWHILE = 1e-3
"""Of the power. A fold that promises less is within the model's error."""


class _Model(NamedTuple):
    """Messages as the flat model sees them."""

    typical: Floats
    need: Floats
    price: float
    """Of a subcarrier, in watts."""


def fold(messages: list[DraftMessage], forecast: Forecast) -> list[DraftMessage]:
    """Fold until the messages fit the subcarriers, and then while it saves power."""
    while len(messages) > 1:
        surplus = len(messages) - forecast.num_subcarriers
        typical, need = forecast.typical([s.receivers for s in messages]), forecast.needs(messages)
        power, price = forecast.model(messages)
        if surplus > 0:
            price = clearing_price(typical, need, forecast.num_subcarriers)
        model = _Model(typical, need, price)
        most = max(min(surplus, len(messages) // 3), len(messages) // 10, 1)
        first, second = _shortlist(messages, model, forecast, most + min(2 * most + 3, 40))
        unions = [messages[a].receivers | messages[b].receivers for a, b in zip(first, second, strict=True)]
        saving = _saving(model, first, second, forecast.typical(unions))
        best = np.argsort(-saving, kind="stable")
        if surplus <= 0:
            best = best[saving[best] > _WORTHWHILE * power]
        if not len(best):
            break
        folded = _apply(messages, first[best], second[best], most)
        if surplus <= 0 and forecast.model(folded)[0] >= power:
            folded = _apply(messages, first[best], second[best], 1)
            if forecast.model(folded)[0] >= power:
                break
        messages = folded
    return messages


def _shortlist(
    messages: list[DraftMessage], model: _Model, forecast: Forecast, length: int
) -> tuple[Ints, Ints]:
    """The pairs most likely to save. Many messages are searched in blocks of like receivers."""
    order = np.array(sorted(range(len(messages)), key=lambda s: messages[s].receivers))
    found = []
    for block in np.array_split(order, -(-len(order) // _BLOCK)):
        first, second, saving = _favourites(
            [messages[s] for s in block],
            _Model(model.typical[block], model.need[block], model.price),
            forecast,
        )
        found.append((block[first], block[second], saving))
    first, second, saving = (np.concatenate(column) for column in zip(*found, strict=True))
    best = np.argsort(-saving, kind="stable")[:length]
    return first[best], second[best]


def _favourites(messages: list[DraftMessage], model: _Model, forecast: Forecast) -> tuple[Ints, Ints, Floats]:
    """Each message's two best partners, with the cost of a union guessed from its users' own costs."""
    typical, need, _ = model
    members = as_matrix([message.receivers for message in messages], forecast.num_users).astype(np.float64)
    alone = forecast.typical([1 << k for k in range(forecast.num_users)])
    weighted = members * np.exp(np.maximum(SEEDING.set_norm * (alone - alone.max()), -600.0))
    own = weighted.sum(axis=1)
    union = own[:, None] + (1.0 - members) @ weighted.T
    guess = typical[:, None] + np.log(union / own[:, None]) / SEEDING.set_norm
    guess = np.maximum(guess, guess.T)
    added = (guess - typical[:, None]) * need[:, None] + (guess - typical) * need
    np.fill_diagonal(added, np.inf)
    partners = np.argsort(added.round(9), axis=1, kind="stable")[:, : min(_PARTNERS, len(messages) - 1)]
    first, second = np.repeat(np.arange(len(messages)), partners.shape[1]), partners.ravel()
    saving = _saving(model, first, second, guess[first, second]).reshape(partners.shape)
    favourites = np.argsort(-saving, axis=1, kind="stable")[:, :2]
    pairs = (np.arange(len(messages))[:, None] * partners.shape[1] + favourites).ravel()
    return first[pairs], second[pairs], saving.ravel()[pairs]


def _saving(model: _Model, first: Ints, second: Ints, union: Floats) -> Floats:
    typical, need, price = model
    apart, together = rent(typical, need, price)[1], rent(union, need[first] + need[second], price)[1]
    return np.asarray(apart[first] + apart[second] - together)


def _apply(messages: list[DraftMessage], first: Ints, second: Ints, most: int) -> list[DraftMessage]:
    """Make up to `most` of the folds, in order, with each message in at most one."""
    untouched = dict(enumerate(messages))
    folded: list[DraftMessage] = []
    for a, b in zip(first.tolist(), second.tolist(), strict=True):
        if a in untouched and b in untouched and len(folded) < most:
            folded.append(join(untouched.pop(a), untouched.pop(b)))
    return merge([*untouched.values(), *folded])
