"""Bodies to and from bytes."""

import codecs
import json
from functools import partial
from typing import Any

import msgpack
import numpy as np
import orjson
from pydantic import BaseModel
from pydantic_core import from_json

from tilecast.errors import MalformedError, MediaTypeError
from tilecast.model.arrays import encode_array
from tilecast.protocol.structure import StructureLimits

JSON = "application/json"
MSGPACK = "application/msgpack"
PROBLEM = "application/problem+json"
_PIECE_BYTES = 2**20
_ALIASES = {
    JSON: JSON,
    "application/merge-patch+json": JSON,
    MSGPACK: MSGPACK,
    "application/x-msgpack": MSGPACK,
    "application/vnd.msgpack": MSGPACK,
}


def body_type(content_type: str) -> str:
    """Return `JSON` or `MSGPACK`, as a Content-Type header names it.

    Raises:
        MediaTypeError: It names neither.
    """
    if media_type := _ALIASES.get(content_type.partition(";")[0].strip().lower()):
        return media_type
    raise MediaTypeError(f"expected {JSON} or {MSGPACK}, got {content_type!r:.80}", "Content-Type")


def reply_type(accept: str) -> str:
    """Return `MSGPACK` if an Accept header prefers it, and otherwise `JSON`.

    Examples:
        >>> reply_type("application/json;q=0.5, application/msgpack")
        'application/msgpack'
    """
    if "msgpack" not in accept:
        return JSON
    best, best_weight = JSON, 0.0
    for entry in accept.lower().replace(" ", "").split(","):
        name, _, weight = entry.partition(";q=")
        try:
            if name in _ALIASES and float(weight or 1) > best_weight:
                best, best_weight = _ALIASES[name], float(weight or 1)
        except ValueError:
            continue
    return best


def dumps(body: object, media_type: str, *, nested: bool = False) -> bytes:
    """Encode a body.

    Args:
        body: Models, NumPy arrays and plain data, nested in any way.
        media_type: `JSON` or `MSGPACK`.
        nested: Write complex arrays as lists of numbers, and not packed.

    Returns:
        The body's bytes.

    Raises:
        TypeError: The body holds something else.

    Examples:
        >>> dumps({"gop": 3, "backlog_bits": np.array([800, 0])}, JSON)
        b'{"gop":3,"backlog_bits":[800,0]}'
    """
    convert = partial(_plain, text=media_type != MSGPACK, nested=nested)
    if media_type == MSGPACK:
        packed: bytes = msgpack.packb(body, default=convert)
        return packed
    return orjson.dumps(body, default=convert)


def loads(data: bytes, media_type: str, limits: StructureLimits | None = None) -> Any:
    """Decode a body. NaN is let through, so that validation can say which field holds it.

    Args:
        data: The body's bytes. JSON may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
        media_type: `JSON` or `MSGPACK`.
        limits: For a body that is not trusted.

    Returns:
        Plain data. A packed array stays a dictionary until a model validates it.

    Raises:
        MalformedError: The bytes are not of that type.
        TooLargeError: The body is past the limits.

    Examples:
        >>> loads(dumps({"gop": 3}, MSGPACK), MSGPACK)
        {'gop': 3}
    """
    try:
        if media_type == MSGPACK:
            return limits.unpack(data) if limits else msgpack.unpackb(data)
        data = _as_utf8(data)
        if limits:
            limits.check_json(data)
        body = from_json(data, allow_inf_nan=True, cache_strings="keys")
        if limits:
            limits.check_parsed(body)
        return body
    except (ValueError, msgpack.UnpackException) as error:
        raise MalformedError(f"expected {media_type}: {str(error)[:200] or 'bad syntax'}", "body") from None


def _as_utf8(data: bytes) -> bytes:
    """JSON starts with ASCII, so its first bytes tell the encoding. Pieces keep the memory near its size."""
    encoding = json.detect_encoding(data)
    if not encoding.startswith("utf-8"):
        pieces = (data[start : start + _PIECE_BYTES] for start in range(0, len(data), _PIECE_BYTES))
        data = b"".join(text.encode() for text in codecs.iterdecode(pieces, encoding))
    return data.removeprefix(codecs.BOM_UTF8)


def _plain(value: object, *, text: bool, nested: bool) -> object:
    if isinstance(value, np.ndarray):
        return encode_array(value, text=text, nested=nested) if value.dtype.kind == "c" else value.tolist()
    if isinstance(value, BaseModel):
        return value.__dict__
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"cannot encode a {type(value).__name__}")
