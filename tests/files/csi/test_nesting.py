"""Channels as tools store them: in cells, flattened, as text, or a file for each user."""

import subprocess

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tests.programs import program
from tests.support import fading
from tilecast.errors import InvalidInputError
from tilecast.files.csi import read_csi

CSI = fading(1, 1, 16, 3, 4)
H = CSI[0].transpose(1, 2, 0)
"""User, antenna, subcarrier."""

OCTAVE = """
load in.mat
for k = 1:3
  cells{k} = squeeze(H(k, :, :));
  ue(k).h = cells{k};
  ue(k).name = 'x';
  set{1}.user{k}.channel = H(k, :, :);
  set{1}.user{k}.loc = [k 0 2];
  for m = 1:4, grid{k, m} = squeeze(H(k, m, :)); end
end
for name = {'H', 'cells', 'ue', 'set', 'grid'}
  save('-v7', [name{1} '-v7.mat'], name{1});
  save('-hdf5', [name{1} '-hdf5.mat'], name{1});
end
save text.mat H
save -binary binary.mat H
flat = H(:, :, 1);
save -v4 v4.mat flat
csvwrite('flat.csv', flat);
"""


@pytest.fixture(scope="module")
def octave(tmp_path_factory):
    """A folder of files that Octave has written."""
    folder = tmp_path_factory.mktemp("octave")
    savemat(folder / "in.mat", {"H": H})
    subprocess.run([program("octave-cli"), "--norc", "--eval", OCTAVE], cwd=folder, check=True, timeout=120)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("version", ["v7", "hdf5"])
@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("H", "user,antenna,subcarrier"),
        ("H", "user,antenna,subcarrier,frame"),
        ("cells", "user,antenna,subcarrier"),
        ("ue", "user,antenna,subcarrier"),
        ("set", "user,-,antenna,subcarrier"),
        ("set", "user,antenna,subcarrier"),
        ("grid", "user,antenna,subcarrier"),
    ],
)
def test_what_octave_saves_is_read_in_the_order_of_its_size(octave, version, name, axes):
    np.testing.assert_allclose(read_csi(octave / f"{name}-{version}.mat", axes), CSI, rtol=1e-6)


@pytest.mark.slow
def test_octave_s_other_formats_are_read_or_refused_with_the_command_to_use(octave):
    for name in ("v4.mat", "flat.csv"):
        np.testing.assert_allclose(read_csi(octave / name, "user,antenna"), CSI[:, :1])
    for name in ("text.mat", "binary.mat"):
        with pytest.raises(InvalidInputError, match="save -v7"):
            read_csi(octave / name, "user,antenna,subcarrier")


def cell(*items):
    return np.fromiter(items, object)


