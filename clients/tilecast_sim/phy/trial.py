"""One frame: a new audience and channel, the engine's schedule for them, and its blocks decoded."""

import numpy as np
import torch
from sionna.phy import config
from threadpoolctl import threadpool_limits

from tilecast.engine import Scheduler, plan_gop
from tilecast.model import Cell
from tilecast_client import from_sionna
from tilecast_sim.phy.air import Slot
from tilecast_sim.phy.channels import draw_paths, response
from tilecast_sim.phy.loads import Channel, Load
from tilecast_sim.phy.verdict import CONTROL_DB, CONTROL_EVERY, MENDING_DB, Count, Loss

_SAMPLED = 6
"""The subcarrier of each resource block that the engine is told of."""


def use_one_core() -> None:
    """The tensors are too small to gain from more, or from a GPU."""
    config.device = "cpu"
    torch.set_num_threads(1)
    threadpool_limits(1)


def try_frame(channel: Channel, load: Load, cell: Cell, rng: np.random.Generator) -> Count:
    """Decode every block for its weakest receiver, and for one other at random if it has more."""
    users = load.draw_users(rng)
    truth = from_sionna(response(*draw_paths(channel, len(users), rng)))
    csi = truth[_SAMPLED::12]
    plan = plan_gop(cell, users, 0, csi)
    schedule = Scheduler(cell, plan).schedule(csi)
    scale = np.sqrt([user.path_gain / cell.radio.noise_power_w for user in users])
    heard = torch.from_numpy(truth * scale[:, None]).to(torch.complex64)
    receivers = [np.flatnonzero(row).tolist() for row in plan.receivers()]
    count = Count(powers_w=[schedule.total_power_w], short_frames=int(schedule.shortfall_bps is not None))
    for number in sorted({block.slot for block in schedule.blocks}):
        blocks = [block for block in schedule.blocks if block.slot == number]
        slot = Slot(cell.policy, blocks, heard, rng)
        for index, block in enumerate(blocks):
            weakest = slot.weakest(index, receivers[block.message])
            others = [user for user in receivers[block.message] if user != weakest]
            for user in [weakest, *rng.permutation(others)[:1].tolist()]:
                seed = int(rng.integers(2**63))
                count.tries += 1
                if not slot.arrives(index, user, seed):
                    mended = next((db for db in MENDING_DB if slot.arrives(index, user, seed, db)), None)
                    count.losses.append(Loss(block.mcs, block.size_bits, slot.streams(index), mended))
            if len(count.schemes) % CONTROL_EVERY == 0:
                count.control_tries += 1
                count.control_losses += not slot.arrives(index, weakest, seed, -CONTROL_DB)
            count.schemes.append(block.mcs)
    return count
