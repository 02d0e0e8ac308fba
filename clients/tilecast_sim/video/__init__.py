"""Real pictures: cutting a video into tiles, a generated scene, and what a headset makes of its bytes.

Only this package uses PyAV, which is an extra. `command`, `player`, `scene` and `sheet` import without it.
"""

from importlib.util import find_spec

from tilecast.errors import UnavailableError


def why_no_pyav() -> str | None:
    """How to install PyAV, or None if it is there."""
    if find_spec("av"):
        return None
    return "packing and playing video need PyAV; in Tilecast's folder, run pip install '.[video]'"


def require_pyav() -> None:
    """Raise an error that says how to install PyAV, unless it is there."""
    if reason := why_no_pyav():
        raise UnavailableError(reason)
