"""One frame: a new audience and channel, the engine's schedule for them, and its blocks decoded."""

import numpy as np
import torch
from sionna.phy import config
from threadpoolctl import threadpool_limits

from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.model import Cell, Plan, Schedule, User
from tilecast.model.arrays import Complexes
from tilecast.model.slots import FRAME_S
from tilecast.scenario.sounder import Sounder
from tilecast.scenario.spec import Soundings
from tilecast_sim.phy.air import Slot
from tilecast_sim.phy.channels import Response, draw_paths
from tilecast_sim.phy.loads import Channel, Load
from tilecast_sim.phy.verdict import CONTROL_DB, CONTROL_EVERY, MENDING_DB, Count, Loss

_SAMPLED = 6
"""The subcarrier of each resource block that the engine is told of."""
_SLOT_S = 5e-4
_LEARNING_FRAMES, _JUDGED_FRAME = 32, 40


def use_one_core() -> None:
    """The tensors are too small to gain from more, or from a GPU."""
    config.device = "cpu"
    torch.set_num_threads(1)
    threadpool_limits(1)


def try_frame(channel: Channel, load: Load, cell: Cell, rng: np.random.Generator) -> Count:
    """Decode every block for its weakest receiver, and for one other at random if it has more."""
    users, start_s = load.draw_users(rng), _JUDGED_FRAME * FRAME_S if load.soundings else 0.0
    duration_s = start_s + FRAME_S if load.soundings else 0.0
    response = Response(
        *draw_paths(
            channel, len(users), rng, ports=load.ports, speeds_m_s=load.speeds_m_s, duration_s=duration_s
        )
    )
    if load.soundings:
        plan, schedule = _tracked(cell, users, response, load.soundings, rng)
    else:
        csi = response.at(0.0, slice(_SAMPLED, None, 12))[:, :, 0].numpy()
        plan = plan_gop(cell, users, 0, csi)
        schedule = Scheduler(cell, plan).schedule(csi)
    scale = torch.tensor([user.path_gain / cell.radio.noise_power_w for user in users]).sqrt()[:, None, None]
    correlation = response.correlation(12 * cell.policy.slots.precoding_group)
    receivers = [np.flatnonzero(row).tolist() for row in plan.receivers()]
    count = Count(powers_w=[schedule.total_power_w], short_frames=int(schedule.shortfall_bps is not None))
    for number in sorted({block.slot for block in schedule.blocks}):
        blocks = [block for block in schedule.blocks if block.slot == number]
        heard = response.at(start_s + (number + 0.5) * _SLOT_S) * scale
        slot = Slot(cell.policy, blocks, heard, correlation, rng)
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


def _tracked(
    cell: Cell, users: list[User], response: Response, settings: Soundings, rng: np.random.Generator
) -> tuple[Plan, Schedule]:
    """Play a cell that gets only soundings, plan again once it has learnt, and give the judged frame."""
    group, count = 12 * cell.policy.slots.precoding_group, 12 * cell.radio.num_subcarriers
    middles = (torch.arange(0, count, group) + group // 2).clamp(max=count - _SAMPLED)

    def measure(user: int, time_s: float) -> Complexes:
        return np.asarray(response.at(time_s, middles, slice(user, user + 1))[:, 0].numpy())

    path_gain = np.array([user.path_gain for user in users])
    sounder = Sounder(settings, cell, measure, path_gain, int(rng.integers(2**31)))
    tracker, names = Tracker(cell), dict(enumerate(user.id for user in users))
    for frame in range(1, _JUDGED_FRAME + 1):
        if frame in (1, _LEARNING_FRAMES):
            scheduler = Scheduler(cell, plan_gop(cell, users, frame // _LEARNING_FRAMES, tracker), tracker)
        soundings = sounder.before(frame, names, rng)
        schedule = scheduler.schedule(None, frame, time_s=frame * FRAME_S, soundings=soundings)
    return scheduler.plan, schedule
