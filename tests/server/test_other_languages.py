"""Bodies as MATLAB, Octave and PowerShell write them get the answers of the plain ones."""

import codecs
import json
import subprocess

import numpy as np
import pytest

from tests.programs import program
from tests.support import fading, make_cell
from tilecast.model.arrays import encode_array

AS_JSON = {"Content-Type": "application/json"}
VIEWPORT = {"yaw_deg": -40, "pitch_deg": 8}


def users(count):
    return [{"id": f"u{k}", "quality": 1, "tiles": [0]} for k in range(count)]


def nested(csi):
    return encode_array(csi, text=True, nested=True)


def packed_with_floats(csi):
    return encode_array(csi, text=True) | {"shape": [float(size) for size in csi.shape]}


def answer(reply):
    assert reply.status_code == 200, reply.text
    return reply.json() | {"solve_ms": None}


@pytest.fixture
def create(http, name):
    def put(**options):
        assert http.put(f"/v1/cells/{name}", json=make_cell(**options).model_dump()).status_code == 201
        return f"/v1/cells/{name}"

    return put


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ({"id": "a", "quality": 2, "viewport": VIEWPORT}, [{"id": "a", "quality": 2, "viewport": VIEWPORT}]),
        ([{"id": "a", "quality": 2, "tiles": 9}], [{"id": "a", "quality": 2, "tiles": [9]}]),
        (
            [
                {"id": "a", "quality": 2, "tiles": [], "viewport": VIEWPORT},
                {"id": "b", "quality": 1, "tiles": [8, 9], "viewport": []},
            ],
            [{"id": "a", "quality": 2, "viewport": VIEWPORT}, {"id": "b", "quality": 1, "tiles": [8, 9]}],
        ),
    ],
    ids=["one user", "one tile", "unset fields"],
)
def test_a_gop_gets_the_plan_of_its_plain_form(http, create, written, meant):
    gop = f"{create()}/gops/0"
    plan = answer(http.put(gop, json={"users": written, "tile_bytes": []}))
    assert plan == answer(http.put(f"{gop}?replace=true", json={"users": meant}))


@pytest.mark.parametrize(
    ("grid", "rates", "written", "meant"),
    [
        ((1, 1), [1e3, 2e3], [70, 90], [[70, 90]]),
        ((2, 1), [1e3], [70, 90], [[70], [90]]),
        ((1, 1), [1e3], 70, [[70]]),
    ],
)
def test_flat_sizes_follow_the_axis_that_the_cell_has(http, create, grid, rates, written, meant):
    path, gop = create(grid=grid, rates=rates), {"users": users(1), "tile_bytes": written}
    for route in ("gops/0", "gops/0", "gops/0?replace=true"):
        assert answer(http.put(f"{path}/{route}", json=gop))["tile_bytes"] == meant
    for number in (0, 1):
        frame = {**gop, "gop": number, "csi": nested(fading(0, 16, 1, 4))}
        assert answer(http.post(f"{path}/frames", json=frame))["total_power_w"] > 0


def test_flat_sizes_for_several_tiles_and_qualities_are_refused(http, create):
    path = create(grid=(2, 1), rates=[1e3, 2e3])
    problem = http.put(f"{path}/gops/0", json={"users": users(1), "tile_bytes": [1, 2, 3, 4]}).json()
    assert (problem["status"], problem["field"]) == (422, "tile_bytes")
    assert "whether tiles or qualities run first" in problem["detail"]


