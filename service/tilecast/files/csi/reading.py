"""From files to frames of CSI."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.choices import Choice, log
from tilecast.files.csi.axes import ORDER, arrange, infer_axes, parse_axes
from tilecast.files.csi.containers import open_container
from tilecast.files.csi.variables import choose, listing, variables_of
from tilecast.files.paths import files_at
from tilecast.model.arrays import Complexes
from tilecast.model.sounding import MOST_PORTS

_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5"), (".csv", ".tsv", ".txt")


class CsiFiles(NamedTuple):
    """A recorded channel, and how it was read."""

    paths: list[Path]
    """In the order of their users."""
    frames: Complexes
    """Shape [frame, subcarrier, user, antenna]. If users have several ports, those come before `antenna`."""
    choices: list[Choice]
    """Those made for the first file."""

    @property
    def by_port(self) -> Complexes:
        """Shape [frame, subcarrier, user, port, antenna], even with one port."""
        return self.frames if self.frames.ndim == len(ORDER) else self.frames[:, :, :, None]


def read_csi(
    path: Path | Sequence[Path],
    axes: str | None = None,
    variable: str | None = None,
    sizes: tuple[int, int, int] | None = None,
) -> Complexes:
    """Read CSI from .npy, .npz, .mat, HDF5 or text files.

    Args:
        path: A file, whose format is told from its content; or a folder, a pattern or a list of files,
            whose users are joined in order.
        axes: The file's axes in order, such as "user,antenna,subcarrier"; for MATLAB, as its `size` lists
            them. Besides `frame`, `complex` names an axis of real and imaginary parts, and `-` one of size
            1. An index from 0 picks from its axis, and "antenna*subcarrier=32" splits one, slowest first.
            `port` names a headset's antennas, of which there may be up to four.
        variable: Which array, if the file has several. "H_re,H_im" joins real and imaginary parts.
        sizes: The subcarriers, users and antennas expected. If they fit one way only, `axes` may be left out.

    Returns:
        Complex, shape [frame, subcarrier, user, antenna], with size 1 along an axis that the file lacks.
        If `axes` names `port`, that axis comes before the antenna's.

    Raises:
        InvalidInputError: The file is damaged, its array or axes are ambiguous, or an entry is not finite.
        OSError: It cannot be opened.
    """
    files = open_csi(path, axes, variable, sizes)
    named = [factor.name for axis in parse_axes(axes) for factor in axis] if axes else []
    return files.by_port if "port" in named else files.frames


def open_csi(
    path: Path | Sequence[Path],
    axes: str | None = None,
    variable: str | None = None,
    sizes: tuple[int, int, int] | None = None,
) -> CsiFiles:
    """As `read_csi`, but with the files that were found and the choices that were made."""
    given = [path] if isinstance(path, Path) else path
    paths = [file for each in given for file in sorted(files_at(each, *_SUFFIXES), key=_counting_order)]
    first, *others = (_read_file(file, axes, variable, sizes) for file in paths)
    for other in others:
        for axis, size, expected in zip(ORDER, other.by_port.shape, first.by_port.shape, strict=True):
            if axis != "user" and size != expected:
                detail = f"expected {expected} {axis}s, as in {paths[0].name}, got {size}"
                raise InvalidInputError(detail, str(other.paths[0]))
    frames = np.concatenate([each.by_port for each in (first, *others)], axis=2) if others else first.by_port
    return CsiFiles(paths, _without_lone_port(frames), first.choices)


def _counting_order(path: Path) -> list[int | str]:
    """So that ue2 comes before ue10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", str(path)))]


def _read_file(
    path: Path, axes: str | None, variable: str | None, sizes: tuple[int, int, int] | None
) -> CsiFiles:
    container = open_container(path)
    variables = variables_of(container.tree)
    try:
        name, array = choose(variables, variable)
    except ValueError as error:
        raise InvalidInputError(str(error), str(path)) from None
    found = f"{name} has shape {array.shape}"
    if not (order := axes or infer_axes(array, sizes)):
        detail = f"name its axes in that order with --axes, joined by commas, from {', '.join(ORDER)}"
        raise InvalidInputError(f"{found}; {detail}", str(path))
    try:
        csi = arrange(array, parse_axes(order), container.drops_trailing_axes)
    except ValueError as error:
        raise InvalidInputError(f"{found}, and {error}", str(path)) from None
    if (ports := csi.shape[3]) > MOST_PORTS:
        detail = f"a headset has at most {MOST_PORTS} ports, not {ports}; an index such as 0 picks one"
        raise InvalidInputError(f"{found}, and {detail}", str(path))
    if csi.real.any() and not csi.imag.any():
        log.warning(
            "%s: %s has no imaginary part, and beams need phases. If the file holds the parts apart, name "
            "both: --variable RE,IM, or complex in --axes.",
            path,
            name,
        )
    others = listing({key: value for key, value in variables.items() if key not in name.split(",")})
    choices = [
        Choice("Format", container.name),
        Choice("Variable", listing({name: array}) + f"; not {others}" * bool(others), ("--variable",)),
        Choice("Axes", order + ", the only order that fits the scenario" * (not axes), ("--axes",)),
    ]
    return CsiFiles([path], _without_lone_port(csi), choices)


def _without_lone_port(csi: Complexes) -> Complexes:
    return csi[:, :, :, 0] if csi.shape[3] == 1 else csi
