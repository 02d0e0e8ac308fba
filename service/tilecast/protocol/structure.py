"""Refusing a body whose structure would take far more memory than its bytes, before it is built."""

from contextlib import suppress
from typing import Any, NamedTuple

import msgpack

from tilecast.errors import TooLargeError

_CONTAINER_WEIGHT = 4
"""An empty list takes about as much memory as this many numbers."""
_MOST_FIELDS = 64
_CONTAINERS = (list, dict)
_ARRAY_HEADS = frozenset([*range(0x90, 0xA0), 0xDC, 0xDD])
_MAP_HEADS = frozenset([*range(0x80, 0x90), 0xDE, 0xDF])


class StructureLimits(NamedTuple):
    """How much structure a body may have. A packed array counts as a few values, whatever its size."""

    values: int
    nesting: int

    def check_json(self, data: bytes) -> None:
        """Count the values of unparsed JSON. Punctuation inside strings counts too, which errs to refusal."""
        if _CONTAINER_WEIGHT * len(data) > self.values:
            self._check_values(data.count(b",") + _CONTAINER_WEIGHT * (data.count(b"[") + data.count(b"{")))

    def check_parsed(self, body: object) -> None:
        """Check the nesting of a decoded body, one depth at a time."""
        values, depth = list[Any]([body]), 0
        while containers := [value for value in values if type(value) in _CONTAINERS]:
            depth += 1
            self._check_container(depth, max((len(c) for c in containers if isinstance(c, dict)), default=0))
            values = [inner for c in containers for inner in (c.values() if isinstance(c, dict) else c)]

    def unpack(self, data: bytes) -> Any:
        """Decode MessagePack, whose decoder would allocate whatever length a header claims."""
        if (_CONTAINER_WEIGHT + 1) * len(data) <= self.values:  # If it is whole, it cannot have too many.
            with suppress(ValueError, msgpack.UnpackException):
                _reader(data).skip()
                self.check_parsed(body := msgpack.unpackb(data))
                return body
        self.check_msgpack(data)
        return msgpack.unpackb(data)

    def check_msgpack(self, data: bytes) -> None:
        """Walk the headers of MessagePack."""
        reader, remaining, values = _reader(data), [1], 0
        while remaining and (position := reader.tell()) < len(data):
            remaining[-1] -= 1
            if data[position] in _ARRAY_HEADS or data[position] in _MAP_HEADS:
                fields = reader.read_map_header() if data[position] in _MAP_HEADS else None
                self._check_container(len(remaining), fields or 0)
                remaining.append(reader.read_array_header() if fields is None else 2 * fields)
                values += remaining[-1] + _CONTAINER_WEIGHT
                self._check_values(values)
            else:
                reader.skip()
            while remaining and not remaining[-1]:
                remaining.pop()

    def _check_values(self, values: int) -> None:
        if values > self.values:
            detail = f"expected at most {self.values:,} values (setting max_body_values); send CSI packed"
            raise TooLargeError(detail, "body")

    def _check_container(self, depth: int, fields: int) -> None:
        if depth > self.nesting:
            raise TooLargeError(f"expected nesting at most {self.nesting} deep (setting max_nesting)", "body")
        if fields > _MOST_FIELDS:
            raise TooLargeError(f"expected an object of at most {_MOST_FIELDS} fields, got {fields}", "body")


def _reader(data: bytes) -> msgpack.Unpacker:
    reader = msgpack.Unpacker(max_buffer_size=len(data) + 1, read_size=len(data) + 1)
    reader.feed(data)
    return reader
