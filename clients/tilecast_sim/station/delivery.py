"""One GOP on its way: the sender's queues, and the bytes that get through to each headset."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import Complexes, Floats
from tilecast.scenario.air import TrueChannel
from tilecast.scenario.world import World
from tilecast_client import OuterLoop, Receiver, Sender
from tilecast_sim.headsets.arrivals import Arrivals
from tilecast_sim.headsets.receiver import Receivers, Reception


class Delivery:
    """Carries a real video's bytes; zeros where only their sizes are known, and none without a video.

    On `nr-slots` every headset answers every block, which closes the loop.

    Attributes:
        arrivals: With a video or on `nr-slots`, who has which bytes.
    """

    def __init__(self, cell: Cell, plan: Plan, world: World, outer_loop: OuterLoop | None = None) -> None:
        self.plan, self._world, self._radios = plan, world, Receivers(cell, plan, world.scenario.seed)
        self._cell, self._has_blocks = cell, cell.policy.traits.transport_blocks
        sender = partial(Sender, cell, plan, outer_loop=outer_loop)
        content, segment = world.content, world.segment(plan.gop)
        self.arrivals = Arrivals(cell, plan) if self._has_blocks or content else None
        self._ids = np.array([user.id for user in plan.users], object)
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
        return self._sender.backlog if self._world.scenario.backlog or self._has_blocks else {}

    @cached_property
    def views(self) -> Floats:
        """The fraction of each user's true view that the plan holds."""
        return np.array(self._world.view_delivered(self.plan))

    @cached_property
    def receivers(self) -> dict[str, Receiver]:
        """Once the GOP is over: by user id, each with the bytes that it decoded. Empty without a video."""
        if not (self._world.content and self.arrivals):
            return {}
        receivers = {user.id: Receiver(self._cell, self.plan, user.id) for user in self.plan.users}
        for k, chunk in self.arrivals.runs():
            receivers[self._ids[k]].receive(chunk, self._sender.data(chunk))
        return receivers

    def transmit(self, schedule: Schedule, csi: TrueChannel | Complexes) -> Reception:
        """Send a frame over the true channel. A headset gets the chunks of the rows that it can decode."""
        chunks, reception = self._sender.send(schedule), self._radios.receive(csi, schedule)
        if self.arrivals:
            for chunk in chunks:
                self.arrivals.add(chunk, reception.decoded[chunk.row])
        for row, listening in enumerate(reception.listening if self._has_blocks else ()):
            answers = dict(zip(self._ids[listening], reception.decoded[row, listening].tolist(), strict=True))
            self._sender.acknowledge(row, answers)
        return reception

    def skip(self) -> None:
        self._sender.skip()
