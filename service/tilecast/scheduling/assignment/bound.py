"""A proven lower bound on the power of any schedule with one message a subcarrier.

Put a price π_n ≥ 0 on each subcarrier and let every message buy what it likes. No schedule needs less than

    Σ_m min_A [P_m(A) + Σ_{n∈A} π_n] − Σ_n π_n.

Water-filling is P_m(A) = max_μ [μ need − Σ_{n∈A} W(μ, Q_n)], so any level μ bounds the cost of buying
exactly c subcarriers by μ need plus the c least values of π_n − W(μ, Q_n). One level for all c would give
the time-sharing dual; a level for each c keeps the subcarriers whole, and is much tighter under load.
The bound holds for any prices and levels, and for any floors in place of Q.
"""

import math
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import now
from tilecast.kernels.jit import kernel, step
from tilecast.model.arrays import Floats, Floats1D, Ints
from tilecast.scheduling.assignment.graph import Assignment
from tilecast.scheduling.assignment.least import sort_least
from tilecast.scheduling.assignment.waterfill import HIGHEST_LOG_LEVEL, capped_exp, pour, snr_of, worth
from tilecast.scheduling.tuning import BOUND

_ROUNDING = 1e-13
"""Of the summed terms' magnitude; taken off the bound to cover floating-point cancellation."""


class Market(NamedTuple):
    """One message's view of the priced subcarriers."""

    floor: Floats
    log_floor: Floats
    price: Floats
    net: Floats
    """Scratch: π − W."""
    order: Ints
    """Scratch: a permutation of the subcarriers."""
    basket: Ints
    """Leads with the subcarriers of the cheapest purchase."""


def solitary_bound(floor: Floats, need: Floats) -> float:
    """The bound at prices of zero, where each message has every subcarrier to itself. Always positive."""
    message, subcarrier = np.nonzero(floor < np.inf)
    cost = floor[message, subcarrier]
    return float(cost @ snr_of(pour(cost, message.copy(), need)))


@kernel
def lower_bound(
    state: Assignment, price: Floats1D, power: float, rounds: int, until: float
) -> tuple[float, bool]:
    """The best bound over `rounds` subgradient steps, and False if the clock reached `until` first.

    The state's costs are the floors. Its owners, the opening prices and its power steer the search, and prove
    nothing.
    """
    floor, log_floor = state.cost, state.log_cost
    messages, subcarriers = floor.shape
    net, excess = np.empty(subcarriers), np.empty(subcarriers)
    order, basket = np.empty((messages, subcarriers), np.int64), np.empty(subcarriers, np.int64)
    count = np.empty(messages, np.int64)
    heading = np.empty(subcarriers)
    for n in range(subcarriers):
        heading[n] = 0.0
    for m in range(messages):
        count[m] = _owned_first(state.owner, m, order[m])
    best, stride, stalled = 0.0, 1.0, 0
    for _ in range(rounds):
        bound = magnitude = 0.0
        for n in range(subcarriers):
            bound, magnitude, excess[n] = bound - price[n], magnitude + price[n], -1.0
        for m in range(messages):
            if until < np.inf and now() > until:
                return best, False
            market = Market(floor[m], log_floor[m], price, net, order[m], basket)
            need, level = state.need[m], state.log_level[m]
            if count[m] > BOUND.many:
                spent, bought = _time_sharing_purchase(market, need, count[m], level)
            else:
                spent, bought = _cheapest_purchase(market, need, count[m], level)
            linear, cheapest = _linear_purchase(market, need)
            if linear > spent:
                spent, bought, basket[0] = linear, 1, cheapest
            bound += spent
            magnitude += capped_exp(level) * (need + count[m] * (abs(level) + 1.0))
            for i in range(bought):
                excess[basket[i]] += 1.0
        stalled = 0 if bound > best else stalled + 1
        best = max(best, bound - _ROUNDING * magnitude)
        if stalled == BOUND.patience:
            stride, stalled = stride * BOUND.shrinking, 0
        if best > power * (1.0 - BOUND.close_enough) or not _reprice(
            price, excess, heading, stride * (power - bound)
        ):
            break
    return best, True


@step
def _time_sharing_purchase(market: Market, need: float, usual: int, log_level: float) -> tuple[float, int]:
    """The time-sharing bound on min_A [P(A) + π(A)], at the best level that bisection finds."""
    best, bought, reach = -np.inf, 0, 0.5 * need / usual**2 + 1e-3
    for _ in range(BOUND.bisections):
        level = capped_exp(log_level)
        spent, carried, log_level = level * need, 0.0, min(log_level, HIGHEST_LOG_LEVEL)
        for n in range(len(market.price)):
            net = market.price[n] - worth(market.floor[n], market.log_floor[n], level, log_level)
            spent += min(net, 0.0)
            carried += log_level - market.log_floor[n] if net < 0.0 else 0.0
            market.net[n] = net
        if spent > best:
            best, bought = spent, 0
            for n in range(len(market.price)):
                market.basket[bought] = n
                bought += market.net[n] < 0.0
        log_level, reach = log_level + (reach if carried < need else -reach), 0.55 * reach
    return best, bought


