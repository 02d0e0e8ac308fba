from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tests.support import fading
from tilecast.errors import InvalidInputError
from tilecast.files.csi import read_csi

CSI = fading(0, 2, 6, 3, 4)
STORED, AXES = CSI.transpose(2, 3, 1, 0), "user,antenna,subcarrier,frame"


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def write_mat_73(path, arrays):
    """As MATLAB does: HDF5 after a 512-byte header, with reversed axes and a compound type."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.rec.fromarrays([array.T.real, array.T.imag], names="real,imag")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "v5.mat": savemat,
    "v73.mat": write_mat_73,
    "a.h5": write_hdf5,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_container_gives_the_same_csi_and_asks_which_variable(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, {"H": STORED, "frequencies": np.ones((1, 6))})
    np.testing.assert_array_equal(read_csi(path, AXES), CSI)
    WRITERS[name](path, {"H": STORED, "uplink": STORED[:2]})
    np.testing.assert_array_equal(read_csi(path, AXES, "uplink"), CSI[:, :, :2])
    with pytest.raises(InvalidInputError, match=r"--variable from H complex128 \(3, 4, 6, 2\), uplink"):
        read_csi(path, AXES)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InvalidInputError, match="cannot be read"):
        read_csi(path, AXES, "H")


@pytest.mark.parametrize("variable", ["data.H", "/data/H"])
def test_a_field_of_a_matlab_struct_is_a_variable_in_both_versions(tmp_path, variable):
    savemat(tmp_path / "v5.mat", {"data": {"H": STORED, "note": "x"}})
    write_mat_73(tmp_path / "v73.mat", {"data/H": STORED})
    for name in ("v5.mat", "v73.mat"):
        np.testing.assert_array_equal(read_csi(tmp_path / name, AXES, variable), CSI)


def test_parts_stored_apart_are_joined_and_one_alone_gets_a_warning(tmp_path, caplog):
    np.savez(tmp_path / "a.npz", re=STORED.real, im=STORED.imag, other=STORED)
    np.testing.assert_array_equal(read_csi(tmp_path / "a.npz", AXES, "re, im"), CSI)
    assert not caplog.text
    read_csi(tmp_path / "a.npz", AXES, "re")
    assert "re has no imaginary part" in caplog.text
    with pytest.raises(InvalidInputError, match="re and other to be real"):
        read_csi(tmp_path / "a.npz", AXES, "re,other")


@pytest.mark.parametrize(
    ("array", "axes", "sizes", "expected"),
    [
        (STORED, None, (6, 3, 4), CSI),
        (np.stack([STORED.real, STORED.imag])[:, None], f"complex,-,{AXES}", None, CSI),
        (CSI[0, 0].T.astype(">c16"), "Antennas, Users", None, CSI[:1, :1]),
    ],
)
def test_axes_are_named_or_fit_one_way_only(tmp_path, array, axes, sizes, expected):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(read_csi(tmp_path / "a.npy", axes, sizes=sizes), expected)


@pytest.mark.parametrize(
    ("array", "axes", "fault"),
    [
        (np.ones((6, 4, 4), complex), None, r"has shape \(6, 4, 4\); name its axes"),
        (STORED, "user,antenna", "names 2 axes"),
        (STORED, "user,user,rx,frame", "at most once"),
        (STORED, "user,antenna,subcarrier,-", "size 2"),
        (np.array([[1, np.nan]] * 2), "user,antenna", r"entry \[0, 1\] \(from 0\) is nan"),
    ],
)
def test_nothing_is_guessed(tmp_path, array, axes, fault):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InvalidInputError, match=fault):
        read_csi(tmp_path / "a.npy", axes, sizes=(6, 4, 4))


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(tmp_path, save):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    with (tmp_path / "a").open("wb") as file:
        save(file, np.array([[Marker()] * 2] * 2))
    with pytest.raises(InvalidInputError, match="pickle"):
        read_csi(tmp_path / "a", "user,antenna")
    assert not (tmp_path / "unpickled").exists()


def test_ports_get_an_axis_only_if_they_are_named_and_there_are_at_most_four(tmp_path):
    stored = np.arange(2 * 5 * 3 * 4).reshape(2, 5, 3, 4) * (1 + 1j)
    np.save(tmp_path / "a.npy", stored)
    found = read_csi(tmp_path / "a.npy", "user,subcarrier,antenna,ports")
    np.testing.assert_array_equal(found, stored.transpose(1, 0, 3, 2)[None])
    np.testing.assert_array_equal(
        read_csi(tmp_path / "a.npy", "user,subcarrier,antenna,1"), found[:, :, :, 1]
    )
    with pytest.raises(InvalidInputError, match="at most 4 ports, not 5"):
        read_csi(tmp_path / "a.npy", "user,port,antenna,subcarrier")
    np.save(tmp_path / "b.npy", stored[..., :2])
    with pytest.raises(InvalidInputError, match=r"b\.npy: expected 4 ports, as in a\.npy, got 2"):
        read_csi(tmp_path, "user,subcarrier,antenna,port")
