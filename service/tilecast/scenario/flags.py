"""The flags that choose and change a scenario, common to several commands."""

import inspect
import json
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from tilecast.console import set_flags, warn, with_flags
from tilecast.errors import InvalidInputError
from tilecast.files.traces import TraceOptions
from tilecast.model import Cell
from tilecast.model.base import Model
from tilecast.scenario.loading import load_scenario
from tilecast.scenario.spec import PRESETS, Scenario


class _Flag(NamedTuple):
    field: str | None
    kind: Any
    metavar: str
    description: str


def _trace_flag(name: str, metavar: str, kind: type = str) -> _Flag:
    return _Flag(f"headsets.{name}", kind, metavar, TraceOptions.model_fields[name].description or "")


_PANELS = {
    "Scenario": {
        "scenario": _Flag(None, str, "NAME", f"A TOML or JSON file, or a preset: {', '.join(PRESETS)}."),
        "gops": _Flag("gops", int, "N", "How many groups of pictures (GOPs) to play."),
        "users": _Flag("headsets.count", int, "N", "How many headsets, at most."),
        "seed": _Flag("seed", int, "N", "Everything random follows from it."),
        "set": _Flag(
            None, list[str], "FIELD=VALUE", "Any field, as in policy.link=nr-256qam; may be repeated."
        ),
    },
    "Head traces": {
        "traces": _Flag("headsets.traces", list[Path], "PATH", "A file, folder or pattern; may be repeated."),
        "columns": _trace_flag("columns", "LIST"),
        "angle_unit": _trace_flag("angle_unit", "UNIT"),
        "pitch": _trace_flag("pitch", "WAY"),
        "yaw": _trace_flag("yaw", "WAY"),
        "yaw_zero": _trace_flag("yaw_zero", "PLACE"),
        "quaternion_frame": _trace_flag("quaternion_frame", "NAME"),
        "euler_order": _trace_flag("euler_order", "AXES"),
        "time_unit": _trace_flag("time_unit", "UNIT"),
        "frame_rate": _trace_flag("frame_rate", "HZ", float),
        "clip": _trace_flag("clip", "NAME"),
    },
    "Recorded channel state (CSI)": {
        "csi": _Flag(
            "channel.csi",
            list[Path],
            "PATH",
            ".npy, .npz, .mat, HDF5 or text. For a file per user, repeat it or give a folder.",
        ),
        "axes": _Flag(
            "channel.csi_axes",
            str,
            "LIST",
            "Its axes in order, as in user,antenna,subcarrier. An index picks from an axis, and "
            "antenna*subcarrier=32 splits one. port is a headset's antennas.",
        ),
        "variable": _Flag("channel.csi_variable", str, "NAME", "Which of its arrays."),
        "convention": _Flag(
            "radio.csi_convention",
            str,
            "NAME",
            "hermitian if a headset hears hᴴw from a beam w, transpose if hᵀw.",
        ),
    },
    "Real video": {
        "video": _Flag("content.path", Path, "PATH", "A tiled video: a DASH manifest, or a table of sizes."),
        "grid": _Flag("content.grid", str, "CxR", "Its columns and rows, such as 8x8, if it does not say."),
        "segment_s": _Flag(
            "content.segment_s", float, "SECONDS", "Its segments' length, if it does not say."
        ),
    },
}
_FLAGS = {name: flag for panel in _PANELS.values() for name, flag in panel.items()}


def _parameters(names: Collection[str]) -> Iterator[inspect.Parameter]:
    for panel, flags in _PANELS.items():
        for name, flag in flags.items():
            if name in names:
                default = "paper" if name == "scenario" else None
                option = Option(
                    help=flag.description,
                    metavar=flag.metavar,
                    show_default=bool(default),
                    rich_help_panel=panel,
                )
                annotation: Any = Annotated[flag.kind if default else flag.kind | None, option]
                yield inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
                )


def scenario_from_flags(scenario: str = "paper", **flags: Any) -> Scenario:
    """Load a scenario and change it as the flags say."""
    settings = flags.pop("set", None)
    if len(flags.get("csi") or ()) == 1:
        (flags["csi"],) = flags["csi"]
    fields = {str(_FLAGS[name].field): value for name, value in flags.items() if value not in (None, [])}
    changes: dict[str, Any] = {}
    for path, value in (fields | dict(map(_setting, settings or ()))).items():
        *parents, name = path.split(".")
        section = changes
        for parent in parents:
            section = section.setdefault(parent, {})
            if not isinstance(section, dict):
                raise InvalidInputError(f"{parent} is set as a whole already", path)
        section[name] = value
    base = load_scenario(scenario)
    for name in changes.keys() - Scenario.model_fields.keys() - Cell.model_fields.keys():
        if paths := [path for path in _paths(base) if path.endswith(f".{name}")]:
            raise InvalidInputError(f"unknown field; did you mean {paths[0].removeprefix('cell.')}?", name)
    return base.changed(changes)


def _paths(model: Model) -> Iterator[str]:
    for name, value in model:
        yield name
        if isinstance(value, Model):
            yield from (f"{name}.{path}" for path in _paths(value))


def _setting(text: str) -> tuple[str, Any]:
    path, equals, value = text.partition("=")
    if not equals:
        raise InvalidInputError(f"expected FIELD=VALUE, got {text!r}", "--set")
    for read in (json.loads, float):  # JSON has no .5 or 5.
        with suppress(ValueError):
            return path.strip(), read(value)
    return path.strip(), value


def _of(names: Collection[str], build: Callable[..., Any]) -> Callable[..., Any]:
    return set_flags(lambda **flags: build(**flags), list(_parameters(names)))


def _with_caveats(**flags: Any) -> Scenario:
    scenario = scenario_from_flags(**flags)
    warn(*scenario.caveats)
    return scenario


with_scenario = with_flags(_of(_FLAGS, _with_caveats), "scenario")
"""Gives a command those flags, and passes it the `scenario`."""
with_file_flags = with_flags(
    _of(_FLAGS.keys() - {"gops", "seed", "traces", "csi", "video"}, scenario_from_flags), "scenario"
)
"""Likewise, with only those that say how files are read."""
with_trace_options = with_flags(_of(TraceOptions.model_fields, TraceOptions), "reading")
"""Gives a command the flags that say how traces are read, and passes it their `reading`."""
