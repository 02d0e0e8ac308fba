import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import assert_valid, csi_for, make_cell, make_users
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import CheckError, InvalidInputError
from tilecast.model import User, check_plan, extents


def sizes(seed, low=0):
    """Three qualities of 32 tiles, in no order."""
    return np.random.default_rng(seed).integers(low, 900, (32, 3))


POLICIES = st.fixed_dictionaries(
    {
        "grouping": st.sampled_from(["merged", "paper", "unicast"]),
        "transcoding": st.booleans(),
        "selection": st.sampled_from(["fast", "highest"]),
        "max_streams": st.sampled_from([1, 2]),
        "max_power_w": st.sampled_from([None, 1e-9]),
        "link": st.sampled_from(["shannon", "nr-256qam"]),
    }
)


@settings(max_examples=80)
@given(POLICIES, st.integers(0, 99), st.sampled_from([None, 0, 700]), st.sampled_from([0, 0.5, 1]))
def test_every_policy_plans_each_message_at_the_rate_of_its_own_bytes(policy, seed, background, filled):
    cell, users = make_cell(video={"gop_s": 0.5}, **policy), make_users(transcode_power_w=1e-12)
    table = sizes(seed) * (np.random.default_rng(seed).random((32, 1)) < filled)
    csi = csi_for(cell, users, seed)
    plan = plan_gop(cell, users, 0, csi, tile_bytes=table, background_bytes=background)
    for m, message in enumerate(plan.messages):
        size = sum(table[tile, part.quality - 1] for part in message.parts for tile in part.tiles)
        size += (background or 0) * message.background
        assert (message.required_bps, extents(cell.video, plan, m)[-1].stop) == (16 * size, size)
    carriers = [message.users for message in plan.messages if message.background]
    served = [grant.user for grant in plan.grants if grant.quality and background]
    assert sorted(itertools.chain(*carriers)) == served
    if policy["grouping"] != "unicast" and policy["max_streams"] == 1:
        assert len(carriers) <= 1
    assert_valid(cell, plan, csi, Scheduler(cell, plan).schedule(csi))


def test_sizes_that_equal_the_rates_give_the_same_plan():
    cell, users = make_cell(transcoding=True), make_users(transcode_power_w=1e-12)
    plan = plan_gop(cell, users, tile_bytes=[[250, 625, 1125]] * 32)
    assert plan.messages == plan_gop(cell, users).messages


@pytest.mark.parametrize("selection", ["fast", "exhaustive", "dc"])
@pytest.mark.parametrize("grouping", ["merged", "unicast"])
def test_a_higher_quality_that_is_smaller_is_sent_even_if_nobody_asked_for_it(selection, grouping):
    cell = make_cell(transcoding=True, selection=selection, grouping=grouping, video={"background_bps": 8e3})
    user = User(id="u", quality=1, tiles=[0, 1], transcode_power_w=1e-15)
    (message,) = plan_gop(cell, [user], tile_bytes=[[9000, 9500, 3000]] * 32).messages
    assert (message.parts[0].quality, message.required_bps) == (3, 8 * 6000 + 8e3)


def test_under_a_budget_a_quality_is_never_lowered_to_one_that_takes_more_bytes():
    user, table = User(id="u", quality=3, tiles=range(8)), [[500, 9000, 8000]] * 32
    granted = {
        plan_gop(make_cell(max_power_w=budget_w), [user], tile_bytes=table).grants[0].quality
        for budget_w in np.logspace(-11, -7, 30)
    }
    assert granted == {0, 1, 3}


def test_the_user_whose_own_tiles_are_largest_gives_way_first():
    users, table = make_users(2, [2], width=8, shift=8), [[100, 300, 400]] * 8 + [[3000, 9000, 9900]] * 24
    seen = {
        tuple(g.quality for g in plan_gop(make_cell(max_power_w=budget_w), users, tile_bytes=table).grants)
        for budget_w in np.logspace(-9, -7, 30)
    }
    assert (2, 1) in seen
    assert (1, 2) not in seen


def test_the_check_knows_the_sizes_and_the_background():
    cell, users = make_cell(), make_users()
    plan = plan_gop(cell, users, tile_bytes=sizes(0, 1), background_bytes=50)
    larger = tuple(tuple(size + 1 for size in ladder) for ladder in plan.tile_bytes)
    without = tuple(message.model_copy(update={"background": False}) for message in plan.messages)
    for change in ({"tile_bytes": larger}, {"background_bytes": 51}, {"messages": without}):
        with pytest.raises(CheckError, match=r"slower than its tiles|misses the background"):
            check_plan(cell, plan.model_copy(update=change))


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (
            sizes(0).T,
            "tile_bytes: expected a row for each of the 32 tiles, got 3; the axes are tile, quality",
        ),
        (sizes(0)[:, :2], r"tile_bytes\[0\]: expected a size for each of the video's 3 qualities, got 2"),
        ([[1, 2, -3]] * 32, r"tile_bytes\[0\]\[2\]: expected greater than or equal to 0"),
        ([[1, 2.5, 3]] * 32, r"tile_bytes\[0\]\[1\]: expected a valid integer"),
    ],
)
def test_a_table_that_does_not_suit_the_video_is_refused_with_the_cause(table, fault):
    with pytest.raises(InvalidInputError, match=fault):
        plan_gop(make_cell(), make_users(), tile_bytes=table)
