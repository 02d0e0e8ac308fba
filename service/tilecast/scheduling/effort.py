"""How long each stage of the fast solver works, under each `effort`."""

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
    """The first beams, which even the tightest deadline waits for."""
    polish: Recipe | None
    """Better beams, and their floors."""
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
    """Subgradient steps on the subcarriers' prices; small problems get a few more."""
    selection_passes: int
    """With several streams: passes over the subcarriers to choose who shares."""
    serving_rounds: int
    """Then rounds of water-filling, each with new beams…"""
    precoding_steps: int
    """…from so many steps of the precoder."""


REALTIME = Effort(
    survey=Recipe(starts=1, sweeps=5, settling_sweeps=2),
    polish=Recipe(starts=0, sweeps=5, settling_sweeps=3, relaxed_sweeps=8, bisections=4),
    tolerance=1.5e-4,
    recounts=8,
    shakes=0,
    tiny_shakes=8,
    scheme_trials=2,
    bound_rounds=2,
    selection_passes=4,
    serving_rounds=2,
    precoding_steps=3,
)
THOROUGH = REALTIME._replace(
    polish=Recipe(starts=6, sweeps=25, settling_sweeps=25, relaxed_sweeps=100, bisections=8),
    tolerance=1e-6,
    recounts=16,
    shakes=120,
    tiny_shakes=60,
    scheme_trials=30,
    bound_rounds=400,
    selection_passes=15,
    serving_rounds=10,
    precoding_steps=5,
)
FORECAST = REALTIME._replace(
    survey=Recipe(starts=2, sweeps=5, settling_sweeps=2),
    polish=None,
    tolerance=3e-4,
    recounts=0,
    tiny_shakes=0,
    scheme_trials=1,
    bound_rounds=0,
)
"""For the planner's sample frames."""

EFFORTS = {"realtime": REALTIME, "thorough": THOROUGH}
