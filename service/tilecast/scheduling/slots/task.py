"""What the stages of the slot solver all work from."""

from typing import NamedTuple

from tilecast.kernels.clock import Deadline
from tilecast.model import Cell
from tilecast.model.arrays import Bools, Floats
from tilecast.radio.knowledge import Knowledge
from tilecast.scheduling.slots.room import Room
from tilecast.scheduling.slots.seeds import Seeds


class SlotTask(NamedTuple):
    """One frame to solve."""

    cell: Cell
    room: Room
    antennas: tuple[int, ...]
    """Those that may be used."""
    knowledge: Knowledge
    """On those antennas."""
    receivers: Bools
    """[message, user], without users who have no channel."""
    bits: Floats
    """[message]: due in this frame."""
    priority: Floats
    """[message]"""
    rounds: int
    """Of the search for beams that start from nothing."""
    deadline: Deadline
    seeds: Seeds | None = None
    warm_rounds: int = 0
    """Of the search for beams that start from `seeds`."""
    backlog: Floats | None = None
    """[message]: all the bits that may be sent now, if whole slots are cheaper."""
