"""Resending and the outer loop, on schedules that are written out here."""

import numpy as np
import pytest

from tests.support import make_cell
from tilecast.errors import InvalidInputError
from tilecast.model import Message, Plan, Schedule, User
from tilecast_client import Block, Chunk, OuterLoop, Receiver, Sender

CELL = make_cell(
    grid=(1, 1),
    rates=(800,),
    radio={"subcarrier_bandwidth_hz": 360e3},
    link="nr-slots",
    slots={"block_error_rate": 0.1},
)
SHANNON = make_cell(grid=(1, 1), rates=(800,))
DATA = bytes(range(100))


def plan_for(ids="abc"):
    message = Message(users=tuple(ids), parts=[{"quality": 1, "tiles": [0]}], required_bps=800)
    return Plan(gop=0, users=[User(id=name, quality=1, tiles=[0]) for name in ids], messages=[message])


def frame(*sizes_bytes, cell=CELL, unserved=()):
    form = {"message": 0, "resource_blocks": [(0, 1)], "mcs": 0, "power_w": 1, "beamformers": np.ones((1, 4))}
    blocks = [Block(slot=s, size_bits=8 * size, **form) for s, size in enumerate(sizes_bytes) if cell is CELL]
    rates = [] if blocks else [800 * size for size in sizes_bytes]
    sent = dict.fromkeys(("subcarrier", "message", "power_w"), np.zeros(len(rates)))
    return Schedule(
        **{"gop": 0, "frame": 0, "solver": "fast", "total_power_w": 1, "lower_bound_w": None, "solve_ms": 0},
        unserved=unserved,
        blocks=blocks,
        transmissions={**sent, "rate_bps": rates, "beamformers": np.ones((len(rates), 4))},
    )


@pytest.mark.parametrize("cell", [CELL, SHANNON], ids=["blocks", "transmissions"])
def test_lost_bytes_go_first_and_once_for_the_whole_group(cell):
    sender = Sender(cell, plan_for())
    assert sender.send(frame(10, 20, cell=cell)) == [(0, 0, 0, 10), (1, 0, 10, 30)]
    sender.acknowledge(0, {"a": False, "b": True})
    sender.acknowledge(0, {"a": False, "c": False})
    assert sender.backlog_bits.tolist() == [8 * 80]
    assert sender.send(frame(4, 16, cell=cell)) == [(0, 0, 0, 4), (1, 0, 4, 10), (1, 0, 30, 40)]
    sender.acknowledge(1, {"b": False})  # It has had bytes 4 to 10 since the first frame.
    sender.acknowledge(1, {"c": False}, frames_ago=1)
    assert sender.send(frame(500, 9, cell=cell)) == [(0, 0, 10, 100)]
    assert sender.backlog_bits.tolist() == [0]
    assert ("snr_offsets_db" in sender.backlog) == (cell is CELL)


@pytest.mark.parametrize("cell", [CELL, SHANNON], ids=["blocks", "transmissions"])
def test_every_byte_gets_through_a_lossy_link(cell):
    plan, random = plan_for(), np.random.default_rng(0)
    sender, receivers = Sender(cell, plan, lambda *_: DATA), {u: Receiver(cell, plan, u) for u in "abc"}
    while sender.backlog_bits.any():
        sizes = random.integers(1, 9, 3) if cell is CELL else random.uniform(0.3, 9, 3)
        decoded = [{user: random.random() > 0.2 for user in "abc"} for _ in sizes]
        for chunk in sender.send(frame(*sizes, cell=cell)):
            for user in filter(decoded[chunk.row].get, "abc"):
                receivers[user].receive(chunk, sender.data(chunk))
        for row, answers in enumerate(decoded):
            sender.acknowledge(row, answers)
    assert [receiver.tiles() for receiver in receivers.values()] == [{0: (1, DATA)}] * 3


@pytest.mark.parametrize(("unserved", "offset_db"), [((), 10 * 0.25), (("a",), 0)])
def test_a_headset_that_hears_nothing_does_not_stall_its_group(unserved, offset_db):
    sender = Sender(CELL, plan_for())
    for start in range(0, 100, 10):
        assert sender.send(frame(10, unserved=unserved)) == [(0, 0, start, start + 10)]
        sender.acknowledge(0, {"a": False, "b": True})
    assert sender.backlog_bits.tolist() == [0]
    assert sender.backlog["snr_offsets_db"][0] == pytest.approx(offset_db)


