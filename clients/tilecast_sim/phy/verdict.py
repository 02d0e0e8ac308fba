"""Counts of lost blocks, the table that shows them, and whether they pass."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from rich import box
from rich.table import Table
from scipy.special import betaincinv

from tilecast.console import counted, percent, watts

MOST_LOST = 0.01
"""Of the first tries on any one channel, and under any one load."""
CONTROL_DB = 1.5
CONTROL_EVERY = 16
"""One block in so many is also sent `CONTROL_DB` weaker, to show that the judge can fail."""
MENDING_DB = (0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0)
"""A lost block is tried again so much stronger, in the same noise."""
MOST_HOPEFUL_DB = 0.2
"""How far a threshold that the engine assumes may lie below the measured one: the default margin."""


class Threshold(NamedTuple):
    """The SNR at which one in ten blocks of a scheme and size is lost."""

    mcs: int
    size_bits: int
    measured_db: float
    assumed_db: float

    @property
    def holds(self) -> bool:
        return self.measured_db - self.assumed_db <= MOST_HOPEFUL_DB

    def __str__(self) -> str:
        return (
            f"MCS {self.mcs}, {self.size_bits} bits: measured {self.measured_db:.2f} dB, "
            f"assumed {self.assumed_db:.2f} dB"
        )


class Loss(NamedTuple):
    """A block that one receiver did not decode."""

    mcs: int
    size_bits: int
    streams: int
    mended_db: float | None
    """The first of `MENDING_DB` at which it did."""

    def __str__(self) -> str:
        remedy = f"decodes {self.mended_db}" if self.mended_db else f"still lost {MENDING_DB[-1]}"
        return (
            f"MCS {self.mcs}, {self.size_bits} bits, {counted(self.streams, 'stream')}; {remedy} dB stronger"
        )


@dataclass
class Count:
    """What became of some frames' blocks."""

    powers_w: list[float] = field(default_factory=list)
    """One for each frame."""
    short_frames: int = 0
    """Those that did not carry all of their messages."""
    schemes: list[int] = field(default_factory=list)
    """One for each block."""
    tries: int = 0
    """Pairs of a block and a receiver."""
    losses: list[Loss] = field(default_factory=list)
    control_tries: int = 0
    control_losses: int = 0

    @property
    def upper_bound(self) -> float:
        """On the chance of a loss: Clopper and Pearson's, one-sided at 95%, for independent tries."""
        lost = len(self.losses)
        return float(betaincinv(lost + 1, self.tries - lost, 0.95)) if lost < self.tries else 1.0


Counts = Mapping[str, Mapping[str, Count]]
"""By channel, then by load."""


def pooled(counts: Iterable[Count]) -> Count:
    """All of them as one."""
    total = Count()
    for count in counts:
        total = Count(**{name: value + getattr(count, name) for name, value in vars(total).items()})
    return total


def faults(counts: Counts) -> Iterator[str]:
    """Why the run fails, if it does."""
    for channel, loads in counts.items():
        total = pooled(loads.values())
        if len(total.losses) > MOST_LOST * total.tries:
            yield _too_many(channel, total)
        for load, count in loads.items():
            if not count.tries:
                yield f"nothing was sent on {channel} under the load {load!r}"
    for load, total in _by_load(counts).items():
        if len(total.losses) > MOST_LOST * total.tries:
            yield _too_many(f"the load {load!r}", total)


def _too_many(subject: str, total: Count) -> str:
    return f"{subject} lost {len(total.losses)} of {total.tries} first tries, over {MOST_LOST:.0%}"


def _by_load(counts: Counts) -> dict[str, Count]:
    names = dict.fromkeys(load for loads in counts.values() for load in loads)
    return {name: pooled(loads[name] for loads in counts.values() if name in loads) for name in names}


def table(counts: Counts) -> Table:
    """A row for each channel and load, one for each channel as a whole, and one for each load."""
    titles = ("Channel", "Load", "Blocks", "Tries", "Lost", "Share", "At most", "MCS", "Power", "Control")
    result = Table(*titles, box=box.MARKDOWN)
    for channel, loads in counts.items():
        for load, count in loads.items():
            result.add_row(channel, load, *_cells(count, watts(fmean(count.powers_w))))
        result.add_row(channel, "all", *_cells(pooled(loads.values()), ""), style="bold")
    for load, count in _by_load(counts).items() if len(counts) > 1 else ():
        result.add_row("all", load, *_cells(count, watts(fmean(count.powers_w))), style="bold")
    return result


def _cells(count: Count, power: str) -> list[str]:
    return [
        *map(str, (len(count.schemes), count.tries, len(count.losses))),
        percent(len(count.losses) / count.tries) if count.tries else "",
        percent(count.upper_bound),
        f"{min(count.schemes)}–{max(count.schemes)}" if count.schemes else "",
        power,
        f"{count.control_losses}/{count.control_tries}",
    ]
