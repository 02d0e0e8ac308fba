"""One headset's trouble stays its own, and a shortfall takes the least useful bytes."""

import numpy as np
import pytest

from tests.delivery.gops import LINKS, Gop, cell_on, still_channel, viewers, with_budget
from tilecast.model.viewport import viewport_tiles

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("link", LINKS)]

FRAMES = 30
TROUBLES = ["fade", "blocked", "losses", "deaf", "join", "all"]
HEALTHY = ["u0", "u1", "u2"]
CENTRE = {29, 30, 41, 42}


def play(link, trouble, seed, budgets, fourth):
    """Three healthy headsets miss a frame and lose a few rows. A fourth is absent, healthy or troubled."""
    random = np.random.default_rng([seed, TROUBLES.index(trouble)])
    users, csi = viewers(*random.normal(0, 40, 4)), still_channel(seed, 4)
    cell = with_budget(cell_on(link, FRAMES), users, csi, random.uniform(*budgets))
    start, skipped = random.integers(FRAMES - 4, size=2)
    spell = range(start, start + random.integers(3, FRAMES))
    fade_db = {"fade": random.uniform(3, 25), "blocked": np.inf, "all": random.uniform(3, 25)}.get(trouble, 0)
    loss = {"losses": random.uniform(0.1, 0.7), "deaf": 1.0, "all": 0.3}.get(trouble, 0.0)
    joins_at = random.integers(1, FRAMES) if trouble in ("join", "all") else 0
    if fourth != "troubled":
        fade_db, loss, joins_at = 0.0, 0.0, 0
    gop = Gop(cell, users[:3] if joins_at or fourth == "absent" else users, csi, acks=bool(seed % 2))
    for frame in range(FRAMES):
        if frame == joins_at > 0:
            gop.join(users[3])
        if frame == skipped:
            gop.sender.skip()
            continue
        chance = dict.fromkeys(HEALTHY, 0.005 * (frame < FRAMES - 4)) | {"u3": loss * (frame in spell)}
        gains_db = [0, 0, 0, -fade_db if frame in spell else 0]
        gop.frame(gains_db, lambda user, chance=chance: random.random() < chance[user])
    return gop


@pytest.mark.parametrize(
    ("seed", "budgets", "otherwise"),
    [
        (0, (1.3, 2), "absent"),
        (1, (1.3, 2), "absent"),
        (2, (1.05, 1.3), "healthy"),
        (3, (1.05, 1.3), "healthy"),
    ],
)
@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_troubled_headset_costs_no_healthy_one_its_background_or_a_twentieth_of_its_tiles(
    link, trouble, seed, budgets, otherwise
):
    """Budgets are multiples of what the four need. Near 1, even a healthy fourth costs the others tiles."""
    alone, beside = (play(link, trouble, seed, budgets, fourth) for fourth in (otherwise, "troubled"))
    for user in HEALTHY:
        assert len(alone.tiles(user)) > 20
        assert beside.has_background(user)
        assert len(beside.tiles(user)) >= 0.95 * len(alone.tiles(user))


def test_a_headset_that_was_blocked_catches_up_if_the_budget_allows(link):
    users, csi = viewers(0, 10, -20, 30), still_channel(0, 4)
    gop = Gop(with_budget(cell_on(link), users, csi, 4), users, csi)
    for _ in range(4):
        gop.frame([0, 0, 0, -30])
    gop.finish()
    assert gop.schedules[0].left_out == ("u3",)
    assert not any(schedule.left_out for schedule in gop.schedules[4:])
    assert all(gop.tiles(user.id) == gop.view(user.id) and gop.has_background(user.id) for user in users)


def test_half_the_power_brings_everyone_the_background_and_the_centre_of_its_view(link):
    users, csi = viewers(0, 90, 180, -90), still_channel(0, 4)
    gop = Gop(with_budget(cell_on(link), users, csi, 0.4), users, csi).finish()
    for user in users:
        assert gop.has_background(user.id)
        assert (
            set(viewport_tiles(gop.cell.video, user.viewport, -45)) <= gop.tiles(user.id) < gop.view(user.id)
        )


@pytest.mark.parametrize(
    ("missed", "most_times", "kept"), [(1, 3, "all"), (10, 5, "view"), (16, 12, "centre")]
)
def test_after_missed_frames_the_margins_go_before_the_power_soars(link, missed, most_times, kept):
    users, csi = viewers(0, 10, -20, 30), still_channel(0, 4)
    gop = Gop(cell_on(link), users, csi)
    planned_w = gop.scheduler.schedule(csi).total_power_w
    for _ in range(missed):
        gop.sender.skip()
    gop.finish()
    view = set(viewport_tiles(gop.cell.video, users[0].viewport, 0))
    assert max(schedule.total_power_w for schedule in gop.schedules) < most_times * planned_w
    assert gop.has_background("u0")
    assert gop.tiles("u0") >= {"all": gop.view("u0"), "view": view, "centre": CENTRE}[kept]
