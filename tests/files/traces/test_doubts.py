"""What a table leaves open is settled by its own values, or by its owner, and never guessed."""

import numpy as np
import pytest

from tests.files.traces.poses import FORWARD, PITCH, TIME, XYZW, YAW, assert_right, lines, read, table
from tilecast.errors import InvalidInputError

UNWRAPPED = np.radians(YAW % 360) + 2 * np.pi
BOTH = "time,qx,qy,qz,qw,yaw,pitch"
SETTLED = {
    # The file; what the refusal says, if there is one; and the options that give the truth.
    "a late start": (table("time,yaw,pitch", TIME + 60, YAW, PITCH), None, {}),
    "a start before zero": (table("time,yaw,pitch", TIME - 5, YAW, PITCH), None, {}),
    "numbered rows": (table("id,time,yaw,pitch", range(12), TIME, YAW, PITCH), None, {}),
    "a picture for each row": (
        table("filename,time,yaw,pitch", [f"{n}.png" for n in TIME], TIME, YAW, PITCH),
        None,
        {},
    ),
    "rows numbered as users": (
        table("uid,time,yaw,pitch", range(12), TIME, YAW, PITCH),
        "every viewer in 'uid' has one row",
        {"columns": "user=none"},
    ),
    "a row of units": (table("time,yaw,pitch\nms,rad,rad", TIME * 1e3, np.radians([YAW, PITCH]).T), None, {}),
    "a unit that is not known": (
        table("time,yaw,pitch\nticks,-,-", TIME * 1e6, YAW, PITCH),
        "'time' is in ticks",
        {"columns": "time=1", "time_unit": "us"},
    ),
    "a note of two lines": (
        table("time,yaw,pitch,note", TIME, YAW, PITCH, ['"strap\n3,4,5,loose"', '5" away', *"a" * 10]),
        None,
        {},
    ),
    "pitch downward": (table("time,yaw,pitch", TIME, YAW, -PITCH), None, {"pitch": "down"}),
    "pitch from 0 to 360": (table("t,yaw,pitch", TIME, YAW, -PITCH % 360), "give --pitch", {"pitch": "down"}),
    "yaw leftward from the edge": (
        table("time,yaw,pitch", TIME, (180 - YAW) % 360, PITCH),
        None,
        {"yaw": "left", "yaw_zero": "edge", "angle_unit": "degrees"},
    ),
    "a turned sphere": (table("time,yaw,pitch", TIME, YAW - 90, PITCH), None, {"yaw_zero": 90}),
    "angles that match their quaternion": (
        table(BOTH, TIME, XYZW["openxr"], np.radians([YAW, PITCH]).T),
        None,
        {},
    ),
    "pitch against its quaternion": (
        table(BOTH, TIME, XYZW["unity"], YAW, -PITCH),
        "only with other signs; give --quaternion-frame",
        {"quaternion_frame": "unity"},
    ),
    "the same, by its sign": (table(BOTH, TIME, XYZW["unity"], YAW, -PITCH), "or --pitch", {"pitch": "down"}),
    "angles of something else": (
        table(BOTH, TIME, XYZW["unity"], YAW / 2, PITCH),
        "disagree in every frame",
        {"quaternion_frame": "unity", "columns": "yaw=none"},
    ),
    "unwrapped radians": (
        table("time,yaw,pitch", TIME, UNWRAPPED, np.radians(PITCH)),
        "give --angle-unit degrees or radians$",
        {"angle_unit": "radians"},
    ),
    "fractions": (
        table("time,longitude,latitude", TIME, YAW / 360 + 0.5, 0.5 - PITCH / 180),
        "give --angle-unit degrees, radians or fraction",
        {"angle_unit": "fraction"},
    ),
    "frames": (
        table("no. frames,raw yaw,raw pitch,cal. yaw,cal. pitch", range(1, 13), YAW + 9, PITCH, YAW, PITCH),
        "'no. frames' counts frames; give --frame-rate$",
        {"frame_rate": 10},
    ),
    "no clock": (table("yaw,pitch", YAW, PITCH), "no column for time among", {"frame_rate": 10}),
    "a heading that is wrong": (
        table("time_ms,yaw,pitch", TIME, YAW, PITCH),
        "poses are 0.0001 s apart",
        {"columns": "time=time_ms", "time_unit": "s"},
    ),
    "unknown names": (
        table("Zeit (ms),a,Gier,Nick", TIME * 1e3, TIME, YAW, PITCH),
        "no column for time and yaw and pitch",
        {"columns": "time=zeit (ms), yaw=3,pitch=Nick"},
    ),
    "row names without a heading": (
        table("time,yaw,pitch", range(12), TIME, YAW, PITCH),
        "line 2: it has 4 values under 3 headings",
        {"columns": "time=2,yaw=3,pitch=4"},
    ),
}


