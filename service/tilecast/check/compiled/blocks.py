"""Whether every receiver decodes its transport blocks, as `check.decoding` defines that."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from tilecast.check.placed import Beams, Placed
from tilecast.kernels.complex import dot
from tilecast.kernels.jit import builder, inline, kernel, step
from tilecast.kernels.simd import (
    WIDTH,
    Singles,
    Vector,
    Vectors,
    as_vectors,
    empty_lanes,
    log,
    maximum,
    splat,
    total,
)
from tilecast.model.arrays import Bools, Bools2D, Complexes, Floats, Floats1D, Floats2D, Ints, Ints2D
from tilecast.radio import allowances, coding
from tilecast.radio.allowances import FLOOR
from tilecast.radio.coding import LOWEST_DB, POINTS, SPREAD_LOSS, STEP_DB, TABLES, information, threshold_db
from tilecast.radio.grid import Grid
from tilecast.radio.knowledge import Knowledge

_kept_gain, _interference_factor = step(allowances.kept_gain), step(allowances.interference_factor)
_estimated = step(coding.estimated)
_SLOT, _BEAM, _MESSAGE, _WIDTH, _CODE_BLOCKS, _SYMBOLS, _CURVE = range(7)


class _Blocks(NamedTuple):
    """The blocks of a frame's distinct slots."""

    form: Ints2D
    """[block, column]"""
    power_w: Floats1D
    threshold_db: Floats1D
    samples: Bools2D
    """[block, sample of the band]"""
    overlap: Bools2D
    """[block, other block of its slot]"""
    receivers: Bools2D
    """[message, user]"""
    curves: Floats2D
    beams: Annotated[Complexes, np.complex64, 3]
    """[beam, precoding group, antenna]"""


class _Heard(NamedTuple):
    """By one user."""

    signal: Vectors
    """[beam, chunk, sample, port, re/im]"""
    energy: Vectors
    """[beam, chunk, sample]"""
    unknown: Vectors
    """[beam, chunk]"""
    inside: Vectors
    """[block, chunk, sample]: 1 where the block lies. It is the same for every user."""


def surely_decodable(
    slots: Sequence[Sequence[Placed]], receivers: Bools, beams: Beams, knowledge: Knowledge, grid: Grid
) -> bool:
    """If False, `check.decoding` decides."""
    placed = [(number, each) for number, slot in enumerate(slots) for each in slot]
    groups, order = knowledge.channel.shape[1] * WIDTH, TABLES[grid.table].order
    table = np.zeros((len(beams.distinct), groups, beams.antennas), np.complex64)
    for row, (_, its_groups, its_beams) in zip(table, beams.distinct, strict=True):
        row[its_groups] = its_beams
    error_rates = np.where(receivers, knowledge.allowances.error_rate, 0.5).min(axis=1, initial=0.5).tolist()
    samples, overlap = (
        np.zeros((len(placed), groups * knowledge.samples), bool),
        np.zeros((len(placed),) * 2, bool),
    )
    form, thresholds, first = [], [], 0
    for b, (slot, (block, kind, span, beam)) in enumerate(placed):
        count = grid.code_blocks[kind, block.mcs, len(span.used)]
        form.append(
            (
                slot,
                beam,
                block.message,
                len(span.used),
                count,
                grid.elements[kind] // 12,
                order[block.mcs] // 2 - 1,
            )
        )
        thresholds.append(threshold_db(block.mcs, block.size_bits, error_rates[block.message], grid.table))
        samples[b, span.groups if knowledge.samples == 1 else span.used] = True
        first = first if placed[first][0] == slot else b
        for other in range(first, b):
            overlap[b, other] = overlap[other, b] = span.mask & placed[other][1].span.mask != 0
    power_w = np.array([each.block.power_w for _, each in placed])
    return not placed or _all_decode(
        knowledge,
        _Blocks(
            np.array(form), power_w, np.array(thresholds), samples, overlap, receivers, information(), table
        ),
    )