def test_offsets_follow_user_ids_into_the_next_gop():
    loop = OuterLoop(CELL, step_db=0.9)
    sender = Sender(CELL, plan_for(), outer_loop=loop)
    sender.send(frame(10))
    sender.acknowledge(0, {"a": False, "b": True})
    later = Sender(CELL, plan_for("bda"), outer_loop=loop)
    assert later.backlog["snr_offsets_db"] == pytest.approx([-0.1, 0, 0.9])
    loop.forget("a")
    assert later.backlog["snr_offsets_db"] == pytest.approx([-0.1, 0, 0])


def test_the_loop_rests_at_the_target_error_rate_and_within_its_limits():
    loop, noise_db, lost = OuterLoop(CELL), np.random.default_rng(0).normal(2, 1, 5000), 0
    for needed_db in noise_db:
        decoded = loop.offsets_db("a")[0] >= needed_db
        lost += not decoded
        loop.update("a", decoded=decoded)
        loop.update("b", decoded=True)
        loop.update("c", decoded=False)
    assert lost / len(noise_db) == pytest.approx(0.1, abs=0.005)
    assert loop.offsets_db("bc").tolist() == [-3, 10]


def test_answers_and_loops_that_make_no_sense_are_refused():
    sender = Sender(CELL, plan_for())
    sender.send(frame(10))
    for field, call in {
        "row": lambda: sender.acknowledge(-1, {"a": False}),
        "frames_ago": lambda: sender.acknowledge(0, {"a": False}, frames_ago=1),
        "decoded": lambda: sender.acknowledge(0, {"a": False, "z": False}),
        "outer_loop": lambda: Sender(SHANNON, plan_for(), outer_loop=OuterLoop(CELL)),
        "cell": lambda: OuterLoop(SHANNON),
        "step_db": lambda: OuterLoop(CELL, step_db=np.nan),
        "floor_db": lambda: OuterLoop(CELL, floor_db=1),
        "ceiling_db": lambda: OuterLoop(CELL, ceiling_db=31),
    }.items():
        with pytest.raises(InvalidInputError, match=f"^{field}: "):
            call()
    for field, row, frames_ago in [("row", 1, 0), ("row", 2, 0), ("frames_ago", 0, 2), ("frames_ago", 0, -1)]:
        with pytest.raises(InvalidInputError, match=f"^{field}: "):
            sender.acknowledge(row, {"a": False}, frames_ago=frames_ago)
    assert sender.backlog_bits.tolist() == [8 * 90]


def test_a_new_plan_keeps_the_clock_and_the_loop_and_queues_only_what_someone_lacks():
    old = Sender(CELL, plan_for())
    old.send(frame(10, 10, 10))
    old.send(frame(10, unserved=("b",)))
    old.acknowledge(0, {"a": False}, frames_ago=1)
    old.acknowledge(1, {"c": False}, frames_ago=1)  # It leaves, so nobody needs these again.
    new = old.replanned(plan_for("ba"))
    assert (new.frames_left, new.backlog["snr_offsets_db"].tolist()) == (98, [0, 0.25])
    assert new.backlog_bits.tolist() == [8 * 70]  # What b missed waits until it is served.
    assert new.send(frame(25)) == [(0, 0, 30, 55)]  # What only a lacks waits, since it is behind.
    new.acknowledge(2, {"a": False, "b": False, "c": False}, frames_ago=2)
    assert new.send(frame(500)) == [(0, 0, 0, 10), (0, 0, 20, 30), (0, 0, 55, 100)]
    assert new.replanned(plan_for("abc")).backlog_bits.tolist() == [800]  # Back, with nothing.


def test_bytes_sent_for_a_newcomer_are_not_sent_again_for_a_headset_that_had_them():
    old = Sender(CELL, plan_for("a"))
    old.send(frame(10))
    new = old.replanned(plan_for("ab"))
    assert new.send(frame(90, 10)) == [(0, 0, 10, 100), (1, 0, 0, 10)]  # The newcomer's own come last.
    new.acknowledge(1, {"a": False, "b": True})
    assert new.backlog_bits.tolist() == [0]
    new.acknowledge(0, {"a": False, "b": True})
    assert new.send(frame(500)) == [(0, 0, 10, 100)]


def test_a_receiver_keeps_what_it_has_and_what_was_still_on_its_way():
    old = Receiver(CELL, plan_for(), "a")
    old.receive(Chunk(0, 0, 0, 30), DATA[:30])
    new = old.replanned(plan_for("ad"))
    new.receive(Chunk(0, 0, 60, 100), DATA[60:])
    assert new.tiles() == {}
    old.receive(Chunk(1, 0, 30, 60), DATA[30:60])
    assert new.tiles() == {0: (1, DATA)}


