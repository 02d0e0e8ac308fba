"""Candidates on one set of antennas: ranked by the flat model, and decided on the sample frames."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.kernels.clock import Deadline
from tilecast.model import Cell
from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.model.plan import Arrangement
from tilecast.model.slots import FRAME_S
from tilecast.planning.messages import DraftMessage, as_matrix
from tilecast.planning.slots.arranging import FEW, Arranger, Audience
from tilecast.planning.slots.grouping import Grouping
from tilecast.planning.slots.outlooks import Outlooks, user_costs
from tilecast.radio.grid import grid_of
from tilecast.scheduling.effort import EFFORTS
from tilecast.scheduling.slots.allocation import mask_of
from tilecast.scheduling.slots.division import Terms, set_norm
from tilecast.scheduling.slots.room import room_of
from tilecast.scheduling.slots.search import solve
from tilecast.scheduling.slots.sending import Slotted
from tilecast.scheduling.slots.task import SlotTask

_CAUTIONS = (0.7, 2.0)
"""The cost of interference is tried at these multiples of its estimate."""
_TRIED = {"quick": 2, "realtime": 4, "thorough": 24}
"""Candidates that get a sample frame. As many again do, while none has carried it."""
_MESSAGE_PENALTY = 0.007
"""Each message costs every frame some time, so under any `patience` it must save this share of the power."""
_TRACKED_PENALTY = 0.05
"""The same from soundings. Such a cell runs against the clock, and a message takes a tenth of its frame."""
_MOST_ROUNDS = 16
"""Of the beams, on a sample frame."""
_PAIRED_USERS = 64
"""From so many on, the users' overlaps are taken on fewer samples."""

Key = tuple[tuple[int, float], ...]


class Candidate(NamedTuple):
    """One way to send a GOP."""

    messages: list[DraftMessage]
    arrangement: Arrangement
    model_w: float
    streams: int
    """In its largest cluster."""


