"""How kernels are compiled and cached."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise, but infinity and NaN keep their meaning.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}


def _cache_directory() -> str:
    """A folder named after the sources of all kernels.

    Numba notices an edit to a kernel's own file but not to a step it calls from another, so its default
    cache could serve stale code after an upgrade.
    """
    folders = (Path(__file__).parents[1] / name for name in ("planning", "scheduling"))
    texts = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    sources = b"".join(
        text for text in texts if b"scheduling.jit" in text or b"PACING" in text or b"numba" in text
    )
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    root = Path(numba.config.CACHE_DIR or user_cache / "tilecast")
    return str(root / hashlib.sha256(sources).hexdigest()[:16])


CACHE_DIRECTORY = _cache_directory()


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and its code is cached on disk."""
    default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, CACHE_DIRECTORY
    try:
        return cast(F, numba.njit(nogil=True, cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = default


def step(function: F) -> F:
    """Compile a function that kernels call. It cannot allocate, and so counts no references."""
    return cast(F, register_jitable(_nrt=False, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """A `step` that is always expanded in place, so that its vectors stay in registers."""
    return cast(
        F, register_jitable(_nrt=False, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )
