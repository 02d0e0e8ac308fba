"""The generated scene, packed once and kept in the user's cache."""

import hashlib
import os
from collections.abc import Callable
from fractions import Fraction
from importlib.metadata import version
from pathlib import Path

from tilecast.errors import InvalidInputError
from tilecast_sim.video import require_pyav
from tilecast_sim.video.landscape import landscape
from tilecast_sim.video.recipe import MANIFEST, Recipe

_WIDTH_PX, _HEIGHT_PX = 1536, 768
_FPS, _SECONDS = 20, 3
_MAKERS = ("canvas", "encoding", "landscape", "manifest", "packing", "picture", "recipe", "scene")
"""The modules that decide the bytes."""


def packed_scene(tell: Callable[[str], None] = lambda _: None) -> Path:
    """The manifest of a looping 360° scene in 12 × 6 tiles and five qualities.

    The first call packs it, and says so through `tell`.
    """
    require_pyav()
    folder = _cache_folder() / f"scene-{_fingerprint()}"
    if not (folder / MANIFEST).is_file():
        tell("Preparing the generated scene; later runs find it in a cache.")
        try:
            _pack(folder)
        except (OSError, InvalidInputError) as error:
            if not (folder / MANIFEST).is_file():  # Otherwise another caller finished first.
                raise InvalidInputError(
                    f"cannot keep the scene in {folder} ({error}); remove that, or name a writable folder",
                    "XDG_CACHE_HOME",
                ) from None
    return folder / MANIFEST


def _cache_folder() -> Path:
    given = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (given if given.is_absolute() else Path.home() / ".cache") / "tilecast"


def _fingerprint() -> str:
    code = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _MAKERS)
    return hashlib.sha256(code + f"{version('av')} {version('numpy')}".encode()).hexdigest()[:16]


def _pack(folder: Path) -> None:
    import av

    from tilecast_sim.video.packing import pack_source
    from tilecast_sim.video.source import Source

    pictures = landscape(_WIDTH_PX, _HEIGHT_PX, _FPS * _SECONDS)
    av_pictures = (av.VideoFrame.from_ndarray(picture, format="rgb24") for picture in pictures)
    pack_source(Source(av_pictures, Fraction(_FPS), _FPS * _SECONDS), folder, Recipe())
