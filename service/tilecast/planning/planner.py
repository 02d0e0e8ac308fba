"""From users' requests to a checked plan."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.check import check_plan
from tilecast.model import Cell, Grant, Message, Plan, User
from tilecast.model.plan import Reason, played_from, receiver_matrix
from tilecast.model.sizes import Sizes, total_bps
from tilecast.planning.demand import Demand, Draft
from tilecast.planning.forecast import Forecast
from tilecast.planning.offsets import Forecasts
from tilecast.planning.rationing import Concessions, Granted, Trouble
from tilecast.planning.selection import select_fast

Selector = Callable[[Demand], Draft]


class _Outcome(NamedTuple):
    qualities: Sequence[int]
    draft: Draft
    plain: Draft
    """The same qualities without transcoding."""
    reason: Reason | None = None


class _Drafts:
    """What one forecast makes of each choice of qualities."""

    def __init__(
        self,
        forecast: Forecast,
        users: Sequence[User],
        wanted: Sequence[tuple[int, ...]],
        sizes: Sizes,
        selector: Selector | None,
    ) -> None:
        self._forecast, self._users, self._wanted = forecast, users, wanted
        self._sizes, self._selector, self._outcomes = sizes, selector, dict[Granted, _Outcome]()

    def at(self, qualities: Granted) -> _Outcome:
        if qualities not in self._outcomes:
            served = [tiles if q else () for tiles, q in zip(self._wanted, qualities, strict=True)]
            demand = Demand(self._forecast, self._users, served, qualities, self._sizes)
            plain = demand.draft(demand.asked)
            self._outcomes[qualities] = _Outcome(qualities, _select(demand, plain, self._selector), plain)
        return self._outcomes[qualities]

    def fits(self, qualities: Granted) -> bool:
        peak_w = self._peak_w(qualities)
        return peak_w <= (self._forecast.cell.policy.max_power_w or math.inf) and peak_w < math.inf

    def obstacle(self, refused: Granted) -> Reason:
        if self._peak_w(refused) < math.inf:
            return "power-budget"
        return self._forecast.obstacle(self.at(refused).draft.messages)

    def _peak_w(self, qualities: Granted) -> float:
        coverage = self._forecast.cell.policy.budget_coverage
        return self._forecast.peak_power(self.at(qualities).draft.messages, coverage)


def make_plan(
    forecasts: Forecasts, users: Sequence[User], gop: int, sizes: Sizes, selector: Selector | None = None
) -> Plan:
    """Plan a GOP on a link's forecasts. `selector` stands in for the selections that this package lacks."""
    forecast, cell = forecasts.actual, forecasts.actual.cell
    wanted = [user.wanted_tiles(cell.video) for user in users]
    drafts = _Drafts(forecast, users, wanted, sizes, selector)
    outcome = drafts.at(tuple(user.quality for user in users))
    forecast.require_fit(outcome.draft.messages)
    if cell.policy.may_fall_short:
        concessions = _concessions(forecast, users, wanted, sizes)
        viewers = np.isin(np.arange(len(users)), concessions.viewers)
        trouble = Trouble(
            forecasts.troubled(viewers),
            lambda some: _Drafts(forecasts.recovered(some, viewers), users, wanted, sizes, selector).fits,
        )
        granted, refused = concessions.ration(drafts.fits, trouble)
        outcome = drafts.at(granted)._replace(reason=drafts.obstacle(refused) if refused else None)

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
    return min(plain, select_fast(demand, plain), key=lambda draft: draft.rank)


def _concessions(
    forecast: Forecast, users: Sequence[User], wanted: Sequence[tuple[int, ...]], sizes: Sizes
) -> Concessions:
    video = forecast.cell.video
    tile_bps, cost = sizes.tile_bps(video), np.exp(forecast.typical([1 << k for k in range(len(users))]))
    # A user that asks for no tiles still costs the background.
    tiles = np.maximum([len(own) for own in wanted], sizes.background_bps(video) > 0)
    rates = [np.divide(total_bps(tile_bps, own), len(own) or 1) for own in wanted]
    return Concessions(users, (cost * tiles).tolist(), [own.round(6).tolist() for own in rates])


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
