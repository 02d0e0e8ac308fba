"""The watts of each crowd as means over its draws, and what Tilecast saves."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from tilecast_sim.reproduce.wall import BROADCAST, IDLE_W, TILECAST, UNICAST, Outcome

HEAVY_IDLE_W = 700.0
"""Of a radio with the same amplifiers, whose idle power is over half of what it draws at full load."""
SAVINGS = {
    "above idle": 0.0,
    f"of the total, idling at {IDLE_W:g} W": IDLE_W,
    f"of the total, idling at {HEAVY_IDLE_W:g} W": HEAVY_IDLE_W,
}
"""Each with the idle power that it counts."""

_EVERYONE = 0.99
"""Of the viewers of all draws."""


class WallPoint(NamedTuple):
    """One scheme at one size of crowd, and one row of the CSV file."""

    scheme: str
    objective: str
    viewers: int
    draws: int
    served: float
    """The share of viewers who got every byte of their view, at the quality that they asked for."""
    consumed_w: float
    above_idle_w: float
    least_above_idle_w: float
    """Of any one draw."""
    most_above_idle_w: float
    radiated_w: float
    airtime: float
    antennas: float

    @property
    def carries(self) -> bool:
        """Whether it carries everyone. Otherwise its watts are for another load."""
        return self.served >= _EVERYONE

    def saving(self, other: "WallPoint", idle_w: float) -> float:
        """The share of the other's power that this one does without."""
        return (other.above_idle_w - self.above_idle_w) / (other.above_idle_w + idle_w)


def wall_points(outcomes: Sequence[Outcome]) -> list[WallPoint]:
    """In the order of the outcomes."""
    draws: dict[tuple[str, str, int], list[Outcome]] = {}
    for outcome in outcomes:
        draws.setdefault((outcome.scheme, outcome.objective, outcome.viewers), []).append(outcome)
    return [_mean(own) for own in draws.values()]


def _mean(draws: Sequence[Outcome]) -> WallPoint:
    first, watts = draws[0], [draw.above_idle_w for draw in draws]
    return WallPoint(
        *(first.scheme, first.objective, first.viewers, len(draws)),
        served=fmean(draw.served for draw in draws) / first.viewers,
        consumed_w=IDLE_W + fmean(watts),
        above_idle_w=fmean(watts),
        least_above_idle_w=min(watts),
        most_above_idle_w=max(watts),
        radiated_w=fmean(draw.radiated_w for draw in draws),
        airtime=fmean(draw.airtime for draw in draws),
        antennas=fmean(draw.antennas for draw in draws),
    )


def curve(points: Sequence[WallPoint], scheme: str, objective: str = "consumed") -> list[WallPoint]:
    return [point for point in points if (point.scheme, point.objective) == (scheme, objective)]


def pairs(points: Sequence[WallPoint], baseline: str) -> list[tuple[WallPoint, WallPoint]]:
    """Tilecast with a baseline, both for the least consumed power, at each size where both carry everyone."""
    both = zip(curve(points, TILECAST), curve(points, baseline), strict=False)
    return [(ours, theirs) for ours, theirs in both if ours.carries and theirs.carries]


def tabulate_watts(points: Sequence[WallPoint]) -> Iterator[str]:
    """The lines of a Markdown table, with every scheme planned for the least consumed power."""
    schemes, compared = (UNICAST, BROADCAST, TILECAST), {p.viewers: (p, q) for p, q in pairs(points, UNICAST)}
    found = {(point.scheme, point.viewers): point for scheme in schemes for point in curve(points, scheme)}
    yield f"Watts above idle, and airtime. Savings are against unicast: {'; '.join(SAVINGS)}.\n"
    yield f"| Viewers | {' | '.join(schemes)} | Tilecast saves |\n{'| --- ' * 5}|"
    for size in sorted({point.viewers for point in points}):
        pair = compared.get(size)
        saved = [f"{pair[0].saving(pair[1], idle_w):.1%}" for idle_w in SAVINGS.values()] if pair else []
        cells = [_cell(found.get((scheme, size))) for scheme in schemes]
        yield f"| {size} | {' | '.join(cells)} | {'; '.join(saved)} |"


def _cell(point: WallPoint | None) -> str:
    if point is None:
        return "not played"
    if not point.carries:
        return f"serves {point.served:.1%}"
    return f"{point.above_idle_w:.3g} W, {point.airtime:.0%}"
