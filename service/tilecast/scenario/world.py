"""A scenario played out: the users of each GOP and the channel of each frame."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tilecast.console import counted
from tilecast.errors import InvalidInputError
from tilecast.files.csi import open_csi
from tilecast.files.summaries import gist_of_csi, gist_of_traces
from tilecast.files.traces import open_traces
from tilecast.model import Plan, User, Viewport, viewport_tiles
from tilecast.model.arrays import Bools, Complexes, Floats
from tilecast.model.slots import FRAME_S
from tilecast.model.trace import Trace
from tilecast.scenario.air import Air, TrueChannel
from tilecast.scenario.blockage import shadowed
from tilecast.scenario.content import fit_frames, fit_video, read_source
from tilecast.scenario.fading import Lasting, Multipath, Rayleigh, Recording, Snapshot, estimate
from tilecast.scenario.motion import simulate_viewers
from tilecast.scenario.moving import Crowd
from tilecast.scenario.sounder import Sounder
from tilecast.scenario.spec import LIGHT_M_PER_S, Scenario

_ATTENDANCE_GOPS = 3600
"""Who is present repeats after this long."""
_GLANCES = (0.125, 0.375, 0.625, 0.875)
"""When in a GOP the true view is compared with what was sent."""


class World:
    """Everything follows from the scenario's seed, so two policies can be run on the very same frames.

    Attributes:
        scenario: As given, but with the sizes that its files dictate.
        content: Its real video, if it has one. That plays in a loop.

    Raises:
        InvalidInputError: One of the scenario's files cannot be read as what it should be.
        OSError: One cannot be opened.

    Examples:
        >>> from tilecast.scenario.spec import preset
        >>> world = World(preset("paper"))
        >>> len(world.users(0)), next(world.frames(0)).reported.shape
        (5, (64, 5, 4))
    """

    def __init__(self, scenario: Scenario) -> None:
        headsets, channel, radio = scenario.headsets, scenario.channel, scenario.cell.radio
        files = open_traces(headsets.traces, headsets)
        viewers = [trace for file in files for trace in file.traces]
        self._gists = [f"Traces: {gist_of_traces(files)}"] if files else []
        count = min(headsets.count, len(viewers) or headsets.count)
        self.content = read_source(scenario.content)
        scenario = fit_video(scenario, self.content)
        frames = None
        if channel.csi:
            sizes = radio.num_subcarriers, count, radio.num_antennas
            recorded = open_csi(channel.csi, channel.csi_axes, channel.csi_variable, sizes)
            self._gists.append(f"CSI: {gist_of_csi(recorded)}")
            frames = recorded.by_port[:, :, :count]
            scenario, count = _fitted(scenario, frames), frames.shape[2]
        scenario.require_playable()
        if channel.blockage and (last := max(channel.blockage.headsets)) >= count:
            detail = f"expected places among the {count} headsets, from 0, got {last}"
            raise InvalidInputError(detail, "channel.blockage.headsets")
        if scenario.headsets.ports > 1 and not channel.soundings:  # A frame's `csi` has no axis for them.
            scenario = scenario.changed({"channel": {"soundings": {}}})
        self.scenario = scenario = fit_frames(scenario).changed({"headsets": {"count": count}})
        self._fading = _fading(scenario, frames)
        self._viewers = viewers[:count] or simulate_viewers(count, scenario.seed)
        self._path_gain = _path_gains(self.scenario)
        self._present = _attendance(self.scenario)
        self._by_name = {viewer.name: viewer for viewer in reversed(self._viewers)}
        self._sounder = None
        if (soundings := scenario.channel.soundings) and not isinstance(self._fading, Rayleigh):
            measure = partial(self._measure, self._fading)
            self._sounder = Sounder(soundings, scenario.cell, measure, self._path_gain, scenario.seed)

    def users(self, gop: int) -> list[User]:
        """The headsets present, each with the view that it expects half a GOP before this one starts."""
        headsets = self.scenario.headsets
        return [
            User(
                id=self._viewers[k].name,
                quality=headsets.qualities[k % len(headsets.qualities)],
                viewport=self._expected_view(self._viewers[k], gop),
                path_gain=self._path_gain[k],
                transcode_power_w=headsets.transcode_power_w,
            )
            for k in self._names(gop)
        ]

    def segment(self, gop: int) -> int:
        """Which of the video's segments a GOP plays."""
        return gop % len(self.content.tile_bytes) if self.content else 0

    def sizes(self, gop: int) -> dict[str, Any]:
        """The keyword arguments that give a GOP's sizes to `plan_gop`."""
        if self.content is None:
            return {}
        segment = self.segment(gop)
        background_bytes = int(self.content.background_bytes[segment]) or None
        return {"tile_bytes": self.content.tile_bytes[segment], "background_bytes": background_bytes}

    def look(self, user: str, gop: int, time_s: float) -> Viewport:
        """Where a headset truly points, so long into a GOP."""
        return self._by_name[user].at(gop * self.scenario.gop_s + time_s)

    def frames(self, gop: int) -> Iterator[Snapshot]:
        """Play the channel through a GOP as whole CSI, on each headset's first antenna.

        Yields:
            Each frame's reported and true channel, shape [subcarrier, user, antenna], for `users(gop)`.
        """
        scenario, random = self.scenario, np.random.default_rng([self.scenario.seed, 3, gop])
        present = self._present[gop % len(self._present)]
        for frame in self._frames_of(gop):
            old, true = (each[:, :, 0] for each in self._channel_at(frame, random))
            reported = estimate(scenario.channel, old, random)
            yield (
                Snapshot(reported, true)
                if present.all()
                else Snapshot(reported[:, present], true[:, present])
            )

    def air(self, gop: int) -> Iterator[Air]:
        """Play a GOP as the scenario's station meets it, with soundings if it has those.

        Yields:
            What each frame reports, and the true channel while it is sent, for `users(gop)`.

        Examples:
            >>> from tilecast.scenario.spec import variant
            >>> air = next(World(variant("hall", headsets={"count": 16})).air(0))
            >>> [sounding.user for sounding in air.soundings], air.true.knots[0].shape
            (['u0', 'u8'], (69, 16, 2, 32))
        """
        frames, names, fading = self._frames_of(gop), self._names(gop), self._fading
        random, users = np.random.default_rng([self.scenario.seed, 8, gop]), list(names)
        has_slots = self.scenario.cell.policy.traits.transport_blocks
        moving = self._play(fading, frames, users) if isinstance(fading, Crowd) and has_slots else None
        snapshots = self.frames(gop)
        for frame in frames:
            time_s = self._start_s(frame)
            if self._sounder is None:
                csi, still = next(snapshots)
                yield Air(time_s, csi, None, next(moving) if moving else TrueChannel.still(still))
            else:
                true = (
                    next(moving)
                    if moving
                    else TrueChannel.still(self._channel_at(frame, random)[1][:, users])
                )
                yield Air(time_s, None, self._sounder.before(frame, names, random), true)

    def opening(self) -> Air:
        """What the first GOP is planned on: its first frame, or every headset's last sounding before it."""
        first = next(self.air(0))
        if not (self._sounder and (settings := self.scenario.channel.soundings)):
            return first
        random, names = np.random.default_rng([self.scenario.seed, 9]), self._names(0)
        turns = sorted({k % settings.frames - settings.frames for k in names})
        soundings = [each for frame in turns for each in self._sounder.before(frame, names, random)]
        return first._replace(time_s=-FRAME_S, soundings=soundings)

    def tiles_seen(self, user: str, gop: int) -> list[int]:
        """The tiles of a headset's true view, without a margin, at each of a few times in a GOP."""
        looks = (self.look(user, gop, glance * self.scenario.gop_s) for glance in _GLANCES)
        return [
            tile for look in looks for tile in viewport_tiles(self.scenario.cell.video, look, margin_deg=0)
        ]

    def view_delivered(self, plan: Plan) -> list[float]:
        """For each user, the fraction of its true view in the GOP that the plan gave it."""
        return [
            float(np.isin(self.tiles_seen(grant.user, plan.gop), grant.tiles).mean())
            if grant.quality
            else 0.0
            for grant in plan.grants
        ]

    def describe(self) -> str:
        """Return a line on the headsets and the channel, and one on how each kind of file was read."""
        scenario, radio = self.scenario, self.scenario.cell.radio
        motion = "recorded" if scenario.headsets.traces else "simulated"
        source = "recorded CSI" if scenario.channel.csi else f"{scenario.channel.model} fading"
        if soundings := scenario.channel.soundings:
            source += f", {counted(scenario.headsets.ports, 'port')} sounded every {10 * soundings.frames} ms"
        return (
            f"Headsets: {scenario.headsets.count}, {motion}. Channel: {radio.num_antennas} antennas × "
            f"{radio.num_subcarriers} subcarriers, {source}, {radio.csi_convention} convention. "
            f"Frames per GOP: {scenario.frames_per_gop}."
            + "".join(f"\n{gist}" for gist in self._gists)
            + (f"\nVideo: {self.content.describe()}" if self.content else "")
        )

    def _channel_at(self, frame: int, random: np.random.Generator) -> tuple[Complexes, Complexes]:
        """Everyone's when its CSI was measured, and at the frame."""
        channel, time_s = self.scenario.channel, self._start_s(frame)
        (old, true), users = self._fading.at(frame, time_s, random), list(range(self.scenario.headsets.count))
        return (
            shadowed(channel.blockage, old, users, time_s - channel.csi_age_s),
            shadowed(channel.blockage, true, users, time_s),
        )

    def _measure(self, fading: Lasting, user: int, time_s: float) -> Complexes:
        clear = fading.measure(user, time_s)[:, None]
        return shadowed(self.scenario.channel.blockage, clear, [user], time_s)[:, 0]

    def _play(self, crowd: Crowd, frames: range, users: list[int]) -> Iterator[TrueChannel]:
        blockage = self.scenario.channel.blockage
        for frame, true in zip(frames, crowd.play(frames, users), strict=True):
            knots = tuple(shadowed(blockage, knot, users, self._start_s(frame)) for knot in true.knots)
            yield true._replace(knots=knots)

    def _names(self, gop: int) -> dict[int, str]:
        """Of the headsets present, by their places among all."""
        present = np.flatnonzero(self._present[gop % len(self._present)]).tolist()
        return {k: self._viewers[k].name for k in present}

    def _frames_of(self, gop: int) -> range:
        return range(gop * self.scenario.frames_per_gop, (gop + 1) * self.scenario.frames_per_gop)

    def _start_s(self, frame: int) -> float:
        return frame / self.scenario.frames_per_gop * self.scenario.gop_s

    def _expected_view(self, viewer: Trace, gop: int) -> Viewport:
        middle_s, prediction = (gop + 0.5) * self.scenario.gop_s, self.scenario.headsets.prediction
        now_s = max(middle_s - self.scenario.gop_s, 0.0)
        if prediction == "oracle":
            return viewer.at(middle_s)
        return viewer.predict(now_s, middle_s - now_s if prediction == "momentum" else 0.0)


