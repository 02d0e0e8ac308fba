"""The ways to send each tile set, and the best of them at a given price of a subcarrier.

At a fixed price, a receiver set's cost depends on its own load alone, so tile sets can choose one at a time.
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Ints1D
from tilecast.planning.demand import Demand
from tilecast.planning.messages import Qualities, audiences
from tilecast.scheduling.assignment.pricing import priced_cost

_ALL_COMBINATIONS_UP_TO = 48


class Menu(NamedTuple):
    """Every option of every tile set. An option adds load to some messages."""

    first_option: Ints1D
    """[tile set + 1]"""
    transcoding_w: Floats1D
    """[option]: weighted."""
    first_entry: Ints1D
    """[option + 1]"""
    message: Ints1D
    """[entry]"""
    need: Floats1D
    """[entry]: nats."""
    typical: Floats1D
    """[message]: ln Q."""
    fixed: Floats1D
    """[message]: the nats of the background, which no option changes."""


class Tariff(NamedTuple):
    """What subcarriers cost."""

    price: float
    """Of one, in watts."""
    nats: Floats1D
    """[message]: its best nats per subcarrier at that price."""
    whole: bool
    """Whether a message must rent whole subcarriers, which rewards joining one that exists."""


def build_menu(demand: Demand) -> tuple[Menu, list[Qualities]]:
    """The menu, and each option's qualities. A tile set's first is as asked, and its last the highest."""
    grouping, nats_per_bit = demand.cell.policy.grouping, demand.forecast.nats_per_bit
    options: list[Qualities] = []
    messages: dict[tuple[int, Hashable], int] = {}
    first_option, first_entry, transcoding_w, message, need = [0], [0], [], [], []

    def number(receivers: int, content: Hashable) -> int:
        return messages.setdefault((receivers, content if grouping == "paper" else None), len(messages))

    for index, tile_set in enumerate(demand.sets):
        for qualities in _options(demand.choices(index)):
            for quality, receivers in audiences(tile_set, qualities, grouping):
                message.append(number(receivers, (index, quality)))
                need.append(demand.set_bps[index][quality - 1] * nats_per_bit)
            options.append(qualities)
            transcoding_w.append(demand.transcoding_w(tile_set, qualities))
            first_entry.append(len(message))
        first_option.append(len(options))
    background = {number(copy.receivers, "background"): copy.rate_bps for copy in demand.background(grouping)}
    fixed = np.array([background.get(s, 0.0) * nats_per_bit for s in range(len(messages))])
    typical = demand.forecast.typical([receivers for receivers, _ in messages])
    columns = (first_option, transcoding_w, first_entry, message, need)
    return Menu._make([*map(np.array, columns), typical, fixed]), options


def _options(choices: Sequence[Sequence[int]]) -> Iterable[Qualities]:
    """All combinations if they are few. Else some qualities are offered, and each user takes its lowest."""
    if math.prod(map(len, choices)) <= _ALL_COMBINATIONS_UP_TO:
        return itertools.product(*choices)
    lower = sorted({quality for open_qualities in choices for quality in open_qualities})[:-1]
    sizes = range(len(lower) + 1) if len(lower) <= 4 else (0, 1, len(lower) - 1, len(lower))
    offers = (offer for size in sizes for offer in itertools.combinations(lower, size))
    distinct = set(map(tuple, choices))
    found = set()
    for offer in offers:
        taken = {own: next((quality for quality in own if quality in offer), own[-1]) for own in distinct}
        found.add(tuple(taken[tuple(own)] for own in choices))
    return sorted(found)


@kernel
def loads(menu: Menu, chosen: Ints1D) -> Floats:
    """The nats of each message under the `chosen` option of each tile set."""
    load = np.empty(len(menu.typical))
    for s in range(len(load)):
        load[s] = menu.fixed[s]
    for option in chosen:
        _add(menu, option, 1.0, load)
    return load


@kernel
def choose(menu: Menu, tariff: Tariff, chosen: Ints1D, regret: Floats1D) -> None:
    """Let each tile set in turn take its cheapest option, until none changes.

    Args:
        chosen: [tile set]: its option, updated in place.
        regret: [option]: receives what it would cost beyond its tile set's chosen option.
    """
    load = loads(menu, chosen)
    for _ in range(20):
        settled = True
        for index in range(len(chosen)):
            best, options = chosen[index], range(menu.first_option[index], menu.first_option[index + 1])
            _add(menu, best, -1.0, load)
            for option in options:
                regret[option] = _added_cost(menu, option, load, tariff)
            for option in options:
                best = option if regret[option] < regret[best] * (1.0 - 1e-9) else best
            least = regret[best]
            for option in options:
                regret[option] -= least
            settled &= best == chosen[index]
            chosen[index] = best
            _add(menu, best, 1.0, load)
        if settled:
            break


@step
def _add(menu: Menu, option: int, sign: float, load: Floats) -> None:
    for entry in range(menu.first_entry[option], menu.first_entry[option + 1]):
        total = load[menu.message[entry]] + sign * menu.need[entry]
        load[menu.message[entry]] = total if total > 1e-9 * menu.need[entry] else 0.0


@step
def _added_cost(menu: Menu, option: int, load: Floats, tariff: Tariff) -> float:
    price, nats, whole = tariff
    added: float = menu.transcoding_w[option]
    for entry in range(menu.first_entry[option], menu.first_entry[option + 1]):
        s = menu.message[entry]
        if whole:
            added += priced_cost(menu.typical[s], load[s] + menu.need[entry], nats[s], price)
            added -= priced_cost(menu.typical[s], load[s], nats[s], price)
        else:
            added += menu.need[entry] * math.exp(menu.typical[s] + nats[s])
    return added