@pytest.mark.parametrize("form", [nested, packed_with_floats])
@pytest.mark.parametrize(
    ("shape", "written"),
    [
        ((5, 3, 2), (5, 3, 2)),
        ((5, 3, 1), (5, 3)),
        ((5, 1, 2), (5, 2)),
        ((5, 1, 1), (5, 1)),
        ((5, 1, 1), (5,)),
        ((1, 3, 1), (3,)),
        ((1, 1, 2), (2,)),
        ((1, 1, 1), ()),
    ],
    ids=str,
)
def test_csi_may_lack_its_axes_of_size_one(http, create, form, shape, written):
    frames, csi = f"{create(subcarriers=shape[0], antennas=shape[2])}/frames", fading(1, *shape)
    short = {"gop": 0, "csi": form(csi.reshape(written))}
    planning = answer(http.post(frames, json={**short, "users": users(shape[1])}))
    planned = answer(http.post(frames, json=short))
    assert planning == planned == answer(http.post(frames, json={"gop": 0, "csi": nested(csi)}))


@pytest.mark.parametrize("written", [(15,), (3, 5), (5,), ()], ids=str)
def test_csi_that_lacks_a_longer_axis_is_refused(http, create, written):
    frame = {"gop": 0, "users": users(3), "csi": nested(np.ones(written, complex))}
    problem = http.post(f"{create(subcarriers=5, antennas=1)}/frames", json=frame).json()
    assert (problem["status"], problem["field"]) == (422, "csi")
    assert f"expected shape [5, 3, 1] (subcarrier, user, antenna), got {list(written)}" in problem["detail"]


def test_null_in_csi_is_refused_by_its_place(http, create):
    csi = nested(fading(2, 16, 2, 4))
    csi["real"][2][1][0] = None
    reply = http.post(f"{create()}/frames", json={"gop": 0, "users": users(2), "csi": csi})
    assert (reply.status_code, reply.json()["field"]) == (422, "csi")
    assert "real[2][1][0] is null" in reply.json()["detail"]


@pytest.mark.parametrize("mark", [codecs.BOM_UTF16_LE, b""])
def test_a_cell_may_be_sent_in_utf16(http, name, mark):
    cell = make_cell().model_dump(mode="json")
    reply = http.put(
        f"/v1/cells/{name}", content=mark + json.dumps(cell).encode("utf-16-le"), headers=AS_JSON
    )
    assert (reply.status_code, reply.json()) == (201, cell)


OCTAVE = """
radio = struct('num_antennas', 1, 'num_subcarriers', 3, 'subcarrier_bandwidth_hz', 1e6, ...
               'noise_power_w', 1e-9, 'csi_convention', 'transpose', 'frame_s', []);
video = struct('tile_columns', 2, 'tile_rows', 1, 'tile_rates_bps', 2e6);
disp(jsonencode(struct('radio', radio, 'video', video, 'policy', [])));
users(1).id = 'a'; users(1).quality = 1; users(1).tiles = 1; users(1).priority = 2;
users(2).id = 'b'; users(2).quality = 1; users(2).viewport = struct('yaw_deg', 0, 'pitch_deg', 0);
H = [1 2i; 3 4i; 5 6i];
frame = struct('gop', 0, 'users', users, 'tile_bytes', [500; 700], 'deadline_ms', []);
frame.csi = struct('real', real(H), 'imag', imag(H));
disp(jsonencode(frame));
"""


def test_what_octave_writes_is_scheduled(http, name):
    command = [program("octave-cli"), "--norc", "--quiet", "--eval", OCTAVE]
    cell, frame = subprocess.run(command, capture_output=True, timeout=60, check=True).stdout.splitlines()
    path = f"/v1/cells/{name}"
    assert http.put(path, content=cell, headers=AS_JSON).status_code == 201
    schedule = answer(http.post(f"{path}/frames", content=frame, headers=AS_JSON))
    csi = np.array([[1, 2j], [3, 4j], [5, 6j]])[..., None]
    assert schedule == answer(http.post(f"{path}/frames", json={"gop": 0, "csi": nested(csi)}))
    plan = answer(http.get(f"{path}/gops/0"))
    assert [grant["tiles"] for grant in plan["grants"]] == [[1], [0, 1]]
    assert plan["tile_bytes"] == [[500], [700]]
