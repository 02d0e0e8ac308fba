"""What a schedule of transport blocks costs: the one place that says what the solver and planner minimise."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tilecast.model import Block, Cell, Consumption, Schedule
from tilecast.model.arrays import Bools, Complexes
from tilecast.radio.grid import Grid, grid_of


class Objective(NamedTuple):
    """Cost = `antenna_w` × antennas × airtime + radiated power / `efficiency`."""

    antenna_w: float = 0.0
    efficiency: float = 1.0

    @classmethod
    def of(cls, cell: Cell) -> "Objective":
        consumption = cell.policy.consumption
        return cls(*consumption.terms(cell.radio.num_antennas)) if consumption else cls()

    def cost_w(self, radiated_w: float, airtime: float, antennas: int) -> float:
        """Under a model of consumption, the watts that are drawn above idle."""
        return self.antenna_w * antennas * airtime + radiated_w / self.efficiency


def airtime_of(grid: Grid, blocks: Iterable[Block]) -> float:
    """The share of the frame's symbols that are the downlink, control included, of slots with a block."""
    busy = {block.slot for block in blocks}
    return sum(len(busy.intersection(slots)) * grid.on_time(kind) for kind, slots in enumerate(grid.slots))


def antennas_of(beams: Iterable[Complexes]) -> tuple[int, ...]:
    """Those on which any of these beams, each of shape [precoding group, antenna], has a weight."""
    used: Bools | bool = False
    for each in {id(each): each for each in beams}.values():
        if each[0].all():
            return tuple(range(each.shape[1]))
        used = used | (each != 0).any(axis=0)
    return tuple(np.flatnonzero(used).tolist())


def consumed_power_w(cell: Cell, schedule: Schedule, consumption: Consumption) -> float:
    """What a station would draw to send any schedule of a cell on `nr-slots`, idle power included."""
    airtime = airtime_of(grid_of(cell, schedule.frame), schedule.blocks)
    objective = Objective(*consumption.terms(cell.radio.num_antennas))
    return consumption.idle_w + objective.cost_w(
        schedule.total_power_w, airtime, len(antennas_of(block.beamformers for block in schedule.blocks))
    )
