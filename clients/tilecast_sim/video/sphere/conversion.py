"""The FFmpeg command that makes one whole equirectangular sphere of a video that `pack` refuses."""

import shlex
from pathlib import Path

from tilecast_sim.video.sphere.tags import Bounds, Tags

_LEFT_EYE = {
    "left-right": "crop=iw/2:ih:0:0",
    "right-left": "crop=iw/2:ih:iw/2:0",
    "top-bottom": "crop=iw:ih/2:0:0",
    "bottom-top": "crop=iw:ih/2:0:ih/2",
}
_AS_A_SPHERE = ("scale=4*trunc(iw/4):ow/2", "setsar=1", "sidedata=delete")
"""The last keeps the old tags out of the new file."""

EQUI_ANGULAR = "v360=eac:e"
DUAL_FISHEYE = "v360=dfisheye:e:ih_fov=190:iv_fov=190"
"""Two lenses back to back, each of which sees a little over half."""
FISHEYE = "v360=fisheye:he:ih_fov=180:iv_fov=180,scale=ih:ih,pad=2*iw:ih:iw/2:0"
"""One lens that faces forward, with black behind."""


def padding(bounds: Bounds) -> str:
    """The filter that fills the rest of the sphere with black."""
    across, down = bounds.covered
    return f"pad=ceil(iw/{across:.6g}):ceil(ih/{down:.6g}):ow*{bounds.left:.6g}:oh*{bounds.top:.6g}"


def cubemap(padding_px: int) -> str:
    """The filter for the Spherical Video RFC's 3 × 2 faces, whose up and down are FFmpeg's turned by half."""
    return "v360=c3x2:e:in_frot=002200" + f":fin_pad={padding_px}" * bool(padding_px)


def command(path: Path, tags: Tags, *filters: str) -> str:
    """A line for a POSIX shell, which takes the left eye, applies `filters` and then the file's pose."""
    eye = [_LEFT_EYE[tags.stereo]] if tags.stereo in _LEFT_EYE else []
    turn = [f"v360=e:e:{tags.turn.options}"] if tags.turn else []
    chain = ",".join([*eye, *filters, *turn, *_AS_A_SPHERE])
    converted = _as_file(Path(f"{path.stem}-sphere.mp4"))
    return shlex.join(["ffmpeg", "-i", _as_file(path), "-vf", chain, "-crf", "12", "-an", converted])


def _as_file(path: Path) -> str:
    """FFmpeg would take `-a.mp4` for an option, and `http:a.mp4` for an address."""
    return f"./{path}" if str(path).startswith("-") or (":" in str(path) and not path.anchor) else str(path)