class Trials:
    """The sample frames on these antennas. `probe` has channels of shape [sample, user, antenna]."""

    def __init__(self, cell: Cell, outlooks: Outlooks, probe: Complexes, antennas: tuple[int, ...]) -> None:
        policy, effort = cell.policy, EFFORTS[cell.policy.effort]
        self.cell, self.antennas, self._frames = (
            cell,
            antennas,
            [each.on(antennas) for each in outlooks.frames],
        )
        self._rooms = [
            room_of(grid_of(cell), policy.slots.reserved, mask_of(each.live.any(axis=0)))
            for each in self._frames
        ]
        # Pairs grow with the square of a crowd, and its messages average over more of them.
        probe = probe[:: 1 + probe.shape[1] // _PAIRED_USERS, :, antennas]
        directions = probe / np.sqrt(np.maximum(np.vecdot(probe, probe).real, 1e-300))[..., None]
        overlap = (abs(directions @ directions.conj().mT) ** 2).sum(axis=0) / max(len(directions), 1)
        user_cost = 1 / np.mean(
            [1 / user_costs(each) for each in self._frames[: outlooks.samples.distinct]], axis=0
        )
        norm, terms = set_norm(len(user_cost), len(antennas)), Terms.of(cell, self._rooms[0], len(antennas))
        self.audience = Audience(user_cost, norm, overlap, self._rooms[0], terms)
        self._rounds, self._tried = min(effort.slot_rounds, _MOST_ROUNDS), _TRIED[policy.effort]
        self._penalty = (_TRACKED_PENALTY if outlooks.tracked else _MESSAGE_PENALTY) * bool(effort.patience)
        self._found: dict[tuple[Key, Arrangement, int], Slotted] = {}
        self._left_later: dict[tuple[Key, Arrangement], float] = {}

    def bits(self, messages: Sequence[DraftMessage]) -> Floats:
        frame_s = FRAME_S * self.audience.room.grid.share
        return np.array([message.rate_bps * frame_s for message in messages])

    def arranged(self, messages: list[DraftMessage], *, briefly: bool = False) -> list[Candidate]:
        """The distinct arrangements of these messages, best first. None may fit the slots."""
        policy, receivers = self.cell.policy, self._receivers(messages)
        arranger = Arranger(self.cell, self.audience, receivers, self.bits(messages))
        most = min(policy.max_streams, policy.slots.max_blocks_per_slot, len(self.antennas), len(messages))
        ways = [(most, _CAUTIONS[0])]
        if not briefly:
            fewer = {1, (most + 1) // 2, (3 * most + 1) // 4} - {most}
            ways += [(most, _CAUTIONS[1])] * (most > 1) + [
                (streams, _CAUTIONS[0]) for streams in sorted(fewer)
            ]
        rivals = not briefly and self.audience.terms.rent_w[0] > 0
        found = {each: w for way in ways for each, w in arranger.arrange(*way, rivals=rivals).items()}
        candidates = (
            Candidate(messages, each, model_w, max(len(cluster) for bundle in each for cluster in bundle))
            for each, model_w in found.items()
        )
        return sorted(candidates, key=lambda each: each.model_w)

    def grouped(self, messages: list[DraftMessage]) -> list[Candidate]:
        """The more promising ways to send these in few groups."""
        policy, audience = self.cell.policy, self.audience
        grouping = Grouping(messages, audience.user_cost, audience.norm, policy.slots.max_groups_per_user)
        ranked: list[tuple[float, Ints]] = []
        for label in reversed(
            list(grouping.labellings(audience.room.num_slots * min(policy.max_streams + 1, 3)))
        ):
            count = label.max() + 1
            if (count <= 12 or count % 2 == 0 or self._tried > 4) and (joined := grouping.joined(label)):
                ranked += [
                    (self._weighed(each, each.model_w), label) for each in self.arranged(joined, briefly=True)
                ]
                if (
                    audience.terms.rent_w[0]
                    and ranked
                    and audience.terms.rent_w.min() * count > len(self.antennas) * min(w for w, _ in ranked)
                ):
                    break  # Their rent alone is more.
        candidates = []
        for _, label in sorted(ranked, key=lambda each: each[0])[: (self._tried + 1) // 2]:
            refined = grouping.refined(label)
            for joined in (
                grouping.joined(refined) or grouping.joined(label),
                grouping.joined(refined, peeling=True),
            ):
                candidates += self.arranged(joined) if joined else []
        return candidates

    def best(self, candidates: Iterable[Candidate]) -> Candidate | None:
        """The best on the first sample frame, of those that the flat model ranks first.

        That model is least sure of interference, so each number of streams has its favourite tried first.
        """
        distinct: dict[tuple[Key, Arrangement], Candidate] = {}
        for each in candidates:
            distinct.setdefault((key_of(each.messages), each.arrangement), each)
        ranked = sorted(distinct.values(), key=lambda each: self._weighed(each, each.model_w))
        hopeful = [each for each in ranked if each.model_w < 3 * ranked[0].model_w]
        favourites = list({each.streams: each for each in reversed(hopeful)}.values())
        ranked.sort(key=lambda each: not any(each is other for other in favourites))
        few = self.audience.terms.rent_w[0] and ranked and len(ranked[0].messages) <= FEW
        best = min(ranked[: self._tried * 3 // 2 if few else self._tried], key=self.rank, default=None)
        if best and self.rank(best)[0]:
            return min(ranked[: 2 * self._tried], key=self.rank)
        return best

    def rank(self, candidate: Candidate) -> tuple[float, float]:
        """Bits left and cost on the first sample frame. Bits that `carries` left on another count too."""
        missing_bits, cost_w = self.solve(candidate, 0).rank
        later = self._left_later.get((key_of(candidate.messages), candidate.arrangement), 0.0)
        return missing_bits or later, self._weighed(candidate, cost_w)

    def carries(self, candidate: Candidate) -> bool:
        """Whether it leaves no bits on any sample frame."""
        for frame in range(len(self._frames)):
            if missing_bits := self.solve(candidate, frame).rank[0]:
                self._left_later[key_of(candidate.messages), candidate.arrangement] = missing_bits
                return False
        return True

    def solve(self, candidate: Candidate, frame: int) -> Slotted:
        """On one sample frame. The blocks are not kept."""
        key = key_of(candidate.messages), candidate.arrangement, frame
        if key not in self._found:
            knowledge, bits = self._frames[frame], self.bits(candidate.messages)
            receivers = self._receivers(candidate.messages) & (knowledge.allowances.gain > 0)
            task = SlotTask(
                self.cell,
                self._rooms[frame],
                self.antennas,
                knowledge,
                receivers,
                bits,
                np.ones(len(bits)),
                self._rounds,
                Deadline(),
            )
            self._found[key] = solve(task, candidate.arrangement)._replace(slots={}, seeds=None)
        return self._found[key]

    def _weighed(self, candidate: Candidate, cost_w: float) -> float:
        return cost_w * (1 + self._penalty * len(candidate.messages))

    def _receivers(self, messages: Sequence[DraftMessage]) -> Bools:
        return as_matrix([message.receivers for message in messages], len(self.audience.user_cost))


def key_of(messages: Sequence[DraftMessage]) -> Key:
    return tuple((message.receivers, message.rate_bps) for message in messages)
