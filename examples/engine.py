"""Plan a group of pictures and schedule a frame in this process, with no server.

Needs the `tilecast` package. The first run compiles kernels, for about a minute.
"""

import numpy as np

from tilecast.engine import Scheduler, plan_gop
from tilecast.model import Cell, Radio, User, Video, Viewport

radio = Radio(
    num_antennas=8,
    num_subcarriers=64,
    subcarrier_bandwidth_hz=180e3,
    noise_power_w=1e-9,
    csi_convention="transpose",
)
cell = Cell(radio=radio, video=Video(tile_columns=12, tile_rows=6, tile_rates_bps=(1e5, 2e5)))
users = [User(id=f"u{k}", quality=2, viewport=Viewport(yaw_deg=20 * k, pitch_deg=0)) for k in range(4)]

rng = np.random.default_rng(0)
shape = (radio.num_subcarriers, len(users), radio.num_antennas)
csi = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

for grouping in ("unicast", "merged"):
    variant = cell.with_policy(grouping=grouping)
    plan = plan_gop(variant, users, recent_csi=csi)
    schedule = Scheduler(variant, plan).schedule(csi)
    print(f"{grouping}: {len(plan.messages)} messages, {schedule.total_power_w:.3g} W")
