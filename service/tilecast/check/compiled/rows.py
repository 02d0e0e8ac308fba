"""Whether a frame of transmissions passes `check.rows`."""

import math
from typing import NamedTuple

import numpy as np

from tilecast.check.base import TOLERANCE
from tilecast.kernels.jit import kernel, step
from tilecast.model import Cell, Plan, Schedule
from tilecast.model.arrays import (
    Beamformers,
    Bools2D,
    Complexes,
    Complexes3D,
    Floats,
    Floats1D,
    Floats2D,
    Ints1D,
)

_SURE = TOLERANCE / 2


class _Rows(NamedTuple):
    """A schedule's transmissions, in order of subcarrier."""

    subcarrier: Ints1D
    message: Ints1D
    power_w: Floats1D
    rate_bps: Floats1D
    beams: Beamformers


class _Demand(NamedTuple):
    receivers: Bools2D
    rate_bps: Floats1D
    bps_per_nat: float
    max_streams: int


class Screen:
    """For one plan's frames at Shannon's rates, when every user is reached and nothing falls short."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        rate_bps = np.array([message.required_bps for message in plan.messages], np.float64)
        bps_per_nat = cell.radio.subcarrier_bandwidth_hz / math.log(2)
        self._demand = _Demand(plan.receivers(), rate_bps, bps_per_nat, cell.policy.max_streams)
        self._applies, self._budget_w = cell.policy.schemes is None, cell.policy.max_power_w or math.inf

    def passes(self, channel: Complexes, margin: Floats, schedule: Schedule) -> bool:
        """For a frame with no backlog, from the results of `normalise` and `Margins.of`."""
        sent, bound_w = schedule.transmissions, schedule.lower_bound_w
        plain = schedule.due_bps is None and schedule.shortfall_bps is None and not schedule.unserved
        if not (self._applies and plain and sent.beamformers.dtype == np.complex64):
            return False
        rows = _Rows(sent.subcarrier, sent.message, sent.power_w, sent.rate_bps, sent.beamformers)
        power_w = _power_if_valid(channel, margin, rows, self._demand)
        stated = abs(schedule.total_power_w - power_w) <= _SURE * power_w
        within = max(power_w, schedule.total_power_w) <= self._budget_w
        return stated and within and (bound_w is None or 0 < bound_w <= min(power_w, schedule.total_power_w))


@kernel
def _power_if_valid(channel: Complexes3D, margin: Floats2D, rows: _Rows, demand: _Demand) -> float:
    """The total power, or NaN."""
    count, messages = len(rows.subcarrier), len(demand.rate_bps)
    if not count == len(rows.message) == len(rows.power_w) == len(rows.rate_bps) == len(rows.beams):
        return np.nan
    carried, first, power_w = np.zeros(messages), 0, 0.0
    for row in range(count):
        n, m = rows.subcarrier[row], rows.message[row]
        in_range = rows.subcarrier[first] <= n < len(channel) and n >= 0 and 0 <= m < messages
        if not (in_range and 0.0 <= rows.power_w[row] < np.inf and rows.rate_bps[row] >= 0.0):
            return np.nan
        if rows.beams.shape[1] != channel.shape[2] or not abs(_energy(rows.beams[row]) - 1.0) <= _SURE:
            return np.nan
        carried[m], power_w = carried[m] + rows.rate_bps[row], power_w + rows.power_w[row]
        if row + 1 == count or rows.subcarrier[row + 1] != n:
            streams = row + 1 - first
            held = margin[min(streams, len(margin)) - 1]
            if streams > demand.max_streams or not _decodable(
                channel[n], held, rows, demand, (first, row + 1)
            ):
                return np.nan
            if row + 1 < count and rows.subcarrier[row + 1] < n:
                return np.nan
            first = row + 1
    for m in range(messages):
        if not carried[m] >= demand.rate_bps[m] * (1.0 - _SURE):
            return np.nan
    return power_w


@step
def _decodable(channel: Complexes, held: Floats, rows: _Rows, demand: _Demand, span: tuple[int, int]) -> bool:
    """Whether each receiver on one subcarrier listens to just one row, and can decode it among the rest."""
    for row in range(span[0], span[1]):
        worst = np.inf
        for k in range(len(channel)):
            if demand.receivers[rows.message[row], k]:
                disturbance = 1.0
                for other in range(span[0], span[1]):
                    if other != row:
                        if demand.receivers[rows.message[other], k]:
                            return False
                        disturbance += (
                            rows.power_w[other] * (_heard(channel[k], rows.beams[other]) + held[k]) ** 2
                        )
                signal = max(_heard(channel[k], rows.beams[row]) - held[k], 0.0)
                worst = min(worst, rows.power_w[row] * signal**2 / disturbance)
        if not rows.rate_bps[row] <= math.log1p(worst) * demand.bps_per_nat * (1.0 + _SURE):
            return False
    return True


@step
def _heard(channel: Complexes, beam: Complexes) -> float:
    re = im = 0.0
    for m in range(len(beam)):
        g, w = channel[m], np.complex128(beam[m])
        re, im = re + (g.real * w.real - g.imag * w.imag), im + (g.real * w.imag + g.imag * w.real)
    return math.sqrt(re * re + im * im)


@step
def _energy(beam: Complexes) -> float:
    energy = 0.0
    for m in range(len(beam)):
        energy += np.float64(beam[m].real) ** 2 + np.float64(beam[m].imag) ** 2
    return energy
