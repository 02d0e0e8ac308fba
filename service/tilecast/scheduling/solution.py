"""What every solver returns."""

from typing import Any, NamedTuple, Self

import numpy as np

from tilecast.kernels.jit import kernel
from tilecast.model.arrays import Bools, Complexes, Floats, Floats1D, Ints

HIGHEST_POWER_W = 1e270


class Solution(NamedTuple):
    """A row for each message on each subcarrier that carries it."""

    subcarrier: Ints
    message: Ints
    """Indexes the layout's messages."""
    beams: Complexes
    cost: Floats
    """The power for each unit of SNR at the worst receiver, with its margin and interference."""
    snr: Floats
    nats: Floats
    """The rate per hertz."""
    mcs: Ints | None = None
    lower_bound_w: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def power_w(self) -> Floats:
        """Capped short of overflow."""
        return _capped_powers(self.cost, self.snr)

    @property
    def total_w(self) -> float:
        return _total_power(self.cost, self.snr)

    def too_costly(self) -> int | None:
        """A message that needs no finite power, if there is one."""
        row = _dearest_if_capped(self.cost, self.snr)
        return None if row < 0 else int(self.message[row])

    def rows(self, kept: Bools) -> Self:
        """Only some of the rows."""
        parts: list[Any] = [part[kept] if isinstance(part, np.ndarray) else part for part in self]
        return type(self)(*parts)

    def missing(self, need: Floats) -> Floats:
        """The nats that each message is short of."""
        short = need - np.bincount(self.message, self.nats, len(need))
        return np.where(short > 1e-9 * need, short, 0.0)

    def rank(self, need: Floats) -> tuple[float, float]:
        """Less missing first, then less power. Only coding schemes can leave anything out."""
        return 0.0 if self.mcs is None else float(self.missing(need).sum()), self.total_w


@kernel
def _capped_powers(cost: Floats1D, snr: Floats1D) -> Floats:
    power = np.empty(len(cost))
    for row in range(len(cost)):
        power[row] = cost[row] * min(snr[row], HIGHEST_POWER_W / max(cost[row], 1.0))
    return power


@kernel
def _total_power(cost: Floats1D, snr: Floats1D) -> float:
    total = 0.0
    for power in _capped_powers(cost, snr):
        total += power
    return total


@kernel
def _dearest_if_capped(cost: Floats1D, snr: Floats1D) -> int:
    """The row furthest past the cap, or −1."""
    dearest, most = -1, 1.0
    for row in range(len(cost)):
        excess = snr[row] / (HIGHEST_POWER_W / max(cost[row], 1.0))
        if not excess < most:
            dearest, most = row, excess
    return dearest


class StarvedError(Exception):
    """A solver cannot carry one of the layout's messages. The engine reports it under the plan's name."""

    NO_SUBCARRIER = "no subcarrier is left that reaches all of its receivers"
    NO_POWER = "no finite power carries it"

    def __init__(self, message: int, reason: str) -> None:
        super().__init__(message, reason)
        self.message = message
        self.reason = reason
