"""What messages would cost: roughly from a flat model, or closely by scheduling the sample frames."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from tilecast.errors import InfeasibleError
from tilecast.kernels.clock import Deadline
from tilecast.model import Cell, User
from tilecast.model.arrays import Floats
from tilecast.model.plan import Reason
from tilecast.planning.folding import fold
from tilecast.planning.messages import DraftMessage, as_matrix, finish_messages
from tilecast.planning.samples import Samples
from tilecast.scheduling import fast
from tilecast.scheduling.assignment.flat import flat_power
from tilecast.scheduling.assignment.pricing import MOST_NATS
from tilecast.scheduling.beams.search import find_beams
from tilecast.scheduling.effort import FORECAST, QUICK
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Groups, Layout
from tilecast.scheduling.solution import StarvedError
from tilecast.scheduling.tuning import SEEDING

_SETS_AT_ONCE = 512


class Forecast:
    """Predicts transmit power for one cell and one set of users, on subcarriers. Other links extend it."""

    def __init__(self, cell: Cell, users: Sequence[User], samples: Samples) -> None:
        self.cell = cell
        self.samples = samples
        self.users, self.num_users = users, len(users)
        self.num_subcarriers = max(min(int(frame.gains.any(axis=1).sum()) for frame in samples.frames), 1)
        """Without those that reach nobody, such as guard bands."""
        self._schemes = schemes = cell.policy.schemes
        # The flat model sees an NR link as Shannon's, less its overhead and its gap at a middling scheme.
        useful = cell.policy.nr.useful if schemes else 1.0
        self._log_gap = math.log(schemes.snr[10] / math.expm1(schemes.nats[10] / useful)) if schemes else 0.0
        self.nats_per_bit = math.log(2) / cell.radio.subcarrier_bandwidth_hz / useful
        self._effort = QUICK if cell.policy.effort == "quick" else FORECAST
        self._typical: dict[int, float] = {}
        self._frames: dict[tuple[tuple[int, float], ...], Floats] = {}
        probes = 256 if self.num_users <= 6 else 64 if self.num_users <= 24 else 32
        channel = np.concatenate([frame.channel for frame in samples.frames[: samples.distinct]])
        gains = np.concatenate([frame.gains for frame in samples.frames[: samples.distinct]])
        alive = np.flatnonzero(gains.any(axis=1))
        chosen = alive[np.linspace(0, len(alive) - 1, min(probes, len(alive))).astype(int)]
        self._probe = Frame(channel[chosen], gains[chosen], samples.frames[0].margin)

    def typical(self, receivers: Sequence[int]) -> Floats:
        """ln Q of the subcarriers that each receiver set can expect, from real multicast beams."""
        new = sorted({bits for bits in receivers if bits not in self._typical}, key=int.bit_count)
        for first in range(0, len(new), _SETS_AT_ONCE):
            some = new[first : first + _SETS_AT_ONCE]
            cost = find_beams(self._probe, Groups.of(as_matrix(some, self.num_users)), FORECAST.survey).cost
            self._typical.update(zip(some, (_hoped_log_cost(cost) + self._log_gap).tolist(), strict=True))
        return np.array([self._typical[bits] for bits in receivers])

    def needs(self, messages: Sequence[DraftMessage]) -> Floats:
        return np.array([message.rate_bps * self.nats_per_bit for message in messages])

    def model(self, messages: Sequence[DraftMessage]) -> tuple[float, float]:
        """The flat model's power and its price of a subcarrier, both in watts."""
        return flat_power(
            self.typical([s.receivers for s in messages]), self.needs(messages), self.num_subcarriers
        )

    def variants(
        self,
        messages: list[DraftMessage],
        unicast: Callable[[], list[DraftMessage]],
        *,
        as_asked: bool,
        folding: bool,
    ) -> list[list[DraftMessage]]:
        """The ways to send a message for each receiver set that are worth trying on the sample frames.

        Args:
            unicast: Gives each user's own copy of everything, which can win under spatial reuse or a link's
                least rate.
            as_asked: Nobody is sent a higher quality than it plays.
            folding: Without it, a link may skip what it does not need in order to carry them.
        """
        if not folding:
            return [messages]
        copies = [unicast()] if as_asked else []
        return [messages, fold(messages, self), *(c for c in copies if len(c) <= self.num_subcarriers)]

    def require_fit(self, messages: Sequence[DraftMessage]) -> None:
        """Raise `InfeasibleError` if they are too many for a frame, whatever their rates."""
        if len(messages) > (count := self.cell.radio.num_subcarriers):
            detail = (
                f"{self.cell.policy.grouping!r} gives {len(messages)} messages for {count} "
                "subcarriers, and each needs one of its own; 'merged' folds messages until they fit"
            )
            raise InfeasibleError(detail, "policy.grouping")

    def obstacle(self, messages: Sequence[DraftMessage]) -> Reason:
        """Why some sample frame has no schedule of these messages."""
        return "link-capacity" if self.cell.policy.traits.top_rate else "power-budget"

    def plan_fields(self, messages: Sequence[DraftMessage]) -> dict[str, Any]:
        """What the link has to say in the plan of these messages. A power may be infinite."""
        return {
            "messages": finish_messages(messages, self.users),
            "expected_transmit_power_w": self.mean_power(messages),
            "channel_basis": self.samples.source,
            "usual_gains_db": self.samples.usual_gains_db(),
        }

    def frame_powers(self, messages: Sequence[DraftMessage]) -> Floats:
        """The fast solver's power on each sample frame; infinite where it cannot carry them."""
        key = tuple(sorted((message.receivers, message.rate_bps) for message in messages))
        if key not in self._frames:
            receivers = as_matrix([bits for bits, _ in key], self.num_users)
            rates = np.array([rate for _, rate in key])
            layout = Layout.of(receivers, rates, self.cell)
            self._frames[key] = np.array([self._power(layout, frame) for frame in self.samples.frames])
        return self._frames[key]

    def frame_peaks(self, messages: Sequence[DraftMessage]) -> Floats:
        """What a budget limits in each sample frame."""
        return self.frame_powers(messages)

    def mean_power(self, messages: Sequence[DraftMessage]) -> float:
        return float(self.frame_powers(messages).mean())

    def radiated_share(self, messages: Sequence[DraftMessage]) -> float:
        """The fraction of `mean_power` that goes with the radiated power."""
        return 1.0

    def peak_power(self, messages: Sequence[DraftMessage], coverage: float) -> float:
        """The power that this fraction of frames stays under: a prediction bound for log-normal powers."""
        powers = self.frame_peaks(messages)
        if len(powers) < 2 or not 0 < powers.min() <= powers.max() < math.inf:
            return float(powers.max())
        logs = np.log(powers)
        reach = stdtrit(len(logs) - 1, coverage) * logs.std(ddof=1) * math.sqrt(1 + 1 / self.samples.distinct)
        return math.exp(min(logs.mean() + reach, 700.0))

    def _power(self, layout: Layout, frame: Frame) -> float:
        if not 0 < len(layout.need) <= self.num_subcarriers:
            return math.inf if len(layout.need) else 0.0
        try:
            solution = fast.solve(layout, frame, self._schemes, self._effort, Deadline())
        except StarvedError:
            return math.inf
        return (
            math.inf
            if solution.too_costly() is not None or solution.missing(layout.need).any()
            else solution.total_w
        )


def _hoped_log_cost(cost: Floats) -> Floats:
    """The mean of ln Q over the usable probes, less what choosing among subcarriers gains."""
    usable = cost < np.inf
    count = np.maximum(usable.sum(axis=1), 1)
    log_cost = np.log(cost, where=usable, out=np.zeros_like(cost))
    mean = log_cost.sum(axis=1) / count
    spread = np.sqrt((usable * (log_cost - mean[:, None]) ** 2).sum(axis=1) / count)
    return np.where(usable.any(axis=1), mean - SEEDING.diversity * spread, MOST_NATS)
