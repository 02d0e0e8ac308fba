"""From users' requests to a checked plan."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from tilecast.check import check_plan
from tilecast.model import Cell, Grant, Message, Plan, User
from tilecast.model.plan import Reason, played_from, receiver_matrix
from tilecast.model.sizes import Sizes, total_bps
from tilecast.planning.demand import Demand, Draft
from tilecast.planning.forecast import Forecast
from tilecast.planning.rationing import Concessions, Granted
from tilecast.planning.selection import select_fast

Selector = Callable[[Demand], Draft]


class _Outcome(NamedTuple):
    qualities: Sequence[int]
    draft: Draft
    plain: Draft
    """The same qualities without transcoding."""
    reason: Reason | None = None


def make_plan(
    forecast: Forecast, users: Sequence[User], gop: int, sizes: Sizes, selector: Selector | None = None
) -> Plan:
    """Plan a GOP on a link's forecast. `selector` stands in for the selections that this package lacks."""
    cell = forecast.cell
    wanted = [user.wanted_tiles(cell.video) for user in users]

    @cache
    def outcome_at(qualities: Granted) -> _Outcome:
        served = [tiles if quality else () for tiles, quality in zip(wanted, qualities, strict=True)]
        demand = Demand(forecast, users, served, qualities, sizes)
        plain = demand.draft(demand.asked)
        return _Outcome(qualities, _select(demand, plain, selector), plain)

    outcome = outcome_at(tuple(user.quality for user in users))
    forecast.require_fit(outcome.draft.messages)
    if cell.policy.may_fall_short:
        outcome = _ration(forecast, _concessions(forecast, users, wanted, sizes), outcome_at)

    fields = forecast.plan_fields(outcome.draft.messages)
    grants = _grants(cell, users, wanted, outcome, fields["messages"])
    transcoding_w = sum(grant.transcoding_power_w for grant in grants)
    total_w = outcome.draft.transmit_w + cell.policy.transcoding_weight * transcoding_w
    fields["expected_saving_w"] = outcome.plain.total_w - total_w
    blindness = _blindness(cell, forecast.samples.source)
    fields["notes"] = (*outcome.draft.notes, *cell.policy.caveats, *blindness, *fields.get("notes", ()))
    plan = Plan(
        gop=gop,
        tile_bytes=sizes.tile_bytes,
        background_bytes=sizes.background_bytes,
        users=tuple(users),
        transcoding_power_w=transcoding_w,
        grants=grants,
        **{
            name: value
            for name, value in fields.items()
            if not isinstance(value, float) or math.isfinite(value)
        },
    )
    check_plan(cell, plan)
    return plan


def _blindness(cell: Cell, basis: str) -> tuple[str, ...]:
    if not cell.policy.max_power_w or basis == "csi":
        return ()
    return (
        f"Planned blind: {'some' if basis == 'mixed' else 'all'} users have no recent CSI, so qualities were "
        "fitted to max_power_w on Rayleigh fading. Frames may fall short; plan again after a frame.",
    )


def _select(demand: Demand, plain: Draft, selector: Selector | None) -> Draft:
    policy = demand.cell.policy
    if not demand.has_choices():
        return plain
    if selector:
        return selector(demand)
    if policy.selection == "highest":
        return demand.draft(demand.highest())
    if policy.grouping == "unicast" and all(rates == sorted(rates) for rates in demand.set_bps):
        return plain  # Nothing is shared, and no higher quality is smaller.
    return min(plain, select_fast(demand), key=lambda draft: draft.rank)


def _concessions(
    forecast: Forecast, users: Sequence[User], wanted: Sequence[tuple[int, ...]], sizes: Sizes
) -> Concessions:
    video = forecast.cell.video
    tile_bps, cost = sizes.tile_bps(video), np.exp(forecast.typical([1 << k for k in range(len(users))]))
    # A user that asks for no tiles still costs the background.
    tiles = np.maximum([len(own) for own in wanted], sizes.background_bps(video) > 0)
    rates = [np.divide(total_bps(tile_bps, own), len(own) or 1) for own in wanted]
    return Concessions(users, (cost * tiles).tolist(), [own.round(6).tolist() for own in rates])


def _ration(
    forecast: Forecast, concessions: Concessions, outcome_at: Callable[[Granted], _Outcome]
) -> _Outcome:
    policy = forecast.cell.policy

    def peak_w(qualities: Granted) -> float:
        return forecast.peak_power(outcome_at(qualities).draft.messages, policy.budget_coverage)

    def fits(qualities: Granted) -> bool:
        found_w = peak_w(qualities)
        return found_w <= (policy.max_power_w or math.inf) and found_w < math.inf

    granted, refused = concessions.ration(fits)
    if not refused:
        return outcome_at(granted)
    reason = (
        "power-budget"
        if peak_w(refused) < math.inf
        else forecast.obstacle(outcome_at(refused).draft.messages)
    )
    return outcome_at(granted)._replace(reason=reason)


def _grants(
    cell: Cell,
    users: Sequence[User],
    wanted: Sequence[tuple[int, ...]],
    outcome: _Outcome,
    messages: Sequence[Message],
) -> tuple[Grant, ...]:
    """What each user plays. Folding can bring it a lower copy of a tile, so this reads the final messages."""
    receivers = receiver_matrix(users, messages)
    sources = played_from(receivers, messages, np.array(outcome.qualities, np.int64), cell.video.num_tiles)
    grants = []
    for user, tiles, quality, source in zip(users, wanted, outcome.qualities, sources, strict=True):
        steps = source[list(tiles)] - quality
        grant = Grant(
            user=user.id,
            tiles=tiles,
            quality=quality,
            sent_quality=quality + steps.max(initial=0),
            transcoding_power_w=steps.sum() * (user.transcode_power_w or 0.0),
            reason=outcome.reason if quality < user.quality else None,
        )
        grants.append(grant)
    return tuple(grants)
