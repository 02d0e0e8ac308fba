"""What messages would cost as transport blocks, in the best groups and on the best antennas found."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from tilecast.errors import InfeasibleError
from tilecast.model import Cell, Plan, User
from tilecast.model.arrays import Floats
from tilecast.model.plan import Reason
from tilecast.model.slots import FRAME_S
from tilecast.planning.forecast import Forecast
from tilecast.planning.messages import DraftMessage, join
from tilecast.planning.slots.arrays import Arrays, Choice, better
from tilecast.planning.slots.empty import carrying, placed, with_empty
from tilecast.planning.slots.lasting import Lasting, Membership, regrouped
from tilecast.planning.slots.outlooks import Outlooks, dependable_gains_db
from tilecast.planning.slots.trials import Candidate, Key, Trials, key_of
from tilecast.radio.consumption import Objective
from tilecast.radio.standard import departures

_RETRIES = 4


class SlotForecast(Forecast):
    """For a cell on `link: nr-slots`. Its powers are what the cell's `Objective` minimises."""

    def __init__(self, cell: Cell, users: Sequence[User], outlooks: Outlooks, previous: Plan | None) -> None:
        super().__init__(cell, users, outlooks.samples)
        self._outlooks, self._previous = outlooks, previous
        self._arrays = Arrays(cell, outlooks, self._probe.channel)
        room = self._arrays.whole.audience.room
        self.num_subcarriers = max(room.band.bit_count(), 1)
        self.nats_per_bit = math.log(2) * FRAME_S * room.grid.share / max(room.frame_elements, 1.0)
        self._chosen: dict[Key, Choice | None] = {}
        self._retries: Counter[Key] = Counter()
        self._before, self._memberships = Membership.of(previous, users), dict[Key, Membership]()

    def variants(
        self,
        messages: list[DraftMessage],
        unicast: Callable[[], list[DraftMessage]],
        *,
        as_asked: bool,
        folding: bool,
    ) -> list[list[DraftMessage]]:
        if not (sent := carrying(messages)):
            return [with_empty([], messages)]
        if (grouped := self._grouped(sent)) is None:
            return [unicast()]
        self._chosen[key_of(grouped.candidate.messages)] = grouped
        variants = [with_empty(grouped.candidate.messages, messages)]
        if as_asked and key_of(copies := carrying(unicast())) not in self._chosen:
            if not (found := self._arrays.search(copies, grouped)) or found.rank >= grouped.rank:
                return variants
            self._chosen[key_of(copies)] = found
        return [*variants, unicast()] if as_asked else variants

    def _grouped(self, messages: list[DraftMessage]) -> Choice | None:
        """The groups on the antennas that suit one broadcast, then the antennas for those, and so on."""
        arrays, candidates = self._arrays, self._candidates(messages)
        if len(arrays.counts) == 1:
            return arrays.choose(arrays.whole, candidates(arrays.whole))
        start = arrays.search([reduce(join, messages)])
        trials = start.trials if start and not start.rank[0] else arrays.whole
        first = best = arrays.choose(trials, candidates(trials))
        if first and len(first.candidate.messages) > 1:
            best = better(first, arrays.search(first.candidate.messages))
        if best and best.trials is not trials:
            best = better(best, arrays.choose(best.trials, candidates(best.trials)))
        whole_w = arrays.least_rent_w([reduce(join, messages)], arrays.counts[-1])
        if trials is not arrays.whole and not (best and best.rank < (0.0, whole_w)):
            best = better(best, arrays.choose(arrays.whole, candidates(arrays.whole)))
        return best

    def _candidates(self, messages: list[DraftMessage]) -> Callable[[Trials], list[Candidate]]:
        settings = self.cell.policy.slots
        if not (settings.keep_groups and settings.max_groups_per_user):
            return lambda trials: trials.grouped(messages)

        def lasting(trials: Trials) -> list[Candidate]:
            groups = Lasting(messages, trials.audience, settings.max_groups_per_user)
            ways: dict[Key, tuple[list[DraftMessage], Membership]] = {}
            for membership in groups.memberships(self._before):
                for way in groups.ways(membership):
                    ways.setdefault(key_of(way), (way, membership))
            self._memberships |= {key: membership for key, (_, membership) in ways.items()}
            return [each for way, _ in ways.values() for each in trials.arranged(way, briefly=len(ways) > 8)]

        return lasting

    def require_fit(self, messages: Sequence[DraftMessage]) -> None:
        if carrying(messages) and self._choice(messages) is None:
            slots = self._arrays.whole.audience.room.num_slots
            detail = (
                f"{len(messages)} unicast messages do not fit {slots} slots of "
                f"{self.cell.policy.slots.max_blocks_per_slot} blocks; 'merged' folds them into groups"
            )
            raise InfeasibleError(detail, "policy.grouping")

    def _choice(self, messages: Sequence[DraftMessage]) -> Choice | None:
        """The best that was found for these messages; None if they have no bits, or do not fit the slots."""
        sent = carrying(messages)
        if sent and key_of(sent) not in self._chosen:
            self._chosen[key_of(sent)] = self._arrays.search(sent)
        choice = self._chosen.get(key := key_of(sent))
        # It was chosen on the first frame. If a later one defeats it, try another before lowering qualities.
        while (
            choice
            and self._retries[key] < _RETRIES
            and not choice.rank[0]
            and not choice.trials.carries(choice.candidate)
        ):
            self._retries[key] += 1
            choice = self._chosen[key] = better(choice, self._arrays.search(sent))
        return choice

    def frame_powers(self, messages: Sequence[DraftMessage]) -> Floats:
        """The cost on each sample frame; infinite where some bits are left."""
        return self._of_frames(messages, "cost_w")

    def frame_peaks(self, messages: Sequence[DraftMessage]) -> Floats:
        """The budget is for each slot."""
        return self._of_frames(messages, "peak_w")

    def radiated_share(self, messages: Sequence[DraftMessage]) -> float:
        radiated_w = float(self._of_frames(messages, "radiated_w").mean())
        return Objective.of(self.cell).cost_w(radiated_w, 0.0, 0) / self.mean_power(messages)

    def _of_frames(self, messages: Sequence[DraftMessage], name: str) -> Floats:
        values = np.full(len(self._outlooks.frames), np.inf if carrying(messages) else 0.0)
        if choice := self._choice(messages):
            for frame in range(len(values)):
                if (found := choice.trials.solve(choice.candidate, frame)).missing_bits.any():
                    break
                values[frame] = getattr(found, name)
        return values

    def obstacle(self, messages: Sequence[DraftMessage]) -> Reason:
        """The solver keeps the caps by itself, so bits that are left are tried again without them."""
        policy = self.cell.policy
        if not (policy.max_power_w or policy.max_antenna_power_w) or not (choice := self._choice(messages)):
            return "link-capacity"
        free = self.cell.with_policy(max_power_w=None, max_antenna_power_w=None)
        trials = Trials(free, self._outlooks, self._probe.channel, self._arrays.whole.antennas)
        best = trials.best([choice.candidate, *trials.arranged(choice.candidate.messages)])
        return "link-capacity" if not best or trials.rank(best)[0] else "power-budget"

    def plan_fields(self, messages: Sequence[DraftMessage]) -> dict[str, Any]:
        policy, choice = self.cell.policy, self._choice(messages)
        fields: dict[str, Any] = super().plan_fields(messages) | {
            "arrangement": placed(choice.candidate.arrangement if choice else (), messages),
            "expected_transmit_power_w": float(self._of_frames(messages, "radiated_w").mean()),
            "notes": (*self._outlooks.notes, *departures(self.cell)),
        }
        if self._outlooks.tracked:  # Its frames fit even when the soundings are at their oldest.
            least_db = np.min([dependable_gains_db(each) for each in self._outlooks.frames], axis=0)
            known_db = np.where(np.isfinite(least_db), least_db.round(3), fields["usual_gains_db"])
            fields["usual_gains_db"] = tuple(known_db.tolist())
        if consumption := policy.consumption:
            fields["antennas"] = choice.trials.antennas if choice else tuple(range(consumption.min_antennas))
            fields["expected_consumed_power_w"] = consumption.idle_w + self.mean_power(messages)
        if policy.slots.keep_groups:
            groups = self._memberships.get(key_of(carrying(messages)), self._before).groups(self.users)
            numbers = {group.users: group.number for group in reversed(groups)}
            fields["messages"] = tuple(
                each.model_copy(update={"group": numbers.get(each.users)}) for each in fields["messages"]
            )
            fields["groups"] = groups
            fields["regrouped"] = regrouped(
                self._previous.groups if self._previous else (), groups, self.users
            )
        return fields
