"""The settings of the fast solver, all in one place. Those of `Pacing` are compiled into a kernel."""

from typing import NamedTuple

from tilecast.scheduling.beams import Recipe


class Effort(NamedTuple):
    """How long each stage of the fast solver works."""

    survey: Recipe
    """The first beams, which even the tightest deadline waits for."""
    polish: Recipe | None
    """Better beams, and their floors."""
    tolerance: float
    """The search ends when no exchange saves this share of the power."""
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
    pattern_passes: int
    """With several streams: passes over the subcarriers to choose who shares."""
    sharing_rounds: int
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
    pattern_passes=4,
    sharing_rounds=2,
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
    pattern_passes=15,
    sharing_rounds=10,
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


class Pacing(NamedTuple):
    """How sending by backlog answers the channel; `pacing` has the formula."""

    temperature: float = 0.15
    """τ on a flat channel. Where subcarriers differ it is higher, so that each message keeps its best."""
    shared_temperature: float = 2.0
    """The same with several streams, which need several messages in each frame."""
    reuse: float = 0.5
    """With L streams, a subcarrier is taken to carry L to this power."""
    feedback: float = 4.0
    """The lag, for each nat a subcarrier by which the even pace exceeds the plan's…"""
    least_load: float = 1.2
    """…as if the load were this many nats higher, so that a light one is held to its pace too."""
    closing_frames: float = 2.0
    """With so many frames to come, the answer is halved: there is little time to make up for it."""
    most_dearness: float = 2.0
    """Of δ. A larger change is no fade. Gains rise less far than they fall: by this over √antennas."""
    catching_up: float = 0.5
    """The most nats that a subcarrier adds, under a budget or an NR link, just for being behind."""


PACING = Pacing()
