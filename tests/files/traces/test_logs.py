"""Logs as headsets write them: Euler angles, a cut last line, ticks, and tuples in one cell."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.files.traces.poses import FORWARD, PITCH, TIME, XYZW, YAW, assert_right, lines, read, table
from tilecast.errors import InvalidInputError

UNITY = {"quaternion_frame": "unity"}
AXES = {"unity": ("yxz", "z"), "openxr": ("yxz", "z"), "x-forward": ("zyx", "x")}
"""The axes of yaw, pitch and roll; and the axis along which a head at rest looks."""


def euler_log(frame, order, degrees=True):
    """A tilted head's rotations, taken apart by SciPy as a data set's author would."""
    axes, ahead = AXES[frame]
    rotations = Rotation.from_quat(XYZW[frame]) * Rotation.from_euler(ahead, 25, degrees=True)
    angles = rotations.as_euler(order, degrees=degrees)
    return angles[:, [order.lower().index(axis) for axis in axes]]


@pytest.mark.parametrize("frame", AXES)
@pytest.mark.parametrize("order", ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "zxy", "xyz"])
def test_euler_angles_in_any_order_give_the_direction_of_their_rotation(tmp_path, caplog, frame, order):
    options = {"euler_order": order, "quaternion_frame": frame}
    assert_right(*read(tmp_path, table("time,yaw,pitch,roll", TIME, euler_log(frame, order)), **options))
    radians = lines(np.c_[TIME, euler_log(frame, order, degrees=False)[:, ::-1]])
    columns = "time=1,roll=2,pitch=3,yaw=4"
    assert_right(*read(tmp_path, radians, columns=columns, angle_unit="radians", **options))
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "options", "fault"),
    [
        ("t,yaw,pitch,roll", {"euler_order": "ZXY"}, "--euler-order needs .* --quaternion-frame"),
        ("t,yaw,pitch,tilt", {"euler_order": "ZXY", **UNITY}, "no column for roll"),
        ("t,yaw_deg,pitch_deg,roll_rad", {"euler_order": "ZXY", **UNITY}, "got degrees and radians"),
        ("t,yaw,pitch,roll", {"euler_order": "ZXY", "angle_unit": "fraction", **UNITY}, "not fractions"),
        ("t,yaw,pitch,roll", {"euler_order": "ZXZ"}, "once each"),
        ("t,yaw,pitch,roll", {"euler_order": "Zxy"}, "in one case"),
    ],
)
def test_an_order_that_cannot_be_followed_is_refused(tmp_path, header, options, fault):
    with pytest.raises(InvalidInputError, match=fault):
        read(tmp_path, table(header, TIME, YAW, PITCH, PITCH), **options)


@pytest.mark.parametrize(
    ("yaw", "roll", "rolled_rows", "warned"),
    [
        (90, 10.1, 5, True),
        (90, 9.9, 100, False),
        (90, 350.1, 100, False),
        (90, 40, 4, False),
        (0, 80, 100, False),
    ],
)
def test_an_ignored_roll_is_warned_of_if_it_could_move_the_view(
    tmp_path, caplog, yaw, roll, rolled_rows, warned
):
    """To the side, a roll about the world's forward axis is all pitch. Straight ahead it is none."""
    rolls = roll * (np.arange(100) < rolled_rows)
    text = table("time,yaw_deg,pitch_deg,roll", np.arange(100) / 10, np.full(100, yaw), np.zeros(100), rolls)
    read(tmp_path, text, columns="roll=none")
    assert not caplog.text
    assert read(tmp_path, text)[0].pitch_deg.tolist() == [0] * 100
    assert ("--euler-order" in caplog.text) == warned


def test_a_roll_that_is_not_needed_never_stops_the_reading(tmp_path):
    assert_right(
        *read(tmp_path, table("time,yaw,pitch,roll,head_roll", TIME, YAW, PITCH, ["n/a"] * 12, TIME))
    )
    misaligned = table("time,yaw,pitch,roll", range(12), TIME, YAW, PITCH, TIME)
    assert_right(*read(tmp_path, misaligned, columns="time=2,yaw=3,pitch=4"))


def printed(values):
    return ["(" + ", ".join(f"{part:.9f}" for part in row) + ")" for row in values]


def quoted(cells):
    return [f'"{cell}"' for cell in cells]


POSITIONS, ROTATIONS = printed(np.tile([0, 1.6, 0], (12, 1))), printed(XYZW["unity"])
TUPLES = {
    "quoted": (table("time,position,rotation", TIME, quoted(POSITIONS), quoted(ROTATIONS)), None),
    "bare": (table("time,position,rotation", TIME, POSITIONS, ROTATIONS), None),
    "bare, with a heading for each part": (table("t,x,y,z,qx,qy,qz,qw", TIME, POSITIONS, ROTATIONS), None),
    "bare, by position": (lines(zip(TIME, ROTATIONS, strict=True)), "time=1,qx=2,qy=3,qz=4,qw=5"),
    "a view vector": (table("forward,time", quoted(printed(FORWARD)), TIME), None),
    "between spaces": ("time rotation\n" + lines(zip(TIME, ROTATIONS, strict=True), " "), None),
    "decimal commas": (
        "time;rotation\n" + lines(zip(TIME, ROTATIONS, strict=True), ";").replace(".", ","),
        None,
    ),
    "no header": (
        lines(zip(TIME, POSITIONS, ROTATIONS, strict=True), "\t"),
        "time=1,qx=3.x,qy=3.y,qz=3.z,qw=3.w",
    ),
    "JSON": (json.dumps([{"time": t, "rotation": q} for t, q in zip(TIME, ROTATIONS, strict=True)]), None),
    "Euler angles": (table("time,eulerAngles", TIME, quoted(printed(np.c_[-PITCH, YAW, TIME] % 360))), None),
}


