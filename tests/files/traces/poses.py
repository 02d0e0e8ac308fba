"""One head's motion, in the forms that files record it. SciPy makes the quaternions."""

import numpy as np
from scipy.spatial.transform import Rotation

from tilecast.files.traces import read_traces

TIME = np.arange(12) / 10
YAW, PITCH = (np.linspace(151, 206, 12) + 180) % 360 - 180, np.linspace(-20, 35, 12)


def lines(rows, delimiter=","):
    return "".join(delimiter.join(str(cell) for cell in row) + "\n" for row in rows)


def turned(axes, first, second, rest=None):
    """Quaternions (w, x, y, z) of a yaw and then a pitch about a frame's own axes."""
    rotation = Rotation.from_euler(axes, np.c_[first, second], degrees=True)
    return (rotation if rest is None else rotation * rest).as_quat(scalar_first=True)


QUATERNIONS = {
    "x-forward": turned("ZY", -YAW, -PITCH),
    "openxr": turned("YX", -YAW, PITCH),
    "unity": turned("YX", YAW, -PITCH),
    "nasrabadi": turned("YX", YAW, PITCH),
    "corbillon": turned("ZY", YAW, -PITCH, Rotation.from_euler("z", 180, degrees=True)),
}
XYZW = {frame: wxyz[:, [1, 2, 3, 0]] for frame, wxyz in QUATERNIONS.items()}
FORWARD = Rotation.from_quat(XYZW["unity"]).apply([0, 0, 1])


def table(header, *columns):
    return (
        header
        + "\n"
        + lines(zip(*(part for c in columns for part in np.atleast_2d(np.transpose(c))), strict=True))
    )


def read(tmp_path, content, **options):
    path = tmp_path / "trace.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_traces([path], **options)


def assert_right(trace):
    np.testing.assert_allclose(
        np.c_[trace.time_s, trace.yaw_deg, trace.pitch_deg], np.c_[TIME, YAW, PITCH], atol=1e-6
    )
