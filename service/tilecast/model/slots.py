"""The settings of `link: nr-slots`."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tilecast.model.base import NUMBER, Count, Index, Model, NonNegative

FRAME_S = 0.01
SYMBOLS = 14
"""In a slot, with the normal cyclic prefix."""
SLOTS_PER_FRAME = {180e3: 10, 360e3: 20, 720e3: 40, 1440e3: 80}
"""By a resource block's bandwidth: TS 38.211 Table 4.3.2-1."""
MOST_RESOURCE_BLOCKS = 275
MOST_STREAMS = 8
"""The ports of DMRS type 1: four on one symbol, and eight on two."""


LEAST_SYMBOLS = 3
"""Of a PDSCH of mapping type A: TS 38.214 Table 5.1.2.1-1."""
McsTable = Literal["qam256", "qam64"]


class Reservation(Model):
    """Resources that blocks must leave to the rest of the cell, such as an SSB or retransmissions."""

    slots: Annotated[tuple[Index, ...], Field(max_length=80, fail_fast=True)]
    """A list of the frame's slots, from 0."""
    resource_blocks: Annotated[tuple[Index, ...], Field(min_length=2, max_length=2)]
    """The range `[start, stop)` in each of those slots."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.resource_blocks[0] >= self.resource_blocks[1]:
            raise ValueError(f"expected resource_blocks with start < stop, got {list(self.resource_blocks)}")
        return self

    def fault(self, num_slots: int, resource_blocks: int) -> str | None:
        """What keeps it from fitting a frame of that size, if anything."""
        if max(self.slots, default=0) >= num_slots:
            return f"expected slots from 0 to {num_slots - 1}, got {max(self.slots)}"
        if self.resource_blocks[1] > resource_blocks:
            return f"expected resource_blocks that stop by {resource_blocks}, got {self.resource_blocks[1]}"
        return None


Reservations = Annotated[tuple[Reservation, ...], Field(max_length=1024, fail_fast=True)]


class Slots(Model):
    """The settings of `link: nr-slots`."""

    tdd_pattern: Annotated[str, Field(pattern=r"^[DSU]*[DS][DSU]*$", max_length=160)] = "DDDSU"
    """Downlink, special and uplink slots, repeated from each even frame for 20 ms. `D` is FDD."""
    special_symbols: Annotated[Index, Field(le=13)] = 10
    """The downlink symbols of a special slot. With under three after the control symbols, it has no block."""
    control_symbols: Annotated[Index, Field(le=3)] = 1
    """At the start of each slot."""
    precoding_group: Literal[2, 4] = 4
    """The resource blocks that have one beam."""
    max_groups_per_user: Annotated[Index, Field(le=8)] = 8
    """Receiver sets of two or more that a headset may be in; 0 for headsets without multicast."""
    max_blocks_per_slot: Annotated[Count, Field(le=64)] = 16
    """What the control channel can signal."""
    block_error_rate: Annotated[float, Field(ge=1e-9, le=0.5), NUMBER] = 5e-4
    """The chance that a receiver fails to decode a block on the first try."""
    margin_db: Annotated[float, Field(ge=-10, le=30), NUMBER] = 0.2
    """On every threshold, for what the model of the decoder misses."""
    keep_groups: StrictBool = False
    """Plan each GOP from the groups of the one before, so that few headsets are reconfigured."""
    reserved: Reservations = ()
    """In every frame."""
    mcs_table: McsTable = "qam256"
    """TS 38.214 Table 5.1.3.1-2, or with `qam64` Table 5.1.3.1-1."""
    max_mcs: Annotated[Index, Field(le=28)] | None = None
    """The highest index of that table that a block may have."""
    power_range_db: Annotated[NonNegative, Field(le=100)] | None = None
    """How far the blocks of a frame may differ in their power on a resource block."""

    @model_validator(mode="after")
    def _leaves_symbols(self) -> Self:
        if "D" not in self.tdd_pattern and not self.special_has_pdsch:
            raise ValueError(
                "expected a D slot, or at least 3 special_symbols after the control_symbols, as a PDSCH needs"
            )
        return self

    @model_validator(mode="after")
    def _caps_within_the_table(self) -> Self:
        if self.mcs_table == "qam256" and self.max_mcs == 28:
            raise ValueError("expected max_mcs of at most 27, the top of mcs_table qam256")
        return self

    @property
    def special_has_pdsch(self) -> bool:
        """Whether a special slot is long enough for a block."""
        return self.special_symbols - self.control_symbols >= LEAST_SYMBOLS
