"""A short MessagePack body is decoded and then checked, and a long one the other way round."""

import msgpack
import pytest

from tilecast.errors import MalformedError, TooLargeError
from tilecast.protocol.codec import MSGPACK, loads
from tilecast.protocol.structure import StructureLimits

EITHER_WAY = pytest.mark.parametrize("values", [200, 100_000])


def fields(count):
    return {f"f{index}": 0 for index in range(count)}


@EITHER_WAY
@pytest.mark.parametrize(
    ("most", "more", "cause"),
    [
        ([b"." * 50, {"a": [0]}], [b"." * 50, {"a": [[]]}], "max_nesting"),
        ([fields(64)], [fields(65)], "64 fields"),
    ],
)
def test_nesting_and_fields_stop_at_their_limits(values, most, more, cause):
    limits = StructureLimits(values, nesting=3)
    assert loads(msgpack.packb(most), MSGPACK, limits) == most
    with pytest.raises(TooLargeError, match=cause):
        loads(msgpack.packb(more), MSGPACK, limits)


def test_values_stop_at_their_limit_of_which_a_list_takes_four():
    limits = StructureLimits(values=100, nesting=3)
    assert loads(msgpack.packb([0] * 96), MSGPACK, limits) == [0] * 96
    with pytest.raises(TooLargeError, match="max_body_values"):
        loads(msgpack.packb([0] * 97), MSGPACK, limits)


@EITHER_WAY
@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data + b"\x00"], ids=["cut", "long"])
def test_a_body_of_the_wrong_length_is_malformed(values, damage):
    with pytest.raises(MalformedError):
        loads(damage(msgpack.packb([b"." * 50, 1, 2])), MSGPACK, StructureLimits(values, nesting=3))