@kernel
def _all_decode(knowledge: Knowledge, blocks: _Blocks) -> bool:
    users, chunks, samples, ports, _, _ = knowledge.channel.shape
    count, distinct = len(blocks.form), len(blocks.beams)
    beams, inside = _in_lanes(blocks, knowledge.antennas, chunks, samples)
    heard = _Heard(
        as_vectors(empty_lanes((distinct, chunks, samples, ports, 2))),
        as_vectors(empty_lanes((distinct, chunks, samples))),
        as_vectors(empty_lanes((distinct, chunks))),
        as_vectors(inside),
    )
    decibels, carried, known = (
        empty_lanes((chunks, samples)),
        np.empty(chunks * samples * WIDTH + 1),
        np.empty(distinct, np.int64),
    )
    for beam in range(distinct):
        known[beam] = -1
    for k in range(users):
        for b in range(count):
            if not blocks.receivers[blocks.form[b, _MESSAGE], k]:
                continue
            for other in range(count):
                beam = blocks.form[other, _BEAM]
                if (other == b or blocks.overlap[b, other]) and known[beam] != k:
                    known[beam] = k
                    _hear(knowledge, k, as_vectors(beams)[beam], heard, beam)
            loss = _fill_sinr(knowledge, blocks, heard, (b, k), as_vectors(decibels))
            required_db = blocks.threshold_db[b] + knowledge.allowances.extra_db[k]
            if not _carries(decibels, blocks, b, (loss, required_db), carried):
                return False
    return True


