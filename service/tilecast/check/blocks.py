"""The physical check of transport blocks: every rule of `link: nr-slots`, in NumPy that uses no solver."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tilecast.check.base import check_claims, require
from tilecast.model.arrays import Bools, Complexes, Floats, Ints
from tilecast.model.cell import Cell
from tilecast.model.frame import Backlog
from tilecast.model.plan import Plan
from tilecast.model.schedule import Block, Schedule
from tilecast.model.slots import FRAME_S
from tilecast.radio.allowances import FLOOR, Allowances
from tilecast.radio.coding import effective_db
from tilecast.radio.grid import grid_of

_TOLERANCE = 1e-6
_TOLERANCE_DB = 1e-4


class Placed(NamedTuple):
    """A block that is well formed."""

    block: Block
    used: Ints
    """Its resource blocks."""
    beam: int
    """Which of the frame's distinct beams it has."""


class BlockCheck:
    """The check of one plan's frames. A `screen` may vouch for the decoding, which takes most of the time."""

    def __init__(self, cell: Cell, plan: Plan, screen: "Screen | None" = None) -> None:
        self._cell, self._plan, self._screen = cell, plan, screen
        self._radio, self._policy, self._grid = cell.radio, cell.policy, grid_of(cell)
        self._receivers = plan.receivers()
        self._planned_bps = np.array([message.required_bps for message in plan.messages])
        self._kind = {slot: kind for kind, slots in enumerate(self._grid.slots) for slot in slots}

    def check(
        self, channel: Complexes, allowances: Allowances, schedule: Schedule, backlog: Backlog | None = None
    ) -> None:
        """Raise `CheckError` at the first rule that is broken. NaN fails every test."""
        check_claims(self._cell, self._plan, schedule, backlog)
        require(schedule.lower_bound_w is None, "blocks have no proven lower bound")
        require(not len(schedule.transmissions.subcarrier), "there are transmissions beside the blocks")
        receivers, beams = self._receivers & (allowances.gain > 0), Beams(self._policy.slots.precoding_group)
        slots: dict[int, list[Placed]] = defaultdict(list)
        carried_bps, power_w = np.zeros(len(receivers)), 0.0
        for block in schedule.blocks:
            used = self._check_form(block)
            slots[block.slot].append(Placed(block, used, beams.number(block, used)))
            carried_bps[block.message] += block.size_bits / FRAME_S
            power_w += block.power_w * len(used) * self._grid.airtime(self._kind[block.slot])
        distinct = {}
        for slot, placed in slots.items():
            form = tuple(
                (b.message, b.resource_blocks, b.mcs, b.size_bits, b.power_w, beam) for b, _, beam in placed
            )
            if form not in distinct:  # Slots often repeat.
                distinct[form] = placed
                self._check_slot(slot, placed, receivers)
        if not (
            self._screen and self._screen(list(distinct.values()), receivers, beams, channel, allowances)
        ):
            beams.hear(channel, allowances.gain)
            for placed in distinct.values():
                _check_decodable(placed, receivers, beams, allowances)
        carried_bps += 0.0 if schedule.shortfall_bps is None else schedule.shortfall_bps
        due_bps = self._planned_bps if schedule.due_bps is None else schedule.due_bps
        short = ~(carried_bps >= due_bps * (1 - _TOLERANCE)) & receivers.any(axis=1)
        require(not short.any(), f"message {short.argmax() if short.any() else 0} is short of its rate")
        require(
            abs(schedule.total_power_w - power_w) <= _TOLERANCE * power_w, "the total is not the frame's mean"
        )

    def _check_form(self, block: Block) -> Ints:
        """Returns its resource blocks."""
        count, size = self._radio.num_subcarriers, self._grid.group_size
        require(block.slot in self._kind, f"slot {block.slot} carries no downlink")
        require(0 <= block.message < len(self._receivers), "unknown message")
        require(0 <= block.mcs < 28, "an MCS is out of range")
        require(0 < block.power_w < np.inf, "a block's power is not positive and finite")
        edges = [edge for span in block.resource_blocks for edge in span]
        rising = edges == sorted(edges) and all(start < stop for start, stop in block.resource_blocks)
        require(
            edges and rising and edges[0] >= 0 and edges[-1] <= count,
            "resource blocks are out of order or range",
        )
        whole = all(edge % size == 0 or edge == count for edge in edges)
        require(len(edges) == 2 or whole, "an allocation is neither one range nor whole groups")
        used = np.concatenate([np.arange(*span) for span in block.resource_blocks])
        standard = self._grid.size_bits[self._kind[block.slot], block.mcs, len(used)]
        require(block.size_bits == standard, "a block's size is not the standard's")
        require(block.beamformers.shape[1:] == (self._radio.num_antennas,), "a beam is not for this array")
        return used

    def _check_slot(self, slot: int, placed: list[Placed], receivers: Bools) -> None:
        policy, blocks = self._policy, [each.block for each in placed]
        require(len(placed) <= policy.slots.max_blocks_per_slot, f"slot {slot} has too many blocks")
        if len(placed) > 1:
            listening = receivers[[block.message for block in blocks]].sum(axis=0)
            require(listening.max() <= 1, f"a headset gets two blocks in slot {slot}")
            overlap = np.bincount(np.concatenate([each.used for each in placed])).max()
            require(overlap <= policy.max_streams, "too many blocks share a resource block")
        power_w = sum(block.power_w * len(used) for block, used, _ in placed)
        require(power_w <= (policy.max_power_w or np.inf), f"slot {slot} is over the budget")
        if policy.max_antenna_power_w:
            antennas_w = sum(
                block.power_w
                * np.unique(used // policy.slots.precoding_group, return_counts=True)[1]
                @ abs(block.beamformers) ** 2
                for block, used, _ in placed
            )
            require(np.max(antennas_w) <= policy.max_antenna_power_w, f"slot {slot} is over an antenna's cap")


class Beams:
    """A frame's distinct beams. A message's blocks mostly have the same, so each is worked through once."""

    def __init__(self, precoding_group: int) -> None:
        self.group_size = precoding_group
        self._known: list[tuple[int, Ints, Complexes]] = []
        self._amplitudes: dict[tuple[int, int], NDArray[np.float32]] = {}

    def number(self, block: Block, used: Ints) -> int:
        groups, beams = np.bincount(used // self.group_size).nonzero()[0], block.beamformers
        require(len(beams) == len(groups), "a block does not have one beam for each of its precoding groups")
        for number, (message, known_groups, known) in enumerate(self._known):
            alike = message == block.message and np.array_equal(known_groups[: len(groups)], groups)
            if alike and np.array_equal(known[: len(beams)], beams):
                return number
        exact = beams.astype(np.complex128)
        require(abs(np.vecdot(exact, exact) - 1).max() <= _TOLERANCE, "a beamformer is not of unit norm")
        self._known.append((block.message, groups, beams))
        return len(self._known) - 1

    def table(self, resource_blocks: int, antennas: int) -> Complexes:
        """Shape [beam, precoding group, antenna], with zeros where a beam is not sent."""
        table = np.zeros((len(self._known), resource_blocks // self.group_size + 1, antennas), np.complex128)
        for number, (_, groups, own) in enumerate(self._known):
            table[number, groups] = own
        return table

    def hear(self, channel: Complexes, gain: Floats) -> None:
        """Work out h · w for every user and beam, where h = g / √gain."""
        count, users, antennas = channel.shape
        whole, beams = count // self.group_size, len(self._known)
        placed = self.table(count, antennas).transpose(1, 2, 0).copy()
        self._heard, edge = np.empty((count, users, beams), np.complex128), whole * self.group_size
        rows = whole, self.group_size * users
        np.matmul(
            channel[:edge].reshape(*rows, antennas),
            placed[:whole],
            out=self._heard[:edge].reshape(*rows, beams),
        )
        self._heard[edge:] = channel[edge:] @ placed[whole]
        self._scale = np.divide(1, np.sqrt(gain), out=np.zeros(users), where=gain > 0)

    def amplitudes(self, beam: int, message: int, users: Ints) -> NDArray[np.float32]:
        """|h · w| for the users of a message, shape [user, resource block], in single precision."""
        if (beam, message) not in self._amplitudes:
            heard = abs(self._heard[:, users, beam]).T * self._scale[users, None]
            self._amplitudes[beam, message] = heard.astype(np.float32, order="C")
        return self._amplitudes[beam, message]


Screen = Callable[[Sequence[Sequence[Placed]], Bools, Beams, Complexes, Allowances], bool]


def _check_decodable(placed: list[Placed], receivers: Bools, beams: Beams, allowances: Allowances) -> None:
    """Each receiver of each block takes the slot's other blocks as noise."""
    for block, used, beam in placed:
        if not len(users := receivers[block.message].nonzero()[0]):
            continue
        kept, held, leak = (each[users, None].astype(np.float32) for each in allowances.of_block(len(used)))
        rows = slice(used[0], used[-1] + 1) if len(block.resource_blocks) == 1 else used
        gain, amplitude = allowances.gain[users, None], beams.amplitudes(beam, block.message, users)[:, rows]
        signal = amplitude**2
        if held.any():
            kept = kept * np.maximum(1 - held / np.sqrt(signal.mean(axis=1, keepdims=True) + FLOOR), 0) ** 2
        signal = signal * kept + FLOOR
        sinr = signal * (block.power_w * gain).clip(1e-20, 1e20).astype(np.float32)
        disturbance = None
        for other in placed:
            if other.block is not block and other.used[0] <= used[-1] and used[0] <= other.used[-1]:
                sent_w = np.bincount(other.used, minlength=used[-1] + 1)[rows] * other.block.power_w
                leaked = (beams.amplitudes(other.beam, block.message, users)[:, rows] ** 2 + leak) * (
                    gain * sent_w
                )
                disturbance = leaked + (1.0 if disturbance is None else disturbance)
        sinr = sinr if disturbance is None else sinr / disturbance
        spare_db = effective_db(sinr.T, block.mcs) - allowances.required_db(block.mcs, block.size_bits)[users]
        require(
            spare_db.min() >= -_TOLERANCE_DB, f"a block of message {block.message} is too fast for a receiver"
        )
