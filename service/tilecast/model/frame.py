"""What the base station knows and wants when it asks for one frame."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, NamedTuple, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationError, WithJsonSchema, WrapValidator

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import AS_LISTS, ComplexArray, Complexes, Floats
from tilecast.model.base import NUMBER, Index, Model, parse
from tilecast.model.cell import Cell
from tilecast.model.plan import Plan
from tilecast.model.slots import SLOTS_PER_FRAME, Reservation, Reservations
from tilecast.model.sounding import Sounding, Time
from tilecast.model.user import User

MOST_OFFSET_DB = 30.0

_MOST_BITS = 2.0**60
_LEAST_BITS = 1e-6
"""A smaller backlog is what rounding left, and counts as none. Its rates could underflow."""


def _expecting(expected: str) -> WrapValidator:
    """One message for every way in which a number can be wrong."""

    def validate(value: Any, inner: Callable[[Any], Any]) -> Any:
        try:
            return inner(value)
        except ValidationError:
            if not isinstance(value, Real) or isinstance(value, bool):
                raise
            raise ValueError(f"expected {expected}, got {value}") from None

    return WrapValidator(validate)


_Bits = Annotated[
    float,
    Field(ge=0, le=_MOST_BITS),
    NUMBER,
    _expecting("0 to 2^60 bits"),
    WithJsonSchema({"type": "number", "minimum": 0}),
]
_Frames = Annotated[int, Field(ge=1, le=2**53 - 1), NUMBER, _expecting("a whole number from 1")]
_Offset = Annotated[float, Field(ge=-MOST_OFFSET_DB, le=MOST_OFFSET_DB), NUMBER]
Offsets = Annotated[tuple[_Offset, ...], Field(fail_fast=True), AS_LISTS]


class Backlog(NamedTuple):
    """The bits that are due by the end of the GOP, and the frames that there are to send them in."""

    bits: Floats
    """[message]"""
    frames_left: int
    """This one included."""


class FrameInput(Model):
    """One frame's input. The request's body, the engine, the check and both clients all take these fields."""

    frame: Index = 0
    """Echoed in the schedule. Whether it is even picks the half of a TDD pattern that needs 20 ms."""
    csi: ComplexArray | None = None
    """Axes: subcarrier, user, antenna. A frame has this or `soundings`. With `time_s`, it sounds everyone."""
    time_s: Time | None = None
    """On `nr-slots`: when the frame starts, on the station's clock. It makes the frame a tracked one."""
    soundings: Annotated[tuple[Sounding, ...], Field(fail_fast=True)] | None = None
    """With `time_s`: those taken since the last frame, which may be none."""
    reserved: Reservations | None = None
    """On `nr-slots`: what blocks must avoid in this frame, beside the cell's own `slots.reserved`."""
    backlog_bits: Annotated[tuple[_Bits, ...], Field(fail_fast=True), AS_LISTS] | None = None
    """What is still to be sent of each of the plan's messages. Without it, the plan's rates are sent."""
    frames_left: _Frames | None = None
    """To send the backlog in, this one included."""
    snr_offsets_db: Offsets | None = None
    """On `nr-slots`: how much more SINR each of the plan's users needs than the link's model says."""
    plan_id: Annotated[str, Field(min_length=1, max_length=64)] | None = None
    """Of the plan that the frame is meant for. Any other refuses it, and it never plans the GOP."""

    @classmethod
    def of(cls, csi: ArrayLike | None, **fields: Any) -> Self:
        """Validate a program's arguments, in which `csi` is any numeric array.

        Raises:
            InvalidInputError: Names the field that is unknown or not valid.
        """
        return parse(cls, {"csi": None if csi is None else np.asarray(csi), **fields})

    @property
    def whole_csi(self) -> Complexes:
        """The `csi` of a frame that must have one."""
        if self.csi is None:
            raise InvalidInputError("this field is required", "csi")
        return self.csi

    @property
    def backlog(self) -> Backlog | None:
        """`backlog_bits` and `frames_left` together, if the frame has them."""
        if self.backlog_bits is None or self.frames_left is None:
            return None
        bits = np.array(self.backlog_bits, np.float64)
        return Backlog(np.where(bits < _LEAST_BITS, 0.0, bits), self.frames_left)

    def require_fit(self, cell: Cell, plan: Plan) -> None:
        """Raise `InvalidInputError` unless it suits the plan, or `ConflictError` if it names another."""
        plan.require_id(self.plan_id)
        self.require_users(cell, plan.users)
        if self.backlog_bits is None:
            if self.frames_left is not None:
                raise InvalidInputError("this field is required with frames_left", "backlog_bits")
            return
        if self.frames_left is None:
            raise InvalidInputError("this field is required with backlog_bits", "frames_left")
        _require_each(self.backlog_bits, len(plan.messages), "messages", "backlog_bits")

    def require_users(self, cell: Cell, users: Sequence[User]) -> None:
        """The part of `require_fit` that holds for any plan of these users."""
        require_offsets(cell, users, self.snr_offsets_db)
        self._require_one_channel(cell)
        if self.reserved and not cell.policy.traits.transport_blocks:
            raise InvalidInputError("only link nr-slots has slots to reserve", "reserved")
        for index, reservation in enumerate(self.reserved or ()):
            radio = cell.radio
            if fault := reservation.fault(
                SLOTS_PER_FRAME[radio.subcarrier_bandwidth_hz], radio.num_subcarriers
            ):
                raise InvalidInputError(fault, f"reserved[{index}]")

    def _require_one_channel(self, cell: Cell) -> None:
        if (self.soundings is not None or self.time_s is not None) and not cell.policy.traits.tracking:
            detail = "only link nr-slots tracks channels, as it codes across the band; send csi alone"
            raise InvalidInputError(detail, "time_s" if self.soundings is None else "soundings")
        if self.csi is None and self.soundings is None:
            choice = ", or else soundings" * cell.policy.traits.tracking
            raise InvalidInputError(f"this field is required{choice}", "csi")
        if self.csi is not None and self.soundings is not None:
            raise InvalidInputError("expected csi or soundings, but not both", "soundings")
        if self.soundings is not None and self.time_s is None:
            raise InvalidInputError("this field is required with soundings", "time_s")


class FrameFields(TypedDict, total=False):
    """For type checkers: the fields of `FrameInput` that a program gives by keyword."""

    time_s: float | None
    soundings: Sequence[Sounding | Mapping[str, Any]] | None
    reserved: Sequence[Reservation | Mapping[str, Any]] | None
    backlog_bits: ArrayLike | None
    frames_left: int | None
    snr_offsets_db: ArrayLike | None
    plan_id: str | None


def require_offsets(cell: Cell, users: Sequence[User], offsets_db: Sequence[float] | None) -> None:
    """Raise `InvalidInputError` unless there are none, or one for each user on a link with an outer loop."""
    if offsets_db is not None:
        if not cell.policy.traits.transport_blocks:
            raise InvalidInputError("only link nr-slots has an outer loop", "snr_offsets_db")
        _require_each(offsets_db, len(users), "users", "snr_offsets_db")


def _require_each(values: Sequence[float], count: int, things: str, field: str) -> None:
    if len(values) != count:
        detail = f"expected a number for each of the plan's {count} {things}, got {len(values)} values"
        raise InvalidInputError(detail, field)
