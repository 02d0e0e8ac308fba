"""How likely each headset is to lose each transport block, on the true channel in the middle of its slot."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tilecast.model import Block, Cell, Policy
from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.model.slots import SLOTS_PER_FRAME, SYMBOLS
from tilecast.scenario.air import TrueChannel
from tilecast_sim.headsets.code_blocks import error_rates
from tilecast_sim.headsets.combining import combined_sinr


class _Place(NamedTuple):
    """Where a block lies among the true channel's samples. Each field has shape [sample]."""

    widths: Ints
    """How many of the sample's resource blocks it takes."""
    bits: Ints
    """Which ones, as a bit for each."""
    beam: Ints
    """The row of its beamformers; any, where it takes none."""


def data_symbols(policy: Policy, slot: int) -> int:
    """What the control symbols and the DMRS leave. Counted here again, to owe nothing to the scheduler."""
    slots = policy.slots
    downlink = {"D": SYMBOLS, "S": slots.special_symbols}[slots.tdd_pattern[slot % len(slots.tdd_pattern)]]
    return downlink - slots.control_symbols - (1 if policy.max_streams <= 4 else 2)


def loss_chances(
    cell: Cell, blocks: Sequence[Block], listening: Bools, true: TrueChannel, path_gain: Floats
) -> Floats:
    """Shape [block, user], as `listening` is; 1 where a user does not listen.

    The slot's other blocks interfere, on every sample in which they share a resource block with this one.
    """
    sizes = len(true.knots[0]), true.resource_blocks_per_sample, cell.policy.slots.precoding_group
    places = [_place(block.resource_blocks, *sizes) for block in blocks]
    weights, beams = _distinct_beams(cell, blocks, places)
    heard = [_gains(knot, weights) for knot in true.knots]
    bits, amplitude = np.array([place.bits for place in places]), np.sqrt([block.power_w for block in blocks])
    chances, scale = np.ones(listening.shape), np.sqrt(path_gain / cell.radio.noise_power_w)
    for slot, in_slot in groupby(range(len(blocks)), lambda row: blocks[row].slot):
        knot, part = divmod(
            (slot + 0.5) / SLOTS_PER_FRAME[cell.radio.subcarrier_bandwidth_hz] * (len(heard) - 1), 1
        )
        early, late = heard[int(knot)], heard[min(int(knot) + 1, len(heard) - 1)]
        rows, symbols = list(in_slot), data_symbols(cell.policy, slot)
        for row in rows:
            streams = [row, *(other for other in rows if other != row and (bits[other] & bits[row]).any())]
            amplitudes = amplitude[streams, None] * (bits[streams] & bits[row] > 0)
            block, users = blocks[row], listening[row].nonzero()[0]
            sinr = combined_sinr(early, late, part, beams[streams], amplitudes, users, scale)
            chances[row, users] = error_rates(sinr, places[row].widths, symbols, block.mcs, block.size_bits)
    return chances


@lru_cache(1024)
def _place(ranges: tuple[tuple[int, int], ...], samples: int, step: int, group: int) -> _Place:
    taken = np.zeros(samples * step, np.int64)
    for start, stop in ranges:
        taken[start:stop] = 1
    by_sample = taken.reshape(samples, step)
    touched = np.unique(taken.nonzero()[0] // group)
    beam = np.minimum(np.searchsorted(touched, np.arange(samples) * step // group), len(touched) - 1)
    return _Place(by_sample.sum(axis=1), by_sample @ 2 ** np.arange(step), beam)


def _distinct_beams(cell: Cell, blocks: Sequence[Block], places: Sequence[_Place]) -> tuple[Complexes, Ints]:
    """Slots often repeat a beam. The weights [sample, beam, antenna] for y = hᵀw, and each block's beam."""
    numbers: dict[object, int] = {}
    weights: list[Complexes] = []
    beams = []
    for block, place in zip(blocks, places, strict=True):
        beams.append(numbers.setdefault((block.resource_blocks, block.beamformers.tobytes()), len(weights)))
        if beams[-1] == len(weights):
            weights.append(block.beamformers[place.beam])
    stacked = np.stack(weights, axis=1)
    return stacked.conj() if cell.radio.csi_convention == "hermitian" else stacked, np.array(beams)


def _gains(knot: Complexes, weights: Complexes) -> Complexes:
    """Shape [beam, user, port, sample]."""
    samples, users, ports, antennas = knot.shape
    gains = knot.reshape(samples, users * ports, antennas) @ weights.swapaxes(1, 2)
    return np.ascontiguousarray(gains.T, np.complex64).reshape(-1, users, ports, samples)
