"""The points of each figure, as trials."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model import Viewport
from tilecast.model.trace import Trace
from tilecast.scenario.spec import PRESETS

POOL = 30
"""The paper draws its users from this many viewers."""
CROWD = 58
"""As many as watched Venice."""
CROWD_PRESET = "nr-100mhz"
FIGURES = ("2a", "2b", "4a", "4b", "crowd", "gains", "watts")
"""`gains` is a table, of the largest audience of 2a and of the crowd."""
MIXED = (2, 2, 3, 3, 4)
"""The paper's qualities."""

AXES = {
    "2a": ("Users K", (1, 2, 3, 4, 5)),
    "2b": ("Antennas M", (4, 8, 16, 32, 64)),
    "4a": ("Concentration Δ, degrees", (1, 2, 3, 4, 5)),
    "4b": ("Similarity τ", (1, 2, 3)),
}


class Trial(NamedTuple):
    """One draw at one point of a figure: all that a worker needs."""

    figure: str
    x: int
    draw: int
    seed: int
    antennas: int
    qualities: tuple[int, ...]
    viewports: tuple[Viewport, ...]
    frames: int
    slow_frames: int
    """How many of the frames the slow solvers get too."""
    preset: str = "paper-fitted"


class Counts(NamedTuple):
    """How much to sample."""

    draws: int
    frames: int
    slow_draws: int
    slow_frames: int


def five_viewers(pool: Sequence[Viewport]) -> list[Viewport]:
    """The users of Figs. 3 and 4, which the paper does not name: evenly spaced in the order of yaw."""
    ordered = sorted(pool, key=lambda viewport: viewport.yaw_deg)
    return [ordered[(2 * k + 1) * len(ordered) // 10] for k in range(5)]


def trials(
    figures: Sequence[str], pool: Sequence[Viewport], counts: Counts, seed: int, preset: str
) -> Iterator[Trial]:
    """Those of the paper's setting. A draw has the same viewers and fading at every point of a figure."""
    points = [(figure, x) for figure in figures if figure in AXES for x in AXES[figure][1]]
    points += [("one-view", 3)] if "2a" in figures else [("2a", 5)] if "gains" in figures else []
    for draw in range(counts.draws):
        drawn = [pool[k] for k in np.random.default_rng([seed, draw]).permutation(len(pool))[:5]]
        frames = counts.frames, min(counts.slow_frames, counts.frames) if draw < counts.slow_draws else 0
        for figure, x in points:
            antennas, qualities, viewports = _point(figure, x, drawn, five_viewers(pool))
            yield Trial(figure, x, draw, seed, antennas, qualities, tuple(viewports), *frames, preset)


def crowd_trials(
    figures: Sequence[str], viewers: Sequence[Trace], counts: Counts, seed: int
) -> Iterator[Trial]:
    """Those of a crowd. Each draw takes its own moment of the video, since at its start all look one way."""
    most = min(len(viewers), CROWD)
    sizes = [size for size in (1, 2, 4, 8, 16, 32) if size < most] + [most]
    points = [(figure, x) for figure in ("crowd", "crowd-mixed") for x in sizes]
    points = points if "crowd" in figures else points[-1:] if "gains" in figures else []
    antennas = PRESETS[CROWD_PRESET].cell.radio.num_antennas
    for draw in range(counts.draws):
        random = np.random.default_rng([seed, draw])
        time_s = random.uniform(*np.median([viewer.time_s[[0, -1]] for viewer in viewers], axis=0))
        drawn = tuple(viewers[k].at(time_s) for k in random.permutation(len(viewers))[:most])
        for figure, x in points:
            qualities = (3,) * x if figure == "crowd" else (MIXED * x)[:x]
            yield Trial(figure, x, draw, seed, antennas, qualities, drawn[:x], counts.frames, 0, CROWD_PRESET)


def _point(
    figure: str, x: int, drawn: list[Viewport], fixed: list[Viewport]
) -> tuple[int, tuple[int, ...], list[Viewport]]:
    if figure == "2a":
        return 4, MIXED[:x], drawn[:x]
    if figure == "one-view":
        return 4, MIXED[:x], drawn[:1] * x
    if figure == "2b":
        return x, (2, 3, 3, 4), drawn[:4]
    if figure == "4a":
        turns = zip(fixed, (x, x, 0, -x, -x), strict=True)
        return 4, MIXED, [Viewport(yaw_deg=v.yaw_deg + turn, pitch_deg=v.pitch_deg) for v, turn in turns]
    return 4, (min(x, 3), min(x + 1, 3), 3, max(3, 5 - x), max(3, 6 - x)), fixed