@builder
def _in_lanes(blocks: _Blocks, antennas: Ints, chunks: int, samples: int) -> tuple[Singles, Singles]:
    """The beams on these antennas, [beam, chunk, 2 × antenna]; and each block's samples."""
    (distinct, groups, _), count = blocks.beams.shape, len(antennas)
    beams, inside = (
        empty_lanes((distinct, chunks, 2 * count)),
        empty_lanes((len(blocks.form), chunks, samples)),
    )
    for group in range(groups):
        for beam in range(distinct):
            for m in range(count):
                weight, into = blocks.beams[beam, group, antennas[m]], beams[beam, group // WIDTH]
                into[2 * m, group % WIDTH], into[2 * m + 1, group % WIDTH] = weight.real, weight.imag
        for b in range(len(inside)):
            for j in range(samples):
                inside[b, group // WIDTH, j, group % WIDTH] = blocks.samples[b, group * samples + j]
    return beams, inside


@step
def _hear(knowledge: Knowledge, k: int, beams: Vectors, heard: _Heard, beam: int) -> None:
    channel, variance, modes = (
        as_vectors(knowledge.channel)[k],
        as_vectors(knowledge.variance)[k],
        knowledge.modes[k],
    )
    for chunk in range(len(channel)):
        unknown = variance[chunk, len(modes)]
        for i in range(knowledge.ranks[k]):
            re, im = dot(modes[i], beams[chunk])
            unknown += variance[chunk, i] * (re * re + im * im)
        heard.unknown[beam, chunk] = maximum(unknown, 0.0)
        for j in range(channel.shape[1]):
            energy, signal = splat(0.0), heard.signal[beam, chunk, j]
            for port in range(int(knowledge.allowances.ports[k])):
                re, im = dot(channel[chunk, j, port], beams[chunk])
                signal[port, 0], signal[port, 1], energy = re, im, energy + re * re + im * im
            heard.energy[beam, chunk, j] = energy


@step
def _fill_sinr(
    knowledge: Knowledge,
    blocks: _Blocks,
    heard: _Heard,
    who: tuple[int, int],
    decibels: Vectors,
) -> float:
    """Returns the decibels that are lost to their spread."""
    (b, k), allowed, (chunks, samples) = who, knowledge.allowances, decibels.shape
    inside = heard.inside
    beam, means, unknowns, count = blocks.form[b, _BEAM], splat(0.0), splat(0.0), splat(0.0)
    for chunk in range(chunks):
        for j in range(samples):
            count, unknowns = (
                count + inside[b, chunk, j],
                unknowns + inside[b, chunk, j] * heard.unknown[beam, chunk],
            )
            means += inside[b, chunk, j] * (heard.energy[beam, chunk, j] + heard.unknown[beam, chunk])
            decibels[chunk, j] = splat(1.0)
    width = blocks.form[b, _WIDTH] * min(blocks.form[b, _SYMBOLS] / blocks.form[b, _CODE_BLOCKS], 1.0)
    odds = allowed.branches[k], 1.0 + max(width - 1.0, 0.0) * allowed.selectivity[k], allowed.fade_quantile[k]
    kept, ripple = _kept_gain(
        total(unknowns) / (total(means) + FLOOR),
        *odds,
        math.exp(blocks.threshold_db[b] * (math.log(10) / 10)),
    )
    for other in range(len(blocks.form)):
        if blocks.overlap[b, other]:
            its, snr, exposure = (
                blocks.form[other, _BEAM],
                min(blocks.power_w[other] * allowed.gain[k], 1e20),
                _interference_factor(*odds),
            )
            for chunk in range(chunks):
                for j in range(samples):
                    leaked = _combined(
                        heard, (beam, its), (chunk, j), int(allowed.ports[k]), allowed.branches[k]
                    )
                    leaked += exposure * heard.unknown[its, chunk] + allowed.leak[k]
                    decibels[chunk, j] = decibels[chunk, j] + snr * inside[other, chunk, j] * leaked
    snr, sums, squares = min(blocks.power_w[b] * allowed.gain[k], 1e20), splat(0.0), splat(0.0)
    for chunk in range(chunks):
        for j in range(samples):
            sinr = (
                snr
                * (kept * (heard.energy[beam, chunk, j] + heard.unknown[beam, chunk]) + FLOOR)
                / decibels[chunk, j]
            )
            decibels[chunk, j] = log(_estimated(sinr, allowed.ports[k]) + 1e-30) * (10 / math.log(10))
            sums += inside[b, chunk, j] * decibels[chunk, j]
    mean = total(sums) / total(count)
    for chunk in range(chunks):
        for j in range(samples):
            squares += inside[b, chunk, j] * (decibels[chunk, j] - mean) * (decibels[chunk, j] - mean)
    return SPREAD_LOSS * math.sqrt(total(squares) / total(count) + ripple)


@inline
def _combined(
    heard: _Heard, beams: tuple[int, int], place: tuple[int, int], ports: int, branches: float
) -> Vector:
    """The known gain of the second beam, at the output of the combiner for the first."""
    (wanted, other), (chunk, j) = beams, place
    if ports == 1:
        return heard.energy[other, chunk, j]
    signal, leaked, re, im = (
        heard.signal[wanted, chunk, j],
        heard.signal[other, chunk, j],
        splat(0.0),
        splat(0.0),
    )
    for port in range(ports):
        re = re + signal[port, 0] * leaked[port, 0] + signal[port, 1] * leaked[port, 1]
        im = im + signal[port, 0] * leaked[port, 1] - signal[port, 1] * leaked[port, 0]
    blind = heard.unknown[wanted, chunk] * heard.energy[other, chunk, j] * (1.0 / max(branches, 1.0))
    return (re * re + im * im + blind) / (
        heard.energy[wanted, chunk, j] + heard.unknown[wanted, chunk] + 1e-12
    )


@step
def _carries(
    decibels: Singles, blocks: _Blocks, b: int, levels_db: tuple[float, float], carried: Floats
) -> bool:
    """Whether each code block has the information that the required SINR gives."""
    curve, (chunks, samples, _), count, so_far = blocks.curves[blocks.form[b, _CURVE]], decibels.shape, 0, 0.0
    used, n, (loss, required_db) = blocks.samples[b], 0, levels_db
    for chunk in range(chunks):
        for lane in range(WIDTH):
            for j in range(samples):
                if used[n]:
                    carried[count], count = so_far, count + 1
                    so_far += _information(curve, decibels[chunk, j, lane] - loss)
                n += 1
    carried[count], code_blocks, before = so_far, blocks.form[b, _CODE_BLOCKS], 0.0
    stretch = blocks.form[b, _SYMBOLS] * count / code_blocks
    needed = stretch * _information(curve, required_db)
    for code_block in range(1, code_blocks + 1):
        laps = math.floor(code_block * stretch / count)
        place = min(max(code_block * stretch - laps * count, 0.0), count - 1e-9)
        sample = int(place)
        edge = laps * so_far + carried[sample] + (place - sample) * (carried[sample + 1] - carried[sample])
        if not edge - before >= needed:
            return False
        before = edge
    return LOWEST_DB < required_db < LOWEST_DB + STEP_DB * (POINTS - 2)


@inline
def _information(curve: Floats, decibels: float) -> float:
    place = min(max((decibels - LOWEST_DB) * (1 / STEP_DB), 0.0), POINTS - 1.001)
    below = np.uint32(place)
    carried: float = curve[below] + (curve[below + np.uint32(1)] - curve[below]) * (place - below)
    return carried