@pytest.mark.parametrize("name", TUPLES)
def test_a_tuple_in_one_cell_is_read_as_its_parts(tmp_path, name):
    text, columns = TUPLES[name]
    assert_right(*read(tmp_path, text, columns=columns, **UNITY))


@pytest.mark.parametrize(
    ("cells", "columns"), [(quoted(POSITIONS), "time=1,yaw=3,pitch=4"), (POSITIONS, "time=1,yaw=5,pitch=6")]
)
def test_a_tuple_moves_no_other_column(tmp_path, cells, columns):
    assert_right(*read(tmp_path, table("time,position,a,b", TIME, cells, YAW, PITCH), columns=columns))


@pytest.mark.parametrize("bad", ["(0, 0, 1)", "(NaN, NaN, NaN, NaN)"])
def test_a_bad_tuple_is_named_with_its_line(tmp_path, bad):
    text = table("time,rotation", TIME, quoted([*ROTATIONS[:3], bad, *ROTATIONS[4:]]))
    with pytest.raises(InvalidInputError, match=r"line 5: expected a number for qw, got '\((0|NaN), "):
        read(tmp_path, text, **UNITY)


@pytest.mark.parametrize(("time", "fault"), [("", "time is missing"), ("NaN", "expected a number for time")])
def test_a_first_row_of_tuples_with_a_bad_time_is_not_taken_for_units(tmp_path, time, fault):
    with pytest.raises(InvalidInputError, match=f"line 2: {fault}"):
        read(tmp_path, table("time,rotation", [time, *TIME[1:]], quoted(ROTATIONS)), **UNITY)


FIXED = "time,yaw,pitch\n" + "".join(f"{n / 10:.1f},{100 + n:.2f},{-10 - n:.2f}\n" for n in range(21))
LOGS = {
    "fixed decimals": FIXED,
    "quoted tuples": TUPLES["quoted"][0],
    "bare tuples": TUPLES["bare"][0],
    "JSON lines": "".join(json.dumps({"t": n / 10, "yaw": 20 + n, "pitch": 10}) + "\n" for n in range(4)),
}


@pytest.mark.parametrize("name", LOGS)
def test_wherever_the_last_line_is_cut_only_whole_poses_are_kept(tmp_path, caplog, name):
    text, options = LOGS[name].rstrip(), UNITY if "tuples" in name else {}
    whole = np.array(read(tmp_path, text, **options)[0][1:])
    assert not caplog.text
    for end in range(text.rindex("\n") + 2, len(text.rstrip('"'))):
        caplog.clear()
        assert np.array_equal(read(tmp_path, text[:end], **options)[0][1:], whole[:, :-1]), text[:end]
        assert f"line {len(text.splitlines())}: this last line was cut short" in caplog.text


def test_a_short_line_that_was_finished_is_still_an_error(tmp_path):
    with pytest.raises(InvalidInputError, match="line 23: pitch is missing"):
        read(tmp_path, FIXED + "2.1,121\n")


def test_a_few_rows_do_not_show_how_many_decimals_the_last_should_have(tmp_path, caplog):
    twenty_rows = "".join(FIXED.splitlines(keepends=True)[:21]).removesuffix(".00\n")
    assert read(tmp_path, twenty_rows)[0].pitch_deg[-1] == -29
    assert not caplog.text


def test_ticks_are_100_ns_if_the_flag_says_so(tmp_path, caplog):
    ticks = [str(638_500_000_000_000_000 + n * 1_000_000) for n in range(12)]
    for header in ("time,yaw,pitch", "time,yaw,pitch\nticks,deg,deg"):
        with pytest.raises(InvalidInputError, match=r"--time-unit .*ticks"):
            read(tmp_path, table(header, ticks, YAW, PITCH))
        (trace,) = read(tmp_path, table(header, ticks, YAW, PITCH), time_unit="ticks")
        np.testing.assert_allclose(trace.time_s, TIME, atol=2e-5)
    assert not caplog.text


@pytest.mark.parametrize(
    ("step_ms", "warned"), [(0.89, True), (0.91, False), (29_700, False), (30_300, True)]
)
def test_a_stated_unit_that_gives_an_impossible_rate_is_warned_of(tmp_path, caplog, step_ms, warned):
    (trace,) = read(tmp_path, table("time,yaw,pitch", step_ms * np.arange(12), YAW, PITCH), time_unit="ms")
    assert trace.time_s[1] == pytest.approx(step_ms / 1000)
    assert ("which no headset records" in caplog.text) == warned
