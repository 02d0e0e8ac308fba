"""Byte ranges against sets of bytes, and what a headset makes of the chunks that it has."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import make_cell
from tilecast.delivery.holdings import gaps, overlaps, union
from tilecast.errors import InvalidInputError
from tilecast.model import Extent, Grant, Message, Plan, User
from tilecast_client import Chunk, Receiver

CELL = make_cell(grid=(2, 1), rates=(80, 81, 82, 83, 84))
"""A tile has 10 bytes at every quality."""
EDGES = st.integers(0, 30)


def byte_set(spans):
    return {byte for span in spans for byte in range(*span)}


@given(st.lists(st.tuples(EDGES, EDGES).map(sorted).map(tuple)), EDGES, EDGES)
def test_unions_and_gaps_hold_the_right_bytes_in_the_fewest_spans(spans, start, stop):
    held = byte_set(spans)
    for found, expected in ((union(spans), held), (gaps(spans, start, stop), set(range(start, stop)) - held)):
        assert byte_set(found) == expected
        assert [low for low, _ in found] == sorted(byte for byte in expected if byte - 1 not in expected)


def plan_with(*messages, **fields):
    """Headset b plays quality 3, between two that play others."""
    qualities = {"a": 1, "b": 3, "c": 5}
    users = [User(id=name, quality=quality, tiles=[0, 1]) for name, quality in qualities.items()]
    grants = [
        Grant(user=name, tiles=[0, 1], quality=quality, sent_quality=quality, transcoding_power_w=0)
        for name, quality in qualities.items()
    ]
    return Plan(gop=0, users=users, grants=grants, messages=messages, **fields)


def message(quality, tiles=(0,), users=("b",), **fields):
    return Message(users=users, parts=[{"quality": quality, "tiles": tiles}], required_bps=80, **fields)


@pytest.mark.parametrize(
    ("copies", "played"), [((1, 2, 3, 4, 5), 3), ((5, 2, 4), 4), ((2, 5), 5), ((2, 1), 2), ((1, 2), 2)]
)
def test_of_several_copies_a_headset_plays_the_lowest_at_or_above_its_quality(copies, played):
    receiver = Receiver(CELL, plan_with(*map(message, copies)), "b")
    for m, quality in enumerate(copies):
        receiver.receive(Chunk(0, m, 0, 10), bytes([quality]) * 10)
    assert (receiver.tiles(), receiver.background()) == ({0: (played, bytes([played]) * 10)}, None)


@pytest.mark.parametrize(
    ("missing", "background", "tiles"),
    [(0, None, [0, 1]), (4, None, [0, 1]), (5, b"01234", [1]), (24, b"01234", [0])],
)
def test_one_missing_byte_costs_just_the_tile_or_background_that_holds_it(missing, background, tiles):
    plan = plan_with(message(3, (0, 1), background=True), message(1, users=("a",)), background_bytes=5)
    receiver, data = Receiver(CELL, plan, "b"), b"01234" * 5
    for start, stop in ((missing + 1, 25), (0, missing)):
        receiver.receive(Chunk(0, 0, start, stop), data[start:stop])
    receiver.receive(Chunk(0, 1, 0, 10), bytes(10))  # Another headset's.
    assert receiver.background() == background
    assert receiver.tiles() == dict.fromkeys(tiles, (3, data[:10]))


@pytest.mark.parametrize(("start", "stop", "size"), [(-1, 1, 2), (19, 21, 2), (0, 3, 2), (0, 1, 2)])
def test_a_chunk_outside_its_message_or_of_another_size_is_refused(start, stop, size):
    with pytest.raises(InvalidInputError, match=r"^chunk: .* of a message of 20"):
        Receiver(CELL, plan_with(message(3, (0, 1))), "b").receive(Chunk(0, 0, start, stop), bytes(size))


def test_many_spans_are_cut_and_those_without_bytes_are_dropped():
    spans = [(start, start + 1) for start in range(0, 1000, 2)]
    first, second = Extent(0, 1, 0, 501), Extent(1, 1, 501, 2000)
    assert list(overlaps(spans, [first, second])) == [(first if a < 501 else second, a, b) for a, b in spans]
    assert list(overlaps([(501, 600)], [first, second])) == [(second, 501, 600)]
    assert union([(5, 3), (7, 7)]) == []
