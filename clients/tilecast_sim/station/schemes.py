"""The policies that a run compares."""

from collections.abc import Sequence
from typing import NamedTuple

from tilecast.model import Cell

_STREAMS = 4
"""Unless the scenario has several."""


class Scheme(NamedTuple):
    """A column of the table."""

    name: str
    """The service knows its cell as `sim-` and this."""
    title: str
    cell: Cell


def unicast(cell: Cell, streams: int, name: str = "unicast") -> Scheme:
    """The baseline: a message for each headset, under the same objective and limits."""
    title = "unicast MU-MIMO" if streams > 1 else "unicast"
    return Scheme(name, title, cell.with_policy(grouping="unicast", transcoding=False, max_streams=streams))


def schemes_for(own: Cell) -> list[Scheme]:
    """From unicast to all that Tilecast can do, one step at a time; or else under each objective."""
    policy = own.policy
    cell = own.with_policy(
        grouping="merged" if policy.grouping == "unicast" else policy.grouping,
        solver="fast" if policy.solver == "mu-mimo" else policy.solver,
    )
    if policy.consumption:
        return [
            unicast(cell, policy.max_streams),
            Scheme("least-radiated", "Tilecast, least radiated", cell.with_policy(consumption=None)),
            Scheme("multicast", "Tilecast", cell),
        ]
    streams = policy.max_streams if policy.max_streams > 1 else _STREAMS
    if policy.traits.transport_blocks:
        schemes = [unicast(cell, policy.max_streams)]
    else:
        spatial = own if policy.solver == "mu-mimo" else cell.with_policy(solver="fast")
        schemes = [unicast(cell, 1), unicast(spatial, streams, "mu-mimo")]
    schemes += [
        Scheme("multicast", "multicast", cell.with_policy(transcoding=False, max_streams=1)),
        Scheme("transcoding", "with transcoding", cell.with_policy(transcoding=True, max_streams=1)),
    ]
    if cell.policy.solver == "fast":  # The paper's solvers have no streams.
        schemes.append(
            Scheme("streams", "and streams", cell.with_policy(transcoding=True, max_streams=streams))
        )
    return schemes


def rivals(schemes: Sequence[Scheme]) -> tuple[Scheme, Scheme] | None:
    """The last unicast scheme and the last multicast one that have as many streams, if any do."""
    pairs = [
        (baseline, ours)
        for baseline in schemes
        for ours in schemes
        if baseline.cell.policy.grouping == "unicast" != ours.cell.policy.grouping
        and baseline.cell.policy.max_streams == ours.cell.policy.max_streams
    ]
    return pairs[-1] if pairs else None
