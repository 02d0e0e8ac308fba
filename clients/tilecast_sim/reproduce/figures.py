"""The figures, each as a PNG and a CSV file."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tilecast.model import Viewport
from tilecast_sim.reproduce.estimates import Estimate
from tilecast_sim.reproduce.experiments import AXES
from tilecast_sim.reproduce.schemes import SCHEMES, TRANSCODE_POWERS_W
from tilecast_sim.reproduce.trial import cell_of

_STYLES = {
    "Baseline 1": ("#000000", "x"),
    "Baseline 2": ("#888888", "s"),
    "Baseline 3": ("#cc79a7", "s"),
    "Asymptotic": ("#e69f00", "^"),
    "Optimal": ("#009e73", "D"),
    "General": ("#d55e00", "v"),
    "Tilecast": ("#0072b2", "o"),
    "Unicast": ("#000000", "x"),
    "Unicast MU-MIMO": ("#7b3294", "P"),
    "Broadcast": ("#e69f00", "^"),
}
_ONLY_IN_TABLES = ("Baseline 1, fixed subcarriers", "Tilecast, unmerged")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        rounded = ([f"{value:.5g}" if isinstance(value, float) else value for value in row] for row in rows)
        csv.writer(file, lineterminator="\n").writerows([header, *rounded])


def draw_powers(name: str, rows: Sequence[Estimate], folder: Path, preset: str) -> None:
    """One of the paper's figures: a panel without transcoding, and one for each E_k."""
    write_csv(folder / f"fig{name}.csv", Estimate._fields, rows)
    figure = Figure((14, 5.2), layout="constrained")
    panels, (label, ticks) = figure.subplots(1, 4), AXES[name]
    for panel, step_w in zip(panels, (None, *TRANSCODE_POWERS_W), strict=True):
        _draw_panel(panel, ticks, [row for row in rows if row.transcode_power_w == step_w])
        panel.set_title(
            "No transcoding" if step_w is None else f"Transcoding, $E_k$ = {step_w:g} W", fontsize=11
        )
        panel.set_xlabel(label)
    panels[0].set_ylabel("Mean transmit + transcoding power, W")
    figure.suptitle(f"Fig. {name} at the load of {preset}, with 95% confidence intervals")
    figure.savefig(folder / f"fig{name}.png", dpi=90)


def draw_crowd(rows: Sequence[Estimate], folder: Path) -> None:
    """Power against the number of viewers, at one quality and at the paper's mix."""
    write_csv(folder / "crowd.csv", Estimate._fields, rows)
    figure = Figure((11, 5.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    titles = {"crowd": "All at quality 3", "crowd-mixed": "Qualities 2, 2, 3, 3, 4 in turn"}
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        _draw_panel(panel, sorted({row.x for row in rows}), [row for row in rows if row.figure == name])
        panel.set(xlabel="Viewers", title=title)
    panels[0].set_ylabel("Mean transmit + transcoding power, W")
    figure.suptitle("A 100 MHz cell with 32 antennas, with 95% confidence intervals")
    figure.savefig(folder / "crowd.png", dpi=100)


def _draw_panel(panel: Axes, ticks: Sequence[int], rows: Sequence[Estimate]) -> None:
    present = {row.scheme for row in rows} - set(_ONLY_IN_TABLES)
    shown = [name for name in dict.fromkeys(scheme.name for scheme in SCHEMES) if name in present]
    for scheme in shown:
        curve = [(ticks.index(r.x), r.mean_w, r.low_w, r.high_w) for r in rows if r.scheme == scheme]
        place, mean, low, high = np.array(curve).T
        colour, marker = _STYLES[scheme.split(",")[0]]
        style = (
            "--" if "streams" in scheme else ":" if scheme == "Tilecast, w" and "Tilecast" in shown else "-"
        )
        panel.plot(place, mean, style, color=colour, marker=marker, markersize=4, linewidth=1.3, label=scheme)
        panel.vlines(place, low, high, color=colour, linewidth=0.8, alpha=0.5)
    panel.set_xticks(range(len(ticks)), map(str, ticks))
    panel.set_yscale("log")
    panel.grid(alpha=0.25)
    panel.legend(fontsize=9, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))


def draw_views(viewports: Sequence[Viewport], folder: Path) -> None:
    """Fig. 3: where the five users of Fig. 4 look, and their fields of view."""
    rows = [(k + 1, view.yaw_deg, view.pitch_deg) for k, view in enumerate(viewports)]
    write_csv(folder / "fig3.csv", ("user", "yaw_deg", "pitch_deg"), rows)
    view = cell_of("paper", 4).video.view
    figure = Figure((8, 4.4), layout="constrained")
    panel = figure.subplots()
    for user, yaw, pitch in rows:
        colour = f"C{user - 1}"
        for turn in (-360, 0, 360):
            corner = (yaw + turn - view.width_deg / 2, pitch - view.height_deg / 2)
            panel.add_patch(Rectangle(corner, view.width_deg, view.height_deg, fc=(colour, 0.12), ec=colour))
        panel.plot(yaw, pitch, "o", color=colour, label=f"User {user}")
    panel.set(
        xlim=(-180, 180), ylim=(-90, 90), xlabel="Yaw, degrees", ylabel="Pitch, degrees", aspect="equal"
    )
    panel.set(title="Fig. 3, viewing directions and fields of view", xticks=range(-180, 181, 60))
    panel.legend(ncols=5, loc="upper center", fontsize=8)
    figure.savefig(folder / "fig3.png", dpi=100)
