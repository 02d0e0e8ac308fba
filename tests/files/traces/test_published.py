"""Files in the layouts of public data sets and tools, with our own values."""

import json

import numpy as np
import pytest

from tests.files.traces.poses import (
    FORWARD,
    PITCH,
    QUATERNIONS,
    TIME,
    XYZW,
    YAW,
    assert_right,
    lines,
    read,
    table,
)
from tilecast.errors import InvalidInputError
from tilecast.files.traces import read_traces

PLACE = np.tile([0.03, 1.0, -0.02], (12, 1))
DATES = [f"2016-11-17 02:00:{10 + t:06.3f}" for t in TIME]
WU = "Timestamp,PlaybackTime," + ",".join(
    [*(f"UnitQuaternion.{p}" for p in "xyzw"), *(f"HmdPosition.{p}" for p in "xyz")]
)
LO = "no. frames, raw x, raw y, raw z, raw yaw, raw pitch, raw roll, cal. yaw, cal. pitch, cal. roll"
FRACTIONS = np.c_[YAW / 360 + 0.5, 0.5 - PITCH / 180]


def avtrack(video="4.mp4", signs=(1, -1), **fields):
    poses = [
        {"pitch": signs[1] * p, "roll": 0, "sec": t, "yaw": signs[0] * y}
        for t, y, p in zip(TIME, YAW, PITCH, strict=True)
    ]
    return {"filename": video, "hmd": "vive", "pitch_yaw_roll_data_hmd": poses, **fields}


def openxr(time_s, xyzw):
    return {"displayTime": round(time_s * 1e9), "pose": {"orientation": dict(zip("xyzw", xyzw, strict=True))}}


FILES = {
    "Wu": (table(WU, DATES, TIME, XYZW["unity"], PLACE), {}),
    "Wu, opening with the last video's time": (
        table(WU, DATES, TIME, XYZW["unity"], PLACE).replace("\n", f"\n{DATES[0]},3.2,0,0,0,1,0,1,0\n", 1),
        {},
    ),
    "Lo": (table(LO, range(1, 13), PLACE, YAW + 20, PITCH + 2, TIME, YAW, PITCH, TIME), {"frame_rate": 10}),
    "AVTrack360": (json.dumps({"data": [avtrack()], "label": "7"}, indent=4), {}),
    "AVTrack360 with ratings": (json.dumps({"data": [avtrack(signs=(-1, 1), acr="2")]}), {}),
    "Salient360": (
        table("# Idx, longitude, latitude, start timestamp", range(12), FRACTIONS, TIME * 1e3),
        {},
    ),
    "Salient360 in seconds": (
        table("Idx, longitude, latitude, start timestamp", range(12), FRACTIONS, TIME),
        {},
    ),
    "Unity's Euler angles": (table("time,eulerAngles.x,eulerAngles.y", TIME, -PITCH % 360, YAW % 360), {}),
    "Unity's quaternions, beside a hand's": (
        table(
            "delta_time_ms,head_rot_x,head_rot_y,head_rot_z,head_rot_w,hand_rot_x,hand_rot_y,hand_rot_z,hand_rot_w",
            *(TIME * 1e3, XYZW["unity"], XYZW["x-forward"]),
        ),
        {"quaternion_frame": "unity"},
    ),
    "Unity's forward vector": (
        table("t,forward.x,forward.y,forward.z", TIME, FORWARD),
        {"quaternion_frame": "unity"},
    ),
    "OpenXR, an object a line": (
        "\n".join(json.dumps(openxr(*pose)) for pose in zip(TIME + 5000, XYZW["openxr"], strict=True)),
        {"quaternion_frame": "openxr", "time_unit": "ns"},
    ),
    "TUM": (
        lines(np.c_[TIME, PLACE, XYZW["unity"]], " "),
        {"columns": "time=1,qx=5,qy=6,qz=7,qw=8", "quaternion_frame": "unity"},
    ),
    "JSON with a list for each column": (json.dumps({"time": [*TIME], "yaw": [*YAW], "pitch": [*PITCH]}), {}),
    "dates alone": (table("Timestamp,yaw,pitch", DATES, YAW, PITCH), {}),
    "Unix milliseconds": (table("timestamp,yaw,pitch", 1.7e12 + TIME * 1e3, YAW, PITCH), {}),
}


