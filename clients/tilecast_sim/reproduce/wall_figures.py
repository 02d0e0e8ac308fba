"""The figures of watts at the wall: one with every scheme, and a plain one that needs no key."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from tilecast.console import counted
from tilecast_sim.reproduce.figures import write_csv
from tilecast_sim.reproduce.wall import BROADCAST, HALL, IDLE_W, TILECAST, UNICAST, Outcome
from tilecast_sim.reproduce.wall_points import SAVINGS, WallPoint, curve, pairs, tabulate_watts, wall_points

_COLOURS = {UNICAST: "#7b3294", BROADCAST: "#e69f00", TILECAST: "#0072b2"}
_WIDTHS = {UNICAST: 3.0, BROADCAST: 2.2, TILECAST: 1.4}
"""So that curves which coincide all show."""
_LINES = {"consumed": "-", "radiated": ":"}
_CELL = f"{HALL.cell.radio.num_antennas} antennas, 100 MHz, about 24 Mbit/s a moving viewer; a model's watts"


def draw_watts(outcomes: Sequence[Outcome], folder: Path) -> str:
    """Write both figures, the points and a Markdown table, and return that table."""
    points = wall_points(outcomes)
    write_csv(folder / "watts.csv", WallPoint._fields, points)
    _all_schemes(points).savefig(folder / "watts.png", dpi=100)
    _plain(points).savefig(folder / "wall.png", dpi=110)
    table = "\n".join(tabulate_watts(points))
    (folder / "watts.txt").write_text(table + "\n", encoding="utf-8")
    return table


def _all_schemes(points: Sequence[WallPoint]) -> Figure:
    figure = Figure((12, 4.8), layout="constrained")
    power, airtime, saved = panels = figure.subplots(1, 3)
    for scheme, colour in _COLOURS.items():
        for objective in _LINES:
            own = curve(points, scheme, objective)
            _draw_curve(power, own, "above_idle_w")
            _draw_curve(airtime, own, "airtime")
        spans = [
            (point.viewers, point.least_above_idle_w, point.most_above_idle_w)
            for point in curve(points, scheme)
            if point.carries
        ]
        if spans:
            power.fill_between(*zip(*spans, strict=True), color=colour, alpha=0.12, linewidth=0)
    compared = pairs(points, UNICAST)
    for (label, idle_w), marker in zip(SAVINGS.items(), "os^", strict=True):
        shares = [ours.saving(theirs, idle_w) for ours, theirs in compared]
        sizes = [ours.viewers for ours, _ in compared]
        saved.plot(sizes, shares, marker=marker, color=_COLOURS[TILECAST], ms=5, lw=1, label=label)
    saved.legend(frameon=False, fontsize=9, loc="upper left")
    power.set(title=f"Consumed power above the idle {IDLE_W:g} W", ylabel="W", yscale="log")
    power.yaxis.set_major_formatter("{x:g}")
    airtime.set(title="Airtime", ylim=(0, 0.8))
    saved.set(title="Tilecast's saving on unicast MU-MIMO", ylim=(None, 1.15), yticks=[0, 0.25, 0.5, 0.75, 1])
    for panel in panels:
        _viewers_axis(panel, [ours for ours, _ in compared] if panel is saved and compared else points)
    for panel in (airtime, saved):
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    keys = [
        *(Line2D([], [], color=colour, lw=_WIDTHS[name], label=name) for name, colour in _COLOURS.items()),
        *(Line2D([], [], color="0.3", ls=line, label=f"Least {name} power") for name, line in _LINES.items()),
        Line2D([], [], color="0.3", ls="", marker="X", ms=10, label="The last crowd carried in full"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9.5)
    figure.suptitle(f"{_CELL}. Means of {counted(points[0].draws, 'draw')}, with their range shaded.")
    return figure


def _plain(points: Sequence[WallPoint]) -> Figure:
    figure = Figure((7.6, 4.2), layout="constrained")
    panel, idle_w = figure.subplots(), IDLE_W
    panel.axhspan(0, idle_w, color="0.93")
    panel.text(
        0.5,
        idle_w / 2,
        f"The station draws {idle_w:g} W while it sends nothing",
        transform=panel.get_yaxis_transform(),
        ha="center",
        color="0.35",
    )
    for scheme in (UNICAST, TILECAST):
        own = curve(points, scheme)
        if last := _draw_curve(panel, own, "consumed_w", width=2.4):
            failed = [point.viewers for point in own if point.viewers > last.viewers]
            reach = counted(last.viewers, "viewer") + (f"; cannot carry {failed[0]}" if failed else "")
            panel.annotate(
                f"{scheme}\n{last.consumed_w:.0f} W for {reach}",
                (last.viewers, last.consumed_w),
                (-6, 9) if scheme == UNICAST else (0, -30),
                textcoords="offset points",
                ha="right",
                color=_COLOURS[scheme],
                weight="bold",
            )
    _viewers_axis(panel, points)
    panel.set(ylim=(0, 1.22 * panel.dataLim.ymax), ylabel="Power at the wall, W")
    panel.spines[["top", "right"]].set_visible(False)
    panel.set_title(_CELL, fontsize=9.5, color="0.35")
    figure.suptitle("What a 5G station draws to send each viewer its 360° view")
    return figure


def _draw_curve(panel: Axes, own: Sequence[WallPoint], name: str, width: float = 0.0) -> WallPoint | None:
    """Through the crowds that it carries. Returns the last, which is crossed if a larger one failed."""
    if not (carried := [point for point in own if point.carries]):
        return None
    last = carried[-1]
    colour, line = _COLOURS[last.scheme], _LINES[last.objective]
    values = [getattr(point, name) if point.carries else float("nan") for point in own]
    width = width or _WIDTHS[last.scheme]
    panel.plot(
        [point.viewers for point in own], values, line, color=colour, lw=width, marker="o", ms=width + 2
    )
    if last is not own[-1]:
        panel.plot(last.viewers, getattr(last, name), "X", color=colour, ms=12, mec="white", zorder=5)
    return last


def _viewers_axis(panel: Axes, points: Sequence[WallPoint]) -> None:
    most = max(point.viewers for point in points)
    ticks = [2**power for power in range(most.bit_length())]
    panel.set_xscale("log", base=2)
    panel.set_xticks(ticks, map(str, ticks))
    panel.set(xlabel="Viewers", xlim=(0.85, 1.18 * most))
    panel.minorticks_off()
    panel.grid(alpha=0.25)
