"""The slot solver's outline."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.model.arrays import Floats, Ints
from tilecast.radio.knowledge import Knowledge
from tilecast.scheduling.slots.allocation import mask_of
from tilecast.scheduling.slots.division import Loads, Terms, set_norm, split_time, typical_costs
from tilecast.scheduling.slots.placing import Bundle, narrowed, split_band
from tilecast.scheduling.slots.seeds import Seeds
from tilecast.scheduling.slots.sending import Slotted, send
from tilecast.scheduling.slots.streams import Streams
from tilecast.scheduling.slots.task import SlotTask
from tilecast.scheduling.slots.whole_slots import in_whole_slots
from tilecast.scheduling.tuning import DEADLINES, SLOTS


class _Way(NamedTuple):
    """One attempt at a frame."""

    bundles: Sequence[Bundle]
    bands: Sequence[int]
    """[bundle]: the mask that its clusters share out."""
    peak: float = np.inf
    note: str | None = None


def solve(task: SlotTask, arrangement: Sequence[Bundle]) -> Slotted:
    """Send each message's bits on the task's antennas, or as many as the link and the caps allow."""
    sent = (task.bits > 0) & task.receivers.any(axis=1)
    task = task._replace(bits=task.bits * sent)
    bundles = [
        [kept for cluster in bundle if (kept := [m for m in cluster if sent[m]])] for bundle in arrangement
    ]
    bundles = [bundle for bundle in bundles if bundle]
    if not (bundles and task.room.band):
        return Slotted({}, np.zeros(len(sent)), task.bits)
    if len(bundles) > task.room.num_slots:
        bundles = _fewer(task, bundles)
    way = _Way(bundles, [task.room.band] * len(bundles))
    best = _attempt(task, way)
    if (bands := _heard_bands(task, bundles)) != way.bands:
        narrower = way._replace(bands=bands)
        best, way = min((best, way), (_attempt(task, narrower), narrower), key=lambda found: found[0].rank)
    for other in _other_ways(task, way, best.missing_bits):
        if best.missing_bits.any() and task.deadline.allows_more():
            best = min(best, _attempt(task, other), key=lambda found: found.rank)
    return best


def solve_widening(task: SlotTask, whole: Callable[[], Knowledge], arrangement: Sequence[Bundle]) -> Slotted:
    """As `solve`, and while bits are left, with twice and eight times the antennas, and then all."""
    best = planned = solve(task, arrangement)
    count, total = len(task.antennas), task.cell.radio.num_antennas
    if count == total or not best.missing_bits.any():
        return best
    order = [*task.antennas, *(antenna for antenna in range(total) if antenna not in task.antennas)]
    for wider in sorted({min(2 * count, total), min(8 * count, total), total} - {count}):
        if best.missing_bits.any() and task.deadline.allows_more():
            antennas = tuple(sorted(order[:wider]))
            found = solve(
                task._replace(antennas=antennas, knowledge=whole().on(antennas), seeds=None), arrangement
            )
            if found.rank[0] < best.rank[0]:
                note = f"The bits did not fit the plan's {count} antennas, so {wider} are on."
                best = found._replace(notes=(*found.notes, note), seeds=planned.seeds)
    return best


def _fewer(task: SlotTask, bundles: list[list[list[int]]]) -> list[list[list[int]]]:
    """For a frame with fewer free slots than bundles: those worth most, by priority and receivers."""
    worth = task.bits * task.priority * task.receivers.sum(axis=1)
    return sorted(bundles, key=lambda bundle: -sum(worth[cluster].sum() for cluster in bundle))[
        : task.room.num_slots
    ]


def _heard_bands(task: SlotTask, bundles: Sequence[Bundle]) -> list[int]:
    """The resource blocks on which all of a bundle's receivers have a channel, if there are any."""
    live, band = task.knowledge.live, task.room.band
    if live.all():
        return [band] * len(bundles)
    listening = (task.receivers[[m for cluster in bundle for m in cluster]].any(axis=0) for bundle in bundles)
    return [band & mask_of(live[users].all(axis=0)) or band for users in listening]


def _other_ways(task: SlotTask, way: _Way, missing_bits: Floats) -> Iterator[_Way]:
    """What may help once bits are left."""
    if task.room.common not in (0, task.room.band) and any(len(bundle) > 1 for bundle in way.bundles):
        common = task.room.common
        yield way._replace(
            bands=[
                band & common or band if len(each) > 1 else band
                for each, band in zip(way.bundles, way.bands, strict=True)
            ]
        )
    for peak in SLOTS.peaks if task.cell.policy.max_antenna_power_w and len(task.antennas) > 1 else ():
        yield way._replace(peak=peak)
    short = set(missing_bits.nonzero()[0].tolist())
    apart = [
        [
            part
            for cluster in bundle
            for part in ([[m] for m in cluster] if short & set(cluster) else [cluster])
        ]
        for bundle in way.bundles
    ]
    if apart != way.bundles:  # Their users may have come to look alike since the plan.
        note = "Some streams could not be kept apart, so they lie side by side in frequency."
        yield way._replace(bundles=apart, note=note)


