"""Request and reply bodies. Cells, plans and schedules travel as `tilecast.model` defines them."""

import re
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from tilecast.errors import InvalidInputError, TilecastError
from tilecast.model import Cell, Plan, Schedule, User
from tilecast.model.base import Index, Model, Positive
from tilecast.model.cell import Effort
from tilecast.model.frame import FrameInput, Offsets
from tilecast.model.sizes import Sizes

CELL_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
_PROBLEM_TYPE = "urn:tilecast:problem:"

Users = Annotated[tuple[User, ...], Field(fail_fast=True)]


def check_cell_name(name: str) -> str:
    """Return `name` if it can name a cell."""
    if not re.fullmatch(CELL_NAME, name):
        expected = "1 to 64 letters, digits, dots, dashes or underscores, led by a letter or digit"
        raise InvalidInputError(f"expected {expected}, got {name!r:.80}", "cell")
    return name


def _no_default(schema: dict[str, Any]) -> None:
    schema.pop("default", None)


class _Patch(Model):
    @model_validator(mode="before")
    @classmethod
    def _keeps_plans_valid(cls, data: object) -> object:
        for name in data if isinstance(data, dict) else ():
            if name not in cls.model_fields:
                expected = "expected only policy.max_power_w and policy.effort"
                raise ValueError(f"{expected}, got {name!r:.60}; PUT the cell to change anything else")
        return data


class PolicyPatch(_Patch):
    """The fields of a policy that may change under its plans. One that is left out stays as it is."""

    max_power_w: Positive | None = Field(None, json_schema_extra=_no_default)
    """Null lifts the budget."""
    effort: Effort = Field("realtime", json_schema_extra=_no_default)


class PatchRequest(_Patch):
    """A change of a cell that keeps its plans."""

    policy: PolicyPatch


class GopRequest(Sizes):
    """The users of one GOP, and its sizes. Their order is the user axis of its frames' CSI."""

    users: Users
    snr_offsets_db: Offsets | None = None
    """How much more SINR each user needs than the link's model says. A plan that exists stays as it is."""


class FrameRequest(FrameInput, Sizes):
    """One radio frame of a GOP. Sizes go with `users`."""

    gop: Index
    users: Users | None = None
    """Plans the GOP if it has no plan yet; may be left out after that."""
    deadline_ms: Positive | None = None
    """From the request's arrival. The solver stops by then, and a frame still queued is refused."""


class CellNames(Model):
    """Every cell, in the order that was asked for."""

    cells: tuple[str, ...]


class Series(Model):
    """Parallel columns, with a row for each recent frame, oldest first."""

    age_s: list[float]
    power_w: list[float]
    lower_bound_w: list[float | None]
    solve_ms: list[float]
    service_ms: list[float]
    """From the request's arrival to its schedule."""
    consumed_power_w: list[float | None] = Field(default_factory=list)
    airtime: list[float | None] = Field(default_factory=list)


class Live(Model):
    """What this service has lately done for a cell. It is kept in memory only."""

    cell: Cell
    frames: int
    plan: Plan | None
    schedule: Schedule | None
    """The last one that had anything to send, of that plan."""
    recent: Series
    idle_frames: int = 0
    """Those after that schedule, which had nothing to send."""
    sounding_ages_s: dict[str, float] | None = None
    """At the latest tracked frame, for each of the plan's users that has been sounded. Null without one."""


class Status(Model):
    """The answer of a probe."""

    status: str
    version: str


class Problem(Model):
    """An RFC 9457 problem document."""

    model_config = ConfigDict(extra="ignore")

    type: str
    title: str
    status: int
    detail: str
    """What went wrong and what was expected, led by the field where there is one."""
    field: str | None = None

    @classmethod
    def of(cls, error: TilecastError) -> Self:
        kind = _PROBLEM_TYPE + error.code
        return cls(type=kind, title=error.title, status=error.status, detail=str(error), field=error.field)

    @property
    def code(self) -> str:
        """The kind of error, as `TilecastError.code` names it."""
        return self.type.removeprefix(_PROBLEM_TYPE) if self.type.startswith(_PROBLEM_TYPE) else "no-route"

    def as_error(self) -> TilecastError:
        """The exception that the service raised."""
        kinds = {kind.code: kind for kind in TilecastError.__subclasses__()}
        detail = self.detail.removeprefix(f"{self.field}: ") if self.field else self.detail
        return kinds.get(self.code, TilecastError)(detail, self.field)
