"""Choosing the quality sent to each user of each tile set, for the least transmit and transcoding power."""

import math

import numpy as np

from tilecast.model.arrays import Ints
from tilecast.planning.demand import Demand, Draft
from tilecast.planning.messages import Qualities, Selection
from tilecast.planning.options import Menu, Tariff, build_menu, choose, loads
from tilecast.scheduling.assignment.flat import flat_power
from tilecast.scheduling.assignment.pricing import clearing_price, rent

_PRICE_ROUNDS = 4
_NEIGHBOURS = 16
"""Single changes to the best selection that the flat model ranks."""
_CONFIRMED = 6
"""Selections that are then tried on the sample frames, as long as the model puts them within…"""
_DOUBT = 1.06
"""…this factor of its best."""


def select_fast(demand: Demand) -> Draft:
    """The best on the sample frames of the model's favourites and `highest`."""
    cell, menu = demand.cell, build_menu(demand)
    favourites = _ModelSearch(*menu, demand.forecast.num_subcarriers).favourites()
    if (streams := min(cell.policy.max_streams, cell.radio.num_antennas)) > 1:
        # Spatial reuse acts as more subcarriers, which makes transcoding worth less. How many is a guess.
        for reuse in dict.fromkeys((2, streams)):
            favourites += _ModelSearch(*menu, reuse * demand.forecast.num_subcarriers).favourites()[:2]
    fitting = [s for s in favourites if len(demand.messages(s)) <= demand.forecast.num_subcarriers]
    finalists = favourites[:2]
    if fitting:
        finalists = [favourites[0], min(fitting, key=lambda s: demand.draft(s, folding=False).rank)]
    drafts = map(demand.draft, dict.fromkeys([*finalists, demand.highest()]))
    return min(drafts, key=lambda draft: draft.rank)


class _ModelSearch:
    """Alternates between choosing options at a price, and the price that those options make."""

    def __init__(self, menu: Menu, qualities: list[Qualities], subcarriers: int) -> None:
        self._menu, self._qualities, self._subcarriers = menu, qualities, subcarriers
        self._regret = np.empty(len(self._qualities))
        self._totals: dict[tuple[int, ...], float] = {}

    def favourites(self) -> list[Selection]:
        """The best selections under the flat model, best first."""
        asked, highest = self._menu.first_option[:-1], self._menu.first_option[1:] - 1
        relaxed = self._descend(asked, whole=False)
        for start in (relaxed, asked, highest):
            self._descend(start, whole=True)
        for _ in range(3):
            best = min(self._totals, key=self._totals.__getitem__)
            self._try_neighbours(np.array(best))
            if self._totals[best] <= min(self._totals.values()):
                break
        ranked = sorted(self._totals, key=self._totals.__getitem__)[:_CONFIRMED]
        close = [chosen for chosen in ranked if self._totals[chosen] <= _DOUBT * self._totals[ranked[0]]]
        return [tuple(self._qualities[option] for option in chosen) for chosen in close]

    def _descend(self, start: Ints, *, whole: bool) -> Ints:
        chosen = start.copy()
        price = self._evaluate(chosen)
        for _ in range(_PRICE_ROUNDS):
            self._choose(chosen, price, whole)
            if tuple(chosen.tolist()) in self._totals:
                break
            price = math.sqrt(price) * math.sqrt(self._evaluate(chosen))  # Damped, or it would seesaw.
        return chosen

    def _try_neighbours(self, best: Ints) -> None:
        self._choose(best.copy(), self._evaluate(best), True)
        self._regret[best] = np.inf
        for option in np.argsort(self._regret, kind="stable")[:_NEIGHBOURS]:
            neighbour = best.copy()
            neighbour[np.searchsorted(self._menu.first_option, option, side="right") - 1] = option
            self._evaluate(neighbour)

    def _choose(self, chosen: Ints, price: float, whole: bool) -> None:
        typical = self._menu.typical
        choose(
            self._menu,
            Tariff(price, rent(typical, np.zeros(len(typical)), price)[0], whole),
            chosen,
            self._regret,
        )

    def _evaluate(self, chosen: Ints) -> float:
        """Note a selection's total under the model, and return its price of a subcarrier."""
        load = loads(self._menu, chosen)
        typical, need = self._menu.typical[load > 0], load[load > 0]
        if len(need) <= self._subcarriers:
            power, price = flat_power(typical, need, self._subcarriers)
        else:  # Folding will make them fit. Until then, let them time-share subcarriers.
            price = clearing_price(typical, need, self._subcarriers)
            nats = rent(typical, need, price)[0]
            power = float(np.exp(typical) * np.expm1(nats) @ (need / nats))
        self._totals[tuple(chosen.tolist())] = power + float(self._menu.transcoding_w[chosen].sum())
        return price
