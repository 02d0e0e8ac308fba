"""Frames of blocks that no solver made, on a channel so simple that every limit is known exactly.

User k hears antenna k alone, and message k is its own. A power of 1 W gives it 90 dB.
"""

import numpy as np

from tests.scheduling.slots.cells import slot_cell
from tilecast.check import check_schedule
from tilecast.model import Block, Message, Plan, Schedule, Transmissions, User
from tilecast.radio.coding import block_size_bits

USERS = tuple(User(id=f"u{k}", quality=1, tiles=()) for k in range(3))
BAND = 54
"""Thirteen groups of four resource blocks, and one of two."""
CSI = np.broadcast_to(np.eye(3, dtype=complex), (BAND, 3, 3))
NO_ROWS = Transmissions(
    subcarrier=[], message=[], power_w=[], rate_bps=[], beamformers=np.empty((0, 3), complex)
)


def cell_of(**policy):
    return slot_cell(3, BAND, **policy)


def plan_of(*rates_bps, **fields):
    rates_bps = (*rates_bps, 0.0, 0.0, 0.0)
    messages = [Message(users=(u.id,), parts=(), required_bps=rates_bps[k]) for k, u in enumerate(USERS)]
    return Plan(**{"gop": 0, "users": USERS, "messages": messages, **fields})


def symbols_of(slot):
    """Of a PDSCH in `DDDSU`, with ten downlink symbols in a special slot and one of control."""
    return 9 if slot % 5 == 3 else 13


def block(*ranges, slot=0, message=0, mcs=4, power_w=1e-6, beam=None, dmrs=1, table="qam256", **fields):
    """`dmrs` is the symbols that the DMRS takes."""
    ranges = ranges or ((0, 8),)
    used = [n for each in ranges for n in range(*each)]
    beam = np.eye(3)[message] if beam is None else beam
    return Block(
        slot=slot,
        message=message,
        resource_blocks=ranges,
        mcs=mcs,
        size_bits=int(block_size_bits(mcs, 12 * (symbols_of(slot) - dmrs) * len(used), table)),
        power_w=power_w,
        beamformers=np.broadcast_to(beam, (len({n // 4 for n in used}), 3)).astype(complex),
        **fields,
    )


def frame_of(*blocks, **claims):
    total_w = sum(b.power_w * b.num_resource_blocks * symbols_of(b.slot) / 14 / 20 for b in blocks)
    honest = {"gop": 0, "frame": 0, "total_power_w": total_w, "lower_bound_w": None, "unserved": ()}
    return Schedule(
        solver="hand", solve_ms=0, blocks=blocks, **{"transmissions": NO_ROWS, **honest, **claims}
    )


def check(*blocks, claims=None, plan=None, csi=CSI, frame=None, **policy):
    schedule = frame_of(*blocks, **(claims or {}))
    check_schedule(cell_of(**policy), plan or plan_of(), csi, schedule, **(frame or {}))
