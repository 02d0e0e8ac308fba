"""Judging `link: nr-slots` with a real decoder: schedules go in, and counts of lost blocks come out.

Start at `trial`. It draws `channels` for one of the `loads`, schedules a frame, and sends its blocks over the
`air`, each through the `transport` chain and its `ldpc` code, and beside its `dmrs`. `thresholds` sends
through plain noise instead.

Only this package uses Sionna and PyTorch, which are an extra. `command`, `loads` and `verdict` import without
them.
"""

from importlib.util import find_spec

from tilecast.errors import UnavailableError


def require_sionna() -> None:
    """Raise an error that says how to install Sionna, unless it is there."""
    if not (find_spec("sionna") and find_spec("torch")):
        raise UnavailableError(
            "the decoder needs Sionna and PyTorch; in Tilecast's folder, run make phy or pip install '.[phy]'"
        )
