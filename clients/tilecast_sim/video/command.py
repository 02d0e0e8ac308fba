"""The `tilecast-sim pack` command."""

import re
import signal
import sys
from pathlib import Path
from typing import Annotated

from rich.console import Console
from rich.progress import Progress
from typer import Argument, Option, echo

from tilecast.console import counted
from tilecast.errors import InvalidInputError
from tilecast_sim.video import require_pyav
from tilecast_sim.video.recipe import Recipe, Stereo

_CRF_HELP = "x264's rate factor, once for each quality; lower is better."
_STEREO_HELP = (
    "Where the eyes are, the left one first, if the file does not say or is wrong: "
    "mono, top-bottom, left-right, bottom-top or right-left."
)


def pack(
    video: Annotated[Path, Argument(metavar="VIDEO", help="An equirectangular video that FFmpeg can read.")],
    *,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="A new or empty folder.", show_default="NAME-tiles")
    ] = None,
    grid: Annotated[
        str, Option(metavar="CxR", help="Columns and rows of tiles.")
    ] = f"{Recipe.columns}x{Recipe.rows}",
    segment_s: Annotated[
        float,
        Option(metavar="SECONDS", help="The length of a group of pictures (GOP), rounded to whole pictures."),
    ] = Recipe.segment_s,
    crf: Annotated[
        list[float] | None, Option(metavar="N", help=_CRF_HELP, show_default=", ".join(map(str, Recipe.crfs)))
    ] = None,
    fps: Annotated[
        float | None, Option(metavar="HZ", help="Pictures a second, for a raw bitstream that states none.")
    ] = None,
    seconds: Annotated[
        float | None, Option(metavar="SECONDS", help="Pack only this much from the start.")
    ] = None,
    stereo: Annotated[Stereo | None, Option(metavar="LAYOUT", help=_STEREO_HELP)] = None,
) -> None:
    """Cut a 360° video into independent H.264 tiles, with a DASH manifest for --video.

    It is packed as its tags tell a player to show it: upright, with square pixels, and one eye of two.
    """
    recipe = Recipe(*_parse_grid(grid), segment_s, tuple(crf or Recipe.crfs))
    require_pyav()
    from tilecast_sim.video.packing import pack_video

    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that no files are left.
    try:
        with Progress(console=Console(stderr=True), transient=True) as bar:
            folder = out or Path(f"{video.stem}-tiles")
            packed = pack_video(
                video, folder, recipe, fps=fps, seconds=seconds, stereo=stereo, progress=_Meter(bar)
            )
    finally:
        signal.signal(signal.SIGTERM, previous)
    mbps_per_byte = float(8e-6 * packed.fps / packed.picture_count)
    echo(
        f"Packed {counted(packed.picture_count, 'picture')} at {float(packed.fps):.5g} a second into "
        f"{counted(packed.segments, 'segment')} of {recipe.columns} × {recipe.rows} tiles."
    )
    rates = ", ".join(f"{size * mbps_per_byte:.3g}" for size in packed.quality_bytes)
    echo(f"All tiles, by quality: {rates} Mbit/s.")
    echo(f"Coarse sphere: {packed.sphere_bytes * mbps_per_byte:.3g} Mbit/s.")
    echo(f"Manifest: {packed.manifest}")


class _Meter:
    """Shows progress as a bar on a terminal, and elsewhere as a line every 25 pictures."""

    def __init__(self, bar: Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("Packing", total=None)
        self._shown = 0

    def __call__(self, done: float, expected: int | None) -> None:
        total = expected and max(expected, done)
        self._bar.update(self._task, completed=done, total=total, description=f"Packing picture {done:.0f}")
        if not self._bar.console.is_terminal and done >= self._shown + 1:
            self._shown = int(done) + 24
            echo(f"Packing picture {done:.0f}" + (f" of {total:.0f}" if total else ""), err=True)


def _parse_grid(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,4})\s*[xX×]\s*(\d{1,4})\s*", text)
    if not match:
        raise InvalidInputError(f"expected columns and rows, such as 12x6, got {text!r:.40}", "--grid")
    return int(match[1]), int(match[2])
