"""The addresses that released programs use for modules that have since moved.

Each still imports, and is the very module at its new address.
"""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PARENTS = {
    ("model", "radio"): "channel coding margins",
    ("protocol", "delivery"): "holdings outer_loop queue receiver sender",
    ("server", "server.http"): "access app gate intake openapi pages routes wire",
    ("server", "server.workers"): "costs errands pool processes startup",
    ("server", "server.state"): "live registry retention stores stores.base stores.redis stores.sqlite",
}
_ADDRESSES = {
    f"tilecast.{old}.{name}": f"tilecast.{new}.{name}"
    for (old, new), names in _PARENTS.items()
    for name in names.split()
} | {"tilecast.model.check": "tilecast.check"}


class Forwarder(MetaPathFinder, Loader):
    """Imports a module by an old address."""

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _ADDRESSES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_ADDRESSES[module.__name__])
