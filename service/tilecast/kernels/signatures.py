"""A kernel's Numba signature, read from its annotations."""

from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types

_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}


def signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    """The types of its arguments.

    Raises:
        TypeError: An annotation is none of a number, an array with its axes counted, or a named tuple of
            those.
    """
    hints = get_type_hints(function, include_extras=True)
    return tuple(
        _type(hint, f"{function.__name__}: {name}") for name, hint in hints.items() if name != "return"
    )


def _type(hint: Any, where: str) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is Annotated:
        _, dtype, axes = get_args(hint)
        return types.Array(numba.from_dtype(np.dtype(dtype)), axes, "C")
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True)
        return types.BaseTuple.from_types([_type(fields[name], f"{where}.{name}") for name in fields], hint)
    raise TypeError(f"{where}: expected a number, an array type such as Floats2D, or a named tuple of those")
