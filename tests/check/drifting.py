"""What a tracker knows of three headsets that move."""

import numpy as np

from tests.check.by_hand import USERS
from tests.scheduling.slots.cells import multipath, slot_cell
from tilecast.engine import Tracker

CELL = slot_cell(3, 133, max_streams=2, slots={"margin_db": 1})


def tracker_of(ports):
    """After six soundings of channels that drift."""
    tracker = Tracker(CELL)
    for frame in range(6):
        csi = np.stack(
            [multipath(CELL, USERS, p) + 0.3 * frame * multipath(CELL, USERS, 9 + p) for p in range(ports)], 2
        )
        given = {"time_s": frame / 100, "resource_blocks_per_sample": 4}
        tracker.observe(
            frame / 100, [{"user": u.id, "csi": csi[::4, k], **given} for k, u in enumerate(USERS)]
        )
    return tracker


def tracked(ports):
    return tracker_of(ports).knowledge(CELL, USERS, 0.06)
