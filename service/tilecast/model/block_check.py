"""The physical check of transport blocks: every rule of `link: nr-slots`, in NumPy that uses no solver."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tilecast.errors import CheckError
from tilecast.model.allowances import FLOOR, Allowances
from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.model.cell import Cell
from tilecast.model.coding import effective_db
from tilecast.model.plan import Plan
from tilecast.model.schedule import Block, Schedule
from tilecast.model.slots import FRAME_S

_TOLERANCE = 1e-6
_TOLERANCE_DB = 1e-4


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise CheckError(fault)


class _Placed(NamedTuple):
    """A block that is well formed."""

    block: Block
    used: Ints
    """Its resource blocks."""
    beam: int
    """Which of the frame's distinct beams it has."""


class BlockCheck:
    """The check of one plan's frames."""

    def __init__(self, cell: Cell, plan: Plan) -> None:
        self._radio, self._policy, self._grid = cell.radio, cell.policy, cell.grid
        self._receivers = plan.receivers()
        self._planned_bps = np.array([message.required_bps for message in plan.messages])
        self._kind = {slot: kind for kind, slots in enumerate(self._grid.slots) for slot in slots}

    def check(self, channel: Complexes, allowances: Allowances, schedule: Schedule) -> None:
        """Raise `CheckError` at the first rule that is broken. NaN fails every test."""
        _require(not len(schedule.transmissions.subcarrier), "there are transmissions beside the blocks")
        receivers, beams = self._receivers & (allowances.gain > 0), _Beams(self._policy.slots.precoding_group)
        slots: dict[int, list[_Placed]] = defaultdict(list)
        carried_bps, power_w = np.zeros(len(receivers)), 0.0
        for block in schedule.blocks:
            used = self._check_form(block)
            slots[block.slot].append(_Placed(block, used, beams.number(block, used)))
            carried_bps[block.message] += block.size_bits / FRAME_S
            power_w += block.power_w * len(used) * self._grid.airtime(self._kind[block.slot])
        heard, checked = beams.heard(channel), set()
        for slot, placed in slots.items():
            form = tuple(
                (b.message, b.resource_blocks, b.mcs, b.size_bits, b.power_w, beam) for b, _, beam in placed
            )
            if form not in checked:  # Slots often repeat.
                checked.add(form)
                self._check_slot(slot, placed, receivers)
                _check_decodable(placed, receivers, heard, allowances)
        carried_bps += 0.0 if schedule.shortfall_bps is None else schedule.shortfall_bps
        due_bps = self._planned_bps if schedule.due_bps is None else schedule.due_bps
        short = ~(carried_bps >= due_bps * (1 - _TOLERANCE)) & receivers.any(axis=1)
        _require(not short.any(), f"message {short.argmax() if short.any() else 0} is short of its rate")
        _require(
            abs(schedule.total_power_w - power_w) <= _TOLERANCE * power_w, "the total is not the frame's mean"
        )

    def _check_form(self, block: Block) -> Ints:
        """Returns its resource blocks."""
        count, size = self._radio.num_subcarriers, self._grid.group_size
        _require(block.slot in self._kind, f"slot {block.slot} carries no downlink")
        _require(0 <= block.message < len(self._receivers), "unknown message")
        _require(0 <= block.mcs < 28, "an MCS is out of range")
        _require(0 < block.power_w < np.inf, "a block's power is not positive and finite")
        edges = [edge for span in block.resource_blocks for edge in span]
        rising = edges == sorted(edges) and all(start < stop for start, stop in block.resource_blocks)
        _require(
            edges and rising and edges[0] >= 0 and edges[-1] <= count,
            "resource blocks are out of order or range",
        )
        whole = all(edge % size == 0 or edge == count for edge in edges)
        _require(len(edges) == 2 or whole, "an allocation is neither one range nor whole groups")
        used = np.concatenate([np.arange(*span) for span in block.resource_blocks])
        standard = self._grid.size_bits[self._kind[block.slot], block.mcs, len(used)]
        _require(block.size_bits == standard, "a block's size is not the standard's")
        _require(block.beamformers.shape[1:] == (self._radio.num_antennas,), "a beam is not for this array")
        return used

    def _check_slot(self, slot: int, placed: list[_Placed], receivers: Bools) -> None:
        policy, blocks = self._policy, [each.block for each in placed]
        _require(len(placed) <= policy.slots.max_blocks_per_slot, f"slot {slot} has too many blocks")
        if len(placed) > 1:
            listening = receivers[[block.message for block in blocks]].sum(axis=0)
            _require(listening.max() <= 1, f"a headset gets two blocks in slot {slot}")
            overlap = np.bincount(np.concatenate([each.used for each in placed])).max()
            _require(overlap <= policy.max_streams, "too many blocks share a resource block")
        power_w = sum(block.power_w * len(used) for block, used, _ in placed)
        _require(power_w <= (policy.max_power_w or np.inf), f"slot {slot} is over the budget")
        if policy.max_antenna_power_w:
            antennas_w = sum(
                block.power_w
                * np.unique(used // policy.slots.precoding_group, return_counts=True)[1]
                @ abs(block.beamformers) ** 2
                for block, used, _ in placed
            )
            _require(
                np.max(antennas_w) <= policy.max_antenna_power_w, f"slot {slot} is over an antenna's cap"
            )


class _Beams:
    """A frame's distinct beams. A message's blocks mostly have the same, so each is worked through once."""

    def __init__(self, precoding_group: int) -> None:
        self._size = precoding_group
        self._known: list[tuple[int, Ints, Complexes]] = []

    def number(self, block: Block, used: Ints) -> int:
        groups, beams = np.bincount(used // self._size).nonzero()[0], block.beamformers
        _require(len(beams) == len(groups), "a block does not have one beam for each of its precoding groups")
        for number, (message, known_groups, known) in enumerate(self._known):
            alike = message == block.message and np.array_equal(known_groups[: len(groups)], groups)
            if alike and np.array_equal(known[: len(beams)], beams):
                return number
        exact = beams.astype(np.complex128)
        _require(abs(np.vecdot(exact, exact) - 1).max() <= _TOLERANCE, "a beamformer is not of unit norm")
        self._known.append((block.message, groups, beams))
        return len(self._known) - 1

    def heard(self, channel: Complexes) -> Complexes:
        """g · w, shape [resource block, user, beam]."""
        count, users, antennas = channel.shape
        whole = count // self._size
        placed = np.zeros((whole + 1, antennas, len(self._known)), np.complex128)
        for number, (_, groups, beams) in enumerate(self._known):
            placed[groups, :, number] = beams
        heard, edge = np.empty((count, users, len(self._known)), np.complex128), whole * self._size
        rows = whole, self._size * users
        np.matmul(
            channel[:edge].reshape(*rows, antennas),
            placed[:whole],
            out=heard[:edge].reshape(*rows, len(self._known)),
        )
        heard[edge:] = channel[edge:] @ placed[whole]
        return heard


def _check_decodable(
    placed: list[_Placed], receivers: Bools, heard: Complexes, allowances: Allowances
) -> None:
    """Each receiver of each block takes the slot's other blocks as noise."""
    power_w = np.zeros((len(heard), len(placed)))
    for column, (block, used, _) in enumerate(placed):
        power_w[used, column] = block.power_w
    for column, (block, used, beam) in enumerate(placed):
        if not len(users := receivers[block.message].nonzero()[0]):
            continue
        kept, held, leak = (each[users] for each in allowances.of_block(len(used)))
        rows = slice(used[0], used[-1] + 1) if len(block.resource_blocks) == 1 else used
        gain, disturbance = allowances.gain[users], np.ones((len(used), 1))
        for other in power_w[rows].any(axis=0).nonzero()[0].tolist():
            if other != column:
                leaked = abs(heard[rows, :, placed[other].beam][:, users]) ** 2 + leak * gain
                disturbance = disturbance + power_w[rows, other, None] * leaked
        amplitude = np.maximum(abs(heard[rows, :, beam][:, users]) - held * np.sqrt(gain), 0.0)
        sinr: Floats = (amplitude**2 * kept + FLOOR * gain) * (block.power_w / disturbance)
        spare_db = effective_db(sinr, block.mcs) - allowances.required_db(block.mcs, block.size_bits)[users]
        _require(
            spare_db.min() >= -_TOLERANCE_DB, f"a block of message {block.message} is too fast for a receiver"
        )
