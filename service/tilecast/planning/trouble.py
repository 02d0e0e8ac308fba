"""Which headsets are troubled, in a plan or in a frame: those that give way before their equals."""

import numpy as np

from tilecast.model.arrays import Bools, Floats

FADE_DB = 2.0
"""A troubled headset's fade is so much deeper than none, and than the median headset's."""


def triage(fades_db: Floats, listening: Bools) -> tuple[Bools, Bools]:
    """The healthy and the troubled, among the users that are listening and have a channel."""
    heard = listening & np.isfinite(fades_db)
    if not heard.any():
        return heard, heard
    troubled = heard & (fades_db >= max(usual_fade_db(fades_db[heard]), 0.0) + FADE_DB)
    return heard & ~troubled, troubled


def usual_fade_db(fades_db: Floats) -> float:
    """The median; of two, the shallower."""
    return float(np.sort(fades_db)[(len(fades_db) - 1) // 2])
