"""A cell: its radio, the video it sends and the policy it is scheduled under."""

from itertools import pairwise
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, field_validator, model_validator

from tilecast.model.arrays import Floats
from tilecast.model.base import NUMBER, Count, Model, NonNegative, Positive
from tilecast.model.consumption import Consumption
from tilecast.model.link import TRAITS, NrLink, Schemes, Traits
from tilecast.model.slots import (
    FRAME_S,
    MOST_RESOURCE_BLOCKS,
    MOST_STREAMS,
    SLOTS_PER_FRAME,
    Slots,
)

if TYPE_CHECKING:
    from tilecast.radio.grid import Grid

MOST_QUALITIES = 32

Hertz = Annotated[float, Field(ge=1e-3, le=1e15), NUMBER]
BitRate = Annotated[float, Field(ge=1e-3, le=1e15), NUMBER]
Seconds = Annotated[float, Field(ge=1e-9, le=1e9), NUMBER]
Effort = Literal["quick", "realtime", "thorough"]
Lengths = Annotated[tuple[Annotated[float, Field(ge=1e-9, le=1e9), NUMBER], ...], Field(fail_fast=True)]


class Radio(Model):
    """The base station's array and carrier."""

    num_antennas: Count
    """At the base station."""
    num_subcarriers: Count
    """Each has its own CSI and is assigned on its own; it may stand for a resource block."""
    subcarrier_bandwidth_hz: Hertz
    """The width of one subcarrier."""
    noise_power_w: Positive
    """Noise power on one subcarrier."""
    csi_convention: Literal["hermitian", "transpose"]
    """`hermitian` is y = hᴴw (the paper); `transpose` is y = hᵀw (Sionna, most radios)."""
    frame_s: Seconds = 0.01
    """How long a schedule is sent for, which turns a backlog's bits into rates."""


class View(Model):
    """How a viewport becomes tiles."""

    width_deg: Annotated[Positive, Field(le=360)] = 100.0
    height_deg: Annotated[Positive, Field(le=180)] = 100.0
    margin_deg: Annotated[NonNegative, Field(le=180)] = 15.0
    """Added on all four sides, against head motion within the GOP."""
    shape: Literal["sphere", "flat"] = "sphere"
    """`sphere` is what a headset's lens shows; `flat` is the paper's rectangle in yaw and pitch."""

    @model_validator(mode="after")
    def _fits_a_lens(self) -> Self:
        widest = max(self.width_deg, self.height_deg) + 2 * self.margin_deg
        if self.shape == "sphere" and widest >= 180:
            raise ValueError(f"expected a view under 180° with both margins, got {widest:g}°; use shape flat")
        return self


class Video(Model):
    """An equirectangular picture cut into a grid of tiles, each encoded at several qualities."""

    tile_columns: Count
    tile_rows: Count
    tile_rates_bps: Annotated[
        tuple[BitRate, ...], Field(min_length=1, max_length=MOST_QUALITIES, fail_fast=True)
    ]
    """The rate of one tile at quality 1, 2, …, for a GOP that gives no `tile_bytes`."""
    view: View = View()
    gop_s: Seconds = 1.0
    """How long a GOP plays, which turns its bytes into rates."""
    background_bps: Annotated[NonNegative, Field(le=1e15)] = 0.0
    """What every user gets besides its tiles, for a GOP that gives no `background_bytes`."""
    column_widths: Lengths | None = None
    """From the left, in any unit, if the columns are not even."""
    row_heights: Lengths | None = None
    """From the top, in any unit, if the rows are not even."""

    @field_validator("tile_rates_bps")
    @classmethod
    def _rises(cls, rates: tuple[float, ...]) -> tuple[float, ...]:
        if any(low >= high for low, high in pairwise(rates)):
            raise ValueError("expected rates that rise strictly with quality")
        return rates

    @model_validator(mode="after")
    def _has_a_length_for_each(self) -> Self:
        for name, count in (("column_widths", self.tile_columns), ("row_heights", self.tile_rows)):
            if (lengths := getattr(self, name)) is not None and len(lengths) != count:
                raise ValueError(f"expected {count} {name}, as the grid has, got {len(lengths)}")
        return self

    @property
    def num_tiles(self) -> int:
        """Columns × rows."""
        return self.tile_columns * self.tile_rows

    @property
    def column_edges(self) -> Floats:
        """From 0 at the picture's left to 1 at its right, shape [column + 1]."""
        return _edges(self.column_widths or (1.0,) * self.tile_columns)

    @property
    def row_edges(self) -> Floats:
        """From 0 at the picture's top to 1 at its bottom, shape [row + 1]."""
        return _edges(self.row_heights or (1.0,) * self.tile_rows)


