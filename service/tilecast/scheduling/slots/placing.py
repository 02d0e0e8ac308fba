"""Dividing the band among a bundle's clusters."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tilecast.model.arrays import Floats
from tilecast.scheduling.slots.allocation import indices, range_mask

Bundle = Sequence[Sequence[int]]
"""Clusters of messages."""


def split_band(bundle: Bundle, bits: Floats, band: int, group_size: int) -> list[int]:
    """The mask of each cluster: whole precoding groups, by its largest message. It is 0 if none is left."""
    if len(bundle) == 1 or not band:
        return [band] * len(bundle)
    groups = np.unique(indices(band) // group_size)
    demand = np.array([bits[list(cluster)].max() for cluster in bundle])
    claims = demand[:, None] / np.arange(1e-9, len(groups))  # Adams's method, which gives each one first.
    winners = (-claims).argsort(axis=None, kind="stable")[: len(groups)] // len(groups)
    places = np.cumsum([0, *np.bincount(winners, minlength=len(bundle))])
    edges = (np.append(groups, groups[-1] + 1)[places] * group_size).tolist()
    return [band & range_mask(start, stop) for start, stop in pairwise(edges)]


def narrowed(span: int, width: int, group_size: int) -> int:
    """The first so many resource blocks of a mask, to the end of their last group of that size."""
    if width >= span.bit_count():
        return span
    return span & range_mask(0, (int(indices(span)[width - 1]) // group_size + 1) * group_size)
