"""Headsets that lose their signal for a while, as behind a pillar."""

import numpy as np

from tilecast.model.arrays import Complexes
from tilecast.scenario.spec import Blockage


def shadowed(blockage: Blockage | None, channel: Complexes, users: list[int], time_s: float) -> Complexes:
    """A channel at a time, with `users` naming the headsets along its second axis."""
    if blockage is None or not 0 <= round(time_s - blockage.start_s, 9) < blockage.duration_s:
        return channel
    weaker = channel.copy()
    weaker[:, np.isin(users, blockage.headsets)] *= 10 ** (-blockage.loss_db / 20)
    return weaker
