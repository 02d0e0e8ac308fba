"""Compiling every kernel of some packages or modules, or loading it from the cache."""

import atexit
import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba

from tilecast.kernels.cache import directory
from tilecast.kernels.jit import KERNELS
from tilecast.kernels.signatures import signature

LAZY_VARIABLE = "TILECAST_LAZY_KERNELS"
"""Names packages, with commas between, whose kernels compile only if they are called."""


def kernels_of(packages: Sequence[str]) -> list[Any]:
    """Import all of their modules, and return the kernels defined there, but for the lazy ones."""
    for name in packages:
        for module in pkgutil.walk_packages(
            getattr(importlib.import_module(name), "__path__", ()), f"{name}."
        ):
            importlib.import_module(module.name)
    lazy = os.environ.get(LAZY_VARIABLE, "").split(",")
    found = [each for each in KERNELS if _is_in(each, packages) and not _is_in(each, lazy)]
    return sorted(found, key=lambda each: (each.__module__, each.__name__))


def uncompiled(packages: Sequence[str]) -> list[Any]:
    """Their kernels that are neither in this process nor in the cache."""
    typed = ((each, signature(each.py_func)) for each in kernels_of(packages))
    return [each for each, types in typed if types not in each.overloads and not each._cache.read(types)]


def compile_kernels(packages: Sequence[str], later: Sequence[str] = ()) -> None:
    """With several to compile, a second process starts from the other end and fills the cache.

    The kernels of the subpackages in `later` are loaded if they are cached, and else left to `fill_cache`,
    unless that could not write them.
    """
    missing = uncompiled(packages)
    shared = bool(missing) and _can_write_cache()
    left = [each for each in missing if shared and _is_in(each, later)]
    wanted = [each for each in missing if each not in left]
    helped = shared and len(wanted) > 1 and _has_two_cores()
    with _compiler(wanted[::-1] if helped else []):
        for each in kernels_of(packages):
            if each not in left:
                each.compile(signature(each.py_func))


def fill_cache(packages: Sequence[str]) -> None:
    """Compile their missing kernels at low priority in other processes, since compiling holds the GIL."""
    missing = uncompiled(packages)
    from_the_end = missing[::-1] if len(missing) > 1 and _has_two_cores() else []
    with _compiler(missing, niceness=10) as first, _compiler(from_the_end, niceness=10):
        if first:
            first.wait()


def replace_unwritable_cache() -> Path | None:
    """If the cache cannot be written, give this process and its children a temporary copy, and return it."""
    if _can_write_cache():
        return None
    for parent in (None, "/dev/shm"):  # A container with a read-only root still has the second.
        with suppress(OSError):
            folder = tempfile.mkdtemp(prefix="tilecast-kernels-", dir=parent)
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            with suppress(OSError):
                shutil.copytree(directory(), folder, dirs_exist_ok=True)
            Path(folder).chmod(0o700)  # The copy took the original's mode.
            os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = folder
            return Path(folder)
    return None


def _is_in(kernel: Any, packages: Sequence[str]) -> bool:
    return f"{kernel.__module__}.".startswith(tuple(f"{name}." for name in packages))


def _has_two_cores() -> bool:
    return (os.cpu_count() or 1) > 1


def _can_write_cache() -> bool:
    try:
        directory().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=directory(), buffering=0) as probe:
            return bool(probe.write(b"Room on the disk?"))
    except OSError:
        return False


@contextmanager
def _compiler(kernels: Sequence[Any], niceness: int = 0) -> Iterator[subprocess.Popen[bytes] | None]:
    """A process that compiles these into the cache, in order. It ends with the block or its parent."""
    if not kernels:
        yield None
        return
    names = [f"{each.__module__}:{each.__name__}" for each in kernels]
    # Its own group keeps Ctrl-C from it. In its own session, Linux would not weigh its niceness against ours.
    command = [sys.executable, "-P", "-m", __name__, *names]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as process:
        try:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + niceness)
            yield process
        finally:
            process.kill()


def _exit_with_parent() -> None:
    os.read(0, 1)  # The pipe closes however the parent ends.
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    for named in map(pkgutil.resolve_name, sys.argv[1:]):
        named.compile(signature(named.py_func))
    os._exit(0)
