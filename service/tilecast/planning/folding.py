"""Folding small streams together, so that a crowd fits and no subcarrier carries next to nothing.

A fold sends two streams as one to all their receivers. It frees a subcarrier, but the beam must reach more
users. Folds are valued at the going price of a subcarrier and made in rounds, best first.
"""

import numpy as np

from tilecast.model.arrays import Floats, Ints
from tilecast.planning.forecast import Forecast
from tilecast.planning.streams import Stream, as_matrix, join, merge
from tilecast.scheduling.pricing import SET_NORM, clearing_price, rent

_BLOCK = 400
_PARTNERS = 32
"""Each stream is paired with this many others, those that add the least to its beam."""
_WORTHWHILE = 1e-3
"""Of the power. A fold that promises less is within the model's error."""


def fold(streams: list[Stream], forecast: Forecast) -> list[Stream]:
    """Fold until the streams fit the subcarriers, and then while it saves power."""
    while len(streams) > 1:
        surplus = len(streams) - forecast.num_subcarriers
        typical, need = forecast.typical([s.receivers for s in streams]), forecast.needs(streams)
        power, price = forecast.model(streams)
        if surplus > 0:
            price = clearing_price(typical, need, forecast.num_subcarriers)
        most = max(min(surplus, len(streams) // 3), len(streams) // 10, 1)
        first, second = _shortlist(streams, typical, need, price, forecast, most + min(2 * most + 3, 40))
        unions = [streams[a].receivers | streams[b].receivers for a, b in zip(first, second, strict=True)]
        saving = _saving(typical, need, first, second, forecast.typical(unions), price)
        best = np.argsort(-saving, kind="stable")
        if surplus <= 0:
            best = best[saving[best] > _WORTHWHILE * power]
        if not len(best):
            break
        folded = _apply(streams, first[best], second[best], most)
        if surplus <= 0 and forecast.model(folded)[0] >= power:
            folded = _apply(streams, first[best], second[best], 1)
            if forecast.model(folded)[0] >= power:
                break
        streams = folded
    return streams


def _shortlist(
    streams: list[Stream], typical: Floats, need: Floats, price: float, forecast: Forecast, length: int
) -> tuple[Ints, Ints]:
    """The pairs most likely to save. Many streams are searched in blocks of like receivers."""
    order = np.array(sorted(range(len(streams)), key=lambda s: streams[s].receivers))
    found = []
    for block in np.array_split(order, -(-len(order) // _BLOCK)):
        first, second, saving = _favourites(
            [streams[s] for s in block], typical[block], need[block], price, forecast
        )
        found.append((block[first], block[second], saving))
    first, second, saving = (np.concatenate(column) for column in zip(*found, strict=True))
    best = np.argsort(-saving, kind="stable")[:length]
    return first[best], second[best]


def _favourites(
    streams: list[Stream], typical: Floats, need: Floats, price: float, forecast: Forecast
) -> tuple[Ints, Ints, Floats]:
    """Each stream's two best partners, with the cost of a union guessed from its users' own costs."""
    members = as_matrix([stream.receivers for stream in streams], forecast.num_users).astype(np.float64)
    alone = forecast.typical([1 << k for k in range(forecast.num_users)])
    weighted = members * np.exp(np.maximum(SET_NORM * (alone - alone.max()), -600.0))
    own = weighted.sum(axis=1)
    union = own[:, None] + (1.0 - members) @ weighted.T
    guess = typical[:, None] + np.log(union / own[:, None]) / SET_NORM
    guess = np.maximum(guess, guess.T)
    added = (guess - typical[:, None]) * need[:, None] + (guess - typical) * need
    np.fill_diagonal(added, np.inf)
    partners = np.argsort(added.round(9), axis=1, kind="stable")[:, : min(_PARTNERS, len(streams) - 1)]
    first, second = np.repeat(np.arange(len(streams)), partners.shape[1]), partners.ravel()
    saving = _saving(typical, need, first, second, guess[first, second], price).reshape(partners.shape)
    favourites = np.argsort(-saving, axis=1, kind="stable")[:, :2]
    pairs = (np.arange(len(streams))[:, None] * partners.shape[1] + favourites).ravel()
    return first[pairs], second[pairs], saving.ravel()[pairs]


def _saving(typical: Floats, need: Floats, first: Ints, second: Ints, union: Floats, price: float) -> Floats:
    apart, together = rent(typical, need, price)[1], rent(union, need[first] + need[second], price)[1]
    return np.asarray(apart[first] + apart[second] - together)


def _apply(streams: list[Stream], first: Ints, second: Ints, most: int) -> list[Stream]:
    """Make up to `most` of the folds, in order, with each stream in at most one."""
    untouched = dict(enumerate(streams))
    folded: list[Stream] = []
    for a, b in zip(first.tolist(), second.tolist(), strict=True):
        if a in untouched and b in untouched and len(folded) < most:
            folded.append(join(untouched.pop(a), untouched.pop(b)))
    return merge([*untouched.values(), *folded])