def _fading(scenario: Scenario, recorded: Complexes | None) -> Lasting | Rayleigh:
    channel, cell, count = scenario.channel, scenario.cell, scenario.headsets.count
    if recorded is not None:
        return Recording(recorded, cell)
    if channel.model == "cdl":
        return Crowd(scenario, count)
    if channel.model == "multipath":
        return Multipath(channel, cell, count, scenario.seed)
    return Rayleigh(channel, cell.radio, count)


def _fitted(scenario: Scenario, frames: Complexes) -> Scenario:
    count, subcarriers, _, ports, antennas = frames.shape
    scenario = scenario.changed({"headsets": {"ports": ports}})
    flat = "subcarrier" not in (scenario.channel.csi_axes or "subcarrier").lower()
    radio = {"num_antennas": antennas, **({} if flat else {"num_subcarriers": subcarriers})}
    if scenario.cell.policy.traits.frame_s:  # Fewer frames would shorten the GOP.
        return scenario.changed({"radio": radio})
    stated = "frames_per_gop" in scenario.model_fields_set
    return scenario.changed(
        {
            "radio": radio,
            "frames_per_gop": scenario.frames_per_gop if stated else min(count, scenario.frames_per_gop),
        }
    )


def _path_gains(scenario: Scenario) -> Floats:
    headsets, channel = scenario.headsets, scenario.channel
    spread = np.random.default_rng([scenario.seed, 2]).random(headsets.count)
    if channel.csi and channel.csi_has_path_loss:
        return np.ones(headsets.count)
    if headsets.distance_m is None:
        return np.asarray(10 ** (np.interp(spread, (0, 1), sorted(headsets.path_gain_db)) / 10))
    distance_m = np.sqrt(
        np.interp(spread, (0, 1), np.square(headsets.distance_m))
    )  # Even over the ring's area.
    first_metre = (LIGHT_M_PER_S / (4 * np.pi * channel.carrier_hz)) ** 2
    return np.asarray(first_metre * distance_m**-channel.path_loss_exponent)


def _attendance(scenario: Scenario) -> Bools:
    """Who is present in each GOP, shape [GOP, headset]. Everyone is there at first."""
    headsets = scenario.headsets
    present = np.ones((_ATTENDANCE_GOPS if headsets.stay_gops else 1, headsets.count), bool)
    luck = np.random.default_rng([scenario.seed, 5]).random(present.shape)
    for gop in range(1, len(present)):
        present[gop] = np.where(
            present[gop - 1], luck[gop] * (headsets.stay_gops or 1) >= 1, luck[gop] * headsets.away_gops < 1
        )
    return present
