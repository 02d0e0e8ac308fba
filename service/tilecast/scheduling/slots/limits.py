"""One slot's blocks, made smaller until they can be decoded together and keep the caps on power."""

from collections.abc import Sequence

import numpy as np

from tilecast.model import Block
from tilecast.model.arrays import Floats
from tilecast.scheduling.slots.filling import Shape, lowered
from tilecast.scheduling.slots.steered import Steered
from tilecast.scheduling.slots.task import SlotTask

_HEADROOM = 1 - 1e-6


def fit_slot(
    task: SlotTask, slot: int, kind: int, clusters: Sequence[Steered], wanted: Sequence[tuple[Shape, ...]]
) -> list[Block]:
    """Bits are given up where they cost most for their priority. `wanted` has each cluster's shapes."""
    policy, shapes = task.cell.policy, [list(own) for own in wanted]
    while True:
        powers = [_decodable(cluster, kind, own) for cluster, own in zip(clusters, shapes, strict=True)]
        sent = [(c, s, shape) for c, own in enumerate(shapes) for s, shape in enumerate(own) if shape.length]
        block_w = [float(powers[c][s]) * shape.length for c, s, shape in sent]
        fits = sum(block_w) <= (policy.max_power_w or np.inf) * _HEADROOM
        if fits and policy.max_antenna_power_w and sent:
            antennas_w = sum(
                powers[c][s] * clusters[c].antenna_powers(s, shape.length) for c, s, shape in sent
            )
            fits = np.max(antennas_w) <= policy.max_antenna_power_w * _HEADROOM
        sizes = [int(task.grid.size_bits[kind, shape.mcs, shape.length]) for _, _, shape in sent]
        if fits:
            break
        worth = [
            size * task.priority[clusters[c].messages[s]] for size, (c, s, _) in zip(sizes, sent, strict=True)
        ]
        c, s, shape = sent[np.divide(block_w, worth).argmax()]
        shapes[c][s] = lowered(shape)
    return [
        Block(
            slot=slot,
            message=clusters[c].messages[s],
            resource_blocks=((clusters[c].span.start, clusters[c].span.start + shape.length),),
            mcs=shape.mcs,
            size_bits=size,
            power_w=powers[c][s],
            beamformers=clusters[c].beams(s, shape.length),
        )
        for size, (c, s, shape) in zip(sizes, sent, strict=True)
    ]


def _decodable(cluster: Steered, kind: int, shapes: list[Shape]) -> Floats:
    """The powers of a cluster's blocks. While none will do, the highest schemes in `shapes` are lowered."""
    while (powers := cluster.powers(kind, tuple(shapes))) is None:
        top = max((shape.mcs, cost) for shape, cost in zip(shapes, cluster.cost, strict=True) if shape.length)
        for s, shape in enumerate(shapes):
            if shape.length and shape.mcs == top[0]:
                shapes[s] = (
                    lowered(shape) if shape.mcs else Shape(0, 0) if cluster.cost[s] == top[1] else shape
                )
    return powers
