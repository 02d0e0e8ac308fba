import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from tilecast.errors import InvalidInputError, MalformedError
from tilecast.model.arrays import decode_array
from tilecast.model.base import parse
from tilecast.protocol.bodies import FrameRequest
from tilecast.protocol.codec import JSON, MSGPACK, dumps, loads, reply_type

ARRAYS = arrays.arrays(
    st.sampled_from(["<c8", ">c8", "<c16", ">c16"]),
    arrays.array_shapes(max_dims=3),
    elements=st.complex_numbers(width=64, allow_nan=False, allow_infinity=False),
)
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary() | st.just(10**400),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=8,
)


@given(ARRAYS, st.sampled_from([JSON, MSGPACK]), st.booleans())
def test_an_array_survives_every_form(array, media_type, nested):
    np.testing.assert_array_equal(
        decode_array(loads(dumps(array.T, media_type, nested=nested), media_type)), array.T
    )


def test_packed_data_is_little_endian_and_in_c_order():
    packed = {"shape": [1, 2], "dtype": "complex64", "data": "AACAPwAAAEAAAEBAAACAQA=="}
    assert decode_array(packed).tolist() == [[1 + 2j, 3 + 4j]]


@settings(max_examples=500)
@given(
    JUNK.filter(lambda value: value is not None)  # That is a frame without csi.
    | st.fixed_dictionaries({"real": JUNK, "imag": JUNK})
    | st.fixed_dictionaries(
        {"shape": JUNK | st.lists(st.integers(0, 2**33)), "dtype": JUNK | st.just("complex64"), "data": JUNK}
    )
)
@pytest.mark.slow
def test_anything_is_an_array_or_an_error_that_names_the_field(csi):
    try:
        outcome = parse(FrameRequest, {"gop": 0, "csi": csi}).csi.dtype.kind
    except InvalidInputError as error:
        outcome = error.field
    assert outcome in ("c", "csi")


@pytest.mark.parametrize("media_type", [JSON, MSGPACK])
@pytest.mark.parametrize("data", [b"", b"\xc1", b"{\xff", b"\x81\x91\x01\x01", b"[" * 9999, b"\x91" * 9999])
def test_broken_bytes_are_malformed(data, media_type):
    with pytest.raises(MalformedError):
        loads(data, media_type)


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("*/*", JSON),
        (MSGPACK, MSGPACK),
        (f"{MSGPACK};q=0.2, {JSON}", JSON),
        (f"{JSON};q=0.2, {MSGPACK}", MSGPACK),
    ],
)
def test_the_reply_follows_the_accept_header(accept, expected):
    assert reply_type(accept) == expected
