"""One GOP on its way: the sender's queues, and the bytes that get through to each headset."""

from functools import partial
from typing import Any

import numpy as np

from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import Complexes, Floats
from tilecast.scenario.world import World
from tilecast_client import OuterLoop, Receiver, Sender
from tilecast_sim.headsets.arrivals import Arrivals
from tilecast_sim.headsets.receiver import Receivers, Reception


class Delivery:
    """Carries a real video's bytes; zeros where only their sizes are known, and none without a video.

    On `nr-slots` it closes the loop: every headset answers every block before the next frame.

    Attributes:
        views: The fraction of each user's true view that the plan holds.
        receivers: By user id; empty without a video.
        arrivals: On `nr-slots`, who has which bytes.
    """

    def __init__(self, cell: Cell, plan: Plan, world: World, outer_loop: OuterLoop | None = None) -> None:
        self.plan, self._world, self._radios = plan, world, Receivers(cell, plan, world.scenario.seed)
        self.arrivals = Arrivals(cell, plan) if cell.policy.traits.transport_blocks else None
        sender = partial(Sender, cell, plan, outer_loop=outer_loop)
        self.views: Floats = np.array(world.view_delivered(plan))
        content, segment = world.content, world.segment(plan.gop)
        self.receivers = {user.id: Receiver(cell, plan, user.id) for user in plan.users if content}
        self._by_place = list(self.receivers.values())
        if content is None:
            self._sender = sender()
        elif media := content.media:
            self._sender = sender(partial(media.tile_data, segment), media.background_data(segment))
        else:
            sizes, background = content.tile_bytes[segment].tolist(), bytes(plan.background_bytes or 0)
            if not plan.background_bytes:
                background = bytes(int(cell.video.background_bps * cell.video.gop_s / 8))
            self._sender = sender(lambda tile, quality: bytes(sizes[tile][quality - 1]), background)

    @property
    def backlog(self) -> dict[str, Any]:
        """The fields that the next frame carries."""
        return self._sender.backlog if self._world.scenario.backlog or self.arrivals else {}

    def transmit(self, schedule: Schedule, csi: Complexes) -> Reception:
        """Send a frame over the true channel. A headset gets the chunks of the rows that it can decode."""
        reception = self._radios.receive(csi, schedule)
        chunks = self._sender.send(schedule)
        for chunk in chunks if self.receivers else ():
            data = self._sender.data(chunk)
            for k in reception.decoded[chunk.row].nonzero()[0].tolist():
                self._by_place[k].receive(chunk, data)
        if self.arrivals:
            for chunk in chunks:
                self.arrivals.add(chunk, reception.decoded[chunk.row])
            for row, decoded in enumerate(reception.decoded.tolist()):
                group = reception.listening[row].nonzero()[0].tolist()
                self._sender.acknowledge(row, {self.plan.users[k].id: decoded[k] for k in group})
        return reception

    def skip(self) -> None:
        self._sender.skip()
