"""The engine's public face: `plan_gop` once per GOP, then a `Scheduler` for its frames."""

import math
from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError
from tilecast.kernels.clock import Deadline, now
from tilecast.kernels.warmup import compile_kernels, fill_cache, uncompiled
from tilecast.links import link_of
from tilecast.links.giving_way import give_way
from tilecast.model import Cell, Plan, Policy, Schedule, User
from tilecast.model.base import parse
from tilecast.model.frame import FrameFields, FrameInput
from tilecast.model.sizes import Sizes
from tilecast.model.user import validate_users
from tilecast.planning.offsets import Forecasts, read_offsets, with_offsets
from tilecast.planning.planner import make_plan
from tilecast.planning.samples import RecentCsi
from tilecast.scheduling.tuning import DEADLINES
from tilecast.tracking.tracker import Tracker

__all__ = ["Scheduler", "Tracker", "plan_gop", "warm_up"]

_COMPILED = ("tilecast.scheduling", "tilecast.tracking", "tilecast.planning", "tilecast.check.compiled")
"""The packages that hold kernels."""
_LATER = (
    "tilecast.scheduling.schemes",
    "tilecast.scheduling.slots",
    "tilecast.scheduling.spatial",
    "tilecast.tracking",
    "tilecast.check.compiled.blocks",
)
"""Those among them that only a policy with `needs_later_kernels` reaches."""


def plan_gop(
    cell: Cell,
    users: Sequence[User],
    gop: int = 0,
    recent_csi: RecentCsi | Tracker | None = None,
    *,
    tile_bytes: ArrayLike | None = None,
    background_bytes: int | None = None,
    snr_offsets_db: ArrayLike | None = None,
    previous: Plan | None = None,
) -> Plan:
    """Decide which quality of which tiles goes to which users, in which messages.

    Args:
        cell: The radio, the video and the policy.
        users: Their order becomes the user axis of the plan's CSI.
        gop: Only echoed.
        recent_csi: What the plan is tried on: shape [subcarrier, user, antenna], or a stack of those, or each
            user id's own frames of [subcarrier, antenna]; or the cell's `Tracker`. Without it, Rayleigh
            fading with each `path_gain`.
        tile_bytes: This GOP's sizes, shape [tile, quality]. Without them, the video's `tile_rates_bps`.
        background_bytes: What every user gets besides its tiles. Without it, the video's `background_bps`.
        snr_offsets_db: How much more SINR each user needs than the link's model says, as from an outer loop.
            A user whose offset stands out gives way before its equals.
        previous: Under `slots.keep_groups`, the plan whose groups the headsets are in.

    Returns:
        The checked plan. The same arguments always give the same plan.

    Raises:
        InvalidInputError: A user, the sizes or the offsets do not suit the cell.
        InfeasibleError: The grouping gives more messages than there are subcarriers.
    """
    sizes, selector = parse(Sizes, {"tile_bytes": tile_bytes, "background_bytes": background_bytes}), None
    if cell.policy.selects_by_reference:
        from tilecast.reference.selection import select_dc, select_exhaustive  # CVXPY is slow to import.

        selector = select_dc if cell.policy.selection == "dc" else select_exhaustive
    validate_users(cell, users)
    _require_tracker(cell, recent_csi, "recent_csi")
    sizes.check_sizes(cell.video)
    offsets_db, link = read_offsets(users, snr_offsets_db), link_of(cell.policy)
    forecasts = Forecasts(lambda them: link.forecast(cell, them, recent_csi, previous), users, offsets_db)
    return with_offsets(make_plan(forecasts, users, gop, sizes, selector), offsets_db)


