"""NumPy arrays as model fields, and their two forms on the wire."""

import base64
import math
from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

from tilecast.model.stand_ins import describe

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complexfloating[Any, Any]]

# The same with their element type and number of axes, from which a kernel gets its signature.
Floats1D = Annotated[Floats, np.float64, 1]
Floats2D = Annotated[Floats, np.float64, 2]
Floats3D = Annotated[Floats, np.float64, 3]
Ints1D = Annotated[Ints, np.int64, 1]
Ints2D = Annotated[Ints, np.int64, 2]
Bools2D = Annotated[Bools, np.bool_, 2]
Complexes1D = Annotated[Complexes, np.complex128, 1]
Complexes2D = Annotated[Complexes, np.complex128, 2]
Complexes3D = Annotated[Complexes, np.complex128, 3]
Beamformers = Annotated[Complexes, np.complex64, 2]

AS_LISTS = BeforeValidator(lambda value: value.tolist() if isinstance(value, np.ndarray) else value)
"""Lets an array stand for a field of tuples."""

_DTYPES: dict[str, np.dtype[Any]] = {"complex64": np.dtype("<c8"), "complex128": np.dtype("<c16")}
_PACKED_FIELDS = {"shape", "dtype", "data"}
_MAX_AXES = 8


def encode_array(array: Complexes, *, text: bool, nested: bool = False) -> dict[str, Any]:
    """Give a complex array as `{shape, dtype, data}` (base64 if `text`) or, if `nested`, `{real, imag}`."""
    if nested:
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    dtype = "complex64" if array.dtype.itemsize <= 8 else "complex128"
    data = array.astype(_DTYPES[dtype], copy=False).tobytes()
    return {"shape": array.shape, "dtype": dtype, "data": base64.b64encode(data).decode() if text else data}


def decode_array(value: object) -> Complexes:
    """Read either wire form of a complex array, or pass a numeric NumPy array through."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
        return value if value.dtype.kind == "c" else value.astype(np.complex128)
    if isinstance(value, dict) and value.keys() == _PACKED_FIELDS:
        return _unpack(value["shape"], value["dtype"], value["data"])
    if isinstance(value, dict) and value.keys() == {"real", "imag"}:
        real, imag = _numbers(value["real"], "real"), _numbers(value["imag"], "imag")
        if real.shape != imag.shape:
            raise ValueError(f"expected real and imag of one shape, got {real.shape} and {imag.shape}")
        array = real.astype(np.complex128)
        array.imag = imag
        return array
    got = f", got {describe(value)}" if isinstance(value, str) else ""
    raise ValueError("expected a complex array: {shape, dtype, data} or {real, imag}" + got)


def _unpack(shape: object, dtype: object, data: object) -> Complexes:
    sizes = _sizes(shape)
    if not isinstance(dtype, str) or dtype not in _DTYPES:
        raise ValueError(f"expected dtype complex64 or complex128, got {dtype!r:.40}")
    if isinstance(data, str):
        try:
            data = base64.b64decode(data, validate=True)
        except ValueError:
            raise ValueError("expected data to be base64, without line breaks") from None
    if not isinstance(data, bytes):
        raise ValueError("expected data to be base64 text, or bytes in MessagePack")
    size = math.prod(sizes) * _DTYPES[dtype].itemsize
    if len(data) != size:
        raise ValueError(f"expected {size} bytes of data for {dtype} of shape {sizes}, got {len(data)}")
    return np.frombuffer(data, _DTYPES[dtype]).reshape(sizes)


def _sizes(shape: Any) -> list[int]:
    """A shape, in which 4.0 is 4 and a lone number is a list of one."""
    sizes: list[int] = []
    for size in shape if isinstance(shape, (list, tuple)) else [shape]:
        whole = size if type(size) is int else int(size) if type(size) is float and size.is_integer() else -1
        if not 0 <= whole < 2**31 or len(sizes) == _MAX_AXES:
            got = f", got {describe(shape)}" if isinstance(shape, str) else ""
            raise ValueError(f"expected shape to be a list of at most {_MAX_AXES} non-negative integers{got}")
        sizes.append(whole)
    return sizes


def _numbers(lists: object, name: str) -> NDArray[Any]:
    leaves = np.array(lists, dtype=object)  # Not inferred: one long string would set every cell's width.
    if leaves.ndim > _MAX_AXES:
        raise ValueError(f"expected {name} to be lists nested at most {_MAX_AXES} deep")
    if not set(map(type, leaves.ravel())) <= {int, float}:
        raise ValueError(_first_fault(leaves, name))
    try:
        return leaves.astype(np.float64)
    except OverflowError:
        raise ValueError(f"expected {name} to hold numbers that fit a double") from None


def _first_fault(leaves: NDArray[Any], name: str) -> str:
    """Name the entry that is no number, or else the list that is not as long as the first."""
    entries = leaves.ravel().tolist()

    def place(index: int) -> str:
        return name + "".join(f"[{step}]" for step in np.unravel_index(index, leaves.shape))

    for index, entry in enumerate(entries):
        if type(entry) not in (int, float, list):
            return f"expected numbers, but {place(index)} is {describe(entry)}"
    lengths = [f"a list of {len(entry)}" if isinstance(entry, list) else "a number" for entry in entries]
    odd = next((index for index, length in enumerate(lengths) if length != lengths[0]), None)
    where = "" if odd is None else f", but {place(0)} is {lengths[0]} and {place(odd)} is {lengths[odd]}"
    return f"expected {name} to be rectangular nested lists of numbers{where}"


def _as_json(array: NDArray[Any]) -> Any:
    return encode_array(array, text=True) if array.dtype.kind == "c" else array.tolist()


def _field(validate: Any) -> GetPydanticSchema:
    serialise = core_schema.plain_serializer_function_ser_schema(_as_json, when_used="json")
    schema = core_schema.no_info_plain_validator_function(validate, serialization=serialise)
    return GetPydanticSchema(lambda *_: schema.copy())


_PACKED = {
    "type": "object",
    "description": "Little-endian and in C order; `data` is base64 in JSON and raw bytes in MessagePack.",
    "required": ["shape", "dtype", "data"],
    "additionalProperties": False,
    "properties": {
        "shape": {"type": "array", "items": {"type": "integer", "minimum": 0}, "maxItems": _MAX_AXES},
        "dtype": {"enum": list(_DTYPES)},
        "data": {"type": "string", "contentEncoding": "base64"},
    },
}
_NESTED = {
    "type": "object",
    "description": "Nested lists of numbers, both of one shape.",
    "required": ["real", "imag"],
    "additionalProperties": False,
    "properties": {"real": {"type": "array", "items": {}}, "imag": {"type": "array", "items": {}}},
}

ComplexArray = Annotated[Complexes, _field(decode_array), WithJsonSchema({"oneOf": [_PACKED, _NESTED]})]
IntColumn = Annotated[
    Ints,
    _field(partial(np.asarray, dtype=np.int64)),
    WithJsonSchema({"type": "array", "items": {"type": "integer"}}),
]
FloatColumn = Annotated[
    Floats,
    _field(partial(np.asarray, dtype=np.float64)),
    WithJsonSchema({"type": "array", "items": {"type": "number"}}),
]