def _attempt(task: SlotTask, way: _Way) -> Slotted:
    """Divide the frame on estimated costs, find beams for that, and divide the slots again on their costs."""
    terms, size = Terms.of(task.cell, task.room, len(task.antennas)), task.room.grid.precoding_group
    placed = [
        (b, cluster, span)
        for b, (bundle, band) in enumerate(zip(way.bundles, way.bands, strict=True))
        for cluster, span in zip(bundle, split_band(bundle, task.bits, band, size), strict=True)
        if span
    ]
    messages = [m for _, cluster, _ in placed for m in cluster]
    bundle = np.array([b for b, cluster, _ in placed for _ in cluster])
    width = np.array([span.bit_count() for _, cluster, span in placed for _ in cluster], np.float64)
    seeds = _own_seeds(task)
    loads = Loads(bundle, task.bits[messages], width, _expected_costs(task, seeds)[messages])
    bits = in_whole_slots(task, terms, loads, messages)
    elements = split_time(loads._replace(bits=bits[messages]), terms)[0] @ terms.elements

    bundles: list[list[Streams]] = [[] for _ in way.bundles]
    work = [task.receivers[list(cluster)].sum() * len(cluster) for _, cluster, _ in placed]
    lowest, highest = terms.curve.efficiency[1], terms.curve.efficiency[-1]
    with task.deadline.until(task.deadline.after(DEADLINES.slot_beams)):
        for number, (b, cluster, span) in enumerate(placed):
            load = bits[list(cluster)] / max(elements[b], 1)
            if task.room.common == task.room.band:
                needed = max(math.ceil(load.max() * SLOTS.rounding / lowest), 1)
                span = narrowed(span, needed, size if len(cluster) > 1 else 1)
            snr = terms.curve.needed_snr(np.clip(load / span.bit_count(), lowest, highest))
            until = task.deadline.after(work[number] / sum(work[number:]))
            bundles[b].append(Streams(task, cluster, span, snr, seeds=seeds, until=until, peak=way.peak))
    found = _divide_and_send(task, terms, bundles, loads, messages)
    return found._replace(seeds=seeds, notes=(way.note,) if way.note else ())


def _own_seeds(task: SlotTask) -> Seeds:
    """A copy that this attempt may write to."""
    if (seeds := task.seeds) is None:
        return Seeds.none(task.receivers.shape, task.knowledge.channel.shape[1], task.antennas)
    return seeds._replace(beams=seeds.beams.copy(), weights=seeds.weights.copy(), cost=seeds.cost.copy())


def _expected_costs(task: SlotTask, seeds: Seeds) -> Floats:
    """Q of each message: the last frame's, or else by the gains alone."""
    if seeds.cost.all():
        return seeds.cost
    allowances, antennas = task.knowledge.allowances, len(task.antennas)
    gain = allowances.gain * allowances.ports * antennas * 10 ** (-0.1 * allowances.extra_db)
    user_cost = np.divide(1, gain, where=gain > 0, out=np.zeros(len(gain)))
    estimates = typical_costs(task.receivers, user_cost, set_norm(len(gain), antennas))
    return np.where(seeds.cost > 0, seeds.cost, estimates)


def _divide_and_send(
    task: SlotTask, terms: Terms, bundles: list[list[Streams]], loads: Loads, messages: list[int]
) -> Slotted:
    """Where slots have a price or a limit, the flat model is first set right at its own choice."""
    every = [each for bundle in bundles for each in bundle]
    width = np.array([each.span.bit_count() for each in every for _ in each.messages], np.float64)

    def divide(terms: Terms) -> tuple[Ints, Floats]:
        priced = loads._replace(width=width, cost=np.concatenate([each.cost for each in every]))
        bits = in_whole_slots(task, terms, priced, messages)
        return split_time(priced._replace(bits=bits[messages]), terms)[0], bits

    counts, bits = divide(terms)
    if terms.rent_w[0] or min(terms.budget_w, terms.power_range) < np.inf:
        for bundle, elements in zip(bundles, np.maximum(counts @ terms.elements, 1).tolist(), strict=True):
            for each in bundle:
                each.calibrate(
                    task.room.slots[0][0], bits[each.messages] / (elements * each.span.bit_count())
                )
        counts, bits = divide(terms)
    best = send(task, bundles, counts, bits)
    for tighter in (terms._replace(budget_w=0.8 * terms.budget_w), terms._replace(rent_w=0 * terms.rent_w)):
        if best.missing_bits.any() and (more := divide(tighter))[0].tolist() != counts.tolist():
            counts, best = more[0], min(best, send(task, bundles, *more), key=lambda found: found.rank)
    return best
