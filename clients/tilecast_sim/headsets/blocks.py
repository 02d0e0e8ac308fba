"""How likely each headset is to lose each transport block, on the true channel."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from tilecast.model import Block, Cell
from tilecast.model.arrays import Bools, Complexes, Floats
from tilecast.radio.allowances import FLOOR
from tilecast.radio.coding import effective_db, threshold_db

_ERROR_RATES = np.concatenate([[0.999], np.linspace(0.95, 0.15, 9), np.geomspace(0.1, 1e-9, 17)])
"""Where the curve is tabulated. Past its ends a block always fails, or never."""


@lru_cache(1024)
def _curve_db(mcs: int, size_bits: int) -> Floats:
    return np.array([threshold_db(mcs, size_bits, rate) for rate in _ERROR_RATES.tolist()])


def error_rates(sinr: Floats, mcs: int, size_bits: int) -> Floats:
    """The model's own block error curve, with no margin, at SINRs of shape [resource block, receiver]."""
    level_db = effective_db(sinr + FLOOR * sinr.mean(axis=0) + 1e-30, mcs)
    return np.asarray(
        np.exp(np.interp(level_db, _curve_db(mcs, size_bits), np.log(_ERROR_RATES), 0, -np.inf))
    )


def loss_chances(
    cell: Cell, blocks: Sequence[Block], listening: Bools, csi: Complexes, path_gain: Floats
) -> Floats:
    """Shape [block, user], as `listening` is; 1 where a user does not listen.

    A slot's other blocks are noise. The channel holds still for the frame.
    """
    chances, scale = np.ones(listening.shape), path_gain / cell.radio.noise_power_w
    gains: dict[object, Floats] = {}  # Slots often repeat a beam.
    for _, in_slot in groupby(enumerate(blocks), lambda entry: entry[1].slot):
        heard = {}
        for row, block in in_slot:
            beam = block.resource_blocks, block.beamformers.tobytes()
            if beam not in gains:
                gains[beam] = _gains(cell, block, csi) * scale
            heard[row] = block.power_w * gains[beam]
        total = np.sum(list(heard.values()), axis=0)
        for row, own in heard.items():
            block = blocks[row]
            where = np.ix_(block.resource_block_indices, listening[row])
            sinr = own[where] / (1 + (total[where] - own[where]))
            chances[row, listening[row]] = error_rates(sinr, block.mcs, block.size_bits)
    return chances


def _gains(cell: Cell, block: Block, csi: Complexes) -> Floats:
    """|h · w|², shape [resource block, user]; 0 outside the block."""
    used, beams = block.resource_block_indices, np.zeros((len(csi), csi.shape[2], 1), np.complex64)
    groups = np.unique(used // cell.policy.slots.precoding_group, return_inverse=True)[1]
    beams[used, :, 0] = block.beamformers[groups]
    beams = beams.conj() if cell.radio.csi_convention == "hermitian" else beams
    return np.asarray(abs((csi @ beams)[..., 0]).astype(np.float64) ** 2)