def test_the_cells_of_matlab_7_3_are_followed(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for k, each in enumerate(H):
            file[f"#refs#/{k}"] = np.rec.fromarrays([each.T.real, each.T.imag], names="real,imag")
        references = [[file[f"#refs#/{k}"].ref] for k in range(3)]
        file.create_dataset("H", data=references, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = np.bytes_(
            "cell"
        )
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/H")
    np.testing.assert_array_equal(read_csi(tmp_path / "a.mat", "user,antenna,subcarrier"), CSI)


def test_positions_are_never_taken_for_the_channel_beside_them(tmp_path):
    path, rows = tmp_path / "a.mat", cell(*H[:, :, 0])
    savemat(path, {"Hc": rows, "pos": np.ones((3, 3))})
    np.testing.assert_array_equal(read_csi(path, "user,antenna"), CSI[:, :1])
    for channel, fault in [
        (H[0, :, 0], "several arrays; choose one with --variable from Hc"),
        (
            cell(H[0], H[1, :2]),
            r"Hc cannot be stacked: its cell 1 has shape \(4, 16\) and cell 2 has \(2, 16\)",
        ),
        (cell(H[0], np.zeros((0, 0))), "Hc cannot be stacked: its cell 2 is empty"),
    ]:
        savemat(path, {"Hc": channel, "pos": np.ones((3, 3))})
        with pytest.raises(InvalidInputError, match=fault):
            read_csi(path, "user,antenna")


@pytest.mark.parametrize(
    ("array", "axes"),
    [
        (np.stack([H * np.nan, H], axis=1), "user,1,antenna,subcarrier"),
        (H.reshape(3, 64), "user,antenna*subcarrier=16"),
        (H.reshape(3, 64, order="F"), "user,subcarrier*antenna=4"),
        (H.ravel(), "user*antenna=4*subcarrier=16"),
        (np.c_[H.real.reshape(3, 64), H.imag.reshape(3, 64)], "user,complex*antenna=4*subcarrier"),
        (H[:, None, :, :, None], "user,antenna,subcarrier"),
    ],
)
def test_an_axis_is_picked_from_split_or_left_unnamed_at_size_one(tmp_path, array, axes):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(read_csi(tmp_path / "a.npy", axes), CSI)


@pytest.mark.parametrize(
    ("shape", "axes", "fault"),
    [
        ((3, 2, 4), "user,2,antenna", "size 2 cannot be '2'; indices count from 0"),
        ((3, 64), "user,antenna*subcarrier=24", r"size 64 cannot be 'antenna\*subcarrier=24'"),
        ((3, 64), "user,antenna*subcarrier", "the sizes of all but one"),
        ((3, 64), "user,antenna*subcarrier=0", "got 'subcarrier=0'"),
        ((1, 4, 1), "user,antenna", "in several ways"),
        ((3, 4), "user,antenna,subcarrier", "names 3 axes"),  # NumPy drops none, so this is a slip.
    ],
)
def test_axes_that_do_not_fit_in_one_way_are_refused(tmp_path, shape, axes, fault):
    np.save(tmp_path / "a.npy", np.ones(shape, complex))
    with pytest.raises(InvalidInputError, match=fault):
        read_csi(tmp_path / "a.npy", axes)


@pytest.mark.parametrize(
    "text",
    [
        "1.5-2i,0.25+1e-2i\n-3,4i\n",
        " (1.5e+00-2.0e+00j)  (2.5e-01+1.0e-02j)\n (-3+0j)  (0+4j)\n",
        "Antenna 1;Antenna 2\r\n1,5 - 2I;0,25 + 0,01I\r\n-3;+4I\r\n",
        "1.5+-2j\t.25+.01j\n-3.\t4j\n",
    ],
)
def test_complex_text_is_read_as_each_tool_writes_it(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_csi(tmp_path / "a.csv", "user,antenna")[0, 0].tolist() == [[1.5 - 2j, 0.25 + 0.01j], [-3, 4j]]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("1+2i,3\n4\n", "line 2: expected 2 values"),
        ("1+2i,3\n4,x\n", "line 2: expected a number such as"),
        ("1+2i,3\n4,NaN\n", r"entry \[1, 1\] \(from 0\) is \(nan"),
        ("0,1\n(1+2j),(3+4j)\n", "the first row only counts"),
        ("", "no rows of numbers"),
    ],
)
def test_faulty_text_is_refused_with_its_line(tmp_path, text, fault):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InvalidInputError, match=fault):
        read_csi(tmp_path / "a.csv", "user,antenna")


def test_a_file_for_each_user_is_joined_in_counting_order(tmp_path):
    paths = [tmp_path / f"ue{number}.npy" for number in (1, 2, 10)]
    for path, each in zip(paths, H, strict=True):
        np.save(path, each)
    (tmp_path / "notes.txt").write_text("Measured on Monday")
    for given in (tmp_path, paths, tmp_path / "ue*"):
        np.testing.assert_array_equal(read_csi(given, "antenna,subcarrier"), CSI)
    np.testing.assert_array_equal(read_csi(paths[::-1], "antenna,subcarrier"), CSI[:, :, ::-1])
    np.save(paths[2], H[2, :2])
    with pytest.raises(InvalidInputError, match=r"ue10.npy: expected 4 antennas, as in ue1.npy, got 2"):
        read_csi(tmp_path, "antenna,subcarrier")
