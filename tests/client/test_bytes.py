"""Bytes from a sender, through a real service's schedules, to receivers."""

from collections import defaultdict

import numpy as np
import pytest

from tests.support import csi_for, make_cell, make_users
from tilecast.errors import ConflictError, InvalidInputError, NotFoundError
from tilecast_client import Chunk, Receiver, Sender

pytestmark = pytest.mark.slow

CELL = make_cell(video={"gop_s": 0.1}, transcoding=True)
USERS = make_users(transcode_power_w=1e-12)
SIZES = np.random.default_rng(0).integers(1, 200, (32, 3))
BACKGROUND = bytes(range(150))


def read_tile(tile, quality):
    return np.random.default_rng([tile, quality]).bytes(SIZES[tile, quality - 1])


def send(client, name, *, by_backlog):
    client.put_cell(name, CELL)
    plan = client.plan_gop(name, 0, USERS, tile_bytes=SIZES, background_bytes=len(BACKGROUND))
    sender, sent = Sender(CELL, plan, read_tile, BACKGROUND), []
    while sender.frames_left:
        csi = csi_for(CELL, USERS, sender.frames_left)
        schedule = client.schedule(name, 0, csi, **(sender.backlog if by_backlog else {}))
        for chunk in sender.send(schedule):
            assert chunk.message == schedule.transmissions.message[chunk.row]
            assert chunk.stop - chunk.start <= schedule.transmissions.rate_bps[chunk.row] / 800 + 1
            sent.append((chunk, sender.data(chunk)))
    return plan, sent


def receive(plan, user, sent):
    receiver = Receiver(CELL, plan, user)
    for chunk, data in sent:
        receiver.receive(chunk, data)
    return receiver


@pytest.mark.parametrize("by_backlog", [True, False])
def test_every_headset_gets_its_own_tiles_byte_for_byte_in_any_order(client, name, by_backlog):
    plan, sent = send(client, name, by_backlog=by_backlog)
    for user in USERS:
        receiver = receive(plan, user.id, sent[::-1] + sent[:9])
        assert receiver.background() == BACKGROUND
        for tile in user.tiles:
            quality, data = receiver.tiles()[tile]
            assert quality >= user.quality
            assert data == read_tile(tile, quality)


def test_a_lost_transmission_costs_just_the_tiles_that_it_held(client, name):
    plan, sent = send(client, name, by_backlog=True)
    for number, (lost, _) in enumerate(sent):
        message = plan.messages[lost.message]
        owners = [None] * len(BACKGROUND) * message.background
        owners += [t for part in message.parts for t in part.tiles for _ in range(SIZES[t, part.quality - 1])]
        own = [entry for n, entry in enumerate(sent) if n != number and entry[0].message == lost.message]
        receiver = receive(plan, message.users[0], own)
        whole = {*receiver.tiles(), *[None] * (receiver.background() is not None)}
        assert whole == set(owners) - set(owners[lost.start : lost.stop])


def test_bytes_that_are_not_the_planned_ones_are_refused(client, name):
    plan, _ = send(client, name, by_backlog=False)
    with pytest.raises(InvalidInputError, match="background: the plan is for 150 bytes, got 0"):
        Sender(CELL, plan, read_tile)
    with pytest.raises(InvalidInputError, match="3 bytes cannot be 0 to 2"):
        Receiver(CELL, plan, plan.messages[0].users[0]).receive(Chunk(0, 0, 0, 2), b"abc")


def test_a_frame_may_plan_with_sizes_and_other_sizes_conflict(client, name):
    client.put_cell(name, CELL)
    csi = csi_for(CELL, USERS)
    for refused in ({"tile_bytes": SIZES[:5]}, {"backlog_bits": [1], "frames_left": 1}):
        with pytest.raises(InvalidInputError, match=next(iter(refused))):
            client.schedule(name, 0, csi, users=USERS, **refused)
    with pytest.raises(NotFoundError):
        client.get_plan(name, 0)
    first = client.schedule(name, 0, csi, users=USERS, tile_bytes=SIZES)
    assert client.schedule(name, 0, csi, users=USERS).total_power_w == first.total_power_w
    assert np.array_equal(client.plan_gop(name, 0, USERS, tile_bytes=SIZES).tile_bytes, SIZES)
    for other in ({}, {"tile_bytes": SIZES + 1}, {"tile_bytes": SIZES, "background_bytes": 1}):
        with pytest.raises(ConflictError, match="_bytes"):
            client.plan_gop(name, 0, USERS, **other)


@pytest.mark.parametrize("loss", [0, 0.2])
def test_headsets_that_join_leave_and_turn_get_their_files_and_no_byte_that_all_had(client, name, loss):
    """What each holds is followed here byte by byte. Answers come a frame late, so some cross a change."""
    joined = [*USERS, USERS[0].model_copy(update={"id": "late", "tiles": tuple(range(6, 18))})]
    turned = [USERS[0].model_copy(update={"tiles": tuple(range(2, 14))}), *joined[2:]]
    changes, sizes = {7: joined, 4: turned}, {"tile_bytes": SIZES, "background_bytes": len(BACKGROUND)}
    client.put_cell(name, CELL)
    plan, random = client.plan_gop(name, 0, USERS, **sizes), np.random.default_rng(0)
    sender = Sender(CELL, plan, read_tile, BACKGROUND)
    receivers, held, answers = {}, defaultdict(set), []

    def contents(message):
        parts = [(t, p.quality, SIZES[t, p.quality - 1]) for p in message.parts for t in p.tiles]
        parts = [(None, 0, len(BACKGROUND))] * message.background + parts
        return [(tile, quality, byte) for tile, quality, size in parts for byte in range(size)]

    for left in range(10, 0, -1):
        if left in changes:
            plan = client.plan_gop(name, 0, changes[left], replace=True, **sizes)
            with pytest.raises(ConflictError, match="plan_id"):
                client.schedule(name, 0, csi_for(CELL, plan.users), **sender.backlog)
            sender = sender.replanned(plan)
            receivers = {u.id: receivers[u.id].replanned(plan) for u in plan.users if u.id in receivers}
        receivers = {u.id: receivers.get(u.id) or Receiver(CELL, plan, u.id) for u in plan.users}
        for row, decoded in answers:
            sender.acknowledge(row, decoded)
        assert sender.frames_left == left
        if left in changes:
            lacking = [
                sum(any(b not in held[u] for u in m.users) for b in contents(m)) for m in plan.messages
            ]
            assert (sender.backlog_bits / 8).tolist() == lacking
            assert sum(lacking) < sum(len(contents(m)) for m in plan.messages)
        schedule = client.schedule(name, 0, csi_for(CELL, plan.users, left), **sender.backlog)
        answers = [
            (row, {user: left == 1 or random.random() >= loss for user in plan.messages[m].users})
            for row, m in enumerate(schedule.transmissions.message)
        ]
        for chunk in sender.send(schedule):
            decoded, carried = answers[chunk.row][1], contents(plan.messages[chunk.message])
            for user in filter(decoded.get, decoded):
                receivers[user].receive(chunk, sender.data(chunk))
                held[user].update(carried[chunk.start : chunk.stop])
    for user in turned:
        tiles = receivers[user.id].tiles()
        assert receivers[user.id].background() == BACKGROUND
        assert all(
            tiles[t][0] >= user.quality and tiles[t][1] == read_tile(t, tiles[t][0]) for t in user.tiles
        )
