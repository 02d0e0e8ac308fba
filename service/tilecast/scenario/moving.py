"""A crowd that moves through the clustered delay lines, and its channel in a form that is cheap to use."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from tilecast.model.arrays import Complexes, Floats
from tilecast.model.slots import FRAME_S
from tilecast.scenario.air import TrueChannel
from tilecast.scenario.cdl import Rays
from tilecast.scenario.clusters import CDL_C, CDL_D
from tilecast.scenario.spec import Scenario

_MOST_TURN = 0.1
"""Of the fastest ray's phase from one knot to the next. The line between them is then 1.5% off it, RMS."""
_KNOTS_AT_ONCE = 10
"""The rays are read once for so many."""
_SAMPLES = 64
"""A band keeps a sample for each resource block, unless it still has so many with fewer."""
_GOLDEN = (5**0.5 - 1) / 2


class Crowd:
    """Each headset's rays, which do not depend on how many others there are."""

    def __init__(self, scenario: Scenario, users: int) -> None:
        self._radio, self._age_s = scenario.cell.radio, scenario.channel.csi_age_s
        self.rays = [_draw(scenario, k) for k in range(users)]
        self._group = scenario.cell.policy.slots.precoding_group
        self._step = math.gcd(
            self._group, 2 ** int(math.log2(max(self._radio.num_subcarriers / _SAMPLES, 1)))
        )
        self._knots = max(math.ceil(max(scenario.doppler_hz) * FRAME_S / _MOST_TURN), 1)
        self._shape = scenario.headsets.ports, self._radio.num_antennas

    def at(self, frame: int, time_s: float, random: np.random.Generator) -> tuple[Complexes, Complexes]:
        true = self._at(time_s)
        return self._at(time_s - self._age_s) if self._age_s else true, true

    def measure(self, user: int, time_s: float) -> Complexes:
        return self.rays[user].channel(time_s, self._at_groups[user])

    def play(self, frames: range, users: Sequence[int]) -> Iterator[TrueChannel]:
        knots = self._knots_from(frames.start * self._knots, users)
        last = next(knots)
        for _ in frames:
            own = (last, *islice(knots, self._knots))
            last = own[-1]
            yield TrueChannel(own, self._step)

    def _knots_from(self, first: int, users: Sequence[int]) -> Iterator[Complexes]:
        spacing_s, samples = FRAME_S / self._knots, len(self._at_samples[0])
        while True:
            times_s = (first + np.arange(_KNOTS_AT_ONCE, dtype=np.float64)) * spacing_s
            knots = np.empty((len(times_s), samples, len(users), math.prod(self._shape)), np.complex64)
            for place, k in enumerate(users):
                clusters = self.rays[k].clusters(times_s, spacing_s)
                np.matmul(self._at_samples[k], clusters, out=knots[:, :, place])
            yield from knots.reshape(*knots.shape[:3], *self._shape)
            first += len(times_s)

    def _at(self, time_s: float) -> Complexes:
        return np.stack(
            [each.channel(time_s, own) for each, own in zip(self.rays, self._at_blocks, strict=True)], 1
        )

    @cached_property
    def _at_blocks(self) -> list[Complexes]:
        return self._delays(1, 0.5)

    @cached_property
    def _at_groups(self) -> list[Complexes]:
        return self._delays(self._group, 0.5)

    @cached_property
    def _at_samples(self) -> list[Complexes]:
        """Spread evenly within their resource blocks, since a beam suits the middle of its group best."""
        count = math.ceil(self._radio.num_subcarriers / self._step)
        return self._delays(self._step, (0.5 + _GOLDEN * np.arange(count)) % 1)

    def _delays(self, step: int, within: Floats | float) -> list[Complexes]:
        """At one place in every `step` resource blocks, which is `within` of the way through them."""
        starts = np.arange(0, self._radio.num_subcarriers, step)
        places = starts + within * np.minimum(step, self._radio.num_subcarriers - starts)
        return [each.delays(places * self._radio.subcarrier_bandwidth_hz) for each in self.rays]


def _draw(scenario: Scenario, user: int) -> Rays:
    random, channel = np.random.default_rng([scenario.seed, 7, user]), scenario.channel
    return Rays(
        CDL_D if random.random() < channel.line_of_sight else CDL_C,
        random,
        delay_spread_s=float(channel.delay_spreads_s(random.random())),
        doppler_hz=scenario.doppler_hz[user % len(scenario.doppler_hz)],
        ports=scenario.headsets.ports,
        antennas=scenario.cell.radio.num_antennas,
    )
