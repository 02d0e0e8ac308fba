"""Steps 1–5 of Algorithm 2: the convex-concave iteration on Problem 5."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from tilecast.model.arrays import Complexes, Floats
from tilecast.reference.beams import span
from tilecast.reference.conic import solve
from tilecast.scheduling.assignment.pricing import clearing_price, rent

MOST_ITERATIONS = 30
TOLERANCE = 1e-3
"""The iteration ends when it saves less than this fraction of the power."""


class Stationary(NamedTuple):
    """Where the iteration ended."""

    beams: list[Complexes]
    """W of each message, shape [subcarrier, antenna], at any scale."""
    objective_w: list[float]
    """The time-shared power at the start and after each iteration."""


def iterate(channels: list[Complexes], need: Floats) -> Stationary:
    """Run from a random feasible point.

    Args:
        channels: For each message, its receivers' channels, shape [subcarrier, receiver, antenna].
    """
    program = _Program(channels, need)
    weights, objective_w = program.random_start(), []
    objective_w.append(program.power_w(weights))
    for _ in range(MOST_ITERATIONS):
        weights = program.solve_near(weights)
        objective_w.append(program.power_w(weights))
        if objective_w[-1] > objective_w[-2] * (1 - TOLERANCE):
            break
    return Stationary(program.beams(weights), objective_w)


class _Program:
    """Problem 5 over the (message, subcarrier) pairs that reach all their receivers.

    Each message's W is in its receivers' span, and in units that give its weakest receiver the SNR it can
    expect, so the numbers that the solver sees are near 1 at any load.
    """

    def __init__(self, channels: list[Complexes], need: Floats) -> None:
        subcarriers = len(channels[0])
        self._bases = [span(rows) for rows in channels]
        self._usable = [np.flatnonzero(np.abs(rows).sum(axis=2).min(axis=1)) for rows in channels]
        reduced = [
            (rows @ basis)[usable]
            for rows, basis, usable in zip(channels, self._bases, self._usable, strict=True)
        ]
        weakest = np.array([np.median((np.abs(rows) ** 2).sum(axis=2).min(axis=1)) for rows in reduced])
        typical = -np.log(weakest)
        self._nats = rent(typical, need, clearing_price(typical, need, subcarriers))[0]
        blocks = [
            block for rows, gain in zip(reduced, weakest, strict=True) for block in rows / np.sqrt(gain)
        ]
        self._hear = sparse.block_diag(blocks, format="csr")
        self._pair_of_row = np.repeat(np.arange(len(blocks)), [block.shape[0] for block in blocks])
        self._pair_of_weight = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        self._message = np.repeat(np.arange(len(need)), [len(usable) for usable in self._usable])
        self._unit_w = (np.expm1(self._nats) / weakest)[self._message][self._pair_of_weight]
        self._row_gain = np.concatenate([(np.abs(block) ** 2).sum(axis=1) for block in blocks]).clip(1.0)
        self._subcarrier = np.concatenate(self._usable)
        self._need = need
        self._build()

    def _build(self) -> None:
        rows, size = self._hear.shape
        pairs = len(self._message)
        self._re, self._im = cp.Variable(size), cp.Variable(size)
        self._slope_re, self._slope_im, self._offset = (cp.Parameter(rows) for _ in range(3))
        fraction, nats, snr = cp.Variable(pairs), cp.Variable(pairs, nonneg=True), cp.Variable(pairs)
        heard_re = self._hear.real @ self._re - self._hear.imag @ self._im
        heard_im = self._hear.imag @ self._re + self._hear.real @ self._im
        tangent = cp.multiply(self._slope_re, heard_re) + cp.multiply(self._slope_im, heard_im) - self._offset
        usual = self._nats[self._message]
        scaled = cp.multiply(np.exp(-usual), fraction) - cp.multiply(np.expm1(-usual), snr)
        constraints = [
            cp.ExpCone(nats - cp.multiply(usual, fraction), fraction, scaled),
            (snr[self._pair_of_row] - tangent) / np.sqrt(self._row_gain) <= 0,  # With the cone, [24].
            _summing(self._subcarrier) @ fraction <= 1,  # [2]
            _summing(self._message) @ nats >= self._need,  # [7]
        ]
        price = np.sqrt(self._unit_w / self._unit_w.max())
        weighted = cp.hstack([cp.multiply(price, self._re), cp.multiply(price, self._im)])
        self._problem = cp.Problem(cp.Minimize(cp.norm(weighted)), constraints)

    def random_start(self) -> Complexes:
        """Random beams, each message on every subcarrier for its fraction of the time."""
        weights = np.random.default_rng(0).normal(size=2 * len(self._unit_w)).view(np.complex128)
        weakest = np.full(len(self._message), np.inf)
        np.minimum.at(weakest, self._pair_of_row, np.abs(self._hear @ weights) ** 2)
        width = self._need / self._nats
        fraction, count = (width / width.sum())[self._message], np.bincount(self._message)[self._message]
        snr = np.expm1(self._need[self._message] / (fraction * count)) / np.expm1(self._nats[self._message])
        start: Complexes = weights * np.sqrt(fraction * snr / weakest)[self._pair_of_weight]
        return start

    def solve_near(self, weights: Complexes) -> Complexes:
        """Solve with |g · W|² replaced by its tangent at `weights`."""
        heard = self._hear @ weights
        self._slope_re.value, self._slope_im.value = 2 * heard.real, 2 * heard.imag
        self._offset.value = np.abs(heard) ** 2
        solve(self._problem, "Problem 5", cp.ECOS, cp.CLARABEL, reuse=False)
        return np.asarray(self._re.value + 1j * self._im.value)

    def power_w(self, weights: Complexes) -> float:
        return float(self._unit_w @ np.abs(weights) ** 2)

    def beams(self, weights: Complexes) -> list[Complexes]:
        beams: list[Complexes] = []
        for m, (basis, usable) in enumerate(zip(self._bases, self._usable, strict=True)):
            reduced = np.zeros((len(basis), basis.shape[2], 1), np.complex128)
            reduced[usable] = weights[self._message[self._pair_of_weight] == m].reshape(len(usable), -1, 1)
            beams.append((basis @ reduced)[..., 0])
        return beams


def _summing(bins: np.ndarray) -> sparse.csr_array:
    """The matrix that adds up a vector's entries by bin."""
    return sparse.csr_array((np.ones(len(bins)), (bins, np.arange(len(bins)))))
