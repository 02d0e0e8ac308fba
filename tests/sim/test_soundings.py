"""A moving crowd played from its soundings: by the station against a service, and offline."""

import gc
import threading

import httpx
import numpy as np
import pytest

from tests.sim.test_slot_clock import Wall
from tilecast.offline import play
from tilecast.protocol.codec import JSON, dumps
from tilecast.scenario.air import Air, TrueChannel
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast_client import Client
from tilecast_sim.headsets.receiver import Receivers
from tilecast_sim.station import slot_clock
from tilecast_sim.station.ahead import DrawnAhead
from tilecast_sim.station.playing import Run, Station

SMALL = variant(
    "hall",
    gops=2,
    frames_per_gop=24,
    headsets={"count": 8, "qualities": [1]},
    radio={"num_antennas": 8, "num_subcarriers": 51},
)


class Watched(Client):
    """Notes each frame. GOP 1's plan is held back until the last frame of GOP 0 has been scheduled."""

    def __init__(self, url, wall, delays_s):
        super().__init__(url)
        self.frames, self.wall, self.delays_s = [], wall, delays_s
        self.asked, self.over = threading.Event(), threading.Event()

    def schedule(self, cell, gop, csi=None, **fields):
        self.frames.append({"gop": gop, "csi": csi, **fields})
        schedule = super().schedule(cell, gop, csi, **{**fields, "deadline_ms": None})
        self.wall.sleep(self.delays_s.get((gop, fields.get("frame")), 0.004))
        if (gop, fields.get("frame")) == (0, SMALL.frames_per_gop - 1):
            assert self.asked.wait(60)
            self.over.set()
        return schedule

    def plan_gop(self, *args, **fields):
        self.asked.set()
        assert self.over.wait(60)
        return super().plan_gop(*args, **fields)


@pytest.fixture
def in_real_time(service, name, monkeypatch):
    """On a clock by which a reply takes 4 ms, unless stated, and drawing a frame takes 30."""

    def played(delays_s):
        monkeypatch.setattr(slot_clock, "time", wall := Wall())
        world = World(SMALL)
        air = world.air
        world.air = lambda gop: (wall.sleep(0.03) or each for each in air(gop))
        with Watched(service.url, wall, delays_s) as client:
            Station(run := Run(client, realtime=True), name, world.scenario.cell, world).play()
        return client.frames, run.tally

    return played


def test_the_station_sends_soundings_plans_ahead_and_keeps_real_time(in_real_time, monkeypatch):
    urls, send = [], httpx.Client.send
    monkeypatch.setattr(
        httpx.Client,
        "send",
        lambda own, request, **how: urls.append(request.url) or send(own, request, **how),
    )
    (opening, *frames), tally = in_real_time({})
    assert sorted(each.user for each in opening["soundings"]) == [f"u{k}" for k in range(8)]
    for n, frame in enumerate(frames):
        assert (frame["gop"], frame["frame"], frame["csi"]) == (*divmod(n, 24), None)
        assert (frame["time_s"], frame["deadline_ms"]) == pytest.approx((n / 100, 8))
        assert [(each.user, each.csi.shape) for each in frame["soundings"]] == [(f"u{n % 8}", (13, 2, 8))]
    assert [url.params["beams"] for url in urls if url.path.endswith("frames")] == ["shared"] * 49
    counts = tally.counts
    assert (counts["slots"], counts["missed"], counts["whole"], counts["gops"]) == (48, 0, 16, 16)
    assert counts["blocks_lost"] < 0.01 * counts["blocks"]
    assert tally.mean("stretch") == pytest.approx(1)
    assert not gc.get_freeze_count()


def test_a_slow_reply_costs_the_slots_that_it_outlasts_and_no_bytes(in_real_time):
    frames, tally = in_real_time({(1, 3): 0.0099, (1, 5): 0.025})
    assert [frame["frame"] for frame in frames if frame["gop"]] == [n for n in range(24) if n != 6]
    assert (tally.counts["missed"], tally.counts["whole"]) == (2, 16)


def test_the_stock_of_frames_is_bounded_and_keeps_their_order():
    drawn, true = [], TrueChannel.still(np.zeros((5, 5, 5), np.complex64))
    stock = DrawnAhead((drawn.append(n) or Air(n, None, [], true) for n in range(9)), 3000)
    stock.draw(lambda: len(drawn) < 2)
    assert len(drawn) == 2
    stock.draw()
    assert (len(drawn), next(stock).time_s) == (3, 0)
    stock.draw()
    assert (len(drawn), [air.time_s for air in stock]) == (4, list(range(1, 9)))


def share_lost(played, world):
    """Of the headset-blocks, on that world's true channel."""
    frames = (air for gop in range(world.scenario.gops) for air in world.air(gop))
    heard = [
        Receivers(world.scenario.cell, plan, schedule.frame).receive(air.true, schedule)
        for (plan, schedule), air in zip(played, frames, strict=True)
    ]
    return 1 - sum(each.decoded.sum() for each in heard) / sum(each.listening.sum() for each in heard)


@pytest.mark.slow
def test_offline_schedules_repeat_and_suit_the_channel_that_was_sounded_and_no_other():
    scenario = SMALL.changed({"policy": {"consumption": None}})
    played, again = list(play(world := World(scenario))), play(world)
    assert [dumps(s.blocks, JSON) for _, s in played] == [dumps(s.blocks, JSON) for _, s in again]
    assert not [note for _, schedule in played for note in schedule.notes if "sounded" in note]
    assert not any(schedule.shortfall_bps is not None for _, schedule in played)
    elsewhere = World(scenario.changed({"seed": 1}))
    assert share_lost(played, world) < 0.01 < share_lost(played, elsewhere)


def recorded(path, ports):
    """Four still headsets, whose ports all hear the same."""
    channel = np.random.default_rng(0).normal(size=(4, 1, 8, 1, 2)).view(complex)[..., 0] * 1e-5
    np.save(path, np.broadcast_to(channel, (4, ports, 8, 24)))
    source = {"csi": path, "csi_axes": "user,port,antenna,subcarrier", "soundings": {"frames": 1}}
    return World(SMALL.changed({"gops": 1, "channel": source, "policy": {"consumption": None}}))


def test_a_recordings_second_port_halves_the_power_offline_and_in_the_service(tmp_path, client, name):
    worlds = [recorded(tmp_path / f"{ports}.npy", ports) for ports in (1, 2)]
    one_w, two_w = (list(play(world))[-1][1].total_power_w for world in worlds)
    assert two_w / one_w == pytest.approx(0.5, abs=0.05)
    runs = [Run(client), Run(client)]
    for run, world in zip(runs, worlds, strict=True):
        Station(run, name, world.scenario.cell, world).play()
        assert (run.tally.counts["whole"], run.tally.counts["blocks_lost"]) == (4, 0)
    assert runs[1].tally.mean("transmit_w") / runs[0].tally.mean("transmit_w") == pytest.approx(0.5, abs=0.05)
