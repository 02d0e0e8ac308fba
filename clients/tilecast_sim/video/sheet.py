"""One picture of what every headset saw."""

import math
import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tilecast.errors import InvalidInputError
from tilecast_sim.video.player import Viewing

MOST_HEADSETS = 12

_MOST_COLUMNS = 5
_PANEL_IN, _GAP_IN, _LABEL_IN = 3.0, 0.1, 0.85
_DPI = 110


def save_sheet(path: Path, viewings: Mapping[str, Viewing], captions: Mapping[str, str]) -> None:
    """Save a PNG of the first 12 headsets' views, each over its id, its PSNR and its caption if any."""
    if not viewings:
        raise InvalidInputError("expected at least one headset's view", "viewings")
    shown = list(viewings.items())[:MOST_HEADSETS]
    rows = math.ceil(len(shown) / _MOST_COLUMNS)
    columns = math.ceil(len(shown) / rows)
    aspect = min(max(each.picture.shape[0] / each.picture.shape[1] for _, each in shown), 2)
    step_x, step_y = _PANEL_IN + _GAP_IN, _PANEL_IN * aspect + _LABEL_IN
    width, height = columns * step_x + _GAP_IN, rows * step_y + _GAP_IN
    figure = Figure(figsize=(width, height), dpi=_DPI, facecolor="white")
    for number, (name, viewing) in enumerate(shown):
        row, column = divmod(number, columns)
        left, bottom = _GAP_IN + column * step_x, (rows - 1 - row) * step_y + _LABEL_IN
        axes = figure.add_axes(
            (left / width, bottom / height, _PANEL_IN / width, _PANEL_IN * aspect / height)
        )
        _draw(axes, name, viewing, captions.get(name, ""))
    if len(viewings) > len(shown):
        figure.text(0.995, 0.003, f"The first {len(shown)} of {len(viewings)} headsets", ha="right", size=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # It is drawn as a box.
        figure.savefig(path, format="png")


def _draw(axes: Axes, name: str, viewing: Viewing, caption: str) -> None:
    axes.imshow(viewing.picture)
    axes.set_axis_off()
    short_name = name if len(name) <= 16 else f"{name[:15]}…"
    lines = [*textwrap.wrap(caption, 42, max_lines=2, placeholder="…"), _remark(viewing)]
    for text, side, drop_pt, size, weight in (
        (" ".join(short_name.split()), 0, 5, 11, "bold"),
        (f"PSNR {viewing.psnr_db:.1f} dB", 1, 5, 11, "normal"),
        ("\n".join(lines), 0, 21, 9, "normal"),
    ):
        axes.annotate(
            text,
            (side, 0),
            (0, -drop_pt),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right" if side else "left",
            va="top",
            size=size,
            weight=weight,
            parse_math=False,
            usetex=False,
        )


def _remark(viewing: Viewing) -> str:
    if viewing.stalled:
        return f"Stalled: {viewing.blank_fraction:.1%} had no picture"
    return f"{viewing.sphere_fraction:.1%} from the coarse sphere" if viewing.sphere_fraction else ""