class Scheduler:
    """Schedules the frames of one plan. Threads may use one together.

    Args:
        cell: That the plan was made for. Its policy may differ in `solver`, `effort` and `max_power_w`.
        plan: From `plan_gop`, or from the service.
        tracker: What lasts from one tracked frame to the next. Give the same to each plan's scheduler, or
            each starts knowing nothing. Frames without a `time_s` leave nothing behind.

    Example:
        >>> import numpy as np
        >>> from tilecast.scenario.spec import preset
        >>> cell = preset("paper").cell
        >>> plan = plan_gop(cell, [User(id=name, quality=1, tiles=(0, 1)) for name in "ab"])
        >>> schedule = Scheduler(cell, plan).schedule(np.ones((64, 2, 4), complex))
        >>> len(plan.messages), round(schedule.transmissions.rate_bps.sum())
        (1, 32000)
    """

    def __init__(self, cell: Cell, plan: Plan, tracker: Tracker | None = None) -> None:
        _require_tracker(cell, tracker, "tracker")
        self.cell = cell
        self.plan = plan
        self._tracker = tracker or (Tracker(cell) if cell.policy.traits.tracking else None)
        self._link = link_of(cell.policy)(cell, plan, self._tracker)

    def schedule(
        self,
        csi: ArrayLike | None = None,
        frame: int = 0,
        deadline_ms: float | None = None,
        **fields: Unpack[FrameFields],
    ) -> Schedule:
        """Schedule one frame.

        Args:
            csi: Shape [subcarrier, user, antenna], with users in the plan's order. None beside `soundings`.
            frame: Echoed in the schedule.
            deadline_ms: Return the best valid schedule by then. The first one is always waited for.
            **fields: Any other fields of [`FrameInput`][tilecast.model.FrameInput], such as a backlog.

        Returns:
            The schedule, in watts and bit/s, which has passed the physical check.

        Raises:
            InvalidInputError: The CSI has the wrong shape or is not finite, or the backlog is not the plan's.
            ConflictError: `plan_id` is another plan's.
            InfeasibleError: No schedule carries some message, which the error names. Under a power budget
                or an NR link, the schedule reports a shortfall instead.
        """
        return self.solve(FrameInput.of(csi, frame=frame, **fields), deadline_ms)

    def solve(self, frame: FrameInput, deadline_ms: float | None = None) -> Schedule:
        """As `schedule`, for a frame that is already one value."""
        started = now()
        frame.require_fit(self.cell, self.plan)
        channel = self._link.read(frame)
        deadline = self._deadline(started, deadline_ms)
        schedule = self._link.schedule(channel, frame, deadline)
        if schedule.shortfall_bps is not None:
            channel, schedule = give_way(self._link, channel, frame, schedule, deadline)
        self._link.check(channel, frame, schedule)
        vars(schedule)["solve_ms"] = 1e3 * (now() - started)  # Nobody else has seen it yet.
        return schedule

    def observe(self, frame: FrameInput) -> None:
        """Learn from a tracked frame without scheduling it. Raises as `schedule` does."""
        frame.require_fit(self.cell, self.plan)
        if self._tracker:
            self._tracker.take(self.plan.users, frame)

    def _deadline(self, started: float, deadline_ms: float | None) -> Deadline:
        """When the search must end. Steering and checking pass over the CSI as reading it just did.

        Checking several streams takes longer still.
        """
        if deadline_ms is None:
            return Deadline()
        require_deadlines(self.cell.policy)
        streams = max(min(self.cell.policy.max_streams, len(self.plan.messages)), 1)
        kept_back_s = (DEADLINES.finishing * (now() - started) + DEADLINES.finishing_s) * math.sqrt(streams)
        return Deadline(started + deadline_ms / 1e3 - kept_back_s)


def _require_tracker(cell: Cell, given: object, field: str) -> None:
    if isinstance(given, Tracker) and not given.suits(cell):
        raise InvalidInputError(
            "expected a tracker of a cell on nr-slots with this radio and precoding_group", field
        )


def require_deadlines(policy: Policy) -> None:
    """Raise `InvalidInputError` unless the policy's solver can keep a deadline."""
    if policy.solver != "fast":
        raise InvalidInputError("only the fast solver can keep a deadline", "deadline_ms")


def warm_up(*, default_only: bool = False) -> None:
    """Compile every kernel, or load it from the cache, so that no frame has to wait for that.

    Compiling takes over a minute, once on each machine; loading takes about a second.

    Args:
        default_only: Leave out those of NR links and of several streams, unless they are cached.
    """
    compile_kernels(_COMPILED, _LATER if default_only else ())


def needs_later_kernels(policy: Policy) -> bool:
    """Whether it calls kernels that `warm_up(default_only=True)` leaves out."""
    return policy.traits.top_rate or policy.max_streams > 1


def compile_aside() -> None:
    """Have other processes compile what the cache lacks, at low priority, and wait for them."""
    fill_cache(_COMPILED)


def is_cold() -> bool:
    """Whether `warm_up` would have to compile."""
    return bool(uncompiled(_COMPILED))
