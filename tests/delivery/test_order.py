"""Which bytes go first, within a message and across them, on schedules that are written out here."""

import numpy as np
import pytest

from tests.support import make_cell
from tilecast.errors import InvalidInputError
from tilecast.model import Grant, Message, Plan, Schedule, User, Viewport, extents, viewport_tiles
from tilecast_client import Sender

TILE, FRAMES = 100, 10
RADIO = {"subcarrier_bandwidth_hz": 1e4}
"""With 16 subcarriers, one more bit on each carries 200 bytes a frame."""


def ring(**policy):
    """Twelve tiles round the equator, of 100 bytes at quality 1. Tile 6 spans yaw 0 to 30."""
    video = {"gop_s": FRAMES / 100, "view": {"width_deg": 80, "height_deg": 80, "margin_deg": 30}}
    return make_cell(rates=(8e3, 16e3), grid=(12, 1), radio=RADIO, video=video, **policy)


CELL = ring()


def looking(name, yaw_deg, **fields):
    return User(id=name, quality=1, viewport=Viewport(yaw_deg=yaw_deg, pitch_deg=0), **fields)


def plan_of(users, *groups, background=0, quality=1, **fields):
    """A message for each group of ids, with all that they ask for. The first has the background."""
    views, messages = {user.id: user.wanted_tiles(CELL.video) for user in users}, []
    for ids in groups:
        tiles, extra = sorted({t for name in ids for t in views[name]}), 0 if messages else background
        rate_bps = 8 * (quality * TILE * len(tiles) + extra) / CELL.video.gop_s
        parts = [{"quality": quality, "tiles": tiles}]
        messages.append(Message(users=tuple(ids), parts=parts, required_bps=rate_bps, background=bool(extra)))
    grants = [
        Grant(user=name, tiles=tiles, quality=quality, sent_quality=quality, transcoding_power_w=0)
        for name, tiles in views.items()
    ]
    return Plan(gop=0, users=users, messages=messages, grants=grants, background_bytes=background, **fields)


def frame(*sizes, due=None, power_w=1.0, unserved=()):
    """A row of so many bytes for each message. They fall short of `due`, if that is given."""
    rates_bps, rows = 800.0 * np.array(sizes), np.arange(len(sizes))
    due_bps = rates_bps if due is None else 800.0 * np.array(due)
    return Schedule(
        **{"gop": 0, "frame": 0, "solver": "fast", "lower_bound_w": None, "solve_ms": 0},
        total_power_w=power_w,
        unserved=unserved,
        due_bps=due_bps,
        shortfall_bps=None if due is None else due_bps - rates_bps,
        transmissions={
            **{"subcarrier": rows, "message": rows, "power_w": np.full(len(rows), power_w / len(rows))},
            **{"rate_bps": rates_bps, "beamformers": np.ones((len(rows), 4))},
        },
    )


def order(sender, plan, count):
    """The tiles of the first message that so many rows of one tile each begin with."""
    starts = [sender.send(frame(TILE))[0].start for _ in range(count)]
    return [next(e.tile for e in extents(CELL.video, plan, 0) if e.start <= at < e.stop) for at in starts]


def asked(sender):
    """The bytes of each message, and the frames to send them in."""
    return (sender.backlog["backlog_bits"] / 8).round(1).tolist(), sender.backlog["frames_left"]


@pytest.mark.parametrize(
    ("yaw_deg", "tiles"), [(10, [6, 5, 7, 4, 8]), (20, [6, 7, 5, 8, 4]), (170, [11, 0, 10, 1, 9])]
)
def test_the_background_goes_first_and_then_the_view_from_its_centre_outward(yaw_deg, tiles):
    plan = plan_of([looking("a", yaw_deg)], "a", background=TILE)
    assert order(Sender(CELL, plan), plan, 6) == [None, *tiles]


@pytest.mark.parametrize(
    ("pitch_deg", "spans"),
    [(30, [(100, 300), (0, 100), (300, 500)]), (-40, [(300, 500), (200, 300), (100, 200), (0, 100)])],
)
def test_tiles_above_and_below_follow_the_pitch(pitch_deg, spans):
    cell = make_cell(rates=(800,), grid=(1, 5), video={"view": {"height_deg": 100, "margin_deg": 39}})
    user = User(id="a", quality=1, viewport=Viewport(yaw_deg=0, pitch_deg=pitch_deg))
    message = Message(users=("a",), parts=[{"quality": 1, "tiles": range(5)}], required_bps=4000)
    chunks = Sender(cell, Plan(gop=0, users=[user], messages=[message])).send(frame(500))
    assert [chunk[2:] for chunk in chunks] == spans


