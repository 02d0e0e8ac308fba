"""What each call sends and returns, apart from how it travels. Both clients are built on this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError, TilecastError
from tilecast.model import Cell, Plan, Schedule, User
from tilecast.model.arrays import decode_array
from tilecast.model.base import M, parse
from tilecast.protocol.bodies import CellNames, GopRequest, PatchRequest, Status, check_cell_name
from tilecast.protocol.codec import MSGPACK, dumps

T = TypeVar("T")
CellLike = Cell | Mapping[str, Any]
Users = Sequence[User | Mapping[str, Any]]


@dataclass(frozen=True)
class Call(Generic[T]):
    """One request, and how to read its reply."""

    method: str
    path: str
    read: Callable[[Any], T]
    body: bytes | None = None
    refused: Callable[[TilecastError], None] | None = None
    """Is told of an error in the reply, before that is raised."""
    deadline_ms: float | None = None


def _reader(model: type[M]) -> Callable[[Any], M]:
    """Read a reply, passing over fields that a later service has added."""
    return lambda data: model.model_validate(data, extra="ignore")


def _cell_path(name: str) -> str:
    return f"/v1/cells/{check_cell_name(name)}"


def _gop_path(cell: str, gop: int) -> str:
    return f"{_cell_path(cell)}/gops/{gop:d}"


def _users(users: Users) -> tuple[User, ...]:
    return parse(GopRequest, {"users": users}).users


def _stated(fields: Mapping[str, object]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def ready() -> Call[Status]:
    return Call("GET", "/readyz", _reader(Status))


def put_cell(name: str, cell: CellLike) -> Call[Cell]:
    return Call("PUT", _cell_path(name), _reader(Cell), dumps(parse(Cell, cell), MSGPACK))


def patch_cell(name: str, policy: Mapping[str, object]) -> Call[Cell]:
    body = parse(PatchRequest, {"policy": policy}).model_dump(exclude_unset=True)
    return Call("PATCH", _cell_path(name), _reader(Cell), dumps(body, MSGPACK))


def get_cell(name: str) -> Call[Cell]:
    return Call("GET", _cell_path(name), _reader(Cell))


def delete_cell(name: str) -> Call[None]:
    return Call("DELETE", _cell_path(name), lambda _: None)


def list_cells() -> Call[list[str]]:
    return Call("GET", "/v1/cells", lambda data: list(_reader(CellNames)(data).cells))


def plan_gop(cell: str, gop: int, users: Users, *, replace: bool = False, **sizes: object) -> Call[Plan]:
    body = {"users": _users(users), **_stated(sizes)}
    return Call("PUT", _gop_path(cell, gop) + "?replace=true" * replace, _reader(Plan), dumps(body, MSGPACK))


def get_plan(cell: str, gop: int) -> Call[Plan]:
    return Call("GET", _gop_path(cell, gop), _reader(Plan))


def delete_plan(cell: str, gop: int) -> Call[None]:
    return Call("DELETE", _gop_path(cell, gop), lambda _: None)


def schedule(cell: str, gop: int, csi: ArrayLike, users: Users | None, **fields: object) -> Call[Schedule]:
    try:
        body = {"gop": gop, "csi": decode_array(np.asarray(csi))}
    except ValueError:
        raise InvalidInputError(
            "expected a numeric array of shape [subcarrier, user, antenna]", "csi"
        ) from None
    body |= _stated(fields)
    if users is not None:
        body["users"] = _users(users)
    deadline_ms = cast("float | None", fields.get("deadline_ms"))
    return Call(
        "POST", f"{_cell_path(cell)}/frames", _reader(Schedule), dumps(body, MSGPACK), deadline_ms=deadline_ms
    )
