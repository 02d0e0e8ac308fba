"""Pictures of what was read, in which a wrong sign, unit or axis stands out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import Complexes
from tilecast.model.trace import Trace

_MOST_LINES = 10
"""The colours repeat after these."""


def draw_paths(traces: Sequence[Trace]) -> Figure:
    """Where the viewers looked, on the picture and over time."""
    figure = Figure((11, 4.2), layout="constrained")
    panels = figure.subplot_mosaic([["map", "yaw"], ["map", "pitch"]], width_ratios=(3, 2))
    for number, trace in enumerate(traces):
        seams = np.flatnonzero(np.abs(np.diff(trace.yaw_deg)) > 180) + 1
        time_s, yaw, pitch = np.insert(
            np.c_[trace.time_s, trace.yaw_deg, trace.pitch_deg], seams, np.nan, 0
        ).T
        named = number < _MOST_LINES
        colour, layer = (f"C{number}", 3) if named else ("0.85", 2)
        label = " " + trace.name[:24].replace("$", r"\$") if named else None  # Neither hidden nor a formula.
        panels["map"].plot(yaw, pitch, "-o", c=colour, lw=0.8, ms=4, markevery=[0], zorder=layer, label=label)
        for name, values in (("yaw", yaw), ("pitch", pitch)):
            panels[name].plot(time_s, values, c=colour, lw=0.8, zorder=layer)
    yaws, pitches = range(-180, 181, 90), range(-90, 91, 45)
    panels["map"].set(xlim=(-180, 180), ylim=(-90, 90), xticks=yaws, yticks=pitches, aspect="equal")
    panels["map"].set(
        xlabel="Yaw, ° (right →)", ylabel="Pitch, ° (up →)", title="On the picture; a dot is a start"
    )
    panels["yaw"].set(ylim=(-180, 180), yticks=yaws, ylabel="Yaw, °")
    panels["pitch"].set(ylim=(-90, 90), yticks=pitches, ylabel="Pitch, °", xlabel="Time, s")
    more = f"{len(traces) - _MOST_LINES} more in grey" if len(traces) > _MOST_LINES else None
    figure.legend(loc="outside right upper", title=more, frameon=False, fontsize="small")
    return figure


def draw_channel(frames: Complexes) -> Figure:
    """The gain along each axis of CSI, shape [frame, subcarrier, user, antenna]."""
    power = np.abs(frames).astype(float) ** 2
    curves = {
        "Subcarrier": ("First frame and antenna", power[0, :, :, 0]),
        "Antenna": ("First frame, mean over subcarriers", power[0].mean(axis=0).T),
        "Frame": ("Mean over subcarriers and antennas", power.mean(axis=(1, 3))),
    }
    curves = {axis: curve for axis, curve in curves.items() if len(curve[1]) > 1 or axis == "Antenna"}
    figure = Figure((11, 3.8), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for panel, (axis, (title, values)) in zip(panels, curves.items(), strict=True):
        gains_db = 10 * np.log10(np.where(values > 0, values, np.nan))[:, :_MOST_LINES]
        lines = panel.plot(gains_db, ".-" if len(values) <= 64 else "-", lw=0.8, ms=3)
        panel.set(xlabel=axis, title=title)
        panel.locator_params("x", integer=True)
    panels[0].set_ylabel("|h|², dB")
    more = f"{_MOST_LINES} of {frames.shape[2]}" if frames.shape[2] > _MOST_LINES else None
    labels = [f"User {k}" for k in range(len(lines))]
    figure.legend(lines, labels, loc="outside right upper", title=more, frameon=False, fontsize="small")
    return figure


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InvalidInputError(
            f"expected a name that ends in .png, .svg or .pdf, got {path.name!r}", "--plot"
        )
    figure.savefig(path, dpi=110)
