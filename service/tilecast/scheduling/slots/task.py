"""What the stages of the slot solver all work from."""

from typing import NamedTuple

from tilecast.kernels.clock import Deadline
from tilecast.model import Cell
from tilecast.model.arrays import Bools, Floats
from tilecast.radio.allowances import Allowances
from tilecast.radio.grid import Grid
from tilecast.scheduling.effort import Effort


class SlotTask(NamedTuple):
    """One frame to solve."""

    cell: Cell
    grid: Grid
    receivers: Bools
    """[message, user], without users who have no channel."""
    bits: Floats
    """[message]: due in this frame."""
    priority: Floats
    """[message]"""
    allowances: Allowances
    effort: Effort
    deadline: Deadline

    @property
    def precoding_group(self) -> int:
        return self.cell.policy.slots.precoding_group
