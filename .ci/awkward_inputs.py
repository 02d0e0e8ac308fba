"""Compare files, clips and bodies of other tools with their right values: awkward_inputs.py FOLDER"""

import io
import sys
import tempfile
from pathlib import Path

import av
import httpx
import numpy as np
import pytest

from tilecast.errors import InvalidInputError
from tilecast.files.csi import read_csi
from tilecast.files.traces import read_traces
from tilecast.files.video import read_video
from tilecast_sim.local import LocalService
from tilecast_sim.video.packing import pack_video
from tilecast_sim.video.recipe import Recipe

folder = Path(sys.argv[1])
UNITY = {"quaternion_frame": "unity"}
VIEWS = [  # The file, its options, and each viewer's yaw and pitch at a time.
    ("late-start-a.csv", {}, 2.5, [(85, 0)]),
    ("pitch-down-a.csv", UNITY, 0.5, [(41, 25)]),
    ("pitch-down-only-a.csv", {"pitch": "down"}, 0, [(50, 30)]),
    ("unwrapped-radians-a.csv", {"angle_unit": "radians"}, 0.5, [(83.1, 20.1)]),
    ("merged-viewers-a.csv", {}, 0.5, [(-89, 0), (81, 0)]),
    ("two-videos-a.csv", {}, 0.5, [(-59, 0), (111, 0)]),
    ("row-id-a.csv", {}, 1.5, [(60, 3)]),
    ("position-first-a.txt", {"columns": "time=1,qx=5,qy=6,qz=7,qw=8", **UNITY}, 0.4, [(64, 0)]),
    ("normalised-a.csv", {"angle_unit": "fraction"}, 0.5, [(99, 45)]),
    ("two-clocks-a.csv", UNITY, 0.5, [(37.5, 10)]),
    ("column-names-a.csv", UNITY, 0.3, [(28, -5)]),
    ("frame-index-a.csv", {"frame_rate": 30}, 0.1, [(33, 1.5)]),
    ("json-trace-a.json", {}, 0.2, [(35, 9)]),
    ("units-row-a.csv", {}, 0.5, [(44, 7)]),
    ("quoted-newline-a.csv", {}, 0.5, [(44, 7)]),
]
NETLLM = {"columns": "time=1,roll=2,pitch=3,yaw=4", "euler_order": "ZXY", **UNITY}
SWEEPS = [  # The file, its options, its count of poses, its length, and its first and last yaw and pitch.
    ("euler-order-a.csv", NETLLM, 41, 8, [(90, 30), (110, 30)]),
    ("cut-last-line-a.csv", {}, 30, 2.9, [(100, 10), (143.5, 17.25)]),
    ("ticks-a.csv", {"columns": "time=ticks", "time_unit": "ticks"}, 145, 2, [(-30, 4), (42, 4)]),
    ("tuple-cell-a.csv", UNITY, 21, 2, [(30, 10), (50, 10)]),
]
REFUSED_CLIPS = {"stereo-a.mp4": "half sphere", "partial-sphere-a.mp4": "bounds are 180° × 90°"}
ASKED = {
    "unwrapped-radians-a.csv": "--angle-unit",
    "position-first-a.txt": "--columns",
    "fast-ms-a.csv": "--time-unit",
    "headerless-a.csv": "--columns",
}
SIZES = [  # Users, antennas and subcarriers.
    ("octave-hdf5-a.mat", "subcarrier,user,antenna", (2, 24, 16)),
    ("file-per-user-a", "antenna,subcarrier", (2, 4, 32)),
    ("cell-beside-array-a.mat", "user,antenna", (3, 4, 1)),
    ("cells-a.mat", "user,-,antenna,subcarrier", (3, 4, 16)),
    ("extra-axis-a.mat", "subcarrier,frame,0,antenna", (1, 4, 24)),
    ("trailing-axis-a.mat", "user,antenna,subcarrier,frame", (2, 4, 16)),
    ("flattened-a.mat", "user,antenna*subcarrier=32", (3, 4, 32)),
    ("complex-text-a.csv", "user,antenna", (3, 4, 1)),
]
REQUESTS = [
    ("PUT", "a", "setup-cell.json", 201),
    ("PUT", "a/gops/10", "collapsed-list-a.json", 200),
    ("PUT", "a/gops/11", "collapsed-list-c.json", 200),
    ("PUT", "a/gops/12", "empty-as-unset-a.json", 200),
    ("POST", "a/frames", "float-shape-a.json", 200),
    ("POST", "a/frames", "null-in-csi-a.json", 422),
    ("PUT", "b", "setup-cell-1ant.json", 201),
    ("POST", "b/frames", "trailing-axis-body-a.json", 200),
    ("PUT", "c", "utf16-a.json", 201),
]

for name, options, time_s, right in VIEWS:
    views = [trace.at(time_s) for trace in read_traces([folder / name], **options)]
    np.testing.assert_allclose([(v.yaw_deg, v.pitch_deg) for v in views], right, atol=0.1, err_msg=name)
for name, options, poses, length_s, ends in SWEEPS:
    (trace,) = read_traces([folder / name], **options)
    np.testing.assert_allclose(trace.time_s, np.linspace(0, length_s, poses), atol=1e-4, err_msg=name)
    views = np.c_[trace.yaw_deg, trace.pitch_deg]
    np.testing.assert_allclose(views, np.linspace(*ends, poses), atol=0.01, err_msg=name)
for name, flag in ASKED.items():
    with pytest.raises(InvalidInputError, match=flag):
        read_traces([folder / name])
for name, axes, sizes in SIZES:
    assert read_csi(folder / name, axes)[0].transpose(1, 2, 0).shape == sizes, name
hdf5, v7 = (read_csi(folder / f"octave-hdf5-a{end}.mat", SIZES[0][1]) for end in ("", ".right"))
np.testing.assert_array_equal(hdf5, v7)
with pytest.raises(InvalidInputError, match="save -v7"):
    read_csi(folder / "octave-own-a.mat", "user,antenna,subcarrier")
inherited = read_video(folder / "inherited-timeline-a")
segment, tile, quality = np.indices((3, 2, 2))
np.testing.assert_array_equal(inherited.tile_bytes, 100 * (quality + 1) + 10 * tile + segment)
assert (len(inherited.column_widths), inherited.segment_s, *inherited.background_bytes) == (2, 1, 50, 50, 50)
with tempfile.TemporaryDirectory() as scratch:
    for name, cause in REFUSED_CLIPS.items():
        with pytest.raises(InvalidInputError, match=f"{cause}.*\n  ffmpeg -i "):
            pack_video(folder / name, Path(scratch))
    upright = read_video(pack_video(folder / "rotated-a.mp4", Path(scratch), Recipe(2, 2, 1, (18,))).manifest)
    for number, grey in enumerate([220, 220, 40, 40]):
        track = upright.media.tiles[number, 1]
        with av.open(io.BytesIO(track.init.read_bytes() + track.segments[0].read_bytes())) as clip:
            assert abs(next(clip.decode(video=0)).to_ndarray(format="rgb24").mean() - grey) < 3, number
with LocalService() as service, httpx.Client(base_url=f"{service.url}/v1/cells/", trust_env=False) as http:
    for method, path, name, status in REQUESTS:
        body, headers = (folder / name).read_bytes(), {"Content-Type": "application/json"}
        reply = http.request(method, path, content=body, headers=headers, timeout=120)
        assert reply.status_code == status, (name, reply.text)
        assert status != 422 or "real[2][1][0]" in reply.text
print("Every awkward trace, channel, clip, manifest and body gave its right value")
