"""Judge a solver of your own by Tilecast's physical check and its proven bound.

Needs the `tilecast` package. Put your method in `solve`.
"""

import numpy as np

from tilecast.engine import Scheduler, plan_gop
from tilecast.model import Plan, Schedule, Transmissions, User, Viewport, check_schedule
from tilecast.scenario.spec import PRESETS

cell = PRESETS["paper-fitted"].cell  # Its headsets hear hᴴw from a beam w.
radio = cell.radio


def solve(plan: Plan, csi: np.ndarray) -> Transmissions:
    """Deal out the subcarriers in turn, and beam along the strongest direction of each one's receivers."""
    ids = [user.id for user in plan.users]
    subcarriers = np.arange(radio.num_subcarriers)
    messages = subcarriers % len(plan.messages)
    rates_bps = (np.array([m.required_bps for m in plan.messages]) / np.bincount(messages))[messages]
    beams, powers_w = [], []
    for subcarrier, message, rate_bps in zip(subcarriers, messages, rates_bps, strict=True):
        heard = csi[subcarrier, [ids.index(user) for user in plan.messages[message].users]].conj()
        beam = np.linalg.svd(heard)[2][0].conj()
        snr = 2 ** (rate_bps / radio.subcarrier_bandwidth_hz) - 1
        beams.append(beam)
        powers_w.append(snr * radio.noise_power_w / np.min(np.abs(heard @ beam) ** 2))
    return Transmissions(
        subcarrier=subcarriers,
        message=messages,
        power_w=np.array(powers_w),
        rate_bps=rates_bps,
        beamformers=np.array(beams),
    )


users = [User(id=f"u{k}", quality=3, viewport=Viewport(yaw_deg=30 * k, pitch_deg=0)) for k in range(3)]
rng = np.random.default_rng(0)
shape = (radio.num_subcarriers, len(users), radio.num_antennas)
csi = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

plan = plan_gop(cell, users, recent_csi=csi)
tilecast = Scheduler(cell, plan).schedule(csi)
rows = solve(plan, csi)
own = Schedule(
    gop=plan.gop,
    frame=0,
    solver="own",
    total_power_w=rows.power_w.sum(),
    lower_bound_w=tilecast.lower_bound_w,  # It holds for any schedule of this plan and frame.
    solve_ms=0,
    unserved=(),
    transmissions=rows,
)
check_schedule(cell, plan, csi, own)  # Raises CheckError if a headset could not decode.

for schedule in (own, tilecast):
    print(f"{schedule.solver}: {schedule.total_power_w:.3g} W, {schedule.gap:.1%} above the bound")
