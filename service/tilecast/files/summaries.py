"""What was read, in words: the account that `tilecast inspect` shows, and the gist for other commands."""

from collections.abc import Sequence

import numpy as np

from tilecast.files.choices import Choice
from tilecast.files.csi import CsiFiles
from tilecast.files.traces import TraceFile
from tilecast.model.arrays import Floats
from tilecast.model.trace import Trace

_MOST_NAMES = 6
_SCALE = "Put radio.noise_power_w on that scale, or set channel.csi_has_path_loss=false."


def account_of_traces(file: TraceFile) -> list[Choice]:
    traces, videos = file.traces, list(filter(None, dict.fromkeys(file.videos)))
    yaw, pitch = (
        np.concatenate(parts) for parts in zip(*((t.yaw_deg, t.pitch_deg) for t in traces), strict=True)
    )
    first = f"{traces[0].name} starts at yaw {traces[0].yaw_deg[0]:.1f}°, pitch {traces[0].pitch_deg[0]:.1f}°"
    return [
        *file.choices,
        Choice("Viewers", _some([trace.name for trace in traces]), ("--columns user=…",)),
        *([Choice("Videos", _some(videos), ("--clip",))] if videos else []),
        Choice("Length", _length_and_rate(traces)),
        Choice("Views", f"yaw {_span(yaw.round(), '°')}, pitch {_span(pitch.round(), '°')}; {first}"),
    ]


def gist_of_traces(files: Sequence[TraceFile]) -> str:
    traces = [trace for file in files for trace in file.traces]

    def said(*subjects: str) -> str:
        outcomes = (c.outcome for file in files for c in file.choices if c.subject in subjects)
        return " or ".join(dict.fromkeys(outcomes))

    units = " or ".join(dict.fromkeys(text.partition(",")[0] for text in said("Angles").split(" or ")))
    viewers = f"{len(traces)} viewer{'s' * (len(traces) != 1)}"
    parts = [f"{said('Format')}, {viewers}, {_length_and_rate(traces)}", units, said("Signs", "Direction")]
    return "; ".join(filter(None, parts)) + "."


def account_of_csi(files: CsiFiles) -> list[Choice]:
    silent = int((~files.by_port.any(axis=(0, 2, 3, 4))).sum())
    names = [path.name for path in files.paths]
    return [
        *([Choice("Files", _some(names))] if len(names) > 1 else []),
        *files.choices,
        Choice("Size", _size(files) + f"; {silent} subcarriers are all zero" * bool(silent)),
        Choice("Gain", f"{_gain(files)}, as each user's mean |h|². {_SCALE}", ("--set",)),
    ]


def gist_of_csi(files: CsiFiles) -> str:
    variable = next(choice.outcome for choice in files.choices if choice.subject == "Variable")
    return f"{variable.partition(';')[0]} as {_size(files)}; gain {_gain(files)}."


def _size(files: CsiFiles) -> str:
    frames, subcarriers, users, ports, antennas = files.by_port.shape
    sizes = {"user": users, "port": ports, "antenna": antennas, "subcarrier": subcarriers, "frame": frames}
    if ports == 1:
        del sizes["port"]
    return " × ".join(f"{size} {axis}{'s' * (size != 1)}" for axis, size in sizes.items())


def _gain(files: CsiFiles) -> str:
    with np.errstate(divide="ignore"):
        return _span(
            (10 * np.log10((np.abs(files.by_port) ** 2).mean(axis=(0, 1, 3, 4), dtype=float))).round(1), " dB"
        )


def _length_and_rate(traces: Sequence[Trace]) -> str:
    lengths_s = np.array([np.ptp(trace.time_s) for trace in traces])
    rates_hz = np.array([1 / np.median(np.diff(t.time_s)) for t in traces if len(t.time_s) > 1])
    return f"{_span(lengths_s, ' s')} at {_span(rates_hz, ' Hz')}" if len(rates_hz) else "one pose each"


def _span(values: Floats, unit: str) -> str:
    ends = (f"{float(f'{value:.4g}') + 0:g}" for value in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends)) + unit


def _some(names: Sequence[str]) -> str:
    return f"{len(names)}: {', '.join(names[:_MOST_NAMES])}{', …' * (len(names) > _MOST_NAMES)}"
