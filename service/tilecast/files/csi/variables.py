"""Which of a file's arrays is the channel."""

from typing import Any

import numpy as np

Variables = dict[str, np.ndarray | str]
"""By name: an array of numbers, or why the variable is not one."""


def variables_of(node: Any, name: str = "") -> Variables:
    """A struct's fields are named with dots. Cells and struct arrays are stacked along new first axes."""
    if isinstance(node, dict):
        fields = (variables_of(value, f"{name}.{field}".lstrip(".")) for field, value in node.items())
        return {key: value for found in fields for key, value in found.items()}
    if not isinstance(node, np.ndarray) or not node.size:
        return {}
    if node.dtype != object:
        return {name: node} if node.dtype.kind in "iufc" else {}
    cells = [variables_of(cell, name) for cell in node.flat]
    shape = tuple(size for size in node.shape if size > 1) or (1,)
    keys = dict.fromkeys(key for cell in cells for key in cell)
    return {key: _stacked([cell.get(key) for cell in cells], shape) for key in keys}


def _stacked(parts: list[Any], shape: tuple[int, ...]) -> np.ndarray | str:
    if reason := next((part for part in parts if isinstance(part, str)), None):
        return reason
    for number, part in enumerate(parts, 1):
        if part is None:
            return f"its cell {number} is empty"
        if part.shape != parts[0].shape:
            return f"its cell 1 has shape {parts[0].shape} and cell {number} has {part.shape}"
    return np.stack(parts).reshape(*shape, *parts[0].shape)


def choose(variables: Variables, wanted: str | None) -> tuple[str, np.ndarray]:
    """The named array, or real and imaginary parts named apart, or the only one that can be a channel.

    Raises:
        ValueError: There is none, or more than one.
    """
    arrays = {name: array for name, array in variables.items() if not isinstance(array, str)}
    faults = {
        name: f"{name} cannot be stacked: {why}" for name, why in variables.items() if name not in arrays
    }
    if wanted is None and not faults and (name := _evident(arrays)):
        return name, arrays[name]
    chosen = [part.strip(" /").replace("/", ".") for part in (wanted or "").split(",")]
    chosen = [name if name in variables else name.removesuffix(".value") for name in chosen]  # Octave's HDF5.
    if len(chosen) == 1 and chosen[0] in arrays:
        return chosen[0], arrays[chosen[0]]
    if len(chosen) == 2 and arrays.keys() >= set(chosen):
        real, imaginary = (arrays[name] for name in chosen)
        if real.shape != imaginary.shape or "c" in (real.dtype.kind, imaginary.dtype.kind):
            raise ValueError(f"expected {' and '.join(chosen)} to be real and of one shape")
        return ",".join(chosen), real + 1j * imaginary
    if chosen[0] in faults or (faults and not arrays):
        raise ValueError(faults.get(chosen[0]) or "; ".join(faults.values()))
    if not arrays:
        raise ValueError("there is no array of numbers; pickled objects are not loaded")
    lead = f"there is no {wanted!r}" if wanted else "it has several arrays"
    raise ValueError(
        "; ".join([lead, f"choose one with --variable from {listing(arrays)}", *faults.values()])
    )


def _evident(arrays: dict[str, np.ndarray]) -> str | None:
    """The only matrix, unless a complex vector rivals it; or the only complex array, if none is larger."""
    complexes = [name for name, array in arrays.items() if array.dtype.kind == "c" and array.size > 1]
    matrices = [name for name, array in arrays.items() if sum(size > 1 for size in array.shape) > 1]
    if len(complexes) == 1 and all(arrays[name].size <= arrays[complexes[0]].size for name in matrices):
        return complexes[0]
    names = matrices or list(arrays)
    return names[0] if len(names) == 1 and (names[0] in complexes or not complexes) else None


def listing(variables: Variables | dict[str, np.ndarray]) -> str:
    """Each array with its type and shape."""
    return ", ".join(f"{name} {a.dtype} {a.shape}" for name, a in variables.items() if not isinstance(a, str))
