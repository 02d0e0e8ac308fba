import re

import numpy as np
import pytest
from typer.testing import CliRunner

from tilecast.errors import InvalidInputError
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast_sim import cli
from tilecast_sim.station.tally import Tally, Viewer

BLOCKAGE = {"headsets": [1], "start_s": 0.02, "duration_s": 0.03, "loss_db": 20}
SMALL = {"frames_per_gop": 4, "radio": {"num_antennas": 4, "num_subcarriers": 12}}


def airs(name, headsets, channel):
    world = World(variant(name, headsets={"count": 3, **headsets}, channel=channel, **SMALL))
    return [air for gop in (0, 1) for air in world.air(gop)]


def ratios(blocked, clear):
    """Of each user's amplitude, along the second axis."""
    return [np.linalg.norm(blocked[:, k]) / np.linalg.norm(clear[:, k]) for k in range(clear.shape[1])]


@pytest.mark.parametrize("model", ["rayleigh", "multipath", "cdl"])
def test_a_blockage_weakens_its_headset_for_its_time_and_the_csi_follows_as_it_ages(model):
    clear, blocked = (airs("venue", {}, {"model": model, "blockage": each}) for each in (None, BLOCKAGE))
    for frame, (before, after) in enumerate(zip(clear, blocked, strict=True)):
        for knots in zip(after.true.knots, before.true.knots, strict=True):
            assert ratios(*knots) == pytest.approx([1, 0.1 if frame in (2, 3, 4) else 1, 1])
        assert ratios(after.csi, before.csi) == pytest.approx([1, 0.1 if frame in (3, 4, 5) else 1, 1])


def test_soundings_show_a_blockage():
    channel = {"soundings": {"frames": 1, "power_w": 1e6}}
    clear, blocked = (airs("hall", {}, {**channel, "blockage": each}) for each in (None, BLOCKAGE))
    for frame, (before, after) in enumerate(zip(clear, blocked, strict=True)):
        measured = (np.stack([each.csi for each in air.soundings], axis=1) for air in (after, before))
        assert ratios(*measured) == pytest.approx([1, 0.1 if frame in (3, 4, 5) else 1, 1], rel=0.01)


def test_a_blockage_of_a_headset_that_is_not_there_is_refused():
    World(variant("paper", channel={"blockage": {"headsets": 4}}))
    with pytest.raises(InvalidInputError, match=r"^channel.blockage.headsets: .* 5 headsets, from 0, got 5"):
        World(variant("paper", channel={"blockage": {"headsets": 5}}))


def test_the_worst_viewer_is_one_headset_of_one_cell_over_the_whole_run():
    tally = Tally()
    for cell, user, view in [(0, "a", 0.0), (0, "a", 0.5), (1, "a", 1.0), (0, "b", 0.5)]:
        tally.add_gop(Viewer(cell, user), view, whole=False)
    assert (tally.mean("view"), tally.worst("view")) == (0.5, 0.25)


def test_a_run_shows_that_a_blocked_headset_s_loss_is_its_own(service):
    """It is blocked for one of two GOPs, and the other three lose nothing."""
    settings = [
        *("headsets.count=4", "headsets.qualities=1", "headsets.prediction=oracle", "frames_per_gop=10"),
        *("radio.num_antennas=8", "radio.num_subcarriers=51", "policy.max_power_w=1"),
        *("channel.csi_age_s=0", "channel.blockage.start_s=0.1", "channel.blockage.loss_db=60"),
    ]
    words = ["run", "--url", service.url, "--scenario", "venue", "--gops", "2", "--no-compare"]
    output = CliRunner().invoke(cli.app, [*words, *(f"--set={each}" for each in settings)]).output
    assert re.search(r"View delivered +87.50%\s+worst viewer +50.00%\s+GOPs whole +7 of 8", output), output
