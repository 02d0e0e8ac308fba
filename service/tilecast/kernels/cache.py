"""Compiled kernels on disk, each under a digest of the code and the constants that went into it.

Numba's own cache goes by the date of a kernel's file. It would miss an edit to a step or a constant in
another file, and recompile for a mere comment or a new checkout.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.registry import cpu_target

_KEPT_S = 30 * 86400
"""Saving a kernel removes its other versions that are older than this."""


def directory() -> Path:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return Path(numba.config.CACHE_DIR or user_cache / "tilecast")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A file that is damaged, or a folder that cannot be written, only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._name = f"{function.__module__}.{function.__name__}"

    def path(self, signature: tuple[Any, ...]) -> Path:
        parts = [_toolchain(), *_sources(self._function, set()), *map(_described, signature)]
        return directory() / f"{self._name}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:24]}"

    def read(self, signature: tuple[Any, ...]) -> bytes | None:
        """The stored code, if it is there and whole."""
        with suppress(OSError):
            stored = self.path(signature).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
        return None

    def load_overload(self, signature: tuple[Any, ...], context: Any) -> Any:
        if (code := self.read(signature)) is None:
            return None
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: tuple[Any, ...], compiled: Any) -> None:
        code, path = serialize.dumps(compiled._reduce()), self.path(signature)
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f"{self._name}-", delete=False) as file:
                file.write(hashlib.sha256(code).digest() + code)
            Path(file.name).chmod(0o644)
            Path(file.name).replace(path)
            for other in path.parent.glob(f"{self._name}-*"):
                if other.stat().st_mtime < time.time() - _KEPT_S:
                    other.unlink()


@cache
def _toolchain() -> tuple[object, ...]:
    """Python, Numba, the processor, and the files here that emit code."""
    plumbing = [
        (Path(__file__).parent / f"{name}.py").read_text("utf-8") for name in ("jit", "simd", "clock")
    ]
    return sys.version, numba.__version__, cpu_target.target_context.codegen().magic_tuple(), plumbing


def _sources(value: Any, seen: set[int]) -> Iterator[object]:
    """What compiled code depends on in a global: a constant's value, or a function and all that it names."""
    function = getattr(value, "py_func", value)
    if isinstance(function, FunctionType) and not function.__module__.startswith(("numba", "numpy")):
        if id(function) not in seen:
            seen.add(id(function))
            yield function.__module__, function.__qualname__, function.__defaults__
            yield from _code(function.__code__, function, seen)
    elif isinstance(value, type):
        yield (
            value.__module__,
            value.__qualname__,
            getattr(value, "_fields", None),
            getattr(value, "_field_defaults", None),
        )
    elif isinstance(value, int | float | complex | tuple):
        yield value


def _code(code: CodeType, function: FunctionType, seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code(constant, function, seen)
        else:
            yield None if constant is function.__doc__ else constant
    for name in code.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType):
            for attribute in code.co_names:
                yield from _sources(vars(value).get(attribute), seen)
        else:
            yield from _sources(value, seen)


def _described(kind: Any) -> object:
    """Numba's name for a named tuple leaves out its module and its fields."""
    if hasattr(kind, "instance_class"):
        return kind.instance_class.__module__, kind.fields, str(kind), [_described(part) for part in kind]
    return str(kind)
