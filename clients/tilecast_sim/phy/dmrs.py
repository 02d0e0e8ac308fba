"""DMRS of type 1 (TS 38.211 §7.4.1.1.2), and a headset's estimate of a stream's channel from it.

Ports 0 and 1 share the even subcarriers and 2 and 3 the odd ones, and differ by a cover code over two of
those. Ports 4 to 7 repeat that with a cover code over a second symbol. No data shares these symbols, so the
pilots are 3 dB stronger. All ports have one sequence, which a headset divides out, so it is left out here.
"""

import math

import torch
from torch import Tensor

_BOOST = math.sqrt(2)


def pilots(port: int, symbols: int, subcarriers: int) -> Tensor:
    """What a port sends, against data of unit power: shape [symbol, subcarrier]."""
    place = torch.arange(subcarriers)
    across = (place % 2 == port // 2 % 2) * (1 - 2 * (port % 2) * (place // 2 % 2))
    return _BOOST * torch.outer(1.0 - 2 * (port // 4) * torch.arange(symbols), across.float())


def estimate(heard: Tensor, port: int, used: Tensor, group: int, correlation: Tensor) -> tuple[Tensor, float]:
    """Least squares on each cover code, and then linear MMSE within each precoding group.

    Args:
        heard: The DMRS symbols in noise of 1, shape [symbol, subcarrier, headset's port].
        used: The stream's subcarriers.
        group: How many subcarriers have one beam.
        correlation: The channel's, at lags from 0 up to that.

    Returns:
        The stream's gains [subcarrier, headset's port], 0 where it is not sent, and their error's variance.
    """
    sent = pilots(port, *heard.shape[:2])
    energy = float(sent[:, :4].square().sum())
    rough = (sent[..., None] * heard).sum(0).unflatten(0, (-1, 4)).sum(1) / energy
    power = (rough[used[::4] // 4].abs().square().mean(0) - 1 / energy).clamp(min=1e-3)
    gains, error = torch.zeros_like(heard[0]), 0.0
    for pieces in _pieces(used, group):
        smoothing, variance = _wiener(correlation, sent[0, : pieces.shape[1]] != 0, 1 / (energy * power))
        gains[pieces] = torch.einsum("pnq,gqp->gnp", smoothing, rough[pieces[:, ::4] // 4])
        error += float((power * variance).mean()) * pieces.numel() / len(used)
    return gains, error


def _pieces(used: Tensor, group: int) -> list[Tensor]:
    """The subcarriers of each precoding group. Those of one width are stacked, as [group, subcarrier]."""
    pieces = used.split((used // group).unique_consecutive(return_counts=True)[1].tolist())
    widths = sorted({len(piece) for piece in pieces})
    return [torch.stack([piece for piece in pieces if len(piece) == width]) for width in widths]


def _wiener(correlation: Tensor, has_pilot: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
    """For each relative noise, the filter [subcarrier, cover code] and the share of power it misses."""
    place = torch.arange(len(has_pilot))
    lag, correlation = place[:, None] - place, correlation.to(torch.complex128)
    covariance = torch.where(lag >= 0, correlation[lag.abs()], correlation[lag.abs()].conj())
    mean = ((place // 4 == place[::4, None] // 4) * has_pilot / 2).to(covariance.dtype)
    cross = covariance @ mean.T
    loading = noise.clamp(min=1e-6)[:, None, None] * torch.eye(len(mean))
    smoothing = cross @ torch.linalg.inv(mean @ cross + loading)
    missed = 1 - (smoothing * cross.conj()).sum(2).real.mean(1)
    return smoothing.to(torch.complex64), missed.clamp(min=0)
