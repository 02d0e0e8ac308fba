"""What messages would cost as transport blocks: ranked by the flat model, decided on sample frames."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tilecast.errors import InfeasibleError
from tilecast.kernels.clock import Deadline
from tilecast.model import Cell, User
from tilecast.model.arrays import Floats, Ints
from tilecast.model.plan import Arrangement
from tilecast.model.slots import FRAME_S
from tilecast.planning.forecast import Forecast
from tilecast.planning.messages import DraftMessage, as_matrix
from tilecast.planning.samples import Samples
from tilecast.planning.slots.arranging import Arranger, Audience
from tilecast.planning.slots.grouping import Grouping
from tilecast.radio.allowances import Allowing
from tilecast.radio.grid import grid_of
from tilecast.scheduling.effort import EFFORTS
from tilecast.scheduling.slots.search import Carrier, Slotted, solve
from tilecast.scheduling.slots.task import SlotTask

_CAUTIONS = (0.7, 2.0)
"""The cost of interference is tried at these multiples of its estimate."""
_TRIED = {"quick": 2, "realtime": 4, "thorough": 24}
"""Candidates with multicast that get a sample frame. Half as many of unicast's do."""
_BOTHER = 0.007
_MOST_ROUNDS = 16
"""Of the beams, on a sample frame."""


class _Candidate(NamedTuple):
    messages: list[DraftMessage]
    arrangement: Arrangement
    model_w: float


