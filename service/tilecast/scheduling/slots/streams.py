"""A cluster with its beams, which can then say what any blocks on it need."""

from collections.abc import Sequence

import numpy as np

from tilecast.model.arrays import Complexes, Floats
from tilecast.radio.coding import TABLES, information, threshold_db
from tilecast.scheduling.slots.allocation import allocate, indices
from tilecast.scheduling.slots.beams import Point, find_beams
from tilecast.scheduling.slots.cluster import Cluster
from tilecast.scheduling.slots.division import curve_of
from tilecast.scheduling.slots.filling import Place, Shape, shapes_of
from tilecast.scheduling.slots.powers import Hearing, Wanted, least_powers
from tilecast.scheduling.slots.room import Slot
from tilecast.scheduling.slots.seeds import Seeds
from tilecast.scheduling.slots.task import SlotTask


class Streams:
    """The messages of one cluster on the resource blocks of the mask `span`, each expected to need its `snr`.

    It takes its beams from the `seeds`, searches until the clock reaches `until`, with no antenna over `peak`
    times the mean if it can, and leaves what it found in the seeds.

    Attributes:
        cost: [stream]: the power on a resource block for each unit of effective SINR.
    """

    def __init__(
        self,
        task: SlotTask,
        messages: Sequence[int],
        span: int,
        snr: Floats,
        *,
        seeds: Seeds,
        until: float,
        peak: float,
    ) -> None:
        self.messages, self.span, self._task, self._grid = list(messages), span, task, task.room.grid
        allowances, receivers = task.knowledge.allowances, task.receivers[self.messages]
        stream, user = receivers.nonzero()
        order = np.lexsort((allowances.gain[user] * 10 ** (-0.1 * allowances.extra_db[user]), stream))
        user, stream, rows = user[order], stream[order], np.array(self.messages)
        cluster = Cluster(user, stream, snr, indices(span), self._grid.precoding_group, peak)
        point = Point(seeds.beams[rows], seeds.weights[rows[stream], user], seeds.cost[rows] * snr)
        rounds = task.warm_rounds if point.power.all() and peak == np.inf else task.rounds
        if len(user) == len(rows) == 1 and peak == np.inf:  # A lone receiver settles far sooner.
            rounds = rounds // 3 + 1
        self._beams, known, unknown, finished = find_beams(task.knowledge, cluster, point, rounds, until)
        task.deadline.note(finished)
        self.cost: Floats = np.fmin(point.power / snr, 1e200)
        seeds.beams[rows], seeds.weights[rows[stream], user], seeds.cost[rows] = (
            point.beams,
            point.weight,
            self.cost,
        )
        self._hearing = Hearing(known, unknown, user, stream, np.zeros(len(user)))
        self._error_rates = np.where(receivers, allowances.error_rate, 1.0).min(axis=1).tolist()
        self._powers: dict[tuple[object, ...], list[float] | None] = {}
        self._antenna_powers: dict[tuple[object, ...], Floats] = {}
        self._sent: dict[tuple[object, ...], Complexes] = {}

    def place(self, slot: Slot) -> Place:
        return Place(slot.kind, allocate(self.span & slot.free, self._grid, shared=len(self.messages) > 1))

    def powers(self, place: Place, shapes: tuple[Shape, ...], floor: float = 0.0) -> list[float] | None:
        """The least power on a resource block for each stream's block in a slot; None if there are none."""
        key = place, shapes, floor
        if key not in self._powers:
            self._powers[key] = self._solve(place, shapes, floor)
        return self._powers[key]

    def calibrate(self, slot: Slot, efficiency: Floats) -> None:
        """Take `cost` from the true powers in this slot, at the schemes that have so many bits an element."""
        place, curve = self.place(slot), curve_of(self._grid)
        points = curve.efficiency.searchsorted(efficiency).clip(1, len(curve.mcs) - 1)
        ladder = shapes_of(self._grid, place.kind, place.allocation.width)
        shapes = tuple(ladder[mcs] for mcs in curve.mcs[points].tolist())
        if all(shape.length for shape in shapes) and (powers := self.powers(place, shapes)):
            self.cost = powers / curve.snr[points]

    def risk(self) -> Floats:
        """[user]: as in `Hearing`, in the worst of the blocks that were asked about."""
        risk = np.zeros(self._task.receivers.shape[1])
        risk[self._hearing.user] = self._hearing.risk
        return risk

    def beams(self, stream: int, place: Place, length: int) -> Complexes:
        """The beams of a block of this length, on the whole array."""
        key, task = (stream, place.allocation, length), self._task
        if key not in self._sent:
            beams = self._beams[stream].take(place.allocation.groups(length)[0], axis=0)
            if len(task.antennas) < (size := task.cell.radio.num_antennas):
                beams, weights = np.zeros((len(beams), size), np.complex64), beams
                beams[:, task.knowledge.antennas] = weights
            self._sent[key] = beams
        return self._sent[key]

    def antenna_powers(self, stream: int, place: Place, length: int) -> Floats:
        """Each antenna's power in that block, for each watt on a resource block."""
        key = stream, place.allocation, length
        if key not in self._antenna_powers:
            groups, counts = place.allocation.groups(length)
            self._antenna_powers[key] = np.asarray(
                counts @ abs(self._beams[stream, groups].astype(np.complex128)) ** 2
            )
        return self._antenna_powers[key]

    def _solve(self, place: Place, shapes: tuple[Shape, ...], floor: float) -> list[float] | None:
        (kind, allocation), grid, knowledge = place, self._grid, self._task.knowledge
        if not (longest := max([shape.length for shape in shapes])):
            return [0.0] * len(shapes)
        form, thresholds, order = [], [], TABLES[grid.table].order
        for (mcs, length, size_bits), error_rate in zip(shapes, self._error_rates, strict=True):
            samples, code_blocks = (
                len(allocation.samples(length, knowledge.samples)),
                grid.code_blocks[kind, mcs, length],
            )
            form.append((samples, length, code_blocks, grid.elements[kind] // 12, order[mcs] // 2 - 1))
            thresholds.append(threshold_db(mcs, size_bits, error_rate, grid.table) if length else 0.0)
        wanted = Wanted(
            allocation.samples(longest, knowledge.samples),
            np.array(form),
            np.array(thresholds),
            information(),
            floor,
        )
        power = self.cost * 10 ** (0.1 * wanted.threshold_db)
        return power.tolist() if least_powers(self._hearing, knowledge.allowances, wanted, power) else None