def test_listed_tiles_go_from_their_middle_outward():
    plan = plan_of([User(id="a", quality=1, tiles=(0, 1, 2, 10, 11))], "a")
    first, *others = order(Sender(CELL, plan), plan, 5)
    assert (first, set(others[:2]), set(others[2:])) == (0, {1, 11}, {2, 10})


@pytest.mark.parametrize(
    ("priority", "tiles"), [(1, [6, 0, 11, 5, 7, 1]), (2, [0, 11, 1, 6, 5, 7]), (9, [0, 11, 1, 10, 2, 6])]
)
def test_every_view_goes_before_any_margin_unless_priority_says_otherwise(priority, tiles):
    users = [looking("a", 14), looking("b", -168, priority=priority)]
    assert viewport_tiles(CELL.video, users[0].viewport, 0) == (5, 6, 7)
    plan = plan_of(users, "ab")
    assert order(Sender(CELL, plan), plan, 6) == tiles


def test_a_tile_that_is_begun_is_finished_before_a_better_one_is_started():
    before, after = (plan_of([looking("a", yaw_deg)], "a") for yaw_deg in (10, 20))
    sender = Sender(CELL, before)
    sender.send(frame(TILE + 10))  # Tile 6, and some of 5.
    assert order(sender.replanned(after), after, 2) == [5, 7]


def test_what_a_newcomer_lacks_follows_even_the_margins_of_the_others():
    users = [looking("a", 10), looking("b", 10)]
    sender, after = (
        Sender(CELL, plan_of(users[:1], "a", background=TILE)),
        plan_of(users, "ab", background=TILE),
    )
    sender.send(frame(2 * TILE))
    assert order(sender.replanned(after), after, 6) == [5, 7, 4, 8, None, 6]


def test_before_the_first_frame_nobody_is_a_newcomer():
    users = [looking("a", 10), looking("b", -165)]
    after = plan_of(users, "ab")
    assert order(Sender(CELL, plan_of(users[:1], "a")).replanned(after), after, 2) == [0, 6]


def test_tiles_that_a_headset_lacks_go_before_better_copies_of_those_it_has():
    users = [looking("a", 10)]
    sender, after = Sender(CELL, plan_of(users, "a")), plan_of(users, "a", quality=2)
    sender.send(frame(2 * TILE + 99))
    assert order(sender.replanned(after), after, 8) == [7, 7, 4, 4, 8, 8, 6, 6]


def two_views(cell=CELL, priority=1, **fields):
    """500 bytes for each of two headsets, of which 300 are the view itself: 100 a frame in all."""
    return Sender(
        cell, plan_of([looking("a", 14), looking("b", -166, priority=priority)], "a", "b", **fields)
    )


def at_power(times, width=200):
    """The bytes of a frame that takes so many times the power of 100, where that grows as 2^(x/width) − 1."""
    return width * np.log2(1 + times * (2 ** (100 / width) - 1))


@pytest.mark.parametrize(
    ("missed", "size", "frames_left"),
    [(5, 1000, 5), (6, at_power(3), 1), (8, 300, 1), (9, at_power(8), 1), (10, 1000, 0)],
    ids=["all", "three times the power", "the views alone", "eight times the power", "over"],
)
def test_after_missed_frames_the_margins_get_three_times_the_power_and_the_views_eight(
    missed, size, frames_left
):
    sender = two_views()
    for _ in range(missed):
        sender.skip()
    assert (sum(asked(sender)[0]), asked(sender)[1]) == pytest.approx((size, frames_left), abs=0.1)


