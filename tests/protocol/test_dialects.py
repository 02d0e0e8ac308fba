import json

import numpy as np
import pytest

from tests.support import make_cell
from tilecast.errors import InvalidInputError, MalformedError, TooLargeError
from tilecast.model import Cell, User
from tilecast.model.arrays import encode_array
from tilecast.protocol.bodies import FrameRequest, GopRequest, PatchRequest
from tilecast.protocol.codec import JSON, loads
from tilecast.protocol.dialects import parse_body
from tilecast.protocol.structure import StructureLimits

USER = {"id": "a", "quality": 1, "tiles": [7]}
VIEWPORT = {"yaw_deg": 5, "pitch_deg": 0}
FRAME = {"gop": 0, "csi": {"real": [[[1]]], "imag": [[[0]]]}}
CELL = make_cell(rates=[5e3], grid=(1, 1)).model_dump(mode="json", exclude_defaults=True)
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def collapsed(value):
    """Each list of one becomes its element, and each whole number a float."""
    if isinstance(value, dict):
        return {name: collapsed(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return collapsed(value[0]) if len(value) == 1 else [collapsed(inner) for inner in value]
    return float(value) if type(value) is int else value


def unset(model, given):
    return {name: [] for name in model.model_fields} | given


def test_every_list_of_a_frame_may_be_its_one_element():
    lists = {"users": [USER], "tile_bytes": [[90]], "backlog_bits": [8], "snr_offsets_db": [-1]}
    frame = {**FRAME, **lists, "frames_left": 2}
    found = parse_body(FrameRequest, collapsed(frame)).model_dump(exclude={"csi"})
    assert found == FrameRequest(**frame).model_dump(exclude={"csi"})


def test_every_list_of_a_cell_may_be_its_one_element():
    video = {**CELL["video"], "column_widths": [3], "row_heights": [2]}
    cell = {**CELL, "video": video, "policy": {"slots": {"precoding_group": 2}}}
    assert parse_body(Cell, collapsed(cell)) == Cell(**cell)


def test_every_optional_field_of_a_cell_may_be_an_empty_list():
    plain = Cell(**CELL)
    parts = {name: unset(type(part), CELL.get(name, {})) for name, part in plain}
    assert parse_body(Cell, parts) == plain
    parts["policy"] |= {name: unset(type(getattr(plain.policy, name)), {}) for name in ("nr", "slots")}
    assert parse_body(Cell, parts) == plain


@pytest.mark.parametrize("view", [{"tiles": [7]}, {"viewport": VIEWPORT}, {"tiles": []}])
def test_every_optional_field_of_a_gop_may_be_an_empty_list(view):
    user = {"id": "a", "quality": 1, **view}
    assert parse_body(GopRequest, unset(GopRequest, {"users": unset(User, user)})) == GopRequest(users=[user])


def test_an_empty_list_stays_one_where_it_is_valid():
    frame = parse_body(FrameRequest, unset(FrameRequest, FRAME))
    assert (frame.users, frame.backlog_bits, frame.snr_offsets_db, frame.tile_bytes) == ((), None, None, None)
    assert parse_body(FrameRequest, {**FRAME, "backlog_bits": [], "frames_left": 1}).backlog_bits == ()
    assert parse_body(GopRequest, {"users": []}).users == ()


def test_an_empty_effort_in_a_patch_changes_nothing():
    patch = parse_body(PatchRequest, {"policy": {"effort": [], "max_power_w": None}})
    assert patch.policy.model_dump(exclude_unset=True) == {"max_power_w": None}


@pytest.mark.parametrize(("shape", "expected"), [([3.0, 1.0], (3, 1)), (3.0, (3,))])
def test_a_packed_shape_may_be_floats_or_one_number(shape, expected):
    csi = encode_array(np.ones(3, complex), text=True) | {"shape": shape}
    assert parse_body(FrameRequest, {"gop": 0, "csi": csi}).csi.shape == expected


def with_real(real):
    return {"gop": 0, "csi": {"real": real, "imag": real}}


def with_shape(shape):
    return {"gop": 0, "csi": {"shape": shape, "dtype": "complex64", "data": ""}}


@pytest.mark.parametrize(
    ("model", "body", "message"),
    [
        (PatchRequest, {"policy": {"max_power_w": []}}, r"policy.max_power_w: \[\] could keep it or lift it"),
        (GopRequest, {"users": {**USER, "quality": []}}, r"users\[0\].quality: expected a valid integer"),
        (GopRequest, {"users": {**USER, "colour": []}}, r"users\[0\].colour: unknown field"),
        (GopRequest, {"users": {**USER, "viewport": VIEWPORT}}, "exactly one of tiles and viewport"),
        (GopRequest, {"users": {**USER, "tiles": True}}, r"users\[0\].tiles\[0\]: expected a number"),
        (GopRequest, {"users": {**USER, "path_gain": None}}, r"users\[0\].path_gain: .*null.*NaN"),
        (GopRequest, {"users": {**USER, "path_gain": 0}}, "greater than 0, got 0 .Octave"),
        (GopRequest, {"users": [{**USER, "tiles": "7 8"}]}, r"users\[0\].tiles: expected a list.*-Depth"),
        (GopRequest, {"users": [{**USER, "tiles": ""}]}, r"users\[0\].tiles: .*-Depth"),
        (GopRequest, {"users": [{**USER, "viewport": "System.Collections.Hashtable"}]}, "viewport: .*-Depth"),
        (GopRequest, {"users": [{**USER, "viewport": "@{yaw_deg=5}"}]}, "viewport: .*-Depth"),
        (GopRequest, {"users": "everyone"}, "users: expected a list, got 'everyone'$"),
        (FrameRequest, with_real(["System.Object[] System.Object[]"]), r"csi: .*real\[0\] is .*-Depth"),
        (FrameRequest, with_real([[1, 2], [None, 3]]), r"csi: .*real\[1\]\[0\] is null.*NaN"),
        (FrameRequest, with_real([[1, 2], [3]]), r"real\[0\] is a list of 2 and real\[1\] is a list of 1"),
        (FrameRequest, with_shape([0.5, 0]), "csi: expected shape"),
        (FrameRequest, with_shape([np.nan]), "csi: expected shape"),
        (FrameRequest, with_shape([False]), "csi: expected shape"),
    ],
)
def test_a_body_without_one_meaning_is_refused_with_the_field_and_the_cause(model, body, message):
    with pytest.raises(InvalidInputError, match=message):
        parse_body(model, body)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_json_is_read_in_any_unicode_form(encoding):
    body = {"id": "é字" + "🎧" * 300_000, "other": "." + "🎧" * 300_000}
    assert loads(json.dumps(body, ensure_ascii=False).encode(encoding), JSON) == body


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    ("body", "cause"),
    [([0] * 200, "max_body_values"), ([[[[0]]]], "max_nesting"), (dict.fromkeys(range(65), 0), "64 fields")],
)
def test_the_limits_hold_in_any_unicode_form(encoding, body, cause):
    with pytest.raises(TooLargeError, match=cause):
        loads(json.dumps(body).encode(encoding), JSON, StructureLimits(values=100, nesting=3))


def test_utf16_that_is_cut_short_is_malformed():
    with pytest.raises(MalformedError, match="utf-16"):
        loads("{} ".encode("utf-16")[:-1], JSON)