@pytest.mark.parametrize("name", SETTLED)
def test_each_doubt_is_settled_by_the_file_or_by_the_option_that_the_refusal_names(tmp_path, caplog, name):
    text, refusal, options = SETTLED[name]
    if refusal:
        with pytest.raises(InvalidInputError, match=refusal):
            read(tmp_path, text)
    assert_right(*read(tmp_path, text, **options))
    assert not caplog.text


def test_radians_of_many_turns_are_not_taken_for_degrees(tmp_path):
    text = table("time,yaw,pitch", range(80), 1 + 0.9 * np.arange(80), np.full(80, 0.35))
    with pytest.raises(InvalidInputError, match="degrees or radians"):
        read(tmp_path, text)
    view = read(tmp_path, text, angle_unit="radians")[0].at(0.5)
    assert (view.yaw_deg, view.pitch_deg) == pytest.approx((83.08, 20.05), abs=0.01)


@pytest.mark.parametrize("step", [1, 2, 3])
def test_small_whole_steps_are_seconds_only_if_the_head_then_moves(tmp_path, step):
    ticks = step * np.arange(40)
    text = table("timestamp,yaw_deg,pitch_deg", ticks, ticks / 20, ticks * 0)
    with pytest.raises(InvalidInputError, match="give --time-unit"):
        read(tmp_path, text)
    assert read(tmp_path, text, time_unit="ms")[0].time_s[-1] == pytest.approx(0.039 * step)
    assert read(tmp_path, table("t,yaw,pitch", ticks, ticks * 15, ticks * 0))[0].time_s[-1] == 39 * step


def two_heads(heading, apart_deg=170, delay_s=0.007, order=slice(None)):
    yaw = 20 + 10 * TIME
    rows = np.r_[np.c_[np.full(12, 1), TIME, yaw], np.c_[np.full(12, 2), TIME + delay_s, yaw + apart_deg]]
    return table(f"{heading},time,yaw_deg,pitch_deg", rows[order], np.zeros(24))


@pytest.mark.parametrize("apart_deg", [170, 3, 0.2])
@pytest.mark.parametrize("delay_s", [0, 0.007])
def test_recordings_one_after_another_are_parted_or_refused_where_time_restarts(tmp_path, apart_deg, delay_s):
    for text, options in [
        (two_heads("observer", apart_deg, delay_s), {}),
        (two_heads("who", apart_deg, delay_s), {"columns": "user=who"}),
        (two_heads("who", apart_deg, delay_s), {"columns": "restart=time"}),
    ]:
        starts = [trace.yaw_deg[0] % 360 for trace in read(tmp_path, text, **options)]
        assert starts == pytest.approx([20, 20 + apart_deg])
    with pytest.raises(InvalidInputError, match=r"line 14: time starts again.*--columns user=who"):
        read(tmp_path, two_heads("who", apart_deg, delay_s))


def test_recordings_mixed_by_time_are_refused_with_the_column_that_parts_them(tmp_path):
    text = two_heads("who", delay_s=0.05, order=np.arange(24).reshape(2, 12).T.ravel())
    with pytest.raises(InvalidInputError, match=r"several heads.*--columns user=who"):
        read(tmp_path, text)


