"""A scenario, and the presets."""

import math
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, StrictBool, model_validator
from scipy.special import j0

from tilecast.errors import InvalidInputError
from tilecast.files.traces import TraceOptions
from tilecast.model import Cell
from tilecast.model.arrays import Floats
from tilecast.model.base import Count, Index, Model, NonNegative, Positive, parse
from tilecast.model.sounding import MOST_PORTS

LIGHT_M_PER_S = 299_792_458
_MOST_DOPPLER_HZ = 500

Decibels = Annotated[float, Field(ge=-300, le=300)]
Metres = Annotated[float, Field(ge=1, le=1e6)]
Gops = Annotated[float, Field(ge=1)]
_LISTED = BeforeValidator(lambda value: [value] if isinstance(value, int | float | str | Path) else value)
"""A list of one may be written as its element."""


class _Audience(Model):
    """A base of its own, so that these fields come before the trace options in a scenario file."""

    count: Count = 5
    """At most: the files may hold fewer."""
    qualities: Annotated[tuple[Count, ...], Field(min_length=1), _LISTED] = (2, 2, 3, 3, 4)
    """Dealt to the headsets in turn."""
    transcode_power_w: NonNegative = 1e-8
    """E_k, for each tile and quality step."""
    path_gain_db: tuple[Decibels, Decibels] = (0.0, 0.0)
    """Each headset draws its path gain from this range."""
    distance_m: tuple[Metres, Metres] | None = None
    """Or it stands anywhere in this ring, and its path loss follows from that."""
    speeds_m_s: Annotated[tuple[NonNegative, ...], Field(min_length=1), _LISTED] = (0.83,)
    """For cdl: dealt to the headsets in turn."""
    ports: Annotated[Count, Field(le=MOST_PORTS)] = 1
    """For cdl on nr-slots: a headset's antennas. With several, it is sounded."""
    prediction: Literal["momentum", "last", "oracle"] = "momentum"
    """The view asked for: momentum carries the head's turn on, last holds it still, and oracle knows."""
    stay_gops: Gops | None = None
    """The mean stay of a headset. Without it, nobody leaves."""
    away_gops: Gops = 5.0
    """The mean time until one that left comes back."""
    traces: Annotated[tuple[Path, ...], _LISTED] = ()
    """Files, folders or patterns of recorded head motion. Without any, it is simulated."""


class Headsets(TraceOptions, _Audience):
    """The audience, and how to read its traces."""


class Soundings(Model):
    """How the headsets are sounded. They take turns."""

    frames: Count = 1
    """From one sounding of a headset to its next."""
    lead_s: Annotated[NonNegative, Field(le=10)] = 5e-3
    """From a sounding to the start of the frame that brings it."""
    power_w: Annotated[Positive, Field(ge=1e-12)] = 0.2
    """A headset's, over the whole band. With the path gain and the cell's noise, it sets a sounding's."""
    timing_error_s: Annotated[NonNegative, Field(le=1e-3)] = 2e-8
    """The standard deviation of each sounding's delay."""


class Blockage(Model):
    """Something stands between some headsets and the base station for a while."""

    headsets: Annotated[tuple[Index, ...], Field(min_length=1), _LISTED] = (0,)
    """Their places in the audience, from 0."""
    start_s: NonNegative = 0.25
    """From the start of the run."""
    duration_s: Positive = 1.0
    loss_db: Annotated[NonNegative, Field(le=300)] = 20.0


