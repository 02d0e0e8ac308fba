"""Whether every receiver decodes its transport blocks, as `check.blocks` defines that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tilecast.check.blocks import Beams, Placed
from tilecast.kernels.jit import builder, kernel, step
from tilecast.kernels.simd import WIDTH, Singles, as_vectors, empty_lanes, log
from tilecast.model.arrays import Bools, Bools2D, Complexes, Floats, Floats1D, Floats2D, Floats3D, Ints1D
from tilecast.radio.allowances import FLOOR, Allowances
from tilecast.radio.coding import LOWEST_DB, ORDER, POINTS, SPREAD_LOSS, STEP_DB, information


class _Blocks(NamedTuple):
    """Those of one slot are adjacent."""

    slot: Ints1D
    beam: Ints1D
    start: Ints1D
    stop: Ints1D
    power_w: Floats1D
    receivers: Bools2D
    """[block, user], as are the next four."""
    kept: Floats2D
    held: Floats2D
    leak: Floats2D
    required_db: Floats2D
    curves: Floats2D
    """[block, point]: the information of its modulation."""
    group_size: int
    """The resource blocks that have one beam."""


def surely_decodable(
    slots: Sequence[Sequence[Placed]],
    receivers: Bools,
    beams: Beams,
    channel: Complexes,
    allowances: Allowances,
) -> bool:
    """False too if any block has several ranges."""
    placed = [(number, each) for number, own in enumerate(slots) for each in own]
    if not placed or any(len(each.block.resource_blocks) > 1 for _, each in placed):
        return False
    columns = [(slot, beam, *b.resource_blocks[0], b.message, b.mcs) for slot, (b, _, beam) in placed]
    slot, beam, start, stop, message, mcs = np.array(list(zip(*columns, strict=True)))
    kept, held, leak = allowances.of_block((stop - start)[:, None])
    blocks = _Blocks(
        *(slot, beam, start, stop),
        np.array([each.block.power_w for _, each in placed]),
        receivers[message],
        *(np.tile(kept, (len(placed), 1)), held, leak),
        np.array([allowances.required_db(each.block.mcs, each.block.size_bits) for _, each in placed]),
        information()[ORDER[mcs] // 2 - 1],
        beams.group_size,
    )
    return _all_decode(
        channel.view(np.float64),
        allowances.gain,
        beams.table(len(channel), channel.shape[2]).view(np.float64),
        blocks,
    )


@kernel
def _all_decode(channel: Floats3D, gain: Floats1D, beams: Floats3D, blocks: _Blocks) -> bool:
    """Real and imaginary parts are interleaved."""
    heard, sinr = _hear(channel, gain, beams, blocks), empty_lanes((-(-len(channel) // WIDTH),))
    flat, vectors = sinr.reshape(-1), as_vectors(sinr)
    for n in range(len(flat)):
        flat[n] = 1.0
    for b in range(len(blocks.slot)):
        for k in range(len(gain)):
            if blocks.receivers[b, k]:
                _fill_sinr(heard, blocks, (b, k), gain[k], flat)
                for chunk in range(len(vectors)):
                    vectors[chunk] = log(vectors[chunk]) * (10 / math.log(10))
                if not _carries(
                    flat[blocks.start[b] : blocks.stop[b]], blocks.curves[b], blocks.required_db[b, k]
                ):
                    return False
    return True


@builder
def _hear(channel: Floats, gain: Floats, beams: Floats, blocks: _Blocks) -> Singles:
    """|g · w|² / gain, shape [beam, user, resource block], if the user listens in a slot with that beam."""
    count, users, length = channel.shape
    wanted, heard = np.zeros((users, len(beams)), np.bool_), np.empty((len(beams), users, count), np.float32)
    for b in range(len(blocks.slot)):
        for other in range(len(blocks.slot)):
            for k in range(users if blocks.slot[other] == blocks.slot[b] else 0):
                wanted[k, blocks.beam[other]] |= blocks.receivers[b, k]
    real, imaginary = np.empty((len(beams), length)), np.empty((len(beams), length))
    size = blocks.group_size
    for n in range(count):
        for beam in range(0 if n % size else len(beams)):
            for m in range(0, length, 2):
                re, im = beams[beam, n // size, m], beams[beam, n // size, m + 1]
                real[beam, m], real[beam, m + 1], imaginary[beam, m], imaginary[beam, m + 1] = re, -im, im, re
        for k in range(users):
            for beam in range(len(beams)):
                if wanted[k, beam]:
                    re = im = 0.0
                    for m in range(length):
                        re, im = (
                            re + channel[n, k, m] * real[beam, m],
                            im + channel[n, k, m] * imaginary[beam, m],
                        )
                    heard[beam, k, n] = (re * re + im * im) / gain[k]
    return heard


@step
def _fill_sinr(heard: Singles, blocks: _Blocks, who: tuple[int, int], gain: float, sinr: Singles) -> None:
    b, k = who
    start, stop, mean = blocks.start[b], blocks.stop[b], 0.0
    own, into = heard[blocks.beam[b], k, start:stop], sinr[start:stop]
    for n in range(len(into)):
        into[n], mean = 1.0, mean + own[n]
    for other in range(len(blocks.slot)):
        if other != b and blocks.slot[other] == blocks.slot[b]:
            leaked, snr = heard[blocks.beam[other], k], blocks.power_w[other] * gain
            for n in range(max(start, blocks.start[other]), min(stop, blocks.stop[other])):
                sinr[n] += snr * (leaked[n] + blocks.leak[b, k])
    kept = blocks.kept[b, k] * max(1.0 - blocks.held[b, k] / math.sqrt(mean / len(own) + FLOOR), 0.0) ** 2
    snr = min(blocks.power_w[b] * gain, 1e20)
    for n in range(len(into)):
        into[n] = max((own[n] * kept + FLOOR) * snr / into[n], 1e-36)


@step
def _carries(decibels: Singles, curve: Floats, required_db: float) -> bool:
    mean = square = carried = 0.0
    for n in range(len(decibels)):
        mean, square = mean + decibels[n], square + np.float64(decibels[n]) ** 2
    loss = SPREAD_LOSS * math.sqrt(max(square / len(decibels) - (mean / len(decibels)) ** 2, 0.0))
    for n in range(len(decibels)):
        carried += _information(curve, decibels[n] - loss)
    in_table = LOWEST_DB < required_db < LOWEST_DB + STEP_DB * (POINTS - 2)
    return in_table and carried >= len(decibels) * _information(curve, required_db)


@step
def _information(curve: Floats, decibels: float) -> float:
    place = min(max((decibels - LOWEST_DB) * (1 / STEP_DB), 0.0), POINTS - 1.001)
    below = np.uint32(place)
    carried: float = curve[below] + (curve[below + np.uint32(1)] - curve[below]) * (place - below)
    return carried