def test_one_viewer_of_two_videos_gives_two_traces(tmp_path):
    text = table(
        "user,video,t,yaw,pitch",
        ["p"] * 4,
        ["reef"] * 2 + ["city"] * 2,
        [0, 1] * 2,
        [-60, -58, 110, 112],
        [0] * 4,
    )
    assert [(t.name, t.at(0.5).yaw_deg) for t in read(tmp_path, text)] == [("p/reef", -59), ("p/city", 111)]


@pytest.mark.parametrize("seed", range(20))
def test_rows_that_are_only_out_of_order_or_written_twice_are_one_viewer(tmp_path, seed):
    time_s = np.arange(60) / 10
    rows, random = np.c_[time_s, 100 * np.sin(time_s), 20 * np.cos(time_s)], np.random.default_rng(seed)
    late = np.insert(np.delete(np.arange(60), seed + 5), seed + 12, seed + 5)
    for order in (random.permutation(60), late, np.roll(np.arange(60), seed), np.r_[:60, :60]):
        (trace,) = read(tmp_path, table("time,yaw,pitch", rows[order]))
        np.testing.assert_allclose(np.transpose(trace[1:]), rows, atol=1e-9)


def test_viewers_keep_a_shared_clock_but_none_waits_for_a_late_one(tmp_path):
    text = table("user,time,yaw,pitch", [*"aabbcc"], [60, 61, 60.25, 61, 300, 301], [20, 40] * 3, [0] * 6)
    assert [trace.time_s[0] for trace in read(tmp_path, text)] == [0, 0.25, 0]


def test_a_viewer_with_one_pose_and_an_idle_option_are_warned_of(tmp_path, caplog):
    read(tmp_path, "user,time,yaw,pitch\nann,0,20,0\nann,1,40,0\nanm,2,60,0\n", quaternion_frame="unity")
    assert "line 4: this viewer has one pose" in caplog.text
    assert "--quaternion-frame has no effect" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (table("time,yaw,pitch", np.r_[0, TIME[1:] + 120], YAW, PITCH), {}, "line 3: time leaps by 120.1 s"),
        (table("time,yaw,pitch", TIME * 0, YAW, PITCH), {}, "line 3: time stands still"),
        (table("time_s,yaw,pitch", TIME * 1e3, YAW, PITCH), {}, "poses are 100 s apart"),
        (table("time_ms,yaw,pitch", TIME, YAW, PITCH), {"time_unit": "s"}, "'time_ms' is in ms; to overrule"),
        (
            table("time,yaw,pitch", TIME, YAW, PITCH),
            {"frame_rate": 30},
            "line 3: --frame-rate is for a column",
        ),
        (table("time,yaw,pitch", TIME, YAW, PITCH), {"angle_unit": "fraction"}, "line 2: expected fractions"),
        (
            table("time,yaw,pitch", TIME, YAW, PITCH),
            {"columns": "yaw=4"},
            "yaw=4: expected a position from 1 to 3",
        ),
        (table("time,yaw,pitch", TIME, YAW, PITCH), {"columns": "yaw=2,pitch=2"}, "one column two roles"),
        (table("time,yaw,pitch", TIME, YAW, PITCH), {"columns": "tilt=2"}, "columns: expected ROLE=COLUMN"),
        (table("t,rot_x,rot_y,rot_z", TIME, PITCH, YAW, TIME), {}, "pitch=rot_x,yaw=rot_y --pitch down"),
        (table(BOTH, TIME, XYZW["unity"], YAW, PITCH), {"quaternion_frame": "x-forward"}, "columns disagree"),
        (
            table("t,qx,qy,qz,qw,vx,vy,vz", TIME, XYZW["unity"], FORWARD[::-1]),
            {"quaternion_frame": "unity"},
            "its quaternion and its view vector disagree",
        ),
        (lines(np.c_[TIME, YAW, PITCH]), {"columns": "time=1,yaw=2"}, "no column for pitch; name it"),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_what_cannot_be_true_is_refused_with_its_cause(tmp_path, text, options, fault):
    with pytest.raises(InvalidInputError, match=fault):
        read(tmp_path, text, **options)
