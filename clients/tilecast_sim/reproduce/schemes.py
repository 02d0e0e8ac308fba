"""The schemes that are compared: each is a curve in a figure."""

from typing import Any, Literal, NamedTuple

TRANSCODE_POWERS_W = (1e-6, 1e-8, 0.0)
"""E_k: the paper's stated value, a hundredth of it, and free: the most that transcoding can save."""
CROWD_STREAMS = 16
"""For both the baseline and Tilecast. The baseline's greedy selection stops short of it."""

_PAPERS = ("2a", "2b", "4a", "4b")
_CROWDS = ("crowd", "crowd-mixed")


class Scheme(NamedTuple):
    """A policy, and where it is run."""

    name: str
    policy: dict[str, Any]
    figures: tuple[str, ...] = _PAPERS
    most_users: int | None = None
    twist: Literal["fixed subcarriers", "broadcast"] | None = None
    """Deal out the subcarriers blindly; or give each user every tile that is wanted at its quality."""

    @property
    def transcodes(self) -> bool:
        return bool(self.policy.get("transcoding"))

    @property
    def slow(self) -> bool:
        return self.policy.get("solver") in ("sdr", "dc")


def _paper(solver: str, selection: str | None = None) -> dict[str, Any]:
    choice = {"transcoding": True, "selection": selection} if selection else {}
    return {"grouping": "paper", "solver": solver, **choice}


def _mu_mimo(streams: int) -> dict[str, Any]:
    return {"grouping": "unicast", "solver": "mu-mimo", "max_streams": streams}


_BASELINE_1 = {"grouping": "unicast", "solver": "mrt"}

SCHEMES = (
    Scheme("Baseline 1", _BASELINE_1, ("2a", "one-view")),
    Scheme("Baseline 1, fixed subcarriers", _BASELINE_1, ("2a",), twist="fixed subcarriers"),
    Scheme("Baseline 2", _paper("mrt")),
    Scheme("Asymptotic", _paper("asymptotic")),
    Scheme("Optimal", _paper("sdr"), most_users=3),
    Scheme("General", _paper("dc"), (*_PAPERS, "one-view")),
    Scheme("Tilecast, unmerged", _paper("fast"), ("2a",)),
    Scheme("Unicast MU-MIMO", _mu_mimo(4)),
    Scheme("Tilecast", {}, _PAPERS + _CROWDS),
    Scheme("Tilecast, 4 streams", {"max_streams": 4}),
    Scheme("Baseline 3", _paper("dc", "highest")),
    Scheme("Asymptotic, w", _paper("asymptotic", "dc")),
    Scheme("Optimal, w", _paper("sdr", "exhaustive"), most_users=3),
    Scheme("General, w", _paper("dc", "dc")),
    Scheme("Tilecast, w", {"transcoding": True}, (*_PAPERS, "crowd-mixed")),
    Scheme("Tilecast, w, 4 streams", {"transcoding": True, "max_streams": 4}),
    Scheme("Unicast", {"grouping": "unicast"}, _CROWDS),
    Scheme("Unicast MU-MIMO", _mu_mimo(CROWD_STREAMS), _CROWDS),
    Scheme("Broadcast", {}, _CROWDS, twist="broadcast"),
    Scheme(f"Tilecast, {CROWD_STREAMS} streams", {"max_streams": CROWD_STREAMS}, _CROWDS),
)
