"""What a real radio costs in power, and what its margin buys. These are not timings."""

from collections.abc import Iterator

import numpy as np

from tilecast.engine import Scheduler, plan_gop
from tilecast.model.arrays import Complexes
from tilecast.scenario.spec import Scenario, preset, variant
from tilecast.scenario.world import World
from tilecast.scheduling.schemes.search import scheme_counts
from tilecast_sim.bench.harness import Row, workload
from tilecast_sim.headsets.receiver import Receivers


def emulate(scenario: Scenario, gops: int) -> tuple[float, float]:
    """Schedule on the reported CSI and decode on the true channel; give the outage and the mean power."""
    world, outages, powers = World(scenario), [], []
    for gop in range(gops):
        plan = plan_gop(scenario.cell, world.users(gop))
        scheduler, receivers = Scheduler(scenario.cell, plan), Receivers(scenario.cell, plan)
        for reported, true in world.frames(gop):
            schedule = scheduler.schedule(reported)
            outages.append(receivers.receive(true, schedule).outages / len(plan.users))
            powers.append(schedule.total_power_w)
    return float(np.mean(outages)), float(np.mean(powers))


def rounded_power_w(scheduler: Scheduler, csi: Complexes) -> float:
    """The baseline for an NR link: keep the Shannon assignment, and take each message's lowest scheme."""
    cell, plan, schemes = scheduler.cell, scheduler.plan, scheduler.cell.policy.nr.schemes()
    useful_hz = cell.radio.subcarrier_bandwidth_hz * cell.policy.nr.useful
    radio = cell.radio.model_copy(update={"subcarrier_bandwidth_hz": useful_hz})
    shannon = cell.with_policy(link="shannon").model_copy(update={"radio": radio})
    sent = Scheduler(shannon, plan).schedule(csi).transmissions
    cost = np.bincount(sent.message, sent.power_w / np.expm1(np.log(2) * sent.rate_bps / useful_hz))
    need = (
        np.array([message.required_bps for message in plan.messages])
        * np.log(2)
        / cell.radio.subcarrier_bandwidth_hz
    )
    enough = scheme_counts(need, schemes) <= np.bincount(sent.message)[:, None]
    return float(cost @ np.where(enough, schemes.snr, np.inf).min(axis=1))


def measure() -> Iterator[Row]:
    channel = preset("nr-100mhz-real").channel
    error = {"variance": channel.error_variance, "outage": 0.01}
    bare_outage, bare_w = emulate(variant("paper", channel=dict(channel)), 100)
    outage, power_w = emulate(variant("paper", channel=dict(channel), policy={"csi_error": error}), 100)
    yield Row(
        "Outage / its 1% target, paper", outage / 0.01, f"{outage:.2%}; {bare_outage:.0%} with no margin", 1
    )
    yield Row("Power with / without the margin, paper", power_w / bare_w, "10,000 frames each")

    ratios = [
        gop.scheduler.schedule(csi).total_power_w / rounded_power_w(gop.scheduler, csi)
        for gop in workload(variant("nr-100mhz", policy={"link": "nr-256qam"}), gops=6, frames=5)
        for csi in gop.frames
    ]
    yield Row("NR power / rounded Shannon, nr-100mhz", float(np.mean(ratios)), f"worst {max(ratios):.2f}", 1)