def test_plans_and_schedules_that_do_not_belong_together_are_refused():
    plan, old = plan_for(), Sender(CELL, plan_for("a"))
    new = old.replanned(plan)
    for cause, call in {
        "sender: its plan was replaced": lambda: old.send(frame(10)),
        "schedule: expected one of plan": lambda: new.send(frame(10).model_copy(update={"plan_id": "other"})),
        "plan: expected the same gop": lambda: new.replanned(plan.model_copy(update={"gop": 1})),
        "plan: expected the same tile_bytes": lambda: Receiver(CELL, plan, "a").replanned(
            plan.model_copy(update={"tile_bytes": ((7,),)})
        ),
    }.items():
        with pytest.raises(InvalidInputError, match=f"^{cause}"):
            call()
    assert (new.frames_left, new.backlog_bits.tolist()) == (100, [800])


def test_a_skipped_frame_counts_in_frames_ago():
    sender = Sender(CELL, plan_for())
    sender.send(frame(1))
    sender.send(frame(2))
    sender.skip()
    with pytest.raises(InvalidInputError, match=r"^row: expected one of that frame's 0 rows"):
        sender.acknowledge(0, {"a": False})
    sender.acknowledge(0, {"a": False}, frames_ago=2)
    assert (sender.frames_left, sender.send(frame(2))) == (97, [(0, 0, 0, 1), (0, 0, 3, 4)])


@pytest.mark.parametrize("second", [False, True])
@pytest.mark.parametrize(("first", "offset_db", "left"), [(False, 0.9, 100), (True, -0.1, 90)])
def test_only_the_first_answer_for_a_row_counts(first, second, offset_db, left):
    sender = Sender(CELL, plan_for(), outer_loop=OuterLoop(CELL, step_db=0.9))
    sender.send(frame(10))
    for answer in (first, second):
        sender.acknowledge(0, {"a": answer})
    assert sender.backlog["snr_offsets_db"] == pytest.approx([offset_db, 0, 0])
    assert sender.backlog_bits.tolist() == [8 * left]


def test_a_first_nack_is_honoured_however_often_the_bytes_were_sent_for_another():
    """With NACKs alone. Headset b's first falls on a's eighth try, and its second is for the first frame."""
    sender = Sender(CELL, plan_for())
    sender.send(frame(98))
    for _ in range(8):
        assert sender.send(frame(2)) == [(0, 0, 98, 100)]
        sender.acknowledge(0, {"a": False})
    sender.acknowledge(0, {"b": False})
    sender.acknowledge(0, {"b": False}, frames_ago=8)
    assert sender.backlog_bits.tolist() == [8 * 98]
    assert sender.send(frame(500)) == [(0, 0, 0, 98)]


def test_what_an_unserved_headset_missed_is_owed_once_it_is_served():
    sender = Sender(CELL, plan_for())
    sender.send(frame(10, unserved=("a",)))
    assert sender.backlog_bits.tolist() == [8 * 90]
    assert sender.send(frame(20)) == [(0, 0, 0, 20)]


@pytest.mark.parametrize("acks", [True, False], ids=["ACKs", "NACKs alone"])
def test_a_headset_that_was_deaf_is_owed_everything_once_it_hears(acks):
    sender = Sender(CELL, plan_for())
    for count in range(1, 9):
        sender.send(frame(5))
        sender.acknowledge(0, {"a": False})
        assert sender.backlog_bits.tolist() == [800 if count < 8 else 8 * 60]
    for _ in range(1 if acks else 5):  # Until fewer than 8 of its last 12 frames are blank.
        assert sender.backlog_bits[0] <= 8 * 60
        sender.send(frame(5))
        sender.acknowledge(0, {"a": True} if acks else {})
    assert sender.backlog_bits.tolist() == [8 * (95 if acks else 75)]


@pytest.mark.parametrize(
    ("lost", "goes_first"),
    [({"a": 1}, True), ({"a": 2}, False), ({"a": 11, "b": 5}, True), ({"a": 12, "b": 5}, False)],
)
def test_a_headset_is_behind_once_it_has_lost_its_allowance_more_than_twice_the_median(lost, goes_first):
    sender = Sender(CELL, plan_for())
    sender.send(frame(*lost.values()))
    for row, user in enumerate(lost):
        sender.acknowledge(row, {user: False})
    assert (sender.send(frame(1)) == [(0, 0, 0, 1)]) == goes_first


