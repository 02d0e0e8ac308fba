"""The headsets of one cell, watching each GOP once it has arrived."""

from functools import partial

import numpy as np

from tilecast.scenario.world import World
from tilecast_sim.station.delivery import Delivery
from tilecast_sim.station.tally import Tally, Viewer
from tilecast_sim.video.player import Player, why_not_playable


class Audience:
    """Scores what arrived of a GOP, and shows a real video where it can be decoded."""

    def __init__(self, world: World, tally: Tally, screens: int | None = None) -> None:
        self._world, self._tally, self._screens = world, tally, screens
        self._playable = world.content if world.content and not why_not_playable(world.content) else None
        self._players: dict[str, Player] = {}

    def count(self, delivery: Delivery) -> None:
        """Note how much of each headset's plan, and of its true view, arrived whole."""
        if not (arrivals := delivery.arrivals):
            return
        self._tally.add_bytes(arrivals.sent_bytes, arrivals.resent_bytes)
        world, plan = self._world, delivery.plan
        if world.content:
            pairs = list(zip(plan.grants, arrivals.tiles(), strict=True))
            views = [np.isin(world.tiles_seen(g.user, plan.gop), list(tiles)).mean() for g, tiles in pairs]
            wholes = [tiles >= set(grant.tiles) for grant, tiles in pairs]
        else:
            fractions = np.asarray(arrivals.fractions())
            views, wholes = list(delivery.views * fractions), (fractions == 1).tolist()
        for user, view, whole in zip(plan.users, views, wholes, strict=True):
            self._tally.add_gop(self._viewer(user.id), float(view), whole=whole)
        self._tally.add_service(world.scenario.seed, plan, wholes)

    def watch(self, delivery: Delivery) -> None:
        """`count`, and then `show`."""
        self.count(delivery)
        self.show(delivery)

    def show(self, delivery: Delivery) -> None:
        """Render each headset's true view from its own bytes."""
        if self._playable is None:
            return
        world, gop = self._world, delivery.plan.gop
        grants = delivery.plan.grants[: self._screens]
        self._players = {each.user: self._players.get(each.user) or Player(self._playable) for each in grants}
        for grant in grants:
            receiver, look = delivery.receivers[grant.user], partial(world.look, grant.user, gop)
            viewing = self._players[grant.user].watch(
                world.segment(gop),
                receiver.tiles(),
                receiver.background(),
                world.scenario.cell.video.view,
                look,
            )
            quality = f"quality {grant.quality}" if grant.quality else "turned away"
            self._tally.add_viewing(self._viewer(grant.user), viewing, f"GOP {gop}, {quality}")

    def _viewer(self, user: str) -> Viewer:
        return Viewer(self._world.scenario.seed, user)