class Channel(Model):
    """The radio channel, and how well the base station knows it."""

    model: Literal["rayleigh", "multipath", "cdl"] = "rayleigh"
    """rayleigh is the paper's, independent everywhere; multipath is correlated in every axis; cdl is
    TR 38.901's, and moves during a frame."""
    delay_spread_s: NonNegative = 1e-7
    """For multipath and cdl: the RMS delay spread."""
    least_delay_spread_s: NonNegative | None = None
    """If stated, each headset draws its delay spread between this and delay_spread_s."""
    line_of_sight: Annotated[NonNegative, Field(le=1)] = 0.5
    """For cdl: the chance that a headset has CDL-D, and not CDL-C."""
    antenna_correlation: Annotated[NonNegative, Field(lt=1)] = 0.3
    """For multipath: between neighbouring antennas."""
    doppler_hz: NonNegative = 10.0
    """The highest Doppler shift: 10 Hz is 0.86 m/s at 3.5 GHz."""
    carrier_hz: Positive = 3.5e9
    """For cdl, and for path loss by distance: free space for the first metre."""
    path_loss_exponent: Annotated[Positive, Field(le=10)] = 3.0
    """For path loss by distance: beyond the first metre."""
    csi_age_s: NonNegative = 0.0
    """From measuring the CSI to sending the frame."""
    csi_noise: Annotated[NonNegative, Field(le=1)] = 0.0
    """The variance of the measurement's noise, relative to the mean |h|²."""
    soundings: Soundings | None = None
    """On nr-slots: the station gets these, and not everyone's CSI in every frame."""
    blockage: Blockage | None = None
    """Weakens some headsets for a while. The station learns of it from their CSI or soundings."""
    csi: Path | tuple[Path, ...] | None = None
    """Recorded CSI in place of the model: a file, or a folder or list with a file for each user. It sets the
    cell's numbers of antennas and subcarriers."""
    csi_axes: str | None = None
    """Its axes in order, from frame, subcarrier, user, port and antenna."""
    csi_variable: str | None = None
    """Which of its arrays."""
    csi_has_path_loss: StrictBool = True
    """If false, the headsets' path gains apply on top of the recording."""

    @model_validator(mode="after")
    def _can_age(self) -> Self:
        if self.csi and self.csi_age_s:
            raise ValueError("recorded CSI cannot be aged; expected csi_age_s 0")
        if self.correlation < 0.1:
            raise ValueError("expected a csi_age_s × doppler_hz at which the CSI still resembles the channel")
        return self

    def delay_spreads_s(self, luck: ArrayLike) -> Floats:
        """Those of headsets that drew these numbers between 0 and 1."""
        least_s = self.delay_spread_s if self.least_delay_spread_s is None else self.least_delay_spread_s
        return np.asarray(least_s + np.multiply(luck, self.delay_spread_s - least_s))

    @property
    def correlation(self) -> float:
        """Between the measured channel and the true one, by Clarke's model. For cdl it is taken as 1."""
        if self.model == "cdl":
            return 1.0
        return float(j0(2 * math.pi * self.doppler_hz * self.csi_age_s))

    @property
    def error_variance(self) -> float:
        """What a cell's `csi_error.variance` should be on this channel."""
        return (1 + self.csi_noise) / self.correlation**2 - 1


class Source(Model):
    """A real video, whose sizes stand in for the cell's tile rates."""

    path: Path | None = None
    """A DASH manifest or its folder, or a table of sizes. It sets the grid, qualities and GOP length."""
    grid: Annotated[str, Field(pattern=r"^[1-9]\d{0,3}[xX×][1-9]\d{0,3}$")] | None = None
    """Columns x rows, for a table that has several grids or does not say."""
    segment_s: Positive | None = None
    """Likewise, the length of a segment."""


