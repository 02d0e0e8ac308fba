"""A base station's loop: plan each group of pictures (GOP), schedule each frame, and send the bytes.

Needs only the SDK, and a service: `tilecast serve`, and then `python base_station.py [URL]`.
"""

import sys

import numpy as np

from tilecast_client import Cell, Client, Radio, Receiver, Sender, User, Video, Viewport

radio = Radio(
    num_antennas=8,
    num_subcarriers=64,
    subcarrier_bandwidth_hz=180e3,
    noise_power_w=1e-9,
    csi_convention="transpose",
)
cell = Cell(radio=radio, video=Video(tile_columns=12, tile_rows=6, tile_rates_bps=(1e5, 2e5)))
rng = np.random.default_rng(0)


def encode_gop() -> list[list[bytes]]:
    """Stands for your encoder: the bytes of each tile at each quality."""
    return [[rng.bytes(rng.integers(5_000, 15_000) * quality) for quality in (1, 2)] for _ in range(72)]


def measure_csi(num_users: int) -> np.ndarray:
    """Stands for your radio: the channel, as [subcarrier, user, antenna]."""
    shape = (radio.num_subcarriers, num_users, radio.num_antennas)
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def play_gop(client: Client, gop: int) -> None:
    tiles = encode_gop()
    views = [Viewport(yaw_deg=20 * k + 10 * gop, pitch_deg=0) for k in range(3)]
    users = [User(id=f"u{k}", quality=2, viewport=view) for k, view in enumerate(views)]
    sizes = [[len(data) for data in qualities] for qualities in tiles]
    plan = client.plan_gop("example", gop, users, tile_bytes=sizes, replace=True)

    sender = Sender(cell, plan, lambda tile, quality: tiles[tile][quality - 1])
    headsets = {user.id: Receiver(cell, plan, user.id) for user in users}
    powers_w = []
    while sender.frames_left:
        schedule = client.schedule("example", gop, measure_csi(len(users)), **sender.backlog)
        powers_w.append(schedule.total_power_w)
        for chunk in sender.send(schedule):  # A radio would send it as row `chunk.row` of the schedule.
            for user in plan.messages[chunk.message].users:
                headsets[user].receive(chunk, sender.data(chunk))

    for grant in plan.grants:
        received = headsets[grant.user].tiles()
        intact = sum(received.get(tile) == (2, tiles[tile][1]) for tile in grant.tiles)
        print(f"GOP {gop}: {grant.user} has {intact} of {len(grant.tiles)} tiles")
    print(f"GOP {gop}: {np.mean(powers_w):.3g} W on average")


with Client(*sys.argv[1:2]) as client:
    print("Waiting for the service. If none runs, start `tilecast serve`.", file=sys.stderr)
    client.wait_until_ready(300)
    client.put_cell("example", cell)
    for gop in range(2):
        play_gop(client, gop)
