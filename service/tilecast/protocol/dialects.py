"""Request bodies as MATLAB, Octave and PowerShell write them.

They write a list of one as its element, and an unset field as `[]`. `parse_body` undoes both by the model's
own annotations, so a new field needs nothing here. An array loses its axes of size 1 in the same way, and
`axes` puts them back once the cell is known.
"""

from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from tilecast.errors import InvalidInputError
from tilecast.model import User
from tilecast.model.base import M, explain
from tilecast.model.stand_ins import describe
from tilecast.protocol.bodies import FrameRequest, PolicyPatch

_EMPTY_IS_A_VALUE: dict[tuple[type[BaseModel], str], Callable[[dict[str, Any]], bool]] = {
    (User, "tiles"): lambda user: user.get("viewport") in (None, []),
    (FrameRequest, "backlog_bits"): lambda frame: frame.get("frames_left") not in (None, []),
    (FrameRequest, "soundings"): lambda frame: frame.get("csi") in (None, []),
    (FrameRequest, "users"): lambda _: True,
}
"""The optional lists that may be empty, and beside which other fields."""


def parse_body(model: type[M], body: object) -> M:
    """Validate a decoded body. One that is valid as it stands is not walked, so it costs no more.

    Raises:
        InvalidInputError: The body has no valid meaning, or two.

    Examples:
        >>> parse_body(User, {"id": "a", "quality": 1.0, "tiles": 5, "viewport": []}).tiles
        (5,)
    """
    # An empty list at the top can pass validation, since only the cell or the plan knows its length.
    if not (isinstance(body, dict) and [] in body.values()):
        try:
            return model.model_validate(body)
        except ValidationError:
            pass
    try:
        return model.model_validate(body := _respell(model, body, ""))
    except ValidationError as error:
        refusal, fault = explain(error, body), error.errors()[0]
    if fault["input"] is None and fault["type"] in ("int_type", "float_type"):
        raise InvalidInputError(f"expected a number, got {describe(None)}", refusal.field)
    if fault["type"] == "greater_than" and fault["input"] == 0:
        cause = "Octave's jsonencode writes 0 for a number under 2.2e-16"
        raise InvalidInputError(f"{refusal.detail} ({cause})", refusal.field)
    raise refusal


def _respell(kind: Any, value: object, field: str) -> object:
    """The value as `kind` expects it. Whatever is still wrong is left for validation to name."""
    if value is None or not _has_parts(kind):
        return value
    is_list = get_origin(kind) is tuple
    if isinstance(value, str):
        detail = f"expected {'a list' if is_list else 'an object'}, got {describe(value)}"
        raise InvalidInputError(detail, field or "body")
    if not is_list:
        return _respell_fields(kind, value, field) if isinstance(value, dict) else value
    items, item_kind = value if isinstance(value, list) else [value], _bare(get_args(kind)[0])
    if not _has_parts(item_kind):
        return items
    return [_respell(item_kind, item, f"{field}[{index}]") for index, item in enumerate(items)]


def _respell_fields(model: type[BaseModel], given: dict[str, Any], parent: str) -> dict[str, Any]:
    respelt = dict(given)
    for name, value in given.items():
        if (declared := model.model_fields.get(name)) is None:
            continue
        field = f"{parent}.{name}".lstrip(".")
        if value == [] and not declared.is_required() and _is_unset(model, name, given, field):
            del respelt[name]
        else:
            respelt[name] = _respell(_field_kinds(model)[name], value, field)
    return respelt


def _is_unset(model: type[BaseModel], name: str, given: dict[str, Any], field: str) -> bool:
    """Whether `[]` leaves this optional field out."""
    if model is PolicyPatch and NoneType in get_args(model.model_fields[name].annotation):
        detail = "[] could keep it or lift it; leave it out to keep it, or send null (NaN in jsonencode)"
        raise InvalidInputError(f"{detail} to lift it", field)
    is_a_value = _EMPTY_IS_A_VALUE.get((model, name))
    return not (is_a_value and is_a_value(given))


@cache
def _field_kinds(model: type[BaseModel]) -> dict[str, Any]:
    return {name: _bare(declared.annotation) for name, declared in model.model_fields.items()}


def _bare(kind: Any) -> Any:
    """A type without its constraints and its `| None`."""
    inner = [each for each in get_args(kind) if each is not NoneType]
    if get_origin(kind) is Annotated or (get_origin(kind) in (Union, UnionType) and len(inner) == 1):
        return _bare(inner[0])
    return kind


def _has_parts(kind: Any) -> bool:
    return get_origin(kind) is tuple or (isinstance(kind, type) and issubclass(kind, BaseModel))