class Scenario(Model):
    """A cell, its audience and how long they play."""

    gops: Count = 5
    """How many GOPs to play."""
    frames_per_gop: Count = 100
    """Unless stated, no more than a recording of CSI holds. On nr-slots it sets the GOP's length."""
    gop_s: Positive = 1.0
    """The length of a GOP; the same as the cell's video.gop_s, and either may be stated."""
    backlog: StrictBool | None = None
    """Send by backlog, and not at constant rates. Unless stated, a real video is. On nr-slots the
    emulator always does."""
    seed: Index = 0
    """Everything random follows from it."""
    cell: Cell
    headsets: Headsets = Headsets()
    channel: Channel = Channel()
    content: Source = Source()

    @property
    def doppler_hz(self) -> list[float]:
        """For cdl: the highest Doppler shift at each of the headsets' speeds."""
        return [speed * self.channel.carrier_hz / LIGHT_M_PER_S for speed in self.headsets.speeds_m_s]

    def require_playable(self) -> None:
        """Raise `InvalidInputError` if its channel, headsets and link do not go together."""
        channel, ports, has_slots = (
            self.channel,
            self.headsets.ports,
            self.cell.policy.traits.transport_blocks,
        )
        model = "recorded" if channel.csi else channel.model
        if channel.soundings and not has_slots:
            raise InvalidInputError("only link nr-slots takes soundings; expected null", "channel.soundings")
        if ports > 1 and not has_slots:
            detail = f"only link nr-slots combines a headset's antennas; expected 1, got {ports}"
            if channel.csi:
                raise InvalidInputError(f"{detail} ports; an index such as 0 picks one", "--axes")
            raise InvalidInputError(detail, "headsets.ports")
        if ports > 1 and model not in ("cdl", "recorded"):
            raise InvalidInputError(f"expected 1 unless channel.model is cdl, got {ports}", "headsets.ports")
        if channel.soundings and model == "rayleigh":
            detail = (
                "rayleigh is new in every frame, so soundings say nothing of it; expected multipath or cdl"
            )
            raise InvalidInputError(detail, "channel.model")
        if model == "cdl" and (fastest := max(self.doppler_hz)) > _MOST_DOPPLER_HZ:
            detail = f"expected a Doppler shift of at most {_MOST_DOPPLER_HZ} Hz, got {fastest:.0f} Hz"
            raise InvalidInputError(detail, "headsets.speeds_m_s")

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Return this scenario with some fields replaced.

        Args:
            changes: Nested as the fields are. `radio`, `video` and `policy` stand for the cell's.

        Raises:
            InvalidInputError: A field is unknown or not valid.
        """
        data = self.model_dump(exclude_unset=True)
        for name, value in changes.items():
            data = _merged(data, {"cell": {name: value}} if name in Cell.model_fields else {name: value})
        return parse(type(self), data)

    @property
    def caveats(self) -> tuple[str, ...]:
        """The fields that were changed from their defaults, but that others make idle."""
        headsets, channel = self.headsets, self.channel
        idle = [
            (
                not headsets.traces,
                "without traces",
                [f"headsets.{name}" for name in TraceOptions.model_fields],
            ),
            (not channel.csi, "without recorded CSI", ["channel.csi_axes", "channel.csi_variable"]),
            (channel.csi, "with recorded CSI", ["channel.model", "channel.doppler_hz", "headsets.ports"]),
            (
                channel.csi and channel.csi_has_path_loss,
                "with recorded CSI, unless channel.csi_has_path_loss is false",
                ["headsets.distance_m", "headsets.path_gain_db"],
            ),
            (
                channel.model != "multipath",
                "unless channel.model is multipath",
                ["channel.antenna_correlation"],
            ),
            (
                channel.model == "rayleigh",
                "unless channel.model is multipath or cdl",
                ["channel.delay_spread_s", "channel.least_delay_spread_s"],
            ),
            (
                channel.model != "cdl",
                "unless channel.model is cdl",
                ["channel.line_of_sight", "headsets.speeds_m_s"],
            ),
            (channel.model == "cdl", "on cdl, which has headsets.speeds_m_s", ["channel.doppler_hz"]),
            (channel.soundings, "with soundings", ["channel.csi_age_s", "channel.csi_noise"]),
            ("frames_per_gop" in self.model_fields_set, "beside frames_per_gop", ["cell.radio.frame_s"]),
            ("gop_s" in self.model_fields_set, "beside gop_s", ["cell.video.gop_s"]),
            (
                "frames_per_gop" in self.model_fields_set and self.cell.policy.traits.frame_s,
                "beside frames_per_gop on nr-slots",
                ["gop_s", "cell.video.gop_s"],
            ),
            (self.content.path, "with a video", ["gop_s", "cell.video.gop_s"]),
            (not self.content.path, "without a video", ["content.grid", "content.segment_s"]),
            (not headsets.distance_m, "without headsets.distance_m", ["channel.path_loss_exponent"]),
            (not headsets.stay_gops, "without headsets.stay_gops", ["headsets.away_gops"]),
        ]
        usual = {"radio": {"frame_s": 0.01}, "video": {"gop_s": 1.0}}
        default = type(self)(cell=self.cell).changed(usual)
        return tuple(
            f"{path.removeprefix('cell.')} has no effect {when}."
            for applies, when, paths in idle
            for path in paths
            if applies and attrgetter(path)(self) != attrgetter(path)(default)
        )


def _merged(base: Any, change: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(change, Mapping)):
        return change
    return {**base, **{name: _merged(base.get(name), value) for name, value in change.items()}}


_LADDER_BPS = (32_000.0, 82_000.0, 118_000.0, 155_000.0, 195_000.0)
"""An assumption: the Kvazaar ladder of Zhao et al. (GLOBECOM 2020, Table I), spread over 450 tiles."""
FITTED_SCALE = 0.17
"""Of `paper`'s rates: five users then need about 2.95 times the power of three, as in the paper's Fig. 2a."""
_PAPER_RADIO = {
    "num_antennas": 4,
    "num_subcarriers": 64,
    "subcarrier_bandwidth_hz": 39e3,
    "noise_power_w": 1e-9,
    "csi_convention": "hermitian",
}
_NR_RADIO = {
    "num_antennas": 32,
    "num_subcarriers": 273,  # Each stands for a resource block.
    "subcarrier_bandwidth_hz": 360e3,
    "noise_power_w": 7e-15,
    "csi_convention": "transpose",
}
_PAPER_VIDEO = {"tile_columns": 30, "tile_rows": 15, "tile_rates_bps": [rate / 2 for rate in _LADDER_BPS]}

PRESETS = {"paper": parse(Scenario, {"cell": {"radio": _PAPER_RADIO, "video": _PAPER_VIDEO}})}
PRESETS["paper-fitted"] = PRESETS["paper"].changed(
    {"video": {"tile_rates_bps": [round(FITTED_SCALE * rate / 2) for rate in _LADDER_BPS]}}
)
PRESETS["nr-100mhz"] = PRESETS["paper"].changed(
    {
        "radio": _NR_RADIO,
        "video": {"tile_rates_bps": _LADDER_BPS},
        "headsets": {"count": 16, "path_gain_db": (-110, -90), "transcode_power_w": 1e-6},
    }
)
PRESETS["nr-100mhz-real"] = PRESETS["nr-100mhz"].changed(
    {
        "channel": {"csi_age_s": 1e-3, "csi_noise": 1e-3},  # An error variance of 0.003.
        "policy": {"max_power_w": 0.008, "link": "nr-256qam", "csi_error": {"variance": 0.003}},
    }
)
_WALKING = {"model": "multipath", "doppler_hz": 14.0, "csi_age_s": 5e-3}  # 1.2 m/s at 3.5 GHz.
PRESETS["venue"] = PRESETS["nr-100mhz"].changed(
    {
        "video": {"tile_columns": 12, "tile_rows": 6, "tile_rates_bps": (1e5, 2.5e5, 5e5, 8e5)},
        "headsets": {"count": 58, "qualities": (4,), "path_gain_db": (-105, -95)},
        "channel": _WALKING,
        "policy": {
            "link": "nr-slots",
            "max_streams": 4,
            "csi_error": {"variance": round(parse(Channel, _WALKING).error_variance, 3)},
        },
    }
)
PRESETS["hall"] = PRESETS["nr-100mhz"].changed(
    {
        "video": PRESETS["venue"].cell.video.model_dump(exclude_unset=True),
        "headsets": {
            "count": 58,
            "qualities": (4,),
            "path_gain_db": (-110, -95),
            "speeds_m_s": (0.83, 0.08, 0.17, 0.83, 0.26),  # Two in five walk, and the others sway.
            "ports": 2,
        },
        "channel": {"model": "cdl", "least_delay_spread_s": 3e-8, "soundings": {"frames": 8}},
        "policy": {
            "link": "nr-slots",
            "max_streams": 4,
            "transcoding": False,
            "max_antenna_power_w": 5.0,
            "consumption": {"category": 1, "idle_w": 150.0, "full_power_w": 160.0},
            "slots": {"keep_groups": True, "max_groups_per_user": 4},
        },
    }
)


def preset(name: str) -> Scenario:
    """Return the scenario of that name in `PRESETS`.

    Raises:
        InvalidInputError: There is none.
    """
    if name not in PRESETS:
        raise InvalidInputError(f"expected one of {', '.join(PRESETS)}, got {name!r}", "preset")
    return PRESETS[name]


def variant(name: str, **changes: Any) -> Scenario:
    """Return a preset with some fields replaced.

    Args:
        name: One of `PRESETS`.
        **changes: As `Scenario.changed` takes them.

    Raises:
        InvalidInputError: There is no such preset, or a field is unknown or not valid.

    Examples:
        >>> variant("paper", gops=2, radio={"num_antennas": 8}).cell.radio.num_antennas
        8
    """
    return preset(name).changed(changes)