@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_the_true_directions(tmp_path, name):
    text, options = FILES[name]
    assert_right(*read(tmp_path, text, **options))


def test_lo_has_thirty_frames_a_second_and_may_look_over_the_pole(tmp_path):
    (trace,) = read(tmp_path, f"{LO}\n00001,0,0,0,9,9,0,30,88,0\n00002,0,0,0,9,9,0,30,95,0\n")
    np.testing.assert_allclose(trace[1:], [[0, 1 / 30], [30, -150], [88, 85]])


def test_a_salient360_observer_ends_where_the_index_restarts(tmp_path):
    rows = [(0, 0.75, 0.25, 100), (1, 0.8, 0.25, 300), (0, 0.25, 0.5, 120), (1, 0.2, 0.5, 320)]
    text = "Idx, longitude, latitude, start timestamp\n" + lines(rows)
    first, second = read(tmp_path, text)
    np.testing.assert_allclose(first[1:], [[0.1, 0.3], [90, 108], [45, 45]])
    np.testing.assert_allclose(second[1:], [[0.12, 0.32], [-90, -108], [0, 0]])


def test_one_video_is_picked_from_each_subject_of_avtrack360(tmp_path, caplog):
    for subject in "23":
        document = {"data": [avtrack("1.mp4", (0, 0)), avtrack("12.mp4")], "label": subject}
        (tmp_path / f"{subject}.json").write_text(json.dumps(document))
    traces = read_traces([tmp_path], clip="12")
    assert ([trace.name for trace in traces], caplog.text) == (["2/12.mp4", "3/12.mp4"], "")
    assert_right(traces[1])
    assert len(read_traces([tmp_path])) == 4
    assert "choose one with --clip from 1.mp4, 12.mp4" in caplog.text
    with pytest.raises(InvalidInputError, match=r"--clip: expected one of 1.mp4, 12.mp4, got '2'"):
        read_traces([tmp_path], clip="2")


def test_a_pattern_takes_one_video_from_each_viewer_s_folder(tmp_path):
    for name in ("1/video_0.csv", "1/video_1.csv", "2/video_0.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(FILES["Wu"][0])
    assert [trace.name for trace in read_traces([tmp_path / "*/video_0.csv"])] == ["video_0#1", "video_0#2"]
    with pytest.raises(InvalidInputError, match="no file matches"):
        read_traces([tmp_path / "*/video_2.csv"])


@pytest.mark.parametrize(
    "values",
    [
        np.c_[TIME, PLACE, np.tile([0, 0.1, 0, 0.995], (12, 1))],  # A unit place, then a quaternion.
        np.c_[TIME, XYZW["unity"], FORWARD],  # Nasrabadi's layout, whose vector has the other sign.
        np.c_[
            TIME, np.full(12, 7), QUATERNIONS["unity"]
        ],  # Corbillon's, with a viewer in place of the frame.
        np.c_[TIME, 0.25 + TIME, 0.5 + TIME][:7],  # An odd count of rows, and a first that rises evenly.
        np.c_[TIME, 0.3 + TIME, np.full(12, 0.55)][:6],
    ],
)
def test_a_file_that_only_resembles_a_format_is_asked_about(tmp_path, values):
    with pytest.raises(InvalidInputError, match=r"line 1: these \d columns have no header.*--columns"):
        read(tmp_path, lines(values))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('{"data": [\n{"t": 0,}]}', "line 2: expected JSON"),
        ('[{"t": 0, "yaw": 20, "pitch": 0}, {"t": 1, "yaw": null, "pitch": 0}]', "record 2: yaw is missing"),
        ('{"a": ' * 5000, "nests too deeply"),
    ],
    ids=["syntax", "null", "depth"],
)
def test_faulty_json_is_refused_with_its_place(tmp_path, text, fault):
    with pytest.raises(InvalidInputError, match=fault):
        read(tmp_path, text)