def test_with_nacks_alone_a_raised_offset_falls_as_with_acks_but_stops_at_zero():
    loop = OuterLoop(CELL, step_db=0.9)
    sender = Sender(CELL, plan_for(), outer_loop=loop)
    for _ in range(2):
        sender.send(frame(1))
        sender.acknowledge(0, {"a": False, "b": False})
    sender.send(frame(1, 1, 1))
    for row in range(3):
        sender.acknowledge(row, {"b": True})
    assert loop.offsets_db("abc") == pytest.approx([1.5, 1.5, 0])
    for _ in range(20):
        sender.send(frame(1))
    assert loop.offsets_db("abc") == pytest.approx([0, 1.5, 0], abs=0.1 + 1e-9)


def test_a_raised_offset_fades_while_its_headset_is_unserved_or_turned_away():
    loop = OuterLoop(CELL, step_db=0.05)
    for user in "abd":
        loop.update(user, decoded=False)
    loop.update("c", decoded=True)
    plan = plan_for("abcd").model_copy(update={"messages": plan_for().messages})
    sender, offsets_db = Sender(CELL, plan, outer_loop=loop), []
    for _ in range(4):
        sender.send(frame(unserved=("a", "c")))
        offsets_db.append(loop.offsets_db("abcd"))
    expected = [[left, 0.05, -0.05 / 9, left] for left in (0.03, 0.01, 0, 0)]
    np.testing.assert_allclose(offsets_db, expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_backlog_is_what_someone_lacks_through_late_answers_and_replans(seed):
    """Against a set of bytes for each headset. No frame here is blank often enough to make one deaf."""
    random, ids, rows = np.random.default_rng(seed), "abc", []
    sender = Sender(CELL, plan_for(ids))

    def lacking():
        held = [set().union(*(sent for _, _, sent, heard in rows if user in heard)) for user in ids]
        return set(range(100)) - set.intersection(*held)

    for number in range(7):
        wanted, chunks = lacking(), sender.send(frame(*random.integers(1, 12, 3)))
        for row in range(3):
            sent = {byte for chunk in chunks if chunk.row == row for byte in range(chunk.start, chunk.stop)}
            assert sent <= wanted
            wanted -= sent
            rows.append((number, row, sent, set(ids)))
        if random.random() < 0.4:
            ids = "".join(random.permutation([*ids[1:], chr(ord("d") + number)]))
            sender = sender.replanned(plan_for(ids))
        for then, row, _, heard in rows:
            for user in sorted(heard):
                if random.random() < 0.1:
                    heard.remove(user)
                    sender.acknowledge(row, {user: False}, frames_ago=number - then)
        assert sender.backlog_bits.tolist() == [8 * len(lacking())]


def test_a_byte_that_spans_two_transmissions_goes_with_the_later_and_counts_in_part():
    sender = Sender(SHANNON, plan_for())
    assert sender.send(frame(1.5, 0.25, cell=SHANNON)) == [(0, 0, 0, 1)]
    assert sender.backlog_bits.tolist() == [8 * 98.25]
    assert sender.send(frame(0.25, cell=SHANNON)) == [(0, 0, 1, 2)]


@pytest.mark.parametrize(("short_by", "stop"), [(0.99e-6, 100), (1.01e-6, 99)])
def test_a_transmission_that_is_short_only_by_rounding_takes_the_last_byte(short_by, stop):
    assert Sender(SHANNON, plan_for()).send(frame(100 * (1 - short_by), cell=SHANNON)) == [(0, 0, 0, stop)]


@pytest.mark.parametrize(("gop_s", "frames"), [(0.01, 1), (0.019, 1), (0.02, 2), (0.29, 29)])
def test_frames_left_counts_the_whole_frames_of_a_gop_down_to_zero(gop_s, frames):
    sender = Sender(make_cell(grid=(1, 1), rates=(800,), video={"gop_s": gop_s}), plan_for())
    assert sender.frames_left == frames
    for _ in range(frames + 1):
        sender.skip()
    assert sender.frames_left == 0


@pytest.mark.parametrize(("floor_db", "ceiling_db"), [(0, 0), (-30, 30)])
def test_an_outer_loop_takes_its_limits_at_their_edges(floor_db, ceiling_db):
    loop = OuterLoop(CELL, step_db=30, floor_db=floor_db, ceiling_db=ceiling_db)
    for _ in range(10):
        loop.update("a", decoded=True)
        loop.update("b", decoded=False)
    assert loop.offsets_db("ab").tolist() == [floor_db, ceiling_db]
    for field, value in [
        ("floor_db", -30.1),
        ("floor_db", 0.1),
        ("ceiling_db", -0.1),
        ("step_db", -1),
        ("step_db", 0),
    ]:
        with pytest.raises(InvalidInputError, match=f"^{field}: "):
            OuterLoop(CELL, **{field: value})
