"""Fitting a scenario's cell and clock to its video."""

import math
import re

import numpy as np

from tilecast.files.video import read_video
from tilecast.model.content import Content
from tilecast.scenario.spec import Scenario, Source


def read_source(source: Source) -> Content | None:
    """The scenario's real video, if it has one."""
    if source.path is None:
        return None
    columns, rows = map(int, re.findall(r"\d+", source.grid or "0x0"))
    return read_video(source.path, grid=(columns, rows) if source.grid else None, segment_s=source.segment_s)


def fit_video(scenario: Scenario, content: Content | None) -> Scenario:
    """Take the grid, qualities and GOP length of the video. Who asks for a quality past its top gets that."""
    if content is None:
        return scenario
    mean_bps = content.tile_bytes.mean(axis=(0, 1)) * 8 / content.segment_s
    video = {
        "tile_columns": len(content.column_widths),
        "tile_rows": len(content.row_heights),
        "column_widths": content.column_widths if len(set(content.column_widths)) > 1 else None,
        "row_heights": content.row_heights if len(set(content.row_heights)) > 1 else None,
        # They only count the qualities, as every GOP has its sizes; but they must rise.
        "tile_rates_bps": (
            np.maximum.accumulate(mean_bps.round()) + np.arange(1, len(mean_bps) + 1)
        ).tolist(),
        "gop_s": content.segment_s,
    }
    changes = {
        "video": video,
        "gop_s": content.segment_s,
        "backlog": scenario.backlog is not False,
        "headsets": {"qualities": [min(quality, len(mean_bps)) for quality in scenario.headsets.qualities]},
    }
    return scenario.changed(changes)


def fit_frames(scenario: Scenario) -> Scenario:
    """Make the scenario's GOP the cell's, and under a backlog make its frames fill that GOP exactly.

    An NR frame cannot be stretched, so on `nr-slots` the GOP takes the length of its frames.
    """
    stated, cell = scenario.model_fields_set, scenario.cell
    gop_s = scenario.gop_s if "gop_s" in stated else cell.video.gop_s
    if frame_s := cell.policy.traits.frame_s:
        fitting = max(math.floor(round(gop_s / frame_s, 6)), 1)
        frames = scenario.frames_per_gop if "frames_per_gop" in stated else fitting
        gop_s = round(frames * frame_s, 6)
        return scenario.changed({"gop_s": gop_s, "frames_per_gop": frames, "video": {"gop_s": gop_s}})
    if not scenario.backlog and not scenario.content.path:
        return scenario if gop_s == scenario.gop_s else scenario.changed({"gop_s": gop_s})
    frames = (
        scenario.frames_per_gop if "frames_per_gop" in stated else max(round(gop_s / cell.radio.frame_s), 1)
    )
    return scenario.changed(
        {
            "gop_s": gop_s,
            "frames_per_gop": frames,
            "video": {"gop_s": gop_s},
            "radio": {"frame_s": gop_s / frames},
        }
    )
