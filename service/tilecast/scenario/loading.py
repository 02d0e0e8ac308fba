"""Scenario files: reading one, and writing a commented starter."""

import json
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from tilecast.errors import InvalidInputError
from tilecast.files.text import read_text
from tilecast.model.base import parse
from tilecast.scenario.spec import PRESETS, Scenario, preset

_EXAMPLES = {
    "max_power_w": "0.01",
    "max_antenna_power_w": "0.001",
    "consumption": "{ idle_w = 150.0, category = 1, full_power_w = 160.0 }",
    "antenna_w": "7.7  # with efficiency, in place of category and full_power_w",
    "efficiency": "0.43",
    "reserved": "[{ slots = [0, 5], resource_blocks = [20, 44] }]",
    "max_mcs": "19",
    "power_range_db": "3.0",
    "snr_thresholds_db": "[-4.5, -2.1]  # and so on, 28 in all",
    "csi_error": "{ variance = 0.003, outage = 0.01 }",
    "distance_m": "[20, 150]",
    "traces": '["viewers.csv"]',
    "angle_unit": '"degrees"',
    "quaternion_frame": '"openxr"',
    "columns": '"time=sec,yaw=4"',
    "pitch": '"down"',
    "yaw": '"left"',
    "yaw_zero": '"edge"',
    "time_unit": '"ms"',
    "frame_rate": "30",
    "clip": '"diving"',
    "euler_order": '"ZXY"',
    "stay_gops": "20",
    "least_delay_spread_s": "3e-8",
    "soundings": "{ frames = 8 }",
    "blockage": "{ headsets = [0], start_s = 0.25, duration_s = 1.0, loss_db = 20.0 }",
    "csi": '"channel.mat"',
    "csi_axes": '"user,antenna,subcarrier"',
    "csi_variable": '"H"',
    "column_widths": "[1280, 1280, 1280]",
    "row_heights": "[704, 704, 752]",
    "backlog": "true",
    "path": '"tiles/video.mpd"',
    "grid": '"8x8"',
    "segment_s": "1.0",
}
"""For the fields that are unset by default."""


def load_scenario(source: str) -> Scenario:
    """Load a preset or a scenario file.

    Args:
        source: A preset's name, or the path of a TOML or JSON file, which may start from a `preset`.

    Returns:
        The scenario. The paths in a file are taken from that file's folder.

    Raises:
        InvalidInputError: There is no such preset or file, or a field is not valid.
    """
    if source in PRESETS:
        return PRESETS[source]
    path = Path(source)
    if not path.is_file():
        raise InvalidInputError(f"expected a file or one of {', '.join(PRESETS)}, got {source!r}", "scenario")
    text = read_text(path)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text) if is_json else tomllib.loads(text)
    except ValueError as error:
        raise InvalidInputError(f"expected {'JSON' if is_json else 'TOML'}: {error}", source) from None
    if not isinstance(data, dict) or not data.keys() & {"preset", "cell"}:
        raise InvalidInputError(f"expected a cell, or a preset to start from: {', '.join(PRESETS)}", source)
    try:
        scenario = (
            preset(str(data.pop("preset"))).changed(data) if "preset" in data else parse(Scenario, data)
        )
    except ValueError as error:
        raise InvalidInputError(str(error), source) from None
    traces, csi, video = scenario.headsets.traces, scenario.channel.csi, scenario.content.path
    paths = {
        "headsets": {"traces": [path.parent / trace for trace in traces]},
        "channel": {
            "csi": [path.parent / each for each in csi]
            if isinstance(csi, tuple)
            else csi and path.parent / csi
        },
        "content": {"path": video and path.parent / video},
    }
    return scenario.changed(paths)


def starter(name: str) -> str:
    """Return a preset as TOML, with every field explained. Defaults are commented out.

    Raises:
        InvalidInputError: There is no preset of that name.
    """
    head = f"# A Tilecast scenario, from the {name} preset. Remove a single # to change a default.\n"
    return head + "\n".join(_table(preset(name), ())) + "\n"


def _table(model: BaseModel, place: tuple[str, ...]) -> Iterator[str]:
    values = model.model_dump(mode="json")
    plain = [name for name, value in model if not isinstance(value, BaseModel)]
    if place and plain:
        yield f"\n[{'.'.join(place)}]"
    for name in plain:
        if description := type(model).model_fields[name].description:
            yield from textwrap.wrap(
                description.replace("`", ""), 100, initial_indent="## ", subsequent_indent="## "
            )
        unset = values[name] in (None, [])
        line = f"{name} = {_EXAMPLES[name] if unset else json.dumps(values[name])}"
        yield line if name in model.model_fields_set and not unset else f"# {line}"
    for name, value in model:
        if isinstance(value, BaseModel):
            yield from _table(value, (*place, name))
