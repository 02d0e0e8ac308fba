"""A cluster with its beams, which can then say what any blocks on it need."""

from collections.abc import Sequence

import numpy as np

from tilecast.kernels.simd import Singles
from tilecast.model.arrays import Complexes, Floats
from tilecast.radio.allowances import Allowances
from tilecast.radio.coding import ORDER, information
from tilecast.scheduling.slots.beams import find_beams
from tilecast.scheduling.slots.cluster import Cluster
from tilecast.scheduling.slots.filling import Shape
from tilecast.scheduling.slots.powers import Listeners, least_powers
from tilecast.scheduling.slots.task import SlotTask


class Steered:
    """The messages of one cluster on one `span` of resource blocks, each expected to need its `snr`.

    Attributes:
        cost: [stream]: the power on a resource block for each unit of effective SINR.
    """

    def __init__(self, task: SlotTask, messages: Sequence[int], span: range, snr: Floats) -> None:
        self.messages, self.span, self._task, allowances = messages, span, task, task.allowances
        stream, user = task.receivers[list(messages)].nonzero()
        kept, held, leak = allowances.of_block(len(span))
        gain = (allowances.gain * kept * 10 ** (-allowances.extra_db / 10))[user]
        order = np.lexsort((gain, stream))
        user, stream = user[order], stream[order]
        self._cluster = Cluster(
            user, stream, gain[order], held[user], leak[user], snr, span.start, span.stop, np.inf
        )
        self._allowances = Allowances._make(each[user] for each in allowances)
        self._whole = kept[user], held[user], leak[user]
        self._known: dict[tuple[int, tuple[Shape, ...]], Floats | None] = {}

    def steer(self, band: Singles, until: float, peak: float = np.inf) -> None:
        """Find the beams, with no antenna over `peak` times the mean if it can."""
        task, cluster = self._task, self._cluster._replace(peak=peak)
        rounds = task.effort.slot_rounds
        if len(cluster.user) == len(cluster.snr) and peak == np.inf:  # Single receivers settle far sooner.
            rounds = rounds // 3 + 1
        self._beams, self._heard, power, finished = find_beams(band, cluster, rounds, until)
        task.deadline.note(finished)
        self.cost: Floats = np.fmin(power / cluster.snr, 1e200)
        self._known.clear()

    def powers(self, kind: int, shapes: tuple[Shape, ...]) -> Floats | None:
        """The least power on a resource block for each stream's block in a slot; None if there are none."""
        if (kind, shapes) not in self._known:
            self._known[kind, shapes] = self._solve(kind, shapes)
        return self._known[kind, shapes]

    def beams(self, stream: int, length: int) -> Complexes:
        """Those of a block of this length."""
        size, start = self._task.precoding_group, self.span.start
        return np.asarray(self._beams[stream, : (start + length - 1) // size + 1 - start // size])

    def antenna_powers(self, stream: int, length: int) -> Floats:
        """[antenna]: of that block, for each watt on a resource block."""
        groups = np.arange(self.span.start, self.span.start + length) // self._task.precoding_group
        return np.asarray(np.bincount(groups - groups[0]) @ abs(self.beams(stream, length)) ** 2, np.float64)

    def _solve(self, kind: int, shapes: tuple[Shape, ...]) -> Floats | None:
        stream, allowances, size_bits = self._cluster.stream, self._allowances, self._task.grid.size_bits
        mcs, length = np.array(list(zip(*shapes, strict=True)))
        required_db, guess = np.zeros(len(stream)), np.empty(len(shapes))
        for s, shape in enumerate(shapes):
            own = allowances.required_db(shape.mcs, int(size_bits[kind, shape.mcs, max(shape.length, 1)]))
            required_db = np.where(stream == s, own, required_db)
            guess[s] = self.cost[s] * 10 ** ((own[0] - allowances.extra_db[0]) / 10)
        whole = all(shape.length in (0, len(self.span)) for shape in shapes)
        allowed = self._whole if whole else allowances.of_block(np.maximum(length, 1)[stream])
        listeners = Listeners(self._heard, stream, allowances.gain, *allowed, required_db)
        return (
            guess * (length > 0)
            if least_powers(listeners, length, information()[ORDER[mcs] // 2 - 1], guess)
            else None
        )
