"""The flags that choose and change a scenario, common to several commands."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tilecast.console import warn, with_flags
from tilecast.errors import InvalidInputError
from tilecast.model import Cell
from tilecast.model.base import Model
from tilecast.scenario.loading import load_scenario
from tilecast.scenario.spec import PRESETS, Scenario


def _option(description: str, *names: str) -> Any:
    return Option(*names, help=description, show_default=False, rich_help_panel="Scenario")


def scenario_from_flags(
    *,
    scenario: Annotated[str, _option(f"A TOML or JSON file, or a preset: {', '.join(PRESETS)}.")] = "paper",
    gops: Annotated[int | None, _option("How many GOPs.")] = None,
    users: Annotated[int | None, _option("How many headsets, at most.")] = None,
    seed: Annotated[int | None, _option("Everything random follows from it.")] = None,
    traces: Annotated[list[Path] | None, _option("A file or folder of head traces; may be repeated.")] = None,
    angle_unit: Annotated[str | None, _option("Of a table's angles: degrees or radians.")] = None,
    quaternion_frame: Annotated[
        str | None, _option("The axes of a table's quaternions, such as openxr.")
    ] = None,
    csi: Annotated[Path | None, _option("Recorded CSI: .npy, .npz, .mat or HDF5.")] = None,
    axes: Annotated[str | None, _option("Its axes in order, such as user,antenna,subcarrier.")] = None,
    variable: Annotated[str | None, _option("Which of its arrays.")] = None,
    convention: Annotated[str | None, _option("Its convention: hermitian or transpose.")] = None,
    video: Annotated[Path | None, _option("A tiled video: a DASH manifest, or a table of sizes.")] = None,
    grid: Annotated[str | None, _option("Its columns and rows, such as 8x8, if it does not say.")] = None,
    segment_s: Annotated[float | None, _option("Its segments' length, if it does not say.")] = None,
    settings: Annotated[list[str] | None, _option("Any field, as in policy.link=nr-256qam.", "--set")] = None,
) -> Scenario:
    named = {
        "gops": gops,
        "seed": seed,
        "headsets.count": users,
        "headsets.traces": traces or None,
        "headsets.angle_unit": angle_unit,
        "headsets.quaternion_frame": quaternion_frame,
        "channel.csi": csi,
        "channel.csi_axes": axes,
        "channel.csi_variable": variable,
        "content.path": video,
        "content.grid": grid,
        "content.segment_s": segment_s,
        "radio.csi_convention": convention,
    }
    fields = {path: value for path, value in named.items() if value is not None}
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
    changed = base.changed(changes)
    warn(*changed.caveats)
    return changed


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


with_scenario = with_flags(scenario_from_flags)
"""Gives a command those flags, and passes it the scenario as its first argument."""
