"""A schedule's rows, which are its blocks on `nr-slots` and its transmissions on the other links."""

import numpy as np

from tilecast.model import Block, Schedule
from tilecast.model.arrays import Floats, Ints
from tilecast.model.slots import FRAME_S


def rows_of(schedule: Schedule) -> tuple[Ints, Floats]:
    """Each row's message, and the bit/s that it carries over the frame."""
    if not (blocks := schedule.blocks):
        return schedule.transmissions.message, schedule.transmissions.rate_bps
    return np.array([b.message for b in blocks]), np.array([b.size_bits / FRAME_S for b in blocks])


def peak_power_w(schedule: Schedule) -> float:
    """What `max_power_w` limits: the power of the busiest slot, or else of the frame."""
    if not (blocks := schedule.blocks):
        return schedule.total_power_w
    return float(
        np.bincount([b.slot for b in blocks], [b.power_w * b.num_resource_blocks for b in blocks]).max()
    )


def resource_blocks_of(block: Block) -> Ints:
    """The index of each, in order."""
    return np.concatenate([np.arange(start, stop) for start, stop in block.resource_blocks])
