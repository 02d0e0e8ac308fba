"""The engine's public face: `plan_gop` once per GOP, then a `Scheduler` for its frames."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import InfeasibleError, InvalidInputError
from tilecast.kernels.clock import Deadline, now
from tilecast.kernels.warmup import compile_kernels, fill_cache, uncompiled
from tilecast.model import Cell, Plan, Policy, Schedule, Transmissions, User
from tilecast.model.arrays import Bools, Complexes, Floats
from tilecast.model.backlog import Backlog
from tilecast.model.base import parse
from tilecast.model.channel import amplitudes, check_shape, normalise, reached
from tilecast.model.check import PhysicalCheck
from tilecast.model.margins import Margins
from tilecast.model.sizes import Sizes
from tilecast.planning.planner import make_plan
from tilecast.planning.samples import RecentCsi
from tilecast.scheduling import fast
from tilecast.scheduling.effort import EFFORTS
from tilecast.scheduling.frame import Frame, scale_channel
from tilecast.scheduling.layout import Layout
from tilecast.scheduling.rates.budget import fit_budget
from tilecast.scheduling.rates.pacing import Pacer
from tilecast.scheduling.solution import Solution, StarvedError
from tilecast.scheduling.tuning import DEADLINES
from tilecast.screens.rows import Screen
from tilecast.slotted import SlotScheduler

__all__ = ["Scheduler", "plan_gop", "warm_up"]

_COMPILED = ("tilecast.scheduling", "tilecast.planning", "tilecast.screens")
"""The packages that hold kernels."""
_LATER = (
    "tilecast.scheduling.schemes",
    "tilecast.scheduling.slots",
    "tilecast.scheduling.spatial",
    "tilecast.screens.blocks",
)
"""Those among them that only a policy with `needs_later_kernels` reaches."""


def plan_gop(
    cell: Cell,
    users: Sequence[User],
    gop: int = 0,
    recent_csi: RecentCsi | None = None,
    *,
    tile_bytes: ArrayLike | None = None,
    background_bytes: int | None = None,
) -> Plan:
    """Decide which quality of which tiles goes to which users, in which messages.

    Args:
        cell: The radio, the video and the policy.
        users: Their order becomes the user axis of the plan's CSI.
        gop: Only echoed.
        recent_csi: What the plan is tried on: shape [subcarrier, user, antenna], or a stack of those, or each
            user id's own frames of [subcarrier, antenna]. Without it, Rayleigh fading with each `path_gain`.
        tile_bytes: This GOP's sizes, shape [tile, quality]. Without them, the video's `tile_rates_bps`.
        background_bytes: What every user gets besides its tiles. Without it, the video's `background_bps`.

    Returns:
        The checked plan. The same arguments always give the same plan.

    Raises:
        InvalidInputError: A user or the sizes do not suit the cell.
        InfeasibleError: The grouping gives more messages than there are subcarriers.
    """
    sizes, selector = parse(Sizes, {"tile_bytes": tile_bytes, "background_bytes": background_bytes}), None
    if cell.policy.selects_by_reference:
        from tilecast.reference.selection import select_dc, select_exhaustive  # CVXPY is slow to import.

        selector = select_dc if cell.policy.selection == "dc" else select_exhaustive
    return make_plan(cell, users, gop, recent_csi, selector, sizes=sizes)


class Scheduler:
    """Schedules the frames of one plan. It keeps nothing between frames, so threads may use one together.

    Args:
        cell: That the plan was made for. Its policy may differ in `solver`, `effort` and `max_power_w`.
        plan: From `plan_gop`, or from the service.

    Example:
        >>> from tilecast.scenario.spec import preset
        >>> cell = preset("paper").cell
        >>> plan = plan_gop(cell, [User(id=name, quality=1, tiles=(0, 1)) for name in "ab"])
        >>> schedule = Scheduler(cell, plan).schedule(np.ones((64, 2, 4), complex))
        >>> len(plan.messages), round(schedule.transmissions.rate_bps.sum())
        (1, 32000)
    """

    def __init__(self, cell: Cell, plan: Plan) -> None:
        self.cell = cell
        self.plan = plan
        self._scale = amplitudes(cell.radio, plan.users)
        self._receivers = plan.receivers()
        self._rates_bps = np.array([message.required_bps for message in plan.messages])
        self._layout = Layout.of(self._receivers, np.ones(len(self._receivers)), cell)
        self._bps_per_nat = cell.radio.subcarrier_bandwidth_hz / math.log(2)
        self._planned = self._layout.at_needs(self._rates_bps / self._bps_per_nat)
        self._priority = (self._receivers * [user.priority for user in plan.users]).max(axis=1, initial=0.0)
        self._margins = Margins(cell, plan.users)
        self._schemes = cell.policy.schemes
        self._check, self._screen = PhysicalCheck(cell, plan), Screen(cell, plan)
        self._slots = SlotScheduler(cell, plan) if cell.policy.link == "nr-slots" else None
        self._everyone = np.ones(len(plan.users), bool)

    def schedule(
        self,
        csi: Complexes,
        frame: int = 0,
        deadline_ms: float | None = None,
        *,
        backlog_bits: ArrayLike | None = None,
        frames_left: int | None = None,
        snr_offsets_db: ArrayLike | None = None,
        plan_id: str | None = None,
    ) -> Schedule:
        """Schedule one frame.

        Args:
            csi: Shape [subcarrier, user, antenna], with users in the plan's order.
            frame: Only echoed.
            deadline_ms: Return the best valid schedule by then. The first one is always waited for.
            backlog_bits: What is still to be sent of each message. Without it, the plan's rates are sent.
            frames_left: To send the backlog in, this one included.
            snr_offsets_db: On `nr-slots`: how much more SINR each user needs than the link's model says.
            plan_id: Of the plan that the CSI and the backlog are meant for.

        Returns:
            The schedule, in watts and bit/s, which has passed the physical check.

        Raises:
            InvalidInputError: The CSI has the wrong shape or is not finite, or the backlog is not the plan's.
            ConflictError: `plan_id` is another plan's.
            InfeasibleError: No schedule carries some message, which the error names. Under a power budget
                or an NR link, the schedule reports a shortfall instead.
        """
        started = now()
        self.plan.require_id(plan_id)
        backlog = Backlog.of(backlog_bits, frames_left, len(self._rates_bps))
        channel, gains, reachable = self._read(np.asarray(csi))
        deadline = self._deadline(started, deadline_ms)
        if self._slots:
            schedule = self._slots.schedule(channel, gains, backlog, snr_offsets_db, deadline)
        elif snr_offsets_db is not None:
            raise InvalidInputError("only link nr-slots has an outer loop", "snr_offsets_db")
        else:
            schedule = self._transmissions(channel, gains, reachable, backlog, deadline)
        vars(schedule).update(frame=frame, solve_ms=1e3 * (now() - started))  # Nobody else has seen it yet.
        return schedule

    def _transmissions(
        self, channel: Complexes, gains: Floats, reachable: Bools, backlog: Backlog | None, deadline: Deadline
    ) -> Schedule:
        receivers, policy = self._receivers, self.cell.policy
        unserved: tuple[str, ...] = ()
        if reachable is not self._everyone:
            receivers = receivers & reachable
            unserved = tuple(self.plan.users[k].id for k in np.flatnonzero(~reachable).tolist())
        rates_bps = self._pacer.rates_bps(backlog, gains) if backlog else self._rates_bps
        state = Frame(channel, gains, self._margins.of(gains))
        may_wait = backlog is not None and backlog.frames_left > 1
        layout, solution = self._carry(receivers, rates_bps, state, deadline, may_wait=may_wait)
        power_w = solution.power_w
        sent = Transmissions(
            subcarrier=solution.subcarrier,
            message=layout.place[solution.message],
            power_w=power_w,
            rate_bps=solution.nats * self._bps_per_nat,
            beamformers=solution.beams,
            mcs=solution.mcs,
        )
        shortfall_bps = _shortfall(receivers, rates_bps, sent) if policy.may_fall_short else None
        schedule = Schedule(
            gop=self.plan.gop,
            plan_id=self.plan.plan_id,
            frame=0,
            solver=policy.solver,
            total_power_w=np.add.reduce(power_w),
            lower_bound_w=solution.lower_bound_w
            if shortfall_bps is None and policy.max_streams == 1
            else None,
            due_bps=rates_bps if backlog else None,
            shortfall_bps=shortfall_bps,
            unserved=unserved,
            transmissions=sent,
            stopped_early=deadline.cut_short,
            notes=solution.notes,
            solve_ms=0.0,
        )
        if backlog or not self._screen.passes(channel, state.margin, schedule):
            self._check.check(channel, state.margin, reachable, schedule, backlog)
        return schedule

    def _read(self, csi: Complexes) -> tuple[Complexes, Floats, Bools]:
        """The normalised channel, its gains, and who is reached."""
        check_shape(self.cell.radio, len(self._scale), csi)
        channel, gains = np.array(csi, np.complex128, order="C"), np.empty(csi.shape[:2])
        if scale_channel(channel.view(np.float64), self._scale, gains):
            return channel, gains, self._everyone
        checked, gains = normalise(self.cell.radio, self._scale, csi)  # It says what is wrong.
        return checked, gains, reached(gains)

    @cached_property
    def _pacer(self) -> Pacer:
        return Pacer(self.cell, self.plan)

    def _deadline(self, started: float, deadline_ms: float | None) -> Deadline:
        """When the search must end. Steering and checking pass over the CSI as reading it just did.

        Checking several streams takes longer still.
        """
        if deadline_ms is None:
            return Deadline()
        if self.cell.policy.solver != "fast":
            raise InvalidInputError("only the fast solver can keep a deadline", "deadline_ms")
        kept_back_s = (DEADLINES.finishing * (now() - started) + DEADLINES.finishing_s) * math.sqrt(
            max(self._layout.streams, 1)
        )
        return Deadline(started + deadline_ms / 1e3 - kept_back_s)

    def _carry(
        self, receivers: Bools, rates_bps: Floats, frame: Frame, deadline: Deadline, *, may_wait: bool
    ) -> tuple[Layout, Solution]:
        """Solve within the budget.

        A message that cannot be carried falls short if the policy allows. Else, if it `may_wait` for a later
        frame, its entry of `rates_bps` is set to 0.
        """
        policy = self.cell.policy
        while True:
            if receivers is self._receivers and rates_bps is self._rates_bps:
                layout = self._planned
            elif receivers is self._receivers:
                layout = self._layout.at_needs(rates_bps / self._bps_per_nat)
            else:
                layout = Layout.of(receivers, rates_bps, self.cell)
            try:
                solution = self._solve(layout, frame, deadline)
                if policy.max_power_w:
                    return layout, fit_budget(
                        solution, self._priority[layout.place], self._schemes, policy.max_power_w
                    )
                if (costly := solution.too_costly()) is not None:
                    raise StarvedError(costly, StarvedError.NO_POWER)
                return layout, solution
            except StarvedError as error:
                index = int(layout.place[error.message])
                if policy.may_fall_short:
                    receivers = receivers & (np.arange(len(receivers)) != index)[:, None]
                elif may_wait:
                    rates_bps[index] = 0.0
                else:
                    detail = f"{self.plan.message_name(index)}: {error.reason}"
                    if frame.margin[:, receivers[index]].any():
                        detail += " with the margin for csi_error"
                    raise InfeasibleError(detail, "csi") from None

    def _solve(self, layout: Layout, frame: Frame, deadline: Deadline) -> Solution:
        policy = self.cell.policy
        if not len(layout.need):
            rows, values = np.empty(0, np.int64), np.empty(0)
            beams = np.empty((0, frame.channel.shape[2]), np.complex64)
            return Solution(rows, rows, beams, values, values, values, rows if self._schemes else None)
        if policy.solver == "fast":
            return fast.solve(layout, frame, self._schemes, EFFORTS[policy.effort], deadline)
        from tilecast.reference import solvers  # CVXPY is slow to import.

        return solvers.solve(policy.solver, layout, frame)


def _shortfall(receivers: Bools, rates_bps: Floats, sent: Transmissions) -> Floats | None:
    missing_bps = rates_bps - np.bincount(sent.message, sent.rate_bps, len(receivers))
    short = missing_bps > 1e-9 * rates_bps
    if short.any() and (short := short & receivers.any(axis=1)).any():
        return np.where(short, missing_bps, 0.0)
    return None


def warm_up(*, default_only: bool = False) -> None:
    """Compile every kernel, or load it from the cache, so that no frame has to wait for that.

    Compiling takes over a minute, once on each machine; loading takes about a second.

    Args:
        default_only: Leave out those of NR links and of several streams, unless they are cached.
    """
    compile_kernels(_COMPILED, _LATER if default_only else ())


def needs_later_kernels(policy: Policy) -> bool:
    """Whether it calls kernels that `warm_up(default_only=True)` leaves out."""
    return policy.link != "shannon" or policy.max_streams > 1


def compile_aside() -> None:
    """Have other processes compile what the cache lacks, at low priority, and wait for them."""
    fill_cache(_COMPILED)


def is_cold() -> bool:
    """Whether `warm_up` would have to compile."""
    return bool(uncompiled(_COMPILED))
