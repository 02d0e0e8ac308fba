"""Means and 95% confidence intervals. The draw is the unit, since its frames share their viewers."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from tilecast.model.arrays import Bools, Floats
from tilecast_sim.reproduce.experiments import Trial
from tilecast_sim.reproduce.trial import Result


class Estimate(NamedTuple):
    """One point of one curve, and one row of a CSV file."""

    figure: str
    x: int
    scheme: str
    transcode_power_w: float | None
    mean_w: float
    low_w: float
    high_w: float
    frames: int
    """That this scheme itself scheduled."""
    failed_frames: int
    paired_ratio: float | None
    """For a slow scheme, its power over the fast solver's, on the same plans and frames."""


class Point(NamedTuple):
    """A scheme at one place of a figure."""

    figure: str
    x: int
    scheme: str
    transcode_power_w: float | None = None


class Interval(NamedTuple):
    """A value with its 95% interval, which is NaN for a single draw."""

    value: float
    low: float
    high: float


class Sample(NamedTuple):
    """The powers at a point."""

    powers_w: Floats
    """[draw, frame]. A slow scheme sees few frames, so these are the fast solver's on its plans, scaled."""
    solved: Bools
    """For each frame that the scheme itself was given."""
    paired_ratio: float | None = None
    """That scale: the slow scheme's power over the fast solver's, on the frames that both solved."""
    scale_spread: float = 0.0
    """The half-width of its logarithm's interval."""

    @property
    def extrapolated(self) -> bool:
        return self.solved.size < self.powers_w.size

    def over(self, other: "Sample | None" = None) -> Interval:
        """The mean power; or its ratio to the other's, paired by draw."""
        ratio, spread = _ratio(self.powers_w, other.powers_w if other else np.ones_like(self.powers_w))
        spread = math.hypot(spread, self.scale_spread, other.scale_spread if other else 0.0)
        return Interval(ratio, *(ratio * np.exp([-spread, spread])).tolist())


def samples(results: Mapping[Trial, list[Result]]) -> dict[Point, Sample]:
    """A sample for each point that has a result."""
    points: dict[Point, list[Result]] = {}
    for trial, found in results.items():
        for result in found:
            point = Point(trial.figure, trial.x, result.scheme, result.transcode_power_w)
            points.setdefault(point, []).append(result)
    sampled = {}
    for point, draws in points.items():
        own = np.array([draw.powers_w for draw in draws if draw.powers_w])
        if not (solved := np.isfinite(own)).any():
            continue
        sampled[point] = Sample(own, solved)
        if draws[0].control_w:
            control = np.array([draw.control_w for draw in draws])
            ratio, spread = _ratio(own, control[: len(own), : own.shape[1]])
            sampled[point] = Sample(control * ratio, solved, ratio, spread)
    return sampled


def estimates(sampled: Mapping[Point, Sample]) -> list[Estimate]:
    return [
        Estimate(
            *point, *sample.over(), int(sample.solved.sum()), int((~sample.solved).sum()), sample.paired_ratio
        )
        for point, sample in sampled.items()
    ]


def _ratio(top: Floats, bottom: Floats) -> tuple[float, float]:
    """Σ top / Σ bottom over [draw, frame], and the half-width of its logarithm's interval (delta method)."""
    solved = np.isfinite(top + bottom)
    top, bottom = (np.where(solved, values, 0.0).sum(axis=1) for values in (top, bottom))
    ratio = float(top.sum() / bottom.sum())
    if len(top) < 2:
        return ratio, np.nan
    error = stats.sem(top - ratio * bottom) / top.mean()
    return ratio, float(stats.t.ppf(0.975, len(top) - 1) * error)
