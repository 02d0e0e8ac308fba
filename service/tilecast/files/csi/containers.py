"""Each kind of file as a tree: arrays of numbers, in dictionaries (structs) and arrays of objects (cells)."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from scipy.io import loadmat

from tilecast.errors import InvalidInputError
from tilecast.files.text import Row, read_text, split_rows

_REAL = r"(\d+[.,]?\d*|\.\d+)(e[+-]?\d+)?|nan|inf"
_COMPLEX = re.compile(rf"\(?([+-]?({_REAL})( ?[+-] ?-?({_REAL})[ij]|[ij])?)\)?", re.ASCII | re.IGNORECASE)


class Container(NamedTuple):
    """A file's variables."""

    name: str
    tree: dict[str, Any]
    drops_trailing_axes: bool
    """Whether its writer leaves out last axes of size 1, as MATLAB does."""


def _cells(items: Iterable[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(items, object).reshape(shape)


def _npy(path: Path) -> Container:
    return Container("NumPy", {"the array": np.load(path, allow_pickle=False)}, False)


def _npz(path: Path) -> Container:
    tree = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            with suppress(ValueError):  # Pickled.
                tree[name] = archive[name]
    return Container("NumPy", tree, False)


def _mat(path: Path) -> Container:
    variables = {name: _from_mat(value) for name, value in loadmat(path).items() if not name.startswith("__")}
    return Container("MATLAB", variables, True)


def _from_mat(value: Any) -> Any:
    if isinstance(value, np.ndarray) and (names := value.dtype.names):
        structs = [{name: _from_mat(each[name]) for name in names} for each in value.flat]
        return structs[0] if value.size == 1 else _cells(structs, value.shape)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return _cells(map(_from_mat, value.flat), value.shape)
    return value


def _hdf5(path: Path) -> Container:
    with h5py.File(path, "r") as file:
        marks = {mark for member in _members(file).values() for mark in member.attrs}
        writer = "MATLAB 7.3" if "MATLAB_class" in marks else "Octave" if "OCTAVE_NEW_FORMAT" in marks else ""
        return Container(writer or "HDF5", _from_hdf5(file, reverse=False), bool(writer))


def _members(group: Any) -> dict[str, Any]:
    """Without links to other files, and without MATLAB's own store of cells."""
    own = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: group[name] for name in own if not name.startswith("#")}


def _from_hdf5(node: Any, reverse: bool) -> Any:
    """MATLAB and Octave store an array with its axes reversed."""
    reverse = reverse or "MATLAB_class" in node.attrs
    if isinstance(node, h5py.Group):
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return _from_octave(node)
        return {name: _from_hdf5(member, reverse) for name, member in _members(node).items()}
    if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.size:
        return None
    if node.attrs.get("MATLAB_class") == b"char" or "MATLAB_empty" in node.attrs:
        return None
    array = np.asarray(node)
    if h5py.check_ref_dtype(node.dtype) is h5py.Reference:
        array = _cells((_from_hdf5(node.file[reference], reverse) for reference in array.flat), array.shape)
    elif array.dtype.names in (("real", "imag"), ("re", "im")):
        array = array[array.dtype.names[0]] + 1j * array[array.dtype.names[1]]
    return array.T if reverse else array


def _from_octave(variable: Any) -> Any:
    members = _members(variable)
    kind, value = members["type"][()].decode(), members["value"]
    if kind == "cell":
        inner = _members(value)
        stored = tuple(inner.pop("dims")[()])
        return _cells((_from_octave(inner[n]) for n in sorted(inner, key=lambda n: int(n[1:]))), stored).T
    return _from_hdf5(value, reverse=True) if re.search("matrix$|scalar|struct", kind) else None


def _octave_own(path: Path) -> Container:
    raise InvalidInputError("this is Octave's own format; write the file with save -v7", str(path))


def _text(path: Path) -> Container:
    """A matrix of numbers such as 1.5-2i or (1.5-2j), under any headings."""
    rows = split_rows(path, read_text(path), is_complex)
    first = next(
        (n for n, row in enumerate(rows) if 2 * sum(map(is_complex, row.cells)) > len(row.cells)), None
    )
    if first is None:
        raise InvalidInputError("expected CSI, but this text has no rows of numbers", str(path))
    rows = rows[first:]
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise row.fault(
                f"expected {len(rows[0].cells)} values, as on {rows[0].place}, got {len(row.cells)}"
            )
    array = np.array([[_complex(row, n) for n in range(len(row.cells))] for row in rows])
    for line, kind in ((array[0], "row"), (array[:, 0], "column")):
        if array.imag.any() and len(line) > 1 and line[0] in (0, 1) and (np.diff(line) == 1).all():
            raise rows[0].fault(f"the first {kind} only counts; save the matrix without an index or header")
    return Container("text", {"the matrix": array if array.imag.any() else array.real}, True)


def is_complex(text: str) -> bool:
    """Whether a cell is a number, with or without an imaginary part."""
    return _COMPLEX.fullmatch(text) is not None


def _complex(row: Row, column: int) -> complex:
    if not (found := _COMPLEX.fullmatch(text := row.cell(column, f"value {column + 1}"))):
        raise row.fault(f"expected a number such as 1.5-2i for value {column + 1}, got {text!r:.40}")
    plain = found[1].lower().replace(" ", "").replace(",", ".").replace("+-", "-")
    return complex(re.sub("i$", "j", plain))


_Reader = Callable[[Path], Container]
_READERS: tuple[tuple[bytes, _Reader], ...] = (
    (rb"\x93NUMPY", _npy),
    (rb"PK\x03\x04", _npz),
    (rb"\x89HDF|.{512}\x89HDF", _hdf5),
    (rb"# (Created by Octave|name: )|Octave-1-", _octave_own),
    (rb"MATLAB |.{124}(\x00\x01IM|\x01\x00MI)|..\0\0.{15}\0[A-Za-z]", _mat),  # The last is version 4.
)
"""By how a file begins."""


def binary_reader(path: Path) -> _Reader | None:
    """The reader of a file that is made for arrays, and is not plain text."""
    with path.open("rb") as file:
        start = file.read(520)
    found = next((reader for pattern, reader in _READERS if re.match(pattern, start, re.DOTALL)), None)
    return found or (_hdf5 if h5py.is_hdf5(path) else None)


def open_container(path: Path) -> Container:
    """Read a file by its content, and not its suffix."""
    reader = binary_reader(path) or _text
    try:
        return reader(path)
    except InvalidInputError:
        raise
    except Exception as error:  # Each library has its own many ways to fail on a damaged file.
        raise InvalidInputError(f"cannot be read as .npy, .npz, .mat or HDF5: {error}", str(path)) from None
