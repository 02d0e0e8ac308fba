"""What every link does."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from tilecast.kernels.clock import Deadline
from tilecast.model import Cell, FrameInput, Plan, Schedule, User
from tilecast.model.arrays import Bools, Floats
from tilecast.planning.forecast import Forecast
from tilecast.planning.samples import RecentCsi
from tilecast.tracking.tracker import Tracker

Channel = TypeVar("Channel")
"""A frame's channel, in the form that the link's solver and check take."""


class Link(ABC, Generic[Channel]):
    """A link under one plan. What lasts between frames is in the tracker, if it has `Traits.tracking`."""

    def __init__(self, cell: Cell, plan: Plan, tracker: Tracker | None = None) -> None:
        self.cell, self.plan, self.receivers = cell, plan, plan.receivers()
        self.rates_bps = np.array([message.required_bps for message in plan.messages])
        self.priority = (self.receivers * [user.priority for user in plan.users]).max(axis=1, initial=0.0)
        """[message]: its highest receiver's."""

    @staticmethod
    @abstractmethod
    def forecast(
        cell: Cell, users: Sequence[User], recent: RecentCsi | Tracker | None, previous: Plan | None
    ) -> Forecast:
        """What messages to these users would cost, after the `previous` GOP's plan."""

    @staticmethod
    @abstractmethod
    def search_cost_s(cell: Cell, plan: Plan) -> float:
        """About how long the search takes for each subcarrier of a frame, under `effort: realtime`."""

    @staticmethod
    @abstractmethod
    def drafts(cell: Cell, num_users: int) -> float:
        """About how many times the work of one draft a plan takes."""

    @abstractmethod
    def read(self, frame: FrameInput) -> Channel:
        """Resolve the frame's convention and scale. Raises `InvalidInputError` for CSI that is not valid."""

    @abstractmethod
    def schedule(self, channel: Channel, frame: FrameInput, deadline: Deadline) -> Schedule:
        """The frame's schedule, with its `solve_ms` still to be set."""

    @abstractmethod
    def check(self, channel: Channel, frame: FrameInput, schedule: Schedule) -> None:
        """Raise `CheckError` unless the schedule passes the physical check."""

    @abstractmethod
    def gains_db(self, channel: Channel) -> Floats:
        """Each user's strength, as `Plan.usual_gains_db` measures it and before any offset; −∞ for none."""

    @abstractmethod
    def without(self, channel: Channel, left_out: Bools) -> Channel:
        """A copy in which these users [user] have no channel, so that `schedule` leaves them `unserved`."""

    def user_ids(self, chosen: Bools) -> tuple[str, ...]:
        return tuple(self.plan.users[k].id for k in np.flatnonzero(chosen).tolist())
