"""Water-filling [20] in plain NumPy, for many messages at once.

A row of `log_cost` holds ln Q on the subcarriers that one message has, and infinity elsewhere. At the water
level μ, a subcarrier carries (ln μ − ln Q)⁺ nats for the power (μ − Q)⁺.
"""

import numpy as np

from tilecast.model.arrays import Floats

HIGHEST_EXPONENT = 650.0
"""Powers are capped at e to this, short of overflow. The engine refuses a schedule that gets near."""


def water_levels(log_cost: Floats, need: Floats) -> Floats:
    """ln μ of each row: the least, over j, of the level that fills its j cheapest subcarriers."""
    totals = need[:, None] + np.sort(log_cost, axis=1).cumsum(axis=1)
    levels: Floats = (totals / np.arange(1, log_cost.shape[1] + 1)).min(axis=1)
    return levels


def poured(log_cost: Floats, need: Floats) -> Floats:
    """The nats on each subcarrier. Costs count from the row's cheapest, so a tiny need survives rounding."""
    with np.errstate(invalid="ignore"):
        excess = log_cost - log_cost.min(axis=1, keepdims=True)
        nats: Floats = np.fmax(water_levels(excess, need)[:, None] - excess, 0.0)
    return nats


def powers(log_cost: Floats, need: Floats) -> Floats:
    """The power of each row; infinite if it has no subcarrier."""
    nats = poured(log_cost, need)
    level = np.exp(np.minimum(log_cost + nats, HIGHEST_EXPONENT))
    return np.where(nats.any(axis=1), (level * -np.expm1(-nats)).sum(axis=1), np.inf)


def powers_with_one_more(log_cost: Floats, need: Floats, offered: Floats) -> Floats:
    """The power of each row if it also had one of the subcarriers `offered`, shape [row, offer] of ln Q.

    With j of its own still under water, that is (j + 1) μ − Σ Q, where ln μ = (need + Σ ln Q) / (j + 1).
    """
    ordered, rows = np.sort(log_cost, axis=1), np.arange(len(need))[:, None]
    offered = np.minimum(offered, water_levels(ordered, need)[:, None])  # A dearer one stays dry.
    totals = need[:, None] + np.pad(ordered.cumsum(axis=1), ((0, 0), (1, 0)))
    with np.errstate(invalid="ignore"):
        drying = np.arange(2, ordered.shape[1] + 2) * ordered - totals[:, 1:]  # The offer that bares each.
        wet = (drying[:, None, :] < offered[:, :, None]).sum(axis=2)
        level = np.exp(np.minimum((totals[rows, wet] + offered) / (wet + 1), HIGHEST_EXPONENT))
        costs = np.pad(np.exp(ordered).cumsum(axis=1), ((0, 0), (1, 0)))[rows, wet]
        power = (wet + 1) * level - costs - np.exp(np.minimum(offered, HIGHEST_EXPONENT))
    return np.where(offered < np.inf, power, np.inf)


def worth(log_cost: Floats, log_level: Floats) -> Floats:
    """W of [17]: the power that a subcarrier saves a message whose level stays put."""
    log_level = np.minimum(log_level, HIGHEST_EXPONENT)
    nats = np.maximum(log_level - log_cost, 0.0)
    saved: Floats = np.exp(log_level) * (nats + np.expm1(-nats))
    return saved
