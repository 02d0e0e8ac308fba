"""The headsets of one cell, watching each GOP once it has arrived."""

from functools import partial

import numpy as np

from tilecast.scenario.world import World
from tilecast_sim.station.delivery import Delivery
from tilecast_sim.station.tally import Tally, Viewer
from tilecast_sim.video.player import Player, why_not_playable


class Audience:
    """Scores what arrived of a GOP, and shows a real video where it can be decoded."""

    def __init__(self, world: World, tally: Tally) -> None:
        self._world, self._tally = world, tally
        self._playable = world.content if world.content and not why_not_playable(world.content) else None
        self._players: dict[str, Player] = {}

    def count(self, delivery: Delivery) -> None:
        """Note how much of each headset's plan, and of its true view, arrived whole."""
        if not (arrivals := delivery.arrivals):
            return
        self._tally.add_bytes(arrivals.sent_bytes, arrivals.resent_bytes)
        if not self._world.content:
            for user, view, fraction in zip(
                delivery.plan.users, delivery.views, arrivals.fractions(), strict=True
            ):
                self._tally.add_gop(self._viewer(user.id), float(view * fraction), whole=bool(fraction == 1))
            return
        for grant, tiles in zip(delivery.plan.grants, arrivals.tiles(), strict=True):
            seen = np.isin(self._world.tiles_seen(grant.user, delivery.plan.gop), list(tiles))
            self._tally.add_gop(self._viewer(grant.user), float(seen.mean()), whole=tiles >= set(grant.tiles))

    def watch(self, delivery: Delivery) -> None:
        """`count`, and then `show`."""
        self.count(delivery)
        self.show(delivery)

    def show(self, delivery: Delivery) -> None:
        """Render each headset's true view from its own bytes."""
        if self._playable is None:
            return
        world, gop = self._world, delivery.plan.gop
        self._players = {
            user: self._players.get(user) or Player(self._playable) for user in delivery.receivers
        }
        for grant in delivery.plan.grants:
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
