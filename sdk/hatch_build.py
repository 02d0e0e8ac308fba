"""Gathers the SDK's files from the rest of the repository."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_OF_THE_SERVICE = (
    "__init__.py",
    "py.typed",
    "errors.py",
    "moved.py",
    "model",
    "radio",
    "protocol",
    "delivery",
)
_OF_THE_CHECK = ("__init__.py", "base.py", "plan.py", "rows.py", "blocks.py", "schedule.py")
_SOURCES = {
    "tilecast_client": "clients/tilecast_client",
    "tilecast_client/LICENSE": "LICENSE",
    **{f"tilecast/{name}": f"service/tilecast/{name}" for name in _OF_THE_SERVICE},
    **{f"tilecast/check/{name}": f"service/tilecast/check/{name}" for name in _OF_THE_CHECK},
}


class Gather(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        if not (root / "tilecast_client").is_dir():  # A source archive has them already.
            build_data["force_include"] |= {str(root.parent / path): name for name, path in _SOURCES.items()}
