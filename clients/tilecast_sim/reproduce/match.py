"""The paper's plotted values beside ours, as ratios, since its watts rest on rates that it does not give."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from tilecast_sim.reproduce.estimates import Point, Sample
from tilecast_sim.reproduce.figures import write_csv


class Ratio(NamedTuple):
    """Of two points, with what Guo et al.'s plots show for them."""

    name: str
    top: Point
    bottom: Point
    papers: float


def _general(figure: str, x: int) -> Point:
    return Point(figure, x, "General")


def _against_general(name: str, figure: str, x: int, scheme: str, papers: float) -> Ratio:
    return Ratio(name, Point(figure, x, scheme), _general(figure, x), papers)


def _transcoding(where: str, figure: str, x: int, papers: float) -> Ratio:
    free = Point(figure, x, "General, w", 0.0)
    return Ratio(f"Without / with transcoding (ours free), {where}", _general(figure, x), free, papers)


RATIOS = (  # The paper's values are read off its Figs. 2 and 4, in 1e-5 W.
    Ratio("K = 5 / K = 3 (the load is fitted to this)", _general("2a", 5), _general("2a", 3), 5.9 / 2.0),
    Ratio("τ = 1 / τ = 3", _general("4b", 1), _general("4b", 3), 5.1 / 2.1),
    Ratio("Δ = 1 / Δ = 5", _general("4a", 1), _general("4a", 5), 2.96 / 2.36),
    Ratio("M = 4 / M = 64", _general("2b", 4), _general("2b", 64), 2.8 / 0.8),
    _against_general("Unicast / General, K = 3", "2a", 3, "Baseline 1", 3.9 / 2.0),
    _against_general("The same, ours all on one view", "one-view", 3, "Baseline 1", 3.9 / 2.0),
    _against_general(
        "The same, ours on fixed subcarriers", "2a", 3, "Baseline 1, fixed subcarriers", 3.9 / 2.0
    ),
    _against_general("Baseline 2 / General, K = 5", "2a", 5, "Baseline 2", 6.7 / 5.9),
    _against_general("Asymptotic / General, K = 5", "2a", 5, "Asymptotic", 6.9 / 5.9),
    _against_general("Asymptotic / General, M = 64", "2b", 64, "Asymptotic", 0.65 / 0.8),
    _transcoding("K = 3", "2a", 3, 2.0 / 1.0),
    _transcoding("K = 5", "2a", 5, 5.9 / 3.0),
    _transcoding("τ = 1", "4b", 1, 5.1 / 2.8),
    _transcoding("τ = 3", "4b", 3, 2.1 / 1.9),
)


def draw_match(sampled: Mapping[Point, Sample], folder: Path, preset: str) -> None:
    """Those of the ratios whose points were run. Without `dc`'s frames there are none."""
    rows = [
        (ratio.name, ratio.papers, *sampled[ratio.top].over(sampled[ratio.bottom]))
        for ratio in RATIOS
        if ratio.top in sampled and ratio.bottom in sampled
    ]
    if not rows:
        return
    write_csv(folder / "match.csv", ("ratio", "paper", "ours", "low", "high"), rows)
    names, papers, ours, low, high = zip(*rows, strict=True)
    figure = Figure((9, 1.4 + 0.33 * len(rows)), layout="constrained")
    panel, places = figure.subplots(), range(len(rows))
    panel.axvline(1, color="#888888", linewidth=0.8)
    panel.plot(papers, places, "D", color="#d55e00", fillstyle="none", label="The paper's plots")
    panel.hlines(places, low, high, color="#0072b2")
    panel.plot(ours, places, "o", color="#0072b2", label="Ours, with a 95% interval")
    panel.set(xscale="log", xlabel="Ratio of mean powers", title=f"The paper beside the preset {preset}")
    panel.xaxis.set_major_formatter("{x:g}")
    if max(ours) < 20:
        panel.set_xticks([0.8, 1, 1.5, 2, 3, 5, 10], minor=False)
        panel.tick_params(which="minor", labelbottom=False)
    panel.set_yticks(places, names)
    panel.invert_yaxis()
    panel.grid(alpha=0.25)
    panel.legend(loc="lower right")
    figure.savefig(folder / "match.png", dpi=100)
