"""Whether a slot's blocks decode, as a headset would take them.

Its ports are combined, its channel is estimated, and each code block lies on its own stretch of the band.
`radio.allowances` covers what is not known of the channel.
"""

from collections.abc import Sequence

import numpy as np

from tilecast.check.base import require
from tilecast.check.placed import Placed
from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.radio.allowances import FLOOR, interference_factor, kept_gain
from tilecast.radio.coding import effective_db, estimated, threshold_db
from tilecast.radio.grid import Grid
from tilecast.radio.knowledge import Knowledge

_TOLERANCE_DB = 1e-4


def check_decodable(slot: Sequence[Placed], receivers: Bools, knowledge: Knowledge, grid: Grid) -> None:
    """Each receiver of each block takes the slot's other blocks as noise."""
    for placed in slot:
        if len(users := receivers[placed.block.message].nonzero()[0]):
            enough = spare_db(placed, slot, users, knowledge, grid).min() >= -_TOLERANCE_DB
            require(enough, f"a block of message {placed.block.message} is too fast for a receiver")


def spare_db(placed: Placed, slot: Sequence[Placed], users: Ints, knowledge: Knowledge, grid: Grid) -> Floats:
    """By how much each of these users' effective SINR passes what the block needs."""
    block, span, per_sample = placed.block, placed.span, grid.precoding_group // knowledge.samples
    gain, ports, branches, selectivity, leak, quantile, error_rate, extra_db = (
        each[users] for each in knowledge.allowances
    )
    samples = np.unique(span.used // per_sample)
    count, symbols = (
        int(grid.code_blocks[placed.kind, block.mcs, len(span.used)]),
        grid.elements[placed.kind] // 12,
    )
    diversity = 1 + max(len(span.used) * min(symbols / count, 1) - 1, 0) * selectivity
    needed_db = threshold_db(block.mcs, block.size_bits, float(error_rate.min()), grid.table)

    signal, unknown = _hear(placed, samples, users, knowledge)
    mean = np.vecdot(signal, signal).real + unknown
    share = unknown.sum(axis=1) / (mean.sum(axis=1) + FLOOR)
    kept, ripple = np.vectorize(kept_gain)(share, branches, diversity, quantile, 10 ** (needed_db / 10))
    exposure, disturbance = (
        np.vectorize(interference_factor)(branches, diversity, quantile),
        np.ones(mean.shape),
    )
    for other in slot:
        if other is not placed and span.mask & other.span.mask:
            shared = np.isin(samples, np.intersect1d(span.used, other.span.used) // per_sample)
            heard, its_unknown = _hear(other, samples[shared], users, knowledge)
            along, energy = abs(np.vecdot(signal[:, shared], heard)) ** 2, np.vecdot(heard, heard).real
            blind = unknown[:, shared] * energy / np.maximum(branches, 1)[:, None]
            combined = np.where(ports[:, None] > 1, (along + blind) / (mean[:, shared] + 1e-12), energy)
            snr = np.minimum(other.block.power_w * gain, 1e20)[:, None]
            disturbance[:, shared] += snr * (combined + exposure[:, None] * its_unknown + leak[:, None])
    sinr = np.minimum(block.power_w * gain, 1e20)[:, None] * (kept[:, None] * mean + FLOOR) / disturbance
    reached_db = effective_db(
        estimated(sinr.T, ports) + 1e-30,
        block.mcs,
        grid.table,
        symbols=symbols,
        count=count,
        unseen_db2=ripple,
    )
    return np.asarray(reached_db - needed_db - extra_db)


def _hear(placed: Placed, samples: Ints, users: Ints, knowledge: Knowledge) -> tuple[Complexes, Floats]:
    """h · w of a block's beams, shape [user, sample, port], and the mean gain of what is unknown."""
    rows = placed.span.groups.searchsorted(samples // knowledge.samples)
    beams = placed.block.beamformers[rows][:, knowledge.antennas].astype(np.complex128)
    variances, along = (
        knowledge.variances(users, samples),
        knowledge.modes[users].view(np.complex64) @ beams.T,
    )
    unknown = variances[..., -1] + np.vecdot(variances[..., :-1], abs(along.mT) ** 2)
    return (knowledge.rows(users, samples) @ beams[..., None])[..., 0], np.maximum(unknown, 0.0)
