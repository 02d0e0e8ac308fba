"""What all models have in common."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tilecast.errors import InvalidInputError


def _refuse_lookalikes(value: Any) -> Any:
    if isinstance(value, bool | str | bytes):
        raise ValueError(f"expected a number, got {value!r:.40}")
    return value


NUMBER = BeforeValidator(_refuse_lookalikes)
"""Accepts NumPy scalars and 3.0 for 3, but not "3" or true."""

Index = Annotated[int, Field(ge=0, le=2**53 - 1), NUMBER]
Count = Annotated[int, Field(ge=1, le=2**20), NUMBER]
Positive = Annotated[float, Field(gt=0), NUMBER]
NonNegative = Annotated[float, Field(ge=0), NUMBER]


class Model(BaseModel):
    """Frozen data that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


M = TypeVar("M", bound=BaseModel)


def parse(model: type[M], data: object) -> M:
    """Validate `data`, turning a failure into an error that names the field and what it expects."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise explain(error, data) from None


def explain(error: ValidationError, data: object = None) -> InvalidInputError:
    """Describe the first fault in validating `data`. Within a record that has a `user`, it names that."""
    fault = error.errors(include_url=False)[0]
    whose = _whose(data, fault["loc"])
    steps = (f"[{step}]" if isinstance(step, int) else f".{step:.60}" for step in fault["loc"])
    field = "".join(steps).lstrip(".") or error.title.lower().removesuffix("request")
    if fault["type"] == "extra_forbidden":
        return InvalidInputError("unknown field" + whose, field)
    if fault["type"] == "missing":
        return InvalidInputError("this field is required" + whose, field)
    detail = fault["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    detail = detail.replace("valid tuple", "list").split(" or instance of")[0]
    if fault["type"] == "model_type" and (names := _field_names(Model, fault["ctx"]["class_name"])):
        detail = f"expected an object with fields of its own ({', '.join(names)})"
    if fault["type"] != "value_error" and isinstance(fault["input"], str | int | float | None):
        detail += f", got {fault['input']!r:.60}"
    return InvalidInputError(detail + whose, field)


def _whose(data: Any, path: tuple[int | str, ...]) -> str:
    for step in path[:-1]:
        try:
            data = data[step]
        except (LookupError, TypeError):
            break
        if isinstance(data, dict) and isinstance(user := data.get("user"), str):
            return f", for user {user!r:.130}"
    return ""


def _field_names(model: type[Model], class_name: str) -> list[str]:
    """Of the model of that name, among this one and its descendants."""
    if model.__name__ == class_name:
        return list(model.model_fields)
    return next(filter(None, (_field_names(each, class_name) for each in model.__subclasses__())), [])
