"""What stays the same while a frame's streams are chosen and served."""

from typing import NamedTuple

from tilecast.kernels.jit import inline
from tilecast.kernels.simd import WIDTH, Singles4D
from tilecast.model.arrays import Floats2D, Ints1D
from tilecast.scheduling.beams.lanes import IM, RE
from tilecast.scheduling.layout import Groups


class Links(NamedTuple):
    """Who listens to each message, and how their channels lie."""

    group: Ints1D
    """[message]"""
    groups: Groups
    cost: Floats2D
    """[group, subcarrier]: Q with the subcarrier to itself."""
    inverse_norm: Floats2D
    """[user, subcarrier]: 1/‖g‖, or 0 without a channel."""
    corr: Singles4D
    """The correlations of all pairs of users, as in `Beams`."""
    margin: Floats2D
    """[streams − 1, user]: the amplitude to keep in hand against CSI error."""
    most_listeners: int
    antennas: int


@inline
def span_of(links: Links, m: int) -> slice:
    """Where message m's receivers lie in `groups.members`."""
    return slice(links.groups.start[links.group[m]], links.groups.start[links.group[m] + 1])


@inline
def correlation(links: Links, i: int, j: int, n: int) -> complex:
    """C_ij = ĝ_i · ĝ_j* on subcarrier n."""
    if i == j:
        return 1.0 + 0.0j
    row, table = links.groups.pair[min(i, j), max(i, j)], links.corr
    re, im = table[n // WIDTH, row, RE, n % WIDTH], table[n // WIDTH, row, IM, n % WIDTH]
    return complex(1.0 * re, 1.0 * im if i < j else -1.0 * im)