def _edges(lengths: tuple[float, ...]) -> Floats:
    ends = np.cumsum((0.0, *lengths))
    return np.asarray(ends / ends[-1])


class CsiError(Model):
    """How wrong the CSI is, and how often that may cost a headset a frame."""

    variance: Annotated[NonNegative, Field(le=1)]
    """Of each coefficient's error, relative to the user's mean |h|² in the frame: 0.01 is −20 dB."""
    outage: Annotated[float, Field(ge=1e-9, le=0.5), NUMBER] = 0.01
    """The highest chance that a headset fails to decode any part of a frame."""


class Policy(Model):
    """How a cell is planned and scheduled."""

    transcoding: StrictBool = False
    """Whether a user may be sent a higher quality than it asked for, and lower it itself."""
    transcoding_weight: Annotated[NonNegative, Field(le=1e15)] = 1.0
    """α: how much a watt spent in a headset counts against one spent by the base station."""
    selection: Literal["fast", "exhaustive", "dc", "highest"] = "fast"
    """How qualities are chosen under `transcoding`: ours, Problem 7, Algorithm 3 or Baseline 3."""
    solver: Literal["fast", "sdr", "asymptotic", "dc", "mrt", "mu-mimo"] = "fast"
    """Ours; the paper's Algorithm 1, Theorem 2, Algorithm 2 or Baseline 2; or plain unicast MU-MIMO."""
    grouping: Literal["merged", "paper", "unicast"] = "merged"
    """One message per receiver set, per user set and quality (the paper), or per user."""
    effort: Effort = "realtime"
    """`quick` trades power and the bound for time; `thorough` searches longer, for a tighter bound."""
    max_power_w: Positive | None = None
    """No frame exceeds it; on `nr-slots`, no slot."""
    max_antenna_power_w: Positive | None = None
    """On `nr-slots`: no antenna exceeds it in any slot."""
    budget_coverage: Annotated[float, Field(ge=0.5, le=0.9999), NUMBER] = 0.95
    """The planner lowers qualities until this fraction of frames fits `max_power_w` in full."""
    link: Literal["shannon", "nr-256qam", "nr-slots"] = "shannon"
    """Shannon's rates; those idealised by NR's coding schemes; or transport blocks that a gNB can send."""
    nr: NrLink = NrLink()
    slots: Slots = Slots()
    csi_error: CsiError | None = None
    """For every user that does not state its own."""
    max_streams: Annotated[Count, Field(le=32)] = 1
    """How many messages may share a subcarrier, each with its own beam."""
    outage: Annotated[float, Field(ge=1e-9, le=0.5), NUMBER] = 0.01
    """On tracked frames: the highest chance that a headset fails to decode any part of a frame."""
    consumption: Consumption | None = None
    """On `nr-slots`: minimise what the station draws, and not what it radiates."""

    @model_validator(mode="after")
    def _suits_the_solver(self) -> Self:
        if self.solver == "mu-mimo":
            if self.link != "shannon" or self.csi_error:
                raise ValueError("expected solver fast: mu-mimo has no link or csi_error")
            if self.grouping != "unicast":
                raise ValueError("expected grouping unicast: mu-mimo sends each user its own message")
        elif self.solver != "fast" and (self.link != "shannon" or self.csi_error or self.max_streams > 1):
            raise ValueError(f"expected solver fast: {self.solver} has no link, csi_error or max_streams")
        return self

    @model_validator(mode="after")
    def _suits_the_link(self) -> Self:
        if self.link != "nr-slots":
            if self.max_antenna_power_w:
                raise ValueError("expected link nr-slots: only its beams can keep max_antenna_power_w")
            if self.consumption:
                raise ValueError("expected link nr-slots: consumption needs slots that can be left empty")
        elif self.max_streams > MOST_STREAMS:
            raise ValueError(f"expected max_streams of at most {MOST_STREAMS}, the DMRS ports of nr-slots")
        elif self.grouping == "paper":
            raise ValueError(
                "expected grouping merged or unicast: the paper's has too many groups for nr-slots"
            )
        return self

    @property
    def traits(self) -> Traits:
        """What its link can do."""
        return TRAITS[self.link]

    @property
    def schemes(self) -> Schemes | None:
        """Those of the link; Shannon's has none."""
        return self.nr.schemes() if self.link == "nr-256qam" else None

    @property
    def may_fall_short(self) -> bool:
        """Whether a demand that cannot be met is cut down and reported, rather than refused."""
        return self.max_power_w is not None or self.traits.top_rate

    @property
    def caveats(self) -> tuple[str, ...]:
        """The settings that will not do what their names suggest."""
        needs = {
            "selection": (self.transcoding, "transcoding"),
            "transcoding_weight": (self.transcoding, "transcoding"),
            "budget_coverage": (self.max_power_w, "max_power_w"),
            "nr": (self.link == "nr-256qam", "link nr-256qam"),
            "outage": (self.traits.tracking, "link nr-slots"),
            "slots": (self.link == "nr-slots", "link nr-slots"),
        }
        found = [
            f"policy.{name} has no effect without {what}."
            for name, (present, what) in needs.items()
            if not present and getattr(self, name) != type(self).model_fields[name].default
        ]
        if self.max_power_w and self.solver != "fast":
            found.append(
                f"Qualities are fitted to the budget with the fast solver; {self.solver} may fall short in "
                "more frames than budget_coverage allows."
            )
        return tuple(found)

    @property
    def selects_by_reference(self) -> bool:
        """Whether qualities are chosen by one of the paper's slow methods."""
        return self.transcoding and self.selection in ("exhaustive", "dc")


