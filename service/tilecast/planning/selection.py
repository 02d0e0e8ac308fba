"""Choosing the quality sent to each user of each tile set, for the least transmit and transcoding power."""

import math
from itertools import pairwise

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
_MARGINAL = (0.5, 1.0, 2.0)
"""Under a model of consumption, a further bit is tried at these multiples of the mean bit's cost."""


def select_fast(demand: Demand, plain: Draft | None = None) -> Draft:
    """The best on the sample frames of the model's favourites and `highest`. `plain` is as asked."""
    drafts, menu, highest = {demand.asked: plain} if plain else {}, build_menu(demand), demand.highest()

    def draft(selection: Selection) -> Draft:
        if selection not in drafts:
            drafts[selection] = demand.draft(selection)
        return drafts[selection]

    finalists: list[Selection] = []
    if not demand.cell.policy.consumption:
        finalists = _by_radiated_power(demand, menu)
    elif known := next((s for s in (demand.asked, highest) if 0 < draft(s).transmit_w < math.inf), None):
        share = demand.forecast.radiated_share(draft(known).messages)
        chosen = menu[0].first_option[:-1] if known == demand.asked else menu[0].first_option[1:] - 1
        finalists = _by_consumed_power(*menu, chosen, draft(known).transmit_w, share)
    return min(map(draft, [*finalists, highest]), key=lambda each: each.rank)


def _by_consumed_power(
    menu: Menu, qualities: list[Qualities], known: Ints, known_w: float, share: float
) -> list[Selection]:
    """Where slots have a rent, cost goes with the bits, so each tile set can choose by itself.

    At the best scheme and antennas, a bit's cost rises as Q to the power of its radiated `share`. It is
    scaled so that the `known` options cost `known_w`, which the sample frames gave.
    """
    weight = np.exp(share * (menu.typical - menu.typical.max()))
    cost = np.add.reduceat(menu.need * weight[menu.message], menu.first_entry[:-1])
    cost_w = cost * known_w / max(cost[known].sum() + menu.fixed @ weight, 1e-300)
    return [
        tuple(
            qualities[start + int(total_w[start:stop].argmin())]
            for start, stop in pairwise(menu.first_option)
        )
        for total_w in (factor * cost_w + menu.transcoding_w for factor in _MARGINAL)
    ]


def _by_radiated_power(demand: Demand, menu: tuple[Menu, list[Qualities]]) -> list[Selection]:
    cell = demand.cell
    favourites = _ModelSearch(*menu, demand.forecast.num_subcarriers).favourites()
    if (streams := min(cell.policy.max_streams, cell.radio.num_antennas)) > 1:
        # Spatial reuse acts as more subcarriers, which makes transcoding worth less. How many is a guess.
        for reuse in dict.fromkeys((2, streams)):
            favourites += _ModelSearch(*menu, reuse * demand.forecast.num_subcarriers).favourites()[:2]
    fitting = [s for s in favourites if len(demand.messages(s)) <= demand.forecast.num_subcarriers]
    if not fitting:
        return favourites[:2]
    return [favourites[0], min(fitting, key=lambda s: demand.draft(s, folding=False).rank)]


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
