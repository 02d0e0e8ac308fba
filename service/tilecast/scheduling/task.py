"""What the stages of the fast solver all work from."""

from typing import NamedTuple

from tilecast.kernels.clock import Deadline
from tilecast.model.link import Schemes
from tilecast.scheduling.effort import Effort
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Layout


class Task(NamedTuple):
    """One frame to solve, as `fast.solve` was given it."""

    layout: Layout
    frame: Frame
    schemes: Schemes | None
    effort: Effort
    deadline: Deadline
