"""The decorators that compile a function.

A `@kernel` is called from Python. Its annotations are its signature, so each array says how many axes it has,
as `Floats2D` does, and must be contiguous. That is all it takes to have it compiled and cached at start-up.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from tilecast.kernels.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise, but infinity and NaN keep their meaning.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}

KERNELS: list[Any] = []
"""Numba's dispatcher for each kernel that has been imported."""


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and its code is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    KERNELS.append(dispatcher)
    return cast(F, dispatcher)


def step(function: F) -> F:
    """Compile a function that kernels call. It cannot allocate, and so counts no references."""
    return cast(F, register_jitable(_nrt=False, **_OPTIONS)(function))


def builder(function: F) -> F:
    """A `step` that may allocate arrays and return them."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def inline(function: F) -> F:
    """A `step` that is always expanded in place, so that its vectors stay in registers."""
    return cast(F, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))
