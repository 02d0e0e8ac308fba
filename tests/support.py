"""Builders, and answers worked out independently of the product."""

import itertools

import numpy as np
import pytest

from tilecast.engine import Scheduler, plan_gop
from tilecast.model import Cell, User, check_schedule
from tilecast.model.link import MCS_TABLE

EFFICIENCY = np.array([order * rate / 1024 for order, rate in MCS_TABLE])


def make_cell(
    antennas=4, subcarriers=16, rates=(2e3, 5e3, 9e3), grid=(8, 4), radio=None, video=None, **policy
):
    return Cell(
        radio={
            "num_antennas": antennas,
            "num_subcarriers": subcarriers,
            "subcarrier_bandwidth_hz": 39e3,
            "noise_power_w": 1e-9,
            "csi_convention": "hermitian",
            **(radio or {}),
        },
        video={"tile_columns": grid[0], "tile_rows": grid[1], "tile_rates_bps": rates, **(video or {})},
        policy=policy,
    )


def make_users(count=3, qualities=(1, 1, 2), width=12, shift=4, tiles=32, **fields):
    """Users whose runs of tiles overlap their neighbours'."""
    return [
        User(
            id=f"u{k}",
            quality=qualities[k % len(qualities)],
            tiles=[(k * shift + t) % tiles for t in range(width)],
            **fields,
        )
        for k in range(count)
    ]


def fading(seed, *shape):
    random = np.random.default_rng(seed)
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def csi_for(cell, users, seed=0):
    return fading(seed, cell.radio.num_subcarriers, len(users), cell.radio.num_antennas)


def sinr(cell, plan, csi, schedule):
    """For each row of a schedule, the SINR of each served receiver, by plain loops."""
    sent, rows = schedule.transmissions, []
    for row, (n, m) in enumerate(zip(sent.subcarrier, sent.message, strict=True)):
        values = []
        for k, user in enumerate(plan.users):
            if user.id in plan.messages[m].users and user.id not in schedule.unserved:
                h = csi[n, k].conj() if cell.radio.csi_convention == "hermitian" else csi[n, k]
                heard = {
                    other: sent.power_w[other] * user.path_gain * abs(h @ sent.beamformers[other]) ** 2
                    for other in np.flatnonzero(sent.subcarrier == n)
                }
                values.append(heard.pop(row) / (cell.radio.noise_power_w + sum(heard.values())))
        rows.append(values)
    return rows


def assert_valid(cell, plan, csi, schedule, **backlog):
    """The one check that every scheduling test goes through."""
    check_schedule(cell, plan, csi, schedule, **backlog)
    sent = schedule.transmissions
    ratios = np.array([min(values) for values in sinr(cell, plan, csi, schedule)])
    if cell.policy.link == "shannon":
        bits = np.log1p(ratios) / np.log(2)
    else:
        bits = EFFICIENCY[sent.mcs] * (1 - cell.policy.nr.overhead) * 14 / 15
        assert (ratios * (1 + 1e-5) >= thresholds(cell)[sent.mcs]).all()
    assert (sent.rate_bps <= cell.radio.subcarrier_bandwidth_hz * bits * (1 + 1e-5)).all()
    assert sent.power_w.sum() <= (cell.policy.max_power_w or np.inf)
    for m, message in enumerate(plan.messages):
        if set(message.users) - set(schedule.unserved):
            short = 0 if schedule.shortfall_bps is None else schedule.shortfall_bps[m]
            delivered = sent.rate_bps[sent.message == m].sum()
            due = schedule.due_bps[m] if backlog else message.required_bps
            assert min(delivered, due) + short == pytest.approx(due, rel=1e-5)


def thresholds(cell):
    stated = cell.policy.nr.snr_thresholds_db
    return (
        10 ** (np.array(stated) / 10) if stated else (2**EFFICIENCY - 1) * 10 ** (cell.policy.nr.gap_db / 10)
    )


def solve(cell, users, csi):
    plan = plan_gop(cell, users, recent_csi=csi)
    schedule = Scheduler(cell, plan).schedule(csi)
    assert_valid(cell, plan, csi, schedule)
    return plan, schedule


def water_filling(costs, need):
    """The least power for `need` nats, by trying each number of wet subcarriers."""
    costs = np.sort([cost for cost in costs if cost < np.inf])
    for wet in range(len(costs), 0, -1):
        level = np.exp((need + np.log(costs[:wet]).sum()) / wet)
        if level >= costs[wet - 1]:
            return (level - costs[:wet]).sum()
    return np.inf


def best_assignment(cost, need, message_power=water_filling):
    """The least power over every way of giving each subcarrier to a message."""
    messages, subcarriers = cost.shape
    subsets = [[n for n in range(subcarriers) if bits >> n & 1] for bits in range(2**subcarriers)]
    table = np.array(
        [[message_power(cost[m, subset], need[m]) for subset in subsets] for m in range(messages)]
    )
    owners = np.array(list(itertools.product(range(messages), repeat=subcarriers)))
    return sum(table[m, (owners == m) @ 2 ** np.arange(subcarriers)] for m in range(messages)).min()


def relaxed_power(channels, streams, snr):
    """min Σ tr V_s over V_s ⪰ 0, where each row g has the SINR `snr` for its entry of `streams`, by CVXPY.

    The matrices are real and twice the size. CVXPY's Hermitian variables tie their blocks together by
    equalities, on which the interior-point method stalls short of its tolerance.
    """
    import cvxpy as cp

    matrices, constraints = [cp.Variable((2 * channels.shape[1],) * 2, PSD=True) for _ in set(streams)], []
    for g, own in zip(channels, streams, strict=True):
        parts = np.block([[g.real, -g.imag], [g.imag, g.real]])
        heard = [cp.trace(parts.T @ parts @ matrix) for matrix in matrices]
        constraints.append(heard.pop(own) / snr >= 1 + sum(heard))
    return cp.Problem(cp.Minimize(sum(map(cp.trace, matrices))), constraints).solve(cp.CLARABEL)


def relaxed_cost(channels):
    """The relaxation of one group's Q."""
    return relaxed_power(channels, [0] * len(channels), 1.0)
