"""What each call sends and returns, apart from how it travels. Both clients are built on this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError, TilecastError
from tilecast.model import Cell, Plan, Schedule, User
from tilecast.model.arrays import Complexes, decode_array
from tilecast.model.base import M, parse
from tilecast.protocol.bodies import CellNames, GopRequest, PatchRequest, Status, check_cell_name
from tilecast.protocol.codec import MSGPACK, dumps
from tilecast.protocol.shared_beams import restore_beams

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


def schedule(
    cell: str, gop: int, csi: ArrayLike | None, users: Users | None, **fields: object
) -> Call[Schedule]:
    body: dict[str, Any] = {"gop": gop, **_stated(fields)}
    if csi is not None:
        body["csi"] = _complex(csi, "[subcarrier, user, antenna]", "csi")
    if "soundings" in body:
        body["soundings"] = [_sounding(each, n) for n, each in enumerate(body["soundings"])]
    if users is not None:
        body["users"] = _users(users)
    return Call(
        "POST",
        f"{_cell_path(cell)}/frames?beams=shared",
        lambda data: _reader(Schedule)(restore_beams(data)),
        dumps(body, MSGPACK),
        deadline_ms=cast("float | None", fields.get("deadline_ms")),
    )


def _sounding(given: object, index: int) -> object:
    """The service names whatever else is wrong with it."""
    if not (isinstance(given, Mapping) and "csi" in given):
        return given
    return {**given, "csi": _complex(given["csi"], "[sample, port, antenna]", f"soundings[{index}].csi")}


def _complex(array: ArrayLike, axes: str, field: str) -> Complexes:
    try:
        return decode_array(np.asarray(array))
    except ValueError:
        raise InvalidInputError(f"expected a numeric array of shape {axes}", field) from None
