"""The settings of `link: nr-slots`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tilecast.model.base import NUMBER, Count, Index, Model

FRAME_S = 0.01
SYMBOLS = 14
"""In a slot, with the normal cyclic prefix."""
SLOTS_PER_FRAME = {180e3: 10, 360e3: 20, 720e3: 40, 1440e3: 80}
"""By a resource block's bandwidth: TS 38.211 Table 4.3.2-1."""
MOST_RESOURCE_BLOCKS = 275
MOST_STREAMS = 8
"""The ports of DMRS type 1: four on one symbol, and eight on two."""


class Slots(Model):
    """The settings of `link: nr-slots`."""

    tdd_pattern: Annotated[str, Field(pattern=r"^[DSU]*[DS][DSU]*$", max_length=80)] = "DDDSU"
    """Downlink, special and uplink slots, repeated through the frame. `D` is FDD."""
    special_symbols: Annotated[Count, Field(ge=3, le=13)] = 10
    """The downlink symbols of a special slot."""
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

    @model_validator(mode="after")
    def _leaves_symbols(self) -> Self:
        if "S" in self.tdd_pattern and self.special_symbols - self.control_symbols < 3:
            raise ValueError(
                "expected at least 3 special_symbols after the control_symbols, as a PDSCH needs"
            )
        return self