class SlotForecast(Forecast):
    """For a cell on `link: nr-slots`."""

    def __init__(self, cell: Cell, users: Sequence[User], samples: Samples) -> None:
        super().__init__(cell, users, samples)
        policy, grid, allowing = cell.policy, grid_of(cell), Allowing(cell, users)
        self.nats_per_bit = math.log(2) * FRAME_S / grid.frame_elements
        self._allowances = [allowing.of(frame.channel, frame.gains) for frame in samples.frames]
        self._carriers = [
            Carrier.of(frame.channel, frame.gains, own.gain, policy.slots.precoding_group)
            for frame, own in zip(samples.frames, self._allowances, strict=True)
        ]
        gain = np.maximum(np.mean([own.gain for own in self._allowances], axis=0), 1e-100)
        directions = self._probe.channel / np.sqrt(np.maximum(self._probe.gains, 1e-300))[..., None]
        overlap = (abs(directions @ directions.conj().mT) ** 2).sum(axis=0) / max(len(directions), 1)
        self._audience = Audience(1 / (gain * cell.radio.num_antennas), overlap, self._carriers[0].live)
        effort = EFFORTS[policy.effort]
        self._effort = effort._replace(slot_rounds=min(effort.slot_rounds, _MOST_ROUNDS))
        self._chosen: dict[tuple[tuple[int, float], ...], Arrangement | None] = {}
        self._found: dict[tuple[object, ...], Slotted] = {}

    def variants(
        self,
        messages: list[DraftMessage],
        unicast: Callable[[], list[DraftMessage]],
        *,
        as_asked: bool,
        folding: bool,
    ) -> list[list[DraftMessage]]:
        folded = self._folded(messages)
        return [*folded, unicast()] if as_asked or not folded else folded

    def require_fit(self, messages: Sequence[DraftMessage]) -> None:
        if self.arrangement(messages) is None:
            detail = (
                f"{len(messages)} unicast messages do not fit {grid_of(self.cell).downlink_slots} slots of "
                f"{self.cell.policy.slots.max_blocks_per_slot} blocks; 'merged' folds them into groups"
            )
            raise InfeasibleError(detail, "policy.grouping")

    def _folded(self, messages: list[DraftMessage]) -> list[list[DraftMessage]]:
        """The best way to send these in few groups, in a list that is empty if the limits allow none."""
        settings, tried = self.cell.policy.slots, _TRIED[self.cell.policy.effort]
        if not messages:
            return [messages]
        grouping = Grouping(messages, self._audience.own_cost, settings.max_groups_per_user)
        most = grid_of(self.cell).downlink_slots * min(self.cell.policy.max_streams + 1, 3)
        ranked: list[tuple[float, Ints]] = []
        for label in grouping.labellings(most):
            count = label.max() + 1
            if (count <= 12 or count % 2 == 0 or tried > 4) and (joined := grouping.joined(label)):
                ranked += [
                    (found.model_w * self._bother(found), label)
                    for found in self._candidates(joined, _CAUTIONS[:1])[:1]
                ]
        candidates = []
        for _, label in sorted(ranked, key=lambda each: each[0])[: (tried + 1) // 2]:
            refined = grouping.refined(label)
            for joined in (
                grouping.joined(refined) or grouping.joined(label),
                grouping.joined(refined, peeling=True),
            ):
                candidates += self._candidates(joined, _CAUTIONS) if joined else []
        return [self._choose(candidates, tried)] if candidates else []

    def arrangement(self, messages: Sequence[DraftMessage]) -> Arrangement | None:
        """The best that was found for these messages; None if they do not fit the slots."""
        if _key(messages) not in self._chosen:
            self._chosen[_key(messages)] = None if messages else ()
            if messages and (candidates := self._candidates(list(messages), _CAUTIONS)):
                self._choose(candidates, _TRIED[self.cell.policy.effort] // 2)
        return self._chosen[_key(messages)]

    def frame_powers(self, messages: Sequence[DraftMessage]) -> Floats:
        """The mean power on each sample frame; infinite where some bits are left."""
        return self._of_frames(messages, "power_w")

    def frame_peaks(self, messages: Sequence[DraftMessage]) -> Floats:
        """The budget is for each slot."""
        return self._of_frames(messages, "peak_w")

    def _of_frames(self, messages: Sequence[DraftMessage], name: str) -> Floats:
        powers, arrangement = np.full(len(self._carriers), np.inf), self.arrangement(messages)
        for frame in range(len(powers) if arrangement is not None else 0):
            if (found := self._solve(messages, arrangement or (), frame)).missing_bits.any():
                break
            powers[frame] = getattr(found, name)
        return powers

    def _candidates(self, messages: list[DraftMessage], cautions: Sequence[float]) -> list[_Candidate]:
        """The distinct arrangements of these messages, best first."""
        policy, bits = self.cell.policy, np.array([message.rate_bps for message in messages]) * FRAME_S
        arranger = Arranger(
            self.cell, self._audience, as_matrix([m.receivers for m in messages], self.num_users), bits
        )
        most = min(policy.max_streams, policy.slots.max_blocks_per_slot, self.cell.radio.num_antennas)
        ways = [(most, caution) for caution in cautions]
        ways += [(streams, cautions[0]) for streams in {1, (most + 1) // 2} if len(cautions) > 1]
        found = dict(filter(None, (arranger.arrange(*way) for way in dict.fromkeys(ways))))
        return sorted((_Candidate(messages, *each) for each in found.items()), key=lambda each: each.model_w)

    def _choose(self, candidates: list[_Candidate], tried: int) -> list[DraftMessage]:
        distinct = {(_key(each.messages), each.arrangement): each for each in candidates}
        finalists = sorted(distinct.values(), key=lambda each: each.model_w * self._bother(each))[:tried]

        def rank(candidate: _Candidate) -> tuple[float, float]:
            missing_bits, power_w = self._solve(candidate.messages, candidate.arrangement, 0).rank
            return missing_bits, power_w * self._bother(candidate)

        best = min(finalists, key=rank)
        self._chosen[_key(best.messages)] = self._chosen.get(_key(best.messages)) or best.arrangement
        return best.messages

    def _bother(self, candidate: _Candidate) -> float:
        """Each message costs every frame some time, so under any `patience` it must save some power too."""
        return 1 + _BOTHER * len(candidate.messages) * bool(self._effort.patience)

    def _solve(self, messages: Sequence[DraftMessage], arrangement: Arrangement, frame: int) -> Slotted:
        key = _key(messages), arrangement, frame
        if key not in self._found:
            cell, allowances = self.cell, self._allowances[frame]
            receivers = as_matrix([message.receivers for message in messages], self.num_users) & (
                allowances.gain > 0
            )
            bits = np.array([message.rate_bps for message in messages]) * FRAME_S
            task = SlotTask(
                cell, grid_of(cell), receivers, bits, np.ones(len(bits)), allowances, self._effort, Deadline()
            )
            self._found[key] = solve(task, self._carriers[frame], arrangement)._replace(blocks=[])
        return self._found[key]


def _key(messages: Sequence[DraftMessage]) -> tuple[tuple[int, float], ...]:
    return tuple((message.receivers, message.rate_bps) for message in messages)
