"""Reading CSI from NumPy, MATLAB and HDF5 files. Nothing is unpickled, and nothing ambiguous is guessed."""

import itertools
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import loadmat

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import Complexes
from tilecast.model.channel import AXES

_ORDER = ("frame", *AXES)
_NAMES = (*_ORDER, "complex", "-")


def read_csi(
    path: Path,
    axes: str | None = None,
    variable: str | None = None,
    sizes: tuple[int, int, int] | None = None,
) -> Complexes:
    """Read CSI from a .npy, .npz, .mat or HDF5 file.

    Args:
        path: The file. Its format is told from its content.
        axes: The file's axes in order, such as "user,antenna,subcarrier". Besides `frame`, `complex` names
            an axis of real and imaginary parts, and `-` one of size 1. For MATLAB, as its `size` lists them.
        variable: Which array, if the file has several. "H_re,H_im" joins real and imaginary parts.
        sizes: The subcarriers, users and antennas expected. If they fit one way only, `axes` may be left out.

    Returns:
        Complex, shape [frame, subcarrier, user, antenna], with size 1 along an axis that the file lacks.

    Raises:
        InvalidInputError: The file is damaged, its array or axes are ambiguous, or an entry is not finite.
        OSError: It cannot be opened.
    """
    try:
        name, array = _choose(path, _arrays(path), variable)
    except (InvalidInputError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:  # Each library has its own many ways to fail on a damaged file.
        raise InvalidInputError(f"cannot be read as .npy, .npz, .mat or HDF5: {error}", str(path)) from None
    found = f"{name} has shape {array.shape}"
    names = (
        [axis.strip().lower().removesuffix("s") for axis in axes.split(",")] if axes else _infer(array, sizes)
    )
    if names is None:
        detail = f"name its axes in that order with --axes, joined by commas, from {', '.join(_ORDER)}"
        raise InvalidInputError(f"{found}; {detail}", str(path))
    try:
        csi = _arrange(array, names)
    except ValueError as error:
        raise InvalidInputError(f"{found}, and {error}", str(path)) from None
    if csi.real.any() and not csi.imag.any():
        logging.getLogger("tilecast").warning(
            "%s: %s has no imaginary part, and beams need phases. If the file holds the parts apart, name "
            "both: --variable RE,IM, or complex in --axes.",
            path,
            name,
        )
    return csi


def _arrays(path: Path) -> Iterator[tuple[str, Any]]:
    """Each variable, by the file's content and not its suffix. It is read only when it is indexed."""
    with path.open("rb") as file:
        magic = file.read(512)
    if magic.startswith(b"\x93NUMPY"):
        yield "the array", np.load(path, allow_pickle=False)
    elif magic.startswith(b"PK"):
        with np.load(path, allow_pickle=False) as archive:
            for name in archive.files:
                try:
                    yield name, archive[name]
                except ValueError:  # Pickled.
                    continue
    elif h5py.is_hdf5(path):
        with h5py.File(path, "r") as hdf5:
            names: list[str] = []
            hdf5.visit(names.append)
            for name in names:
                if isinstance(hdf5[name], h5py.Dataset) and not name.startswith("#"):
                    yield name, _from_hdf5(hdf5[name])
    elif b"\0" not in magic:
        raise InvalidInputError("expected .npy, .npz, .mat or HDF5, but this is text or empty", str(path))
    else:
        yield from _fields(
            "", {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
        )


def _from_hdf5(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual or dataset.attrs.get("MATLAB_class") == b"char":
        return None
    array = np.asarray(dataset)
    if array.dtype.names in (("real", "imag"), ("re", "im")):
        array = array[array.dtype.names[0]] + 1j * array[array.dtype.names[1]]
    return array.T if "MATLAB_class" in dataset.attrs else array  # MATLAB stores its axes in reverse.


def _fields(prefix: str, variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            yield from _fields(
                f"{prefix}{name}.", {field: value[field].item() for field in value.dtype.names}
            )
        else:
            yield prefix + name, value


def _choose(path: Path, arrays: Iterator[tuple[str, Any]], variable: str | None) -> tuple[str, np.ndarray]:
    numeric = {
        name: a for name, a in arrays if isinstance(a, np.ndarray) and a.dtype.kind in "iufc" and a.size
    }
    shaped = {
        name: array for name, array in numeric.items() if sum(size > 1 for size in array.shape) > 1
    } or numeric
    if variable is None and len(shaped) == 1:
        return next(iter(shaped.items()))
    spellings = {name.replace("/", "."): name for name in numeric}
    chosen = [spellings.get(part.strip(" /").replace("/", "."), "") for part in (variable or "").split(",")]
    if len(chosen) == 1 and all(chosen):
        return chosen[0], numeric[chosen[0]]
    if len(chosen) == 2 and all(chosen):
        real, imaginary = (numeric[name] for name in chosen)
        if real.shape != imaginary.shape or "c" in (real.dtype.kind, imaginary.dtype.kind):
            raise InvalidInputError(f"expected {' and '.join(chosen)} to be real and of one shape", str(path))
        return ",".join(chosen), real + 1j * imaginary
    listing = ", ".join(f"{name} {array.dtype} {array.shape}" for name, array in numeric.items())
    detail = (
        f"choose one with --variable from {listing}"
        if numeric
        else "MATLAB cell arrays and pickled objects are not loaded, so stack them into one array"
    )
    lead = (
        "there is no numeric array"
        if not numeric
        else f"there is no {variable!r}"
        if variable
        else "it has several arrays"
    )
    raise InvalidInputError(f"{lead}; {detail}", str(path))


def _infer(array: np.ndarray, sizes: tuple[int, int, int] | None) -> list[str] | None:
    if sizes is None or array.ndim not in (3, 4):
        return None
    expected = dict(zip(AXES, sizes, strict=True))
    orders = itertools.permutations(_ORDER[-array.ndim :])
    fitting = [
        o for o in orders if all(expected.get(axis, n) == n for axis, n in zip(o, array.shape, strict=True))
    ]
    # A fourth axis of 2 in real numbers could as well hold their real and imaginary parts.
    return list(fitting[0]) if len(fitting) == 1 and (array.dtype.kind == "c" or array.ndim == 3) else None


def _arrange(array: np.ndarray, names: list[str]) -> Complexes:
    named = [name for name in names if name != "-"]
    if set(names) - set(_NAMES) or len(set(named)) < len(named):
        raise ValueError(f"--axes expects each of {', '.join(_NAMES)} at most once, got {','.join(names)}")
    if len(names) != array.ndim:
        raise ValueError(f"--axes names {len(names)} axes")
    for name, size in zip(names, array.shape, strict=True):
        if size != {"-": 1, "complex": 2 * (array.dtype.kind != "c")}.get(name, size):
            raise ValueError(f"an axis of size {size} in {array.dtype} cannot be {name!r}")
    if len(bad := np.argwhere(~np.isfinite(array))):
        raise ValueError(f"its entry {bad[0].tolist()} (from 0) is {array[tuple(bad[0])]}")
    order = (*_ORDER, "complex")
    array = array.squeeze(tuple(n for n, name in enumerate(names) if name == "-"))
    array = np.expand_dims(array, tuple(range(len(named), len(order))))
    array = array.transpose(
        [[*named, *(name for name in order if name not in named)].index(name) for name in order]
    )
    csi = array[..., 0] + 1j * array[..., 1] if "complex" in named else array[..., 0]
    return np.ascontiguousarray(csi, np.complex64 if csi.dtype == np.complex64 else np.complex128)
