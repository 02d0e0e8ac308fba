"""Schedule 5G transport blocks on a 3GPP urban channel that Sionna draws.

Needs the `tilecast` package with its `phy` extra.
"""

from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel, gen_single_sector_topology, subcarrier_frequencies
from sionna.phy.channel.tr38901 import Antenna, AntennaArray, UMi

from tilecast.engine import Scheduler, plan_gop
from tilecast_client import Cell, Policy, Radio, User, Video, Viewport, from_sionna

CARRIER_HZ, RESOURCE_BLOCKS, BLOCK_HZ = 3.5e9, 51, 360e3  # 20 MHz
users = [User(id=f"u{k}", quality=1, viewport=Viewport(yaw_deg=15 * k, pitch_deg=0)) for k in range(4)]

config.seed = 0
panel = AntennaArray(2, 4, "dual", "cross", "38.901", CARRIER_HZ)
street = UMi(CARRIER_HZ, "low", Antenna("single", "V", "omni", CARRIER_HZ), panel, "downlink")
street.set_topology(*gen_single_sector_topology(1, len(users), "umi", indoor_probability=0.0))
response = cir_to_ofdm_channel(subcarrier_frequencies(RESOURCE_BLOCKS, BLOCK_HZ), *street(1, 1.0))
csi = from_sionna(response)  # One sample for each resource block, with the path loss inside.

radio = Radio(
    num_antennas=csi.shape[2],
    num_subcarriers=RESOURCE_BLOCKS,
    subcarrier_bandwidth_hz=BLOCK_HZ,
    noise_power_w=7e-15,  # Thermal noise in a resource block, with a noise figure of 7 dB.
    csi_convention="transpose",  # Sionna's
)
video = Video(tile_columns=12, tile_rows=6, tile_rates_bps=(3e5,))
cell = Cell(radio=radio, video=video, policy=Policy(link="nr-slots", max_streams=2))

plan = plan_gop(cell, users, recent_csi=csi)
schedule = Scheduler(cell, plan).schedule(csi)
print(f"{len(schedule.blocks)} blocks at {schedule.total_power_w:.3g} W")
for block in schedule.blocks[:5]:
    receivers = ", ".join(plan.messages[block.message].users)
    print(f"slot {block.slot}: {block.size_bits} bits at MCS {block.mcs} to {receivers}")