@pytest.mark.parametrize(("width", "believed"), [(400, 200), (100, 100), (50, 50)])
def test_the_limit_on_power_follows_what_catching_up_has_cost(width, believed):
    sender = two_views(expected_transmit_power_w=2.0, channel_basis="csi")
    for _ in range(8):
        sender.skip()
    assert sum(asked(sender)[0]) == pytest.approx(at_power(3), abs=0.1)  # Until it knows.
    sender.send(frame(65, 65, power_w=2 * (2 ** (130 / width) - 1) / (2 ** (100 / width) - 1)))
    assert sum(asked(sender)[0]) == pytest.approx(at_power(8, believed), rel=0.04)


def test_without_a_miss_or_a_shortfall_the_service_paces_the_whole_backlog():
    sender = two_views(ring(max_power_w=1.0))
    for _ in range(8):
        sender.send(frame(1, 1))
    assert asked(sender) == ([492, 492], 2)


@pytest.mark.parametrize(("priority", "sizes"), [(1, [50, 50]), (9, [13, 87])])
def test_after_a_shortfall_the_frames_left_are_shared_among_the_best_bytes(priority, sizes):
    """Nine frames of 60 hold 540 bytes: the best 270 of each, or all 470 of b's and 70 of a's."""
    sender = two_views(ring(max_power_w=1.0), priority)
    sender.send(frame(30, 30, due=[50, 50]))
    assert asked(sender) == (sizes, 1)


@pytest.mark.parametrize(("carried", "tiles_too"), [(20, False), (30, True)])
def test_a_background_that_is_starved_gets_the_next_frame_to_itself(carried, tiles_too):
    sender = two_views(ring(max_power_w=1.0), background=80)
    sender.send(frame(carried, 50, due=[50, 50]))
    (first, second), _ = asked(sender)
    assert first >= 80 - carried
    assert (second > 0) == tiles_too


@pytest.mark.parametrize("budget_w", [0.1, 10])
def test_the_whole_backlog_is_offered_again_once_the_budget_allows(budget_w):
    """After the second frame the capacity is 105, for 820 bytes in 7 frames and a spare."""
    sender = two_views(ring(max_power_w=budget_w))
    sender.send(frame(40, 40, due=[50, 50]))
    sender.send(frame(50, 50, power_w=0.8 * budget_w))
    assert asked(sender) == ([55.1, 55.1], 1)
    sender.send(frame(50, 50, power_w=0.6 * budget_w))
    assert asked(sender) == ([360, 360], 7)


def test_a_message_that_nobody_can_hear_asks_for_its_planned_rate_and_takes_no_room():
    sender = two_views(ring(max_power_w=1.0))
    sender.send(frame(30, 0, due=[50, 0], unserved=("b",)))
    assert asked(sender) == ([round(470 / 8, 1), 50], 1)


@pytest.mark.parametrize(
    ("frames", "size", "sizes"), [(2, 50, [100, 0]), (8, 60, [20, 43]), (9, 54, [14, 0]), (9, 56, [0, 58.8])]
)
def test_a_newcomer_gets_the_spare_capacity_but_none_of_another_s_last_frame(frames, size, sizes):
    """At 0.8 of the budget, the capacity is taken to be 1.05 of what the last frame carried."""
    users = [looking("a", 14), looking("b", -166)]
    sender = Sender(ring(max_power_w=1.0), plan_of(users[:1], "a"))
    for _ in range(frames):
        sender.send(frame(size, power_w=0.8))
    assert asked(sender.replanned(plan_of(users, "a", "b"))) == (sizes, 1)


def test_a_tile_that_lacks_only_its_first_byte_is_still_wanted_at_a_new_quality():
    users = [looking("a", 10)]
    sender, after = Sender(CELL, plan_of(users, "a")), plan_of(users, "a", quality=2)
    for size in (1, TILE - 1):
        sender.send(frame(size))
    sender.acknowledge(0, {"a": False}, frames_ago=1)
    assert order(sender.replanned(after), after, 1) == [6]


def test_tiles_that_a_merged_message_holds_for_another_follow_a_newcomer_s():
    """Headset a has had its own tiles, and lacks b's, which it never asked for."""
    users = [looking("a", 14), looking("b", -166), looking("c", 14)]
    sender, after = Sender(CELL, plan_of(users[:2], "a", "b")), plan_of(users, "abc")
    sender.send(frame(5 * TILE, 5 * TILE))
    assert set(order(sender.replanned(after), after, 5)) == {4, 5, 6, 7, 8}


