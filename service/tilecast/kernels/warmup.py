"""Compiling every kernel of some packages or modules, or loading it from the cache."""

import importlib
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from typing import Any

from tilecast.kernels.cache import directory
from tilecast.kernels.jit import KERNELS
from tilecast.kernels.signatures import signature


def kernels_of(packages: Sequence[str]) -> list[Any]:
    """Import all of their modules, and return the kernels defined there."""
    for name in packages:
        for module in pkgutil.walk_packages(
            getattr(importlib.import_module(name), "__path__", ()), f"{name}."
        ):
            importlib.import_module(module.name)
    found = [each for each in KERNELS if f"{each.__module__}.".startswith(tuple(f"{p}." for p in packages))]
    return sorted(found, key=lambda each: (each.__module__, each.__name__))


def uncompiled(packages: Sequence[str]) -> list[Any]:
    """Their kernels that are neither in this process nor in the cache."""
    typed = ((each, signature(each.py_func)) for each in kernels_of(packages))
    return [each for each, types in typed if types not in each.overloads and not each._cache.read(types)]


def compile_kernels(packages: Sequence[str]) -> None:
    """With several to compile, a second process starts from the other end and fills the cache."""
    helper = None
    if len(uncompiled(packages)) > 1 and (os.cpu_count() or 1) > 1 and _can_write_cache():
        command = [sys.executable, "-P", "-m", __name__, *packages]
        helper = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
    try:
        for each in kernels_of(packages):
            each.compile(signature(each.py_func))
    finally:
        if helper:
            helper.kill()
            helper.communicate()


def _can_write_cache() -> bool:
    existing = next(folder for folder in (directory(), *directory().absolute().parents) if folder.exists())
    return os.access(existing, os.W_OK)


def _exit_with_parent() -> None:
    os.read(0, 1)  # The pipe closes however the parent ends.
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    for missing in reversed(uncompiled(sys.argv[1:])):
        missing.compile(signature(missing.py_func))
    os._exit(0)
