import numpy as np
import pytest

from tests.files.traces.poses import FORWARD, PITCH, QUATERNIONS, TIME, XYZW, YAW, assert_right, lines, read
from tilecast.errors import InvalidInputError
from tilecast.files.traces import read_traces

TABLE = lines(
    [
        ("time", "user", "yaw", "pitch"),
        *((t, "Zoë B", y, p) for t, y, p in zip(TIME, YAW, PITCH, strict=True)),
    ]
)
FILES = {
    "table": TABLE,
    "radians that wrap": lines([("t", "yaw", "pitch"), *np.c_[TIME, np.radians(YAW), np.radians(PITCH)]]),
    "stated units": lines(
        [
            ("Pitch [rad]", "Time (ms)", "yaw_rad"),
            *np.c_[np.radians(PITCH), 1.7e12 + 1e3 * TIME, np.radians(YAW % 360)][::-1],
        ]
    ),
    "aggregated": lines([[*TIME, 1.2], np.radians(PITCH), np.radians(YAW)], " "),
    "corbillon": lines(
        [(-0.1, 1, 0.5**0.5, 0.0, 0.0, -(0.5**0.5)), *np.c_[TIME, TIME * 0, QUATERNIONS["corbillon"]]], " "
    ),
    "nasrabadi": lines(np.c_[TIME, XYZW["nasrabadi"], FORWARD]),
}
SAVED = {
    "clean": lambda text: text.encode(),
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "semicolons and decimal commas": lambda text: (
        text.replace("," if "," in text else " ", ";").replace(".", ",").encode()
    ),
    "tabs and empty cells": lambda text: (
        text.replace("," if "," in text else " ", "\t").replace("\n", "\t\t\n").encode()
    ),
    "title and blank rows": lambda text: (
        "Head motion, session 2\n\n" + text.replace("\n", "\n\n", 3)
    ).encode(),
    "upper case": lambda text: text.upper().encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_directions_however_it_was_saved(tmp_path, kind, saved):
    (trace,) = read(tmp_path, SAVED[saved](FILES[kind]))
    assert_right(trace)


@pytest.mark.parametrize("frame", QUATERNIONS)
def test_a_table_of_quaternions_needs_its_frame_stated(tmp_path, frame):
    text = lines([("timestamp", "qw", "qx", "qy", "qz"), *np.c_[TIME, QUATERNIONS[frame]]])
    assert_right(*read(tmp_path, text, quaternion_frame=frame))
    with pytest.raises(InvalidInputError, match="--quaternion-frame"):
        read(tmp_path, text)


def test_small_angles_are_read_in_the_stated_unit_only(tmp_path):
    text = "time,user,yaw,pitch\n0,a,1,0.5\n0,b,2,0\n1,a,1,0.5\n"
    assert [(t.name, t.yaw_deg[0]) for t in read(tmp_path, text, angle_unit="degrees")] == [
        ("a", 1),
        ("b", 2),
    ]
    assert read(tmp_path, text, angle_unit="radians")[0].yaw_deg[0] == pytest.approx(180 / np.pi)
    with pytest.raises(InvalidInputError, match="degrees or radians"):
        read(tmp_path, text)


def test_a_folder_gives_each_of_its_viewers_a_name_of_its_own(tmp_path):
    for name in ("a.csv", "b.TXT", "LICENSE"):
        (tmp_path / name).write_text(TABLE)
    assert [trace.name for trace in read_traces([tmp_path])] == ["Zoë B#1", "Zoë B#2"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (TABLE.replace("0.2,", "n/a,"), "line 4: expected a number for time, got 'n/a'"),
        (TABLE.replace("0.0,Zoë B", "0.0,"), "line 2: user is missing"),
        (TABLE + "2,a,0,120\n", "line 14: expected a pitch within ±90°"),
        (
            TABLE.replace("pitch", "roll"),
            "line 1: found no column for pitch among 'time', 'user', 'yaw', 'roll'; .* --columns pitch=…$",
        ),
        ("time,yaw,lon,pitch\n0,20,30,0\n", "both 'yaw' and 'lon'"),
        ("time,yaw_deg,pitch_rad\n0,20,0\n", "one unit"),
        ("time,yaw,pitch\n0,20,0\n17,20,0\n", "steps of 17; give --time-unit"),
        ("time_ms;yaw;pitch\n0;20.5;0\n1,000;20;0\n", "line 3: expected one decimal mark"),
        (FILES["corbillon"] + "9 1 0.5\n", "line 14: expected 6 values"),
        (FILES["aggregated"] + "0 0\n", "line 4: .*left over"),
        ("0 1 2\n10 20 30\n0 0 0\n", "line 2: expected pitches in radians"),
        ("time,user,yaw,pitch\n", "no rows of numbers"),
        (TABLE.encode() + b"2,Zo\xeb,0,0\n", "line 14: expected one encoding"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04\x00\x00abcdefghijklmnop", "binary file"),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_a_faulty_file_is_refused_with_its_cause_and_line(tmp_path, text, fault):
    with pytest.raises(InvalidInputError, match=fault):
        read(tmp_path, text)


def test_comments_are_skipped_but_a_user_may_be_led_by_a_hash(tmp_path):
    (trace,) = read(tmp_path, "# user,t,yaw,pitch\n#1,0,20,0\n# 3 rows lost\n# resumed\n#1,1,30,0\n")
    assert (trace.name, trace.yaw_deg.tolist()) == ("#1", [20, 30])


@pytest.mark.parametrize(("heading", "second"), [("time_us", 1e6), ("Time [µs]", 1e6), ("timestamp_ns", 1e9)])
def test_time_may_be_in_finer_units(tmp_path, heading, second):
    (tmp_path / "a.csv").write_text(
        lines([(heading, "yaw", "pitch"), *np.c_[TIME * second, YAW, PITCH]]), "utf-8"
    )
    np.testing.assert_allclose(read_traces([tmp_path / "a.csv"])[0].time_s, TIME)


def test_a_repeated_time_is_dropped_only_if_it_repeats_the_pose(tmp_path):
    rows = [("time", "who", "yaw", "pitch"), (0, "a", 179, 0), (0, "a", -179, 1), (1, "a", 90, 0)]
    (tmp_path / "a.csv").write_text(lines(rows))
    assert read_traces([tmp_path / "a.csv"])[0].yaw_deg.tolist() == [179, 90]
    (tmp_path / "a.csv").write_text(lines([*rows, (0, "b", 20, 0)]))
    with pytest.raises(InvalidInputError, match="line 5: line 3 has another pose"):
        read_traces([tmp_path / "a.csv"])


def test_an_array_is_not_taken_for_text(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(size=(400, 3)))
    with pytest.raises(InvalidInputError, match="binary file"):
        read_traces([tmp_path / "a.npy"])
