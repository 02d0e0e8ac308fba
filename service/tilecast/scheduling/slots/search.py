"""The slot solver's outline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tilecast.kernels.simd import Singles
from tilecast.model import Block
from tilecast.model.arrays import Complexes, Floats, Ints
from tilecast.scheduling.slots.band import lay_out
from tilecast.scheduling.slots.division import (
    EFFICIENCY,
    Bundle,
    Loads,
    needed_snr,
    split_band,
    split_time,
    typical_costs,
)
from tilecast.scheduling.slots.filling import fill
from tilecast.scheduling.slots.limits import fit_slot
from tilecast.scheduling.slots.steered import Steered
from tilecast.scheduling.slots.task import SlotTask
from tilecast.scheduling.tuning import DEADLINES, SLOTS


class Carrier(NamedTuple):
    """A frame's channel."""

    band: Singles
    """From `lay_out`."""
    live: range
    """The resource blocks between any guard bands."""

    @classmethod
    def of(cls, channel: Complexes, gains: Floats, gain: Floats, precoding_group: int) -> "Carrier":
        live = np.flatnonzero(gains.any(axis=1)).tolist() or [0]
        return cls(lay_out(channel.view(np.float64), gain, precoding_group), range(live[0], live[-1] + 1))


class Slotted(NamedTuple):
    """A frame's blocks."""

    blocks: list[Block]
    missing_bits: Floats
    """[message]"""
    power_w: float
    """The mean over the frame."""
    peak_w: float
    """Of any slot."""
    notes: tuple[str, ...] = ()

    @property
    def rank(self) -> tuple[float, float]:
        return float(self.missing_bits.sum()), self.power_w


def solve(task: SlotTask, carrier: Carrier, arrangement: Sequence[Bundle]) -> Slotted:
    """Send each message's bits, or as many as the link and the caps allow.

    If some are left, it tries again with flatter beams under an antenna's cap, and with the streams of the
    clusters concerned side by side: their users may since have come to look alike.
    """
    sent = (task.bits > 0) & task.receivers.any(axis=1)
    task = task._replace(bits=task.bits * sent)
    bundles = [[own for each in bundle if (own := [m for m in each if sent[m]])] for bundle in arrangement]
    bundles = [bundle for bundle in bundles if bundle]
    best = _attempt(task, carrier, bundles, np.inf)
    for peak in SLOTS.peaks if task.cell.policy.max_antenna_power_w else ():
        if best.missing_bits.any() and task.deadline.allows_more():
            best = min(best, _attempt(task, carrier, bundles, peak), key=lambda found: found.rank)
    if not best.missing_bits.any():
        return best
    short = set(best.missing_bits.nonzero()[0].tolist())
    apart = [
        [part for own in bundle for part in ([[m] for m in own] if short & set(own) else [own])]
        for bundle in bundles
    ]
    if apart != bundles and task.deadline.allows_more():
        note = "Some streams could not be kept apart, so they lie side by side in frequency."
        best = min(
            best, _attempt(task, carrier, apart, np.inf)._replace(notes=(note,)), key=lambda found: found.rank
        )
    return best


def _attempt(task: SlotTask, carrier: Carrier, bundles: Sequence[Bundle], peak: float) -> Slotted:
    """Divide the frame on estimated costs, find beams for that, and divide the slots again on their costs."""
    if not bundles:
        return Slotted([], task.bits, 0.0, 0.0)
    grid, budget_w = task.grid, task.cell.policy.max_power_w or np.inf
    spans = [split_band(bundle, task.bits, carrier.live, task.precoding_group) for bundle in bundles]
    placed = [
        (b, own, span)
        for b, bundle in enumerate(bundles)
        for own, span in zip(bundle, spans[b], strict=True)
        if span
    ]
    messages = [m for _, own, _ in placed for m in own]
    bundle, width = np.array([(b, len(span)) for b, own, span in placed for _ in own]).T
    own_cost = np.divide(
        1,
        task.allowances.gain * task.cell.radio.num_antennas,
        where=task.allowances.gain > 0,
        out=np.zeros(task.receivers.shape[1]),
    )
    loads = Loads(bundle, task.bits[messages], width, typical_costs(task.receivers[messages], own_cost))
    elements = split_time(loads, grid, budget_w)[0] @ grid.elements

    clusters: list[list[Steered]] = [[] for _ in bundles]
    work = [task.receivers[list(own)].sum() * len(own) for _, own, _ in placed]
    end = task.deadline.after(DEADLINES.slot_beams)
    with task.deadline.until(end):
        for number, (b, own, span) in enumerate(placed):
            bits, area = task.bits[list(own)], max(elements[b], 1)
            span = span[: max(int(np.ceil(bits.max() * SLOTS.rounding / (EFFICIENCY[0] * area))), 1)]
            snr = needed_snr(np.clip(bits / (area * len(span)), EFFICIENCY[0], EFFICIENCY[-1]))
            clusters[b].append(cluster := Steered(task, own, span, snr))
            cluster.steer(carrier.band, task.deadline.after(work[number] / sum(work[number:])), peak)
    every = [cluster for own in clusters for cluster in own]
    width = np.array([len(cluster.span) for cluster in every for _ in cluster.messages])
    loads = loads._replace(width=width, cost=np.concatenate([cluster.cost for cluster in every]))
    return _fill_slots(task, clusters, split_time(loads, grid, budget_w)[0])


def _fill_slots(task: SlotTask, bundles: Sequence[Sequence[Steered]], counts: Ints) -> Slotted:
    grid, blocks, missing_bits, power_w, peak_w = task.grid, [], task.bits.copy(), 0.0, 0.0
    free = [iter(slots) for slots in grid.slots]
    for clusters, (full, special) in zip(bundles, counts.tolist(), strict=True):
        kinds = [0] * full + [1] * special
        shapes = [
            zip(
                *(fill(task.bits[m], kinds, len(each.span), grid.size_bits) for m in each.messages),
                strict=True,
            )
            for each in clusters
        ]
        for kind, *wanted in zip(kinds, *shapes, strict=True):
            slot_w = 0.0
            for block in fit_slot(task, next(free[kind]), kind, clusters, wanted):
                blocks.append(block)
                missing_bits[block.message] -= block.size_bits
                slot_w += block.power_w * block.num_resource_blocks
            power_w, peak_w = power_w + slot_w * grid.airtime(kind), max(peak_w, slot_w)
    return Slotted(sorted(blocks, key=lambda block: block.slot), missing_bits.clip(0), power_w, peak_w)
