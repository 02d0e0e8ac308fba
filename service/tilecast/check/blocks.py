"""The physical check of transport blocks: every rule of `link: nr-slots`, in NumPy that uses no solver."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from tilecast.check.base import TOLERANCE, check_claims, require
from tilecast.check.decoding import check_decodable
from tilecast.check.placed import Beams, Placed, Span, span_of
from tilecast.model import Block, Cell, FrameInput, Plan, Schedule
from tilecast.model.arrays import Bools
from tilecast.model.slots import FRAME_S
from tilecast.radio.coding import MOST_CODE_RATE
from tilecast.radio.consumption import Objective, airtime_of, antennas_of
from tilecast.radio.grid import Grid, grid_of
from tilecast.radio.knowledge import Knowledge

Screen = Callable[[Sequence[Sequence[Placed]], Bools, Beams, Knowledge, Grid], bool]


class BlockCheck:
    """The check of one plan's frames. A `screen` may vouch for the decoding, which takes most of the time."""

    def __init__(self, cell: Cell, plan: Plan, screen: Screen | None = None) -> None:
        self._cell, self._plan, self._screen = cell, plan, screen
        self._policy, self._receivers = cell.policy, plan.receivers()
        self._planned_bps = np.array([message.required_bps for message in plan.messages])

    def check(self, knowledge: Knowledge, frame: FrameInput, schedule: Schedule) -> None:
        """Raise `CheckError` at the first rule that is broken. NaN fails every test."""
        grid, receivers = (
            grid_of(self._cell, schedule.frame),
            self._receivers & (knowledge.allowances.gain > 0),
        )
        due_bps = check_claims(self._cell, self._plan, schedule, frame.backlog, grid.share)
        require(schedule.lower_bound_w is None, "blocks have no proven lower bound")
        require(not len(schedule.transmissions.subcarrier), "there are transmissions beside the blocks")
        free, beams = (
            grid.free((*self._policy.slots.reserved, *(frame.reserved or ()))),
            Beams(self._cell.radio.num_antennas),
        )
        slots: dict[int, list[Placed]] = defaultdict(list)
        carried_bits, power_w = [0] * len(receivers), 0.0
        for block in schedule.blocks:
            require(block.slot in free, f"slot {block.slot} carries no downlink")
            kind = int(block.slot in grid.slots[1])
            span = self._check_form(block, kind, grid)
            require(
                span.mask & free[block.slot] == span.mask,
                f"a block of slot {block.slot} is on reserved resource blocks",
            )
            slots[block.slot].append(Placed(block, kind, span, beams.number(block, span)))
            carried_bits[block.message] += block.size_bits
            power_w += block.power_w * len(span.used) * grid.airtime(kind)
        distinct = {}
        for slot, placed in slots.items():
            form = tuple(
                [
                    (b.message, b.resource_blocks, b.mcs, b.power_w, b.dmrs_port, kind, beam)
                    for b, kind, _, beam in placed
                ]
            )
            if form not in distinct:  # Slots often repeat.
                distinct[form] = placed
                self._check_slot(slot, placed, receivers)
        self._check_range(schedule.blocks)
        antennas = antennas_of([beam for _, _, beam in beams.distinct])
        require(
            set(antennas) <= set(knowledge.antennas.tolist()),
            "a beam is on an antenna of which nothing is known",
        )
        if not (self._screen and self._screen(list(distinct.values()), receivers, beams, knowledge, grid)):
            for placed in distinct.values():
                check_decodable(placed, receivers, knowledge, grid)
        carried_bps = np.array(carried_bits) / FRAME_S + (
            0.0 if schedule.shortfall_bps is None else schedule.shortfall_bps
        )
        due_bps = self._planned_bps * grid.share if due_bps is None else due_bps
        short = ~(carried_bps >= due_bps * (1 - TOLERANCE)) & receivers.any(axis=1)
        require(not short.any(), f"message {short.argmax() if short.any() else 0} is short of its rate")
        require(
            abs(schedule.total_power_w - power_w) <= TOLERANCE * power_w, "the total is not the frame's mean"
        )
        self._check_consumption(schedule, grid, antennas)

    def _check_form(self, block: Block, kind: int, grid: Grid) -> Span:
        require(0 <= block.message < len(self._receivers), "unknown message")
        require(0 <= block.mcs < grid.size_bits.shape[1], "an MCS is out of range")
        require(
            block.mcs <= (max_mcs if (max_mcs := self._policy.slots.max_mcs) is not None else block.mcs),
            "an MCS is over max_mcs",
        )
        require(0 < block.power_w < np.inf, "a block's power is not positive and finite")
        require(0 <= (block.dmrs_port or 0) < grid.ports, "a DMRS port is out of range")
        span = span_of(block.resource_blocks, grid)
        place = kind, block.mcs, len(span.used)
        require(block.size_bits == grid.size_bits[place], "a block's size is not the standard's")
        require(grid.code_rate[place] <= MOST_CODE_RATE, "a block's code rate is over 0.95")
        return span

    def _check_slot(self, slot: int, placed: list[Placed], receivers: Bools) -> None:
        policy = self._policy
        require(len(placed) <= policy.slots.max_blocks_per_slot, f"slot {slot} has too many blocks")
        if len(placed) > 1:
            listening = receivers[[each.block.message for each in placed]].sum(axis=0)
            require(listening.max(initial=0) <= 1, f"a headset gets two blocks in slot {slot}")
            overlap = np.bincount(np.concatenate([each.span.used for each in placed])).max()
            require(overlap <= policy.max_streams, "too many blocks share a resource block")
            for first, second in combinations(placed, 2) if overlap > 1 else ():
                _check_overlap(first, second)
        power_w = sum([each.block.power_w * len(each.span.used) for each in placed])
        require(power_w <= (policy.max_power_w or np.inf), f"slot {slot} is over the budget")
        if power_w * (1 + TOLERANCE) > (cap_w := policy.max_antenna_power_w or np.inf):
            antennas_w = sum(b.power_w * span.counts @ abs(b.beamformers) ** 2 for b, _, span, _ in placed)
            require(np.max(antennas_w) <= cap_w, f"slot {slot} is over an antenna's cap")

    def _check_range(self, blocks: Sequence[Block]) -> None:
        if blocks and (range_db := self._policy.slots.power_range_db) is not None:
            powers = [block.power_w for block in blocks]
            within = max(powers) <= min(powers) * 10 ** (range_db / 10) * (1 + TOLERANCE)
            require(within, "the blocks' powers differ by more than power_range_db")

    def _check_consumption(self, schedule: Schedule, grid: Grid, antennas: tuple[int, ...]) -> None:
        """A schedule need not state its airtime or antennas."""
        airtime = airtime_of(grid, schedule.blocks)
        require(schedule.airtime is None or abs(schedule.airtime - airtime) <= TOLERANCE, "wrong airtime")
        require(schedule.antennas in (None, antennas), "antennas is not those with a weight")
        if (consumption := self._policy.consumption) is None:
            require(schedule.consumed_power_w is None, "consumed_power_w needs a model of consumption")
            return
        drawn_w = consumption.idle_w + Objective.of(self._cell).cost_w(
            schedule.total_power_w, airtime, len(antennas)
        )
        stated_w = np.nan if schedule.consumed_power_w is None else schedule.consumed_power_w
        require(abs(stated_w - drawn_w) <= TOLERANCE * drawn_w, "wrong consumed_power_w")


def _check_overlap(first: Placed, second: Placed) -> None:
    if shared := first.span.mask & second.span.mask:
        port = first.block.dmrs_port
        require(port is None or port != second.block.dmrs_port, "blocks that overlap have the same DMRS port")
        require(
            shared & ~(first.span.whole & second.span.whole) == 0,
            "blocks overlap in part of a precoding group",
        )
