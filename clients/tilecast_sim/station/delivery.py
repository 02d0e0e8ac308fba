"""One GOP on its way: the sender's queues, and the bytes that get through to each headset."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import Complexes, Floats
from tilecast.scenario.air import TrueChannel
from tilecast.scenario.world import World
from tilecast_client import Chunk, OuterLoop, Receiver, Sender
from tilecast_sim.headsets.arrivals import Arrivals
from tilecast_sim.headsets.receiver import Receivers, Reception


class Sent(NamedTuple):
    """A frame that has left the station."""

    number: int
    """In its GOP."""
    schedule: Schedule
    chunks: list[Chunk]


class Delivery:
    """Carries a real video's bytes; zeros where only their sizes are known, and none without a video.

    A frame is sent, heard and answered. On `nr-slots` every headset answers every block, which closes the
    loop.

    Attributes:
        views: The fraction of each user's true view that the plan holds.
        arrivals: With a video or on `nr-slots`, who has which bytes.
    """

    def __init__(self, cell: Cell, plan: Plan, world: World, outer_loop: OuterLoop | None = None) -> None:
        self.plan, self._world, self._radios = plan, world, Receivers(cell, plan, world.scenario.seed)
        self._cell, self._has_blocks, self._frames = cell, cell.policy.traits.transport_blocks, 0
        sender = partial(Sender, cell, plan, outer_loop=outer_loop)
        self.views: Floats = np.array(world.view_delivered(plan))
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
    def receivers(self) -> dict[str, Receiver]:
        """Once the GOP is over: by user id, each with the bytes that it decoded. Empty without a video."""
        if not (self._world.content and self.arrivals):
            return {}
        receivers = {user.id: Receiver(self._cell, self.plan, user.id) for user in self.plan.users}
        for k, chunk in self.arrivals.runs():
            receivers[self._ids[k]].receive(chunk, self._sender.data(chunk))
        return receivers

    def transmit(self, schedule: Schedule, csi: TrueChannel | Complexes) -> Reception:
        """Send a frame over the true channel, and take its answers."""
        sent = self.send(schedule)
        reception = self.hear(sent, csi)
        self.answer(sent, reception)
        return reception

    def send(self, schedule: Schedule) -> Sent:
        self._frames += 1
        return Sent(self._frames - 1, schedule, self._sender.send(schedule))

    def hear(self, sent: Sent, csi: TrueChannel | Complexes) -> Reception:
        """A headset gets the chunks of the rows that it can decode. The sender is left to another thread."""
        reception = self._radios.receive(csi, sent.schedule)
        if self.arrivals:
            for chunk in sent.chunks:
                self.arrivals.add(chunk, reception.decoded[chunk.row])
        return reception

    def answer(self, sent: Sent, reception: Reception) -> None:
        for row, listening in enumerate(reception.listening if self._has_blocks else ()):
            answers = dict(zip(self._ids[listening], reception.decoded[row, listening].tolist(), strict=True))
            self._sender.acknowledge(row, answers, frames_ago=self._frames - 1 - sent.number)

    def skip(self) -> None:
        self._frames += 1
        self._sender.skip()
