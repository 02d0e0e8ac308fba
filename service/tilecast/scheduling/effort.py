"""How long each stage of the fast solver works, under each `effort`."""

import math
from typing import NamedTuple


class Recipe(NamedTuple):
    """How hard to work on the beams of three or more receivers; smaller groups have closed forms."""

    starts: int
    sweeps: int
    """Per start, to find the phases."""
    settling_sweeps: int
    """Per start, to settle the magnitudes."""
    relaxed_sweeps: int = 0
    """On the semidefinite relaxation, which gives the floor and one more start."""
    bisections: int = 0
    """To certify the floor."""


class Effort(NamedTuple):
    """How long each stage of the fast solver works."""

    survey: Recipe
    """The first beams, on every pair of a group and a subcarrier."""
    polish: Recipe | None
    """Better beams, and their floors."""
    most_work: float
    """Past this `Layout.work`, costs are only estimated, and beams are found for few pairs."""
    floors: Recipe | None
    """Then: floors on every pair, which are the estimates. Without it they come from the users' gains."""
    shortlist: int
    """Then: how many pairs get a beam for each subcarrier that a message takes; 0 for only those in use…"""
    shortlisted: Recipe
    """…and how those beams are found."""
    tolerance: float
    """The search ends when no exchange saves this fraction of the power."""
    recounts: int
    """Forced changes of the messages' counts."""
    shakes: int
    """Restarts of the search from a jittered problem."""
    tiny_shakes: int
    """More of those, for a problem of a few subcarriers."""
    scheme_trials: int
    """Sets of modulation and coding schemes to try, on an NR link."""
    bound_rounds: int
    """Subgradient steps on the subcarriers' prices."""
    selection_passes: int
    """With several streams: passes over the subcarriers to choose who shares."""
    serving_rounds: int
    """Then rounds of water-filling, each with new beams…"""
    precoding_steps: int
    """…from at most so many steps of the precoder."""
    slot_rounds: int
    """On `nr-slots`: rounds for each cluster's beams…"""
    tracked_rounds: tuple[int, int]
    """…and on a tracked frame, from nothing and from the last frame's beams."""
    patience: float
    """Passes and rounds of several streams end early, or go on for a few more, by whether they save this
    fraction of the power."""


REALTIME = Effort(
    survey=Recipe(starts=1, sweeps=5, settling_sweeps=2),
    polish=Recipe(starts=0, sweeps=5, settling_sweeps=3, relaxed_sweeps=8, bisections=4),
    most_work=2e6,
    floors=Recipe(starts=0, sweeps=0, settling_sweeps=0, relaxed_sweeps=8, bisections=4),
    shortlist=8,
    shortlisted=Recipe(starts=1, sweeps=8, settling_sweeps=5, relaxed_sweeps=12),
    tolerance=1.5e-4,
    recounts=8,
    shakes=0,
    tiny_shakes=8,
    scheme_trials=2,
    bound_rounds=2,
    selection_passes=3,
    serving_rounds=2,
    precoding_steps=6,
    slot_rounds=7,
    tracked_rounds=(6, 3),
    patience=0.03,
)
THOROUGH = REALTIME._replace(
    polish=Recipe(starts=6, sweeps=25, settling_sweeps=25, relaxed_sweeps=100, bisections=8),
    most_work=math.inf,
    tolerance=1e-6,
    recounts=16,
    shakes=120,
    tiny_shakes=60,
    scheme_trials=30,
    bound_rounds=400,
    selection_passes=25,
    serving_rounds=10,
    precoding_steps=8,
    slot_rounds=40,
    tracked_rounds=(40, 12),
    patience=0.0,
)
FORECAST = REALTIME._replace(
    survey=Recipe(starts=2, sweeps=5, settling_sweeps=2),
    polish=None,
    floors=None,
    shortlist=5,
    shortlisted=Recipe(starts=2, sweeps=5, settling_sweeps=2),
    tolerance=3e-4,
    recounts=0,
    tiny_shakes=0,
    scheme_trials=1,
    bound_rounds=0,
)
"""For the planner's sample frames."""

QUICK = FORECAST._replace(
    survey=REALTIME.survey,
    most_work=2e5,
    shortlist=0,
    shortlisted=Recipe(starts=1, sweeps=7, settling_sweeps=3, relaxed_sweeps=10),
    tolerance=1e-3,
    selection_passes=2,
    serving_rounds=1,
    precoding_steps=2,
    slot_rounds=4,
    tracked_rounds=(3, 1),
    patience=0.1,
)

EFFORTS = {"quick": QUICK, "realtime": REALTIME, "thorough": THOROUGH}