def test_a_newcomer_s_background_goes_before_its_tiles():
    users = [looking("a", 15), looking("b", 15)]  # Straight at the middle of tile 6.
    sender, after = (
        Sender(CELL, plan_of(users[:1], "a", background=TILE)),
        plan_of(users, "ab", background=TILE),
    )
    sender.send(frame(6 * TILE))
    assert order(sender.replanned(after), after, 2) == [None, 6]


def test_bytes_that_nobody_asked_for_take_none_of_the_last_frame_from_those_that_are_due():
    plan = plan_of([looking("a", 14), looking("b", -166)], "a", "b")
    extra = plan.messages[1].model_copy(update={"users": ("a",)})
    sender = Sender(ring(max_power_w=1.0), plan.model_copy(update={"messages": (plan.messages[0], extra)}))
    for _ in range(9):
        sender.send(frame(50, 1, due=[50, 50]))
    assert asked(sender) == ([50, 0], 1)


def test_a_last_frame_that_can_carry_the_backlog_is_offered_all_of_it():
    """Even what a newcomer lacks, which would otherwise be kept out of another's last frame."""
    users = [looking("a", 14), looking("b", -166)]
    sender = Sender(ring(max_power_w=1.0), plan_of(users[:1], "a"))
    for _ in range(8):
        sender.send(frame(0))
    sender.send(frame(490, power_w=0.8))
    assert asked(sender.replanned(plan_of(users, "a", "b"))) == ([10, 500], 1)


@pytest.mark.parametrize(("carried", "times"), [(119, 3), (121, 8)])
def test_only_a_frame_a_fifth_above_the_plan_tells_what_catching_up_costs(carried, times):
    sender = two_views(expected_transmit_power_w=2.0, channel_basis="csi")
    for _ in range(8):
        sender.skip()
    sender.send(frame(carried / 2, carried / 2, power_w=2.0))
    assert sum(asked(sender)[0]) == pytest.approx(at_power(times), abs=0.1)


def test_two_streams_count_as_a_band_that_is_wider_by_their_square_root():
    sender = two_views(ring(max_streams=2))
    for _ in range(9):
        sender.skip()
    assert sum(asked(sender)[0]) == pytest.approx(at_power(8, 200 * 2**0.5), abs=0.1)


def test_after_missed_frames_bytes_that_nobody_asked_for_count_as_margins():
    plan = plan_of([looking("a", 14), looking("b", -166)], "a", "b")
    extra = plan.messages[1].model_copy(update={"users": ("a",)})
    sender = Sender(CELL, plan.model_copy(update={"messages": (plan.messages[0], extra)}))
    for _ in range(8):
        sender.skip()
    assert sum(asked(sender)[0]) == pytest.approx(at_power(3), abs=0.1)


def test_the_background_and_the_tiles_share_one_frame_s_room():
    """The plan has 108 bytes a frame, of which what is left of the background takes 50."""
    sender = two_views(ring(max_power_w=1.0), background=80)
    sender.send(frame(30, 50, due=[50, 50]))
    assert sum(asked(sender)[0]) == pytest.approx(108, abs=0.1)


def test_a_nack_after_a_replan_brings_back_any_tile_of_the_message():
    plan = plan_of([looking("a", 10)], "a")
    sender = Sender(CELL, plan)
    assert sender.send(frame(5 * TILE))
    sender = sender.replanned(plan)
    sender.acknowledge(0, {"a": False})
    assert sender.backlog_bits.tolist() == [8 * 5 * TILE]


@pytest.mark.parametrize(("short_by", "left"), [(0.99e-6, 0), (1.01e-6, 1)])
def test_rounding_is_judged_against_the_whole_message(short_by, left):
    chunks = Sender(CELL, plan_of([looking("a", 10)], "a")).send(frame(5 * TILE * (1 - short_by)))
    assert sum(chunk.stop - chunk.start for chunk in chunks) == 5 * TILE - left


def test_a_tile_of_the_wrong_size_is_named_with_both_sizes():
    with pytest.raises(InvalidInputError, match=r"^tile 6 at quality 1: the plan is for 100 bytes, got 99$"):
        Sender(CELL, plan_of([looking("a", 10)], "a"), lambda tile, _: bytes(TILE - (tile == 6)))
