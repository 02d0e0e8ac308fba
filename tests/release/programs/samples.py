"""Cells and users that set every kind of field, in the terms of the first release that has it."""

import numpy as np

from tilecast.planning.partition import partition
from tilecast.planning.streams import group
from tilecast.scenario.spec import PRESETS
from tilecast_client import User, Viewport

PLAIN = PRESETS["paper"].cell
CELLS = {
    "plain": PLAIN,
    "streams": PLAIN.with_policy(max_streams=2, grouping="unicast", effort="thorough"),
    "radio": PLAIN.with_policy(
        transcoding=True, max_power_w=1.0, link="nr-256qam", csi_error={"variance": 0.001}
    ),
}
if "venue" in PRESETS:  # From the second release on, whose check allows more for a `csi_error` on slots.
    _small = PRESETS["venue"].changed({"radio": {"num_subcarriers": 64, "num_antennas": 4}}).cell
    CELLS["slots"] = _small.model_copy(update={"video": PLAIN.video}).with_policy(csi_error=None)
USERS = [
    User(id="left", quality=1, viewport=Viewport(yaw_deg=-20, pitch_deg=5), transcode_power_w=1e-9),
    User(id="rechts ü", quality=2, viewport=Viewport(yaw_deg=20, pitch_deg=0), can_transcode=False),
    User(id="tiles", quality=3, tiles=(0, 1, 225), path_gain=0.5, priority=2, transcode_power_w=1e-9),
]
CSI = np.random.default_rng(0).normal(size=(64, 3, 8)).view(complex)


def grouped():
    """The receivers and the rate of each message, from the paper's first steps, which need no kernel."""
    sets = partition([user.wanted_tiles(PLAIN.video) for user in USERS])
    asked = tuple(tuple(USERS[k].quality for k in tile_set.users) for tile_set in sets)
    return {
        grouping: sorted(
            [stream.receivers, stream.rate_bps]
            for stream in group(sets, asked, PLAIN.video.tile_rates_bps, grouping)
        )
        for grouping in ("merged", "paper", "unicast")
    }