class Cell(Model):
    """Everything about a cell that outlasts a GOP."""

    radio: Radio
    video: Video
    policy: Policy = Policy()

    @model_validator(mode="after")
    def _has_an_nr_carrier(self) -> Self:
        radio, pattern = self.radio, self.policy.slots.tdd_pattern
        if self.policy.link != "nr-slots":
            return self
        if (slots := SLOTS_PER_FRAME.get(radio.subcarrier_bandwidth_hz)) is None:
            widths = ", ".join(f"{width:.0f}" for width in SLOTS_PER_FRAME)
            raise ValueError(
                f"expected radio.subcarrier_bandwidth_hz of a resource block on nr-slots: {widths}"
            )
        if radio.num_subcarriers > MOST_RESOURCE_BLOCKS:
            raise ValueError(f"expected radio.num_subcarriers of at most {MOST_RESOURCE_BLOCKS} on nr-slots")
        if abs(radio.frame_s / FRAME_S - 1) > 1e-9:
            raise ValueError(f"expected radio.frame_s of {FRAME_S} on nr-slots, got {radio.frame_s:g}")
        if 2 * slots % len(pattern):
            raise ValueError(
                f"expected a policy.slots.tdd_pattern whose length divides the {2 * slots} slots of 20 ms"
            )
        for index, reservation in enumerate(self.policy.slots.reserved):
            if fault := reservation.fault(slots, radio.num_subcarriers):
                raise ValueError(f"{fault}, in policy.slots.reserved[{index}]")
        if (consumption := self.policy.consumption) and consumption.min_antennas > radio.num_antennas:
            raise ValueError(
                f"expected policy.consumption.min_antennas of at most the radio's {radio.num_antennas}"
            )
        return self

    @property
    def grid(self) -> "Grid":
        """The slots and resource blocks of a cell on `nr-slots`, as `tilecast.radio.grid` works them out."""
        grid: Grid = resolve_name("tilecast.radio.grid:grid_of")(self)
        return grid

    def with_policy(self, **changes: object) -> Self:
        """Return this cell with some fields of its policy replaced.

        Args:
            **changes: Fields of `Policy`, as in `cell.with_policy(max_streams=4)`.

        Raises:
            pydantic.ValidationError: A field is unknown, or the new policy is not valid.
        """
        return self.model_validate({**dict(self), "policy": {**dict(self.policy), **changes}})
