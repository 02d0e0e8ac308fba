"""The SNR at which the decoder loses one long block in ten, in Gaussian noise: the engine's thresholds."""

from statistics import fmean

import numpy as np
import torch

from tilecast.model.slots import McsTable
from tilecast.radio.coding import block_size_bits, threshold_db
from tilecast_sim.phy.transport import Transport
from tilecast_sim.phy.verdict import Threshold

BLOCKS = 400
_SIZE_BITS, _SYMBOLS, _ERROR_RATE = 8000, 12, 0.1
_STEP_DB = 0.08
_RANGE_DB, _HALVINGS = (-10.0, 30.0), 9


def measure(table: McsTable, mcs: int, rng: np.random.Generator, blocks: int = BLOCKS) -> Threshold:
    """By a staircase: a loss raises the SNR nine times as far as a success lowers it, so it rests at 10%.

    Bisection finds its start, and the first quarter of its steps is left out of the mean.
    """
    sizes = block_size_bits(mcs, 12 * _SYMBOLS * np.arange(1, 276), table)
    transport = Transport(mcs, int(abs(sizes - _SIZE_BITS).argmin()) + 1, _SYMBOLS, table)
    low_db, high_db = _RANGE_DB
    for _ in range(_HALVINGS):
        middle_db = (low_db + high_db) / 2
        low_db, high_db = (middle_db, high_db) if _is_lost(transport, middle_db, rng) else (low_db, middle_db)
    steps_db = [high_db]
    for _ in range(blocks):
        steps_db.append(steps_db[-1] + _STEP_DB * (_is_lost(transport, steps_db[-1], rng) - _ERROR_RATE))
    assumed_db = threshold_db(mcs, transport.size_bits, _ERROR_RATE, table)
    return Threshold(mcs, transport.size_bits, fmean(steps_db[blocks // 4 :]), assumed_db)


def _is_lost(transport: Transport, snr_db: float, rng: np.random.Generator) -> bool:
    payload = torch.from_numpy(rng.integers(2, size=transport.size_bits)).float()
    symbols, variance = transport.modulate(transport.encode(payload)), 10 ** (-snr_db / 10)
    noise = torch.view_as_complex(torch.from_numpy(rng.standard_normal((len(symbols), 2), np.float32)))
    llrs = transport.demodulate(symbols + (variance / 2) ** 0.5 * noise, torch.full([len(symbols)], variance))
    decoded = transport.decode(llrs)
    return decoded is None or not torch.equal(decoded, payload)
