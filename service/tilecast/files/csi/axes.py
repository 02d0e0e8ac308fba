"""From an array as it is stored to [frame, subcarrier, user, port, antenna]."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tilecast.files.choices import either
from tilecast.model.arrays import Complexes
from tilecast.radio.channel import AXES

ORDER = ("frame", "subcarrier", "user", "port", "antenna")
_NAMES = (*ORDER, "complex")


class Factor(NamedTuple):
    """A stored axis, or one of several that were flattened into one."""

    name: str
    """One of the names, an index, or "-"."""
    size: int | None


def parse_axes(text: str) -> list[list[Factor]]:
    """The factors of each stored axis, slowest first."""
    axes = [[_factor(part) for part in axis.split("*")] for axis in text.lower().split(",")]
    named = [factor.name for axis in axes for factor in axis if factor.name in _NAMES]
    if len(set(named)) < len(named):
        raise ValueError(f"--axes expects each of {', '.join(_NAMES)} at most once, got {text}")
    if any(sum(factor.size is None for factor in axis) > 1 for axis in axes):
        raise ValueError("--axes needs the sizes of all but one part of an axis, as in antenna*subcarrier=32")
    return axes


def _factor(text: str) -> Factor:
    name, equals, size = (part.strip() for part in text.partition("="))
    name = name.removesuffix("s")
    if not (name in (*_NAMES, "-") or name.isdecimal()) or (equals and not (size.isdecimal() and int(size))):
        expected = either(*_NAMES, "-", "an index from 0")
        raise ValueError(f"--axes expects {expected}, each at most once, got {text.strip()!r}")
    return Factor(name, int(size) if size else {"-": 1, "complex": 2}.get(name))


def infer_axes(array: np.ndarray, sizes: tuple[int, int, int] | None) -> str | None:
    """The axes, if the expected subcarriers, users and antennas fit the shape in one way only."""
    if sizes is None or array.ndim not in (3, 4):
        return None
    expected = dict(zip(AXES, sizes, strict=True))
    orders = itertools.permutations(("frame", *AXES)[-array.ndim :])
    fitting = [
        o for o in orders if all(expected.get(axis, n) == n for axis, n in zip(o, array.shape, strict=True))
    ]
    # A fourth axis of 2 in real numbers could as well hold their real and imaginary parts.
    return (
        ",".join(fitting[0]) if len(fitting) == 1 and (array.dtype.kind == "c" or array.ndim == 3) else None
    )


def arrange(array: np.ndarray, axes: list[list[Factor]], drops_trailing_axes: bool) -> Complexes:
    """Split, pick and reorder the axes.

    Raises:
        ValueError: They do not fit the array, or a value that is kept is not finite.
    """
    names = [factor.name for axis in axes for factor in axis]
    if "complex" in names and array.dtype.kind == "c":
        raise ValueError("it is complex already, so no axis can be 'complex'")
    shape = _fitting_shape(array.shape, axes, drops_trailing_axes)
    picks = tuple(slice(None) if name in _NAMES else int(name.replace("-", "0")) for name in names)
    kept = array.reshape(shape)[(*picks, ...)]
    if not np.isfinite(kept).all():
        places = np.arange(array.size).reshape(shape)[(*picks, ...)][~np.isfinite(kept)]
        entry = np.unravel_index(places[0], array.shape)
        raise ValueError(f"its entry {list(map(int, entry))} (from 0) is {array[entry]}")
    named = [name for name in names if name in _NAMES]
    present = [*named, *(name for name in _NAMES if name not in named)]
    kept = np.expand_dims(kept, tuple(range(len(named), len(_NAMES))))
    kept = kept.transpose([present.index(name) for name in _NAMES])
    csi = kept[..., 0] + 1j * kept[..., 1] if "complex" in named else kept[..., 0]
    return np.ascontiguousarray(csi, np.complex64 if csi.dtype == np.complex64 else np.complex128)


def _fitting_shape(stored: tuple[int, ...], axes: list[list[Factor]], pad: bool) -> tuple[int, ...]:
    """A size for each factor. Axes of size 1 need no name, where that leaves one meaning."""
    spare = len(stored) - len(axes)
    if spare == 0 or (spare < 0 and pad):
        return _split(stored + (1,) * -spare, axes)
    fitting, faults = set(), [f"--axes names {len(axes)} axes; an index such as 0 picks from a further one"]
    singles = [n for n, size in enumerate(stored) if size == 1]
    for left_out in itertools.combinations(singles, spare) if spare > 0 else ():
        try:
            fitting.add(_split(tuple(size for n, size in enumerate(stored) if n not in left_out), axes))
        except ValueError as error:
            faults.append(str(error))
    if len(fitting) > 1:
        raise ValueError(
            f"--axes names {len(axes)} axes, which fit it in several ways; mark the others with -"
        )
    if not fitting:
        raise ValueError(faults[-1] if spare > 0 else f"--axes names {len(axes)} axes")
    return fitting.pop()


def _split(stored: tuple[int, ...], axes: list[list[Factor]]) -> tuple[int, ...]:
    shape: list[int] = []
    for size, axis in zip(stored, axes, strict=True):
        rest = size // math.prod(factor.size or 1 for factor in axis)
        sizes = [factor.size or rest for factor in axis]
        beyond = any(f.name.isdecimal() and int(f.name) >= n for f, n in zip(axis, sizes, strict=True))
        if math.prod(sizes) != size or beyond:
            written = "*".join(f.name + f"={f.size}" * (bool(f.size) and f.name != "-") for f in axis)
            raise ValueError(
                f"an axis of size {size} cannot be {written!r}" + "; indices count from 0" * beyond
            )
        shape += sizes
    return tuple(shape)
