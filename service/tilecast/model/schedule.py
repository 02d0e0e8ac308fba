"""What the base station sends in one frame."""

from typing import NamedTuple

import numpy as np

from tilecast.model.arrays import ComplexArray, FloatColumn, Floats, IntColumn, Ints
from tilecast.model.base import Model
from tilecast.model.slots import FRAME_S


class Transmissions(Model):
    """Parallel columns, with a row for each message on each subcarrier that carries it."""

    subcarrier: IntColumn
    """Counts from 0. Like every column, it has shape [row]."""
    message: IntColumn
    """Indexes the plan's messages."""
    power_w: FloatColumn
    """The row's transmit power. Its signal is √power_w × its beamformer."""
    rate_bps: FloatColumn
    """What the row carries, which each of its receivers can decode."""
    beamformers: ComplexArray
    """Shape [row, antenna]. Each has unit norm and applies as it is under the cell's convention."""
    mcs: IntColumn | None = None
    """On an NR link, the index in TS 38.214 Table 5.1.3.1-2; the same in all of a message's rows."""


class Block(Model):
    """A transport block, which one PDSCH carries."""

    slot: int
    """In the frame, from 0."""
    message: int
    """Indexes the plan's messages."""
    resource_blocks: tuple[tuple[int, int], ...]
    """Ranges `[start, stop)`: one (allocation type 1), or whole resource-block groups (type 0)."""
    mcs: int
    """In the cell's `mcs_table`."""
    size_bits: int
    """By TS 38.214 §5.1.3.2, for one layer."""
    power_w: float
    """On each of its resource blocks, while it is sent."""
    beamformers: ComplexArray
    """Shape [precoding group, antenna], of unit norm: one for each group that it touches."""
    dmrs_port: int | None = None
    """From 0, which is antenna port 1000. Blocks that overlap have different ones."""

    @property
    def num_resource_blocks(self) -> int:
        """How many it takes."""
        return sum(stop - start for start, stop in self.resource_blocks)

    @property
    def resource_block_indices(self) -> Ints:
        """The index of each of its resource blocks, in order."""
        return np.concatenate([np.arange(start, stop) for start, stop in self.resource_blocks])


class Rows(NamedTuple):
    """A schedule's blocks or its transmissions, whichever its link has. Each column has shape [row]."""

    message: Ints
    rate_bps: Floats
    """Over the whole frame."""
    power_w: Floats
    """While it is sent."""
    slot: Ints
    """0 for a transmission, which lasts the frame."""
    size_bits: Ints | None
    """A block's exact size."""

    def size_bytes(self, frame_s: float) -> Floats:
        """What each row carries in a frame of that length. A transmission may end within a byte."""
        return (self.rate_bps * frame_s if self.size_bits is None else self.size_bits) / 8


class Schedule(Model):
    """A frame's transmissions, which have passed the physical check."""

    gop: int
    frame: int
    solver: str
    total_power_w: float
    """The sum over all rows; on `nr-slots`, the mean over the frame's time."""
    lower_bound_w: float | None
    """Proven: no schedule of these rates with one message a subcarrier needs less power."""
    solve_ms: float
    """All the work from the decoded CSI to the checked schedule."""
    unserved: tuple[str, ...]
    """The users that get nothing in this frame: those without a channel, and those `left_out`."""
    transmissions: Transmissions
    blocks: tuple[Block, ...] = ()
    """On `nr-slots`, in order of slot. The transmissions are then empty."""
    due_bps: FloatColumn | None = None
    """Under a backlog, the rate that this frame set for each message in place of the plan's."""
    shortfall_bps: FloatColumn | None = None
    """How far each of the plan's messages is below its rate; null if none is."""
    stopped_early: bool = False
    """The deadline cut the search or the bound short."""
    notes: tuple[str, ...] = ()
    """Where a published method needed help, such as a repair or randomisation."""
    plan_id: str | None = None
    """Of the plan whose messages it carries."""
    left_out: tuple[str, ...] = ()
    """The `unserved` users that have a channel, but one so faded that others would fall short with them."""
    airtime: float | None = None
    """On `nr-slots`: the share of the frame's symbols that are the downlink of slots with a block."""
    antennas: tuple[int, ...] | None = None
    """On `nr-slots`: those on which any beam has a weight."""
    consumed_power_w: float | None = None
    """Under `consumption`: what the station draws over the frame, idle power included."""

    @property
    def gap(self) -> float | None:
        """At most how far above the optimum this schedule is: 0.01 is 1%."""
        return self.total_power_w / self.lower_bound_w - 1 if self.lower_bound_w else None

    @property
    def rows(self) -> Rows:
        """The one view of what it sends, on any link."""
        if not self.blocks:
            sent = self.transmissions
            return Rows(sent.message, sent.rate_bps, sent.power_w, np.zeros_like(sent.message), None)
        message, slot, size_bits = np.array([(b.message, b.slot, b.size_bits) for b in self.blocks]).T
        power_w = np.array([block.power_w * block.num_resource_blocks for block in self.blocks])
        return Rows(message, size_bits / FRAME_S, power_w, slot, size_bits)

    @property
    def peak_power_w(self) -> float:
        """What `max_power_w` limits: the power of the busiest slot, or else of the frame."""
        rows = self.rows
        return float(np.bincount(rows.slot, rows.power_w).max(initial=0.0))