@step
def _linear_purchase(market: Market, need: float) -> tuple[float, int]:
    """P(A) ≥ need × the least Q in A, as eˣ − 1 ≥ x. Under light load this is tight, where no level is."""
    least, cheapest = np.inf, 0
    for n in range(len(market.price)):
        spent = need * market.floor[n] + market.price[n]
        if spent < least:
            least, cheapest = spent, n
    return least, cheapest


@step
def _owned_first(owner: Ints, m: int, order: Ints) -> int:
    front, back = 0, len(owner)
    for n in range(len(owner)):
        if owner[n] == m:
            order[front], front = n, front + 1
        else:
            order[back - 1], back = n, back - 1
    return front


@step
def _reprice(price: Floats, excess: Floats, heading: Floats, shortfall: float) -> bool:
    """Take a Polyak step along the excess demand; return False if the market clears.

    Where the demand turns back on the last heading, that part of it is dropped, which stops a zigzag.
    """
    against = length = norm = 0.0
    for n in range(len(price)):
        excess[n] = excess[n] if price[n] > 0.0 else max(excess[n], 0.0)
        against, length = against - excess[n] * heading[n], length + heading[n] ** 2
    carry = BOUND.deflection * against / length if against > 0.0 else 0.0
    for n in range(len(price)):
        heading[n] = excess[n] + carry * heading[n]
        norm += heading[n] ** 2
    if norm > 0.0:
        for n in range(len(price)):
            price[n] = max(price[n] + shortfall / norm * heading[n], 0.0)
    return norm > 0.0


@step
def _cheapest_purchase(market: Market, need: float, usual: int, usual_level: float) -> tuple[float, int]:
    """Bound min_A [P(A) + π(A)], walking out from the usual count until the counts beyond cost more.

    What one level proves of the counts beyond is kept, since their own levels may prove far less.
    """
    least, bought, under_usual = np.inf, 0, -np.inf
    for direction in (1, -1):
        count, proven = (usual, -np.inf) if direction == 1 else (usual - 1, under_usual)
        while 1 <= count <= len(market.price) and proven < least:
            level = usual_level if count == usual else _level_on(market, need, count)
            spent, more, fewer = _buy(market, need, count, level)
            if spent < least:
                again = _buy(market, need, count, _level_on(market, need, count))
                spent, more, fewer = max(spent, again[0]), max(more, again[1]), max(fewer, again[2])
            spent, proven = max(spent, proven), max(proven, more if direction == 1 else fewer)
            under_usual = fewer if count == usual else under_usual
            if spent < least:
                least, bought = spent, count
                for i in range(count):
                    market.basket[i] = market.order[i]
            count += direction
    return least, bought


@step
def _level_on(market: Market, need: float, count: int) -> float:
    """ln μ on the first `count` subcarriers of the order; any value would do, and this one is tight."""
    level = np.inf
    for _ in range(3):
        total, wet = need, 0
        for i in range(count):
            if market.log_floor[market.order[i]] < level:
                total, wet = total + market.log_floor[market.order[i]], wet + 1
        level = total / wet if wet > 0 else level
        if wet == count:
            break
    return level if level < np.inf else 0.0


@step
def _buy(market: Market, need: float, count: int, log_level: float) -> tuple[float, float, float]:
    """Bound the cost of exactly `count` subcarriers, of any more, and of any fewer.

    Leaves the purchase at the front of the order, and the next best subcarrier after it.
    """
    net, order, price = market.net, market.order, market.price
    log_level = min(log_level, 600.0)
    level = math.exp(log_level)
    gains = 0.0
    for n in range(len(price)):
        net[n] = price[n] - worth(market.floor[n], market.log_floor[n], level, log_level)
        gains += min(net[n], 0.0)
    sort_least(net, order, count)
    spent, dearest = level * need, net[order[count - 1]]
    for i in range(count):
        spent += net[order[i]]
    following = net[order[count]] if count < len(price) else np.inf
    more = spent + following if following > 0.0 else level * need + gains
    fewer = spent - dearest if dearest < 0.0 else level * need + gains
    return _buy_one(market, need) if count == 1 else spent, more, fewer


@step
def _buy_one(market: Market, need: float) -> float:
    """The exact cost of a single subcarrier, which moves to the front of the order."""
    snr, order = math.expm1(min(need, 600.0)), market.order
    best, least = 0, np.inf
    for i in range(len(order)):
        spent = market.floor[order[i]] * snr + market.price[order[i]]
        if spent < least:
            best, least = i, spent
    order[0], order[best] = order[best], order[0]
    return least
