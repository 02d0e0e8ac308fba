"""Carry public videos through a service, and compare what arrives with their files: real_bytes.py FOLDER"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tilecast.model import extents
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast_client import Client, Sender
from tilecast_sim.local import LocalService
from tilecast_sim.station.delivery import Delivery


def carry(client: Client, manifest: Path) -> None:
    """One GOP twice: as it is, and with one subcarrier of one frame faded for the first headset."""
    world = World(variant("nr-100mhz", content={"path": manifest}, headsets={"count": 4}))
    cell, media = world.scenario.cell, world.content.media
    client.put_cell(manifest.stem, cell)
    plan = client.plan_gop(manifest.stem, 0, world.users(0), **world.sizes(0))
    clear, faded, lost = Delivery(cell, plan, world), Delivery(cell, plan, world), set()
    sender = Sender(cell, plan)  # Says which bytes each row carries.
    for frame, (csi, _) in enumerate(world.frames(0)):
        schedule = client.schedule(manifest.stem, 0, csi, **clear.backlog)
        heard, sent, chunks = csi.copy(), schedule.transmissions, sender.send(schedule)
        if frame == world.scenario.frames_per_gop // 2:
            row = plan.receivers()[sent.message, 0].argmax()  # The first row of its message.
            heard[sent.subcarrier[row], 0] = 0
            spans = [(chunk.start, chunk.stop) for chunk in chunks if chunk.row == row]
            carried = sum(stop - start for start, stop in spans)
            assert abs(carried - sent.rate_bps[row] * cell.radio.frame_s / 8) < 1, carried
            pieces = extents(cell.video, plan, sent.message[row])
            lost = {p.tile for p in pieces for start, stop in spans if p.start < stop and start < p.stop}
        clear.transmit(schedule, csi)
        faded.transmit(schedule, heard)
    for k, grant in enumerate(plan.grants):
        tiles = clear.receivers[grant.user].tiles()
        assert tiles.keys() >= set(grant.tiles)
        for tile, (quality, data) in tiles.items():
            assert data == media.tiles[tile, quality].segments[0].read_bytes()
        assert clear.receivers[grant.user].background() == media.background_data(0)
        left = faded.receivers[grant.user]
        missing = {tile for tile in tiles if left.tiles().get(tile) != tiles[tile]}
        missing |= {None} if left.background() is None else set()
        assert missing == (lost if k == 0 else set()), (missing, lost)
    print(f"{manifest.name}: every byte equals its file, and a lost transmission cost only {lost}")


folder = Path(sys.argv[1])
with tempfile.TemporaryDirectory() as scratch, LocalService() as service, Client(service.url) as client:
    packed = Path(scratch, "intel")
    pack = [
        sys.executable,
        "-m",
        "tilecast_sim",
        "pack",
        folder / "intel-test.265",
        "--out",
        packed,
    ]
    subprocess.run(pack, check=True)
    for manifest in (folder / "gpac-hevc-3x3-koala/dash_tiled.mpd", *packed.glob("*.mpd")):
        carry(client, manifest)
