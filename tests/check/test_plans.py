"""Each rule of the plan's check, on plans that no planner made."""

import pytest

from tests.check.by_hand import CSI, cell_of, frame_of
from tests.support import make_cell
from tilecast.check import check_plan, check_schedule
from tilecast.engine import Scheduler
from tilecast.errors import CheckError, InvalidInputError
from tilecast.model import Plan, User

CELL = cell_of(rates=(100, 300, 700))
USERS = [
    User(id=name, quality=2, tiles=tiles)
    for name, tiles in zip("abc", [(0, 1), (0, 1, 2), (2,)], strict=True)
]


def message(users, tiles, quality=2, **fields):
    rate_bps = len(tiles) * (100, 300, 700, 0)[quality - 1]
    return {
        "users": tuple(users),
        "parts": [{"quality": quality, "tiles": tiles}],
        "required_bps": rate_bps,
        **fields,
    }


def plan_of(*messages, users=USERS, **fields):
    return Plan(
        gop=0, users=users, messages=messages or (message("ab", (0, 1)), message("bc", (2,))), **fields
    )


def refused(fault):
    return pytest.raises(CheckError, match=fault)


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        (message("bc", (2,), required_bps=297), "message 1 is slower than its tiles"),
        (message("b", (2,)), "'c' misses a tile"),
        (message("bc", (2,), 1), "'b' misses a tile"),
        (message("bc", (2,), 3), "'b' would have to transcode"),
        (message("bcd", (2,)), "a user that the plan does not have"),
        (message("bc", (2, 32)), "a tile or a quality that the video does not"),
        (message("bc", (2, -1)), "a tile or a quality that the video does not"),
        (message("bc", (2,), 0), "a tile or a quality that the video does not"),
        (message("bc", (2,), 4), "a tile or a quality that the video does not"),
    ],
)
def test_every_user_gets_its_tiles_at_its_quality(second, fault):
    check_plan(CELL, plan_of(message("ab", (0, 1, 31)), message("bc", (2,))))
    with refused(fault):
        check_plan(CELL, plan_of(message("ab", (0, 1)), second))


def test_the_background_reaches_everyone_and_counts_in_its_messages_rate():
    def check(users, rate_bps):
        first = message(users, (0, 1), background=True, required_bps=rate_bps)
        check_plan(CELL, plan_of(first, message("bc", (2,)), background_bytes=50))

    check("abc", 1000)
    with refused("slower than its tiles"):
        check("abc", 990)
    with refused("'c' misses the background"):
        check("ab", 1000)


def test_transcoding_costs_each_step_of_each_tile():
    cell = CELL.with_policy(transcoding=True)
    users = [User(id="a", quality=1, tiles=(0, 1), transcode_power_w=0.5)]
    check_plan(cell, plan_of(message("a", (0, 1, 2), 3), users=users, transcoding_power_w=2))
    for power_w in (1.98, 2.02):
        with refused("wrong transcoding power"):
            check_plan(cell, plan_of(message("a", (0, 1, 2), 3), users=users, transcoding_power_w=power_w))


def test_a_quality_is_lowered_only_where_frames_may_fall_short_and_not_below_the_users_least():
    def granted(quality, asked=3, least=2, copies=1):
        grant = {"user": "a", "tiles": (0,) if quality else (), "quality": quality, "sent_quality": quality}
        user = User(id="a", quality=asked, min_quality=least, tiles=(0,))
        sent = message("a", (0,), quality) if quality else message("", ())
        return plan_of(sent, users=[user], grants=[{**grant, "transcoding_power_w": 0}] * copies)

    for quality in (0, 2, 3):
        check_plan(CELL, granted(quality))
    for cell, plan in [
        (CELL, granted(1)),
        (CELL, granted(3, asked=2)),
        (make_cell(rates=(1, 2, 3)), granted(2)),
    ]:
        with refused("granted a quality it may not have"):
            check_plan(cell, plan)
    with refused("not a grant for each user"):
        check_plan(CELL, granted(3, copies=2))


@pytest.mark.parametrize(
    ("arrangement", "fault"),
    [
        ([[[0]], [[2]]], "each message once"),
        ([[[0]], [[-1]]], "each message once"),
        ([[[0]]], "each message once"),
        ([[[0]], [[1]], [[1]]], "each message once"),
        ([[[0, 1]]], "two messages for a headset"),
        ([[[0], [1]]], "two messages for a headset"),
    ],
)
def test_an_arrangement_holds_each_message_once_and_no_headset_twice_at_a_time(arrangement, fault):
    check_plan(CELL, plan_of(arrangement=[[[1]], [[0]]]))
    plan = plan_of(arrangement=arrangement)
    with refused(fault):
        check_plan(CELL, plan)
    with refused(fault):
        check_schedule(CELL, plan, CSI, frame_of())
    with pytest.raises(InvalidInputError, match=fault):
        Scheduler(CELL, plan)


def test_a_plans_antennas_are_the_arrays_and_no_fewer_than_must_stay_on():
    cell = CELL.with_policy(consumption={"idle_w": 1, "antenna_w": 1, "efficiency": 1, "min_antennas": 2})
    check_plan(cell, plan_of(antennas=(0, 2)))
    check_plan(CELL, plan_of(antennas=(1,)))
    for antennas in ((0, 3), (-1, 0), (2, 0), (1, 1)):
        with refused("not the array's"):
            check_plan(cell, plan_of(antennas=antennas))
    for each, antennas in ((cell, (1,)), (CELL, ())):
        with refused("too few antennas"):
            check_plan(each, plan_of(antennas=antennas))


def test_a_headsets_groups_are_its_distinct_receiver_sets_of_two_or_more():
    plan = plan_of(message("ab", (0,)), message("ba", (1,)), message("bc", (2,)), message("b", (3,)))
    check_plan(CELL.with_policy(slots={"max_groups_per_user": 2}), plan)
    with refused("too many groups"):
        check_plan(CELL.with_policy(slots={"max_groups_per_user": 1}), plan)


def test_lasting_groups_are_named_by_their_messages_and_count_even_without_one():
    def check(numbers=(5, 0, None), groups=((5, "ab"), (0, "bc"), (1, "abc")), most=3):
        wishes = ("ab", (0, 1)), ("bc", (2,)), ("a", (3,))
        plan = plan_of(
            *(message(*wish, group=number) for wish, number in zip(wishes, numbers, strict=True)),
            groups=[{"number": number, "users": tuple(users)} for number, users in groups],
        )
        check_plan(CELL.with_policy(slots={"keep_groups": True, "max_groups_per_user": most}), plan)

    check()
    with refused("too many groups"):
        check(most=2)
    with refused("two groups have one number"):
        check(groups=((5, "ab"), (0, "bc"), (0, "bc")))
    for numbers in ((None, 0, None), (0, 5, None), (1, 0, None), (7, 0, None), (5, 0, 5)):
        with refused("does not name the group of its users"):
            check(numbers)
