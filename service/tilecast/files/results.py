"""Writing plans and schedules as JSON, CSV, .npz or .mat."""

import csv
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat, whosmat

from tilecast.errors import InvalidInputError
from tilecast.model import Cell, Plan, Schedule
from tilecast.protocol.codec import JSON, dumps


@dataclass
class Results:
    """A run of one cell."""

    cell: Cell
    plans: dict[int, Plan] = field(default_factory=dict)
    schedules: list[Schedule] = field(default_factory=list)

    @property
    def has_blocks(self) -> bool:
        """Whether its rows are transport blocks, and not transmissions."""
        return self.cell.policy.traits.transport_blocks

    def add(self, plan: Plan, schedule: Schedule) -> None:
        """Record a frame's schedule, and its plan once for each GOP."""
        self.plans[plan.gop] = plan
        self.schedules.append(schedule)

    def write(self, path: Path) -> None:
        """Write the run. The file appears whole or not at all.

        Args:
            path: Its suffix names the format: .json, .csv, .npz or .mat.

        Raises:
            InvalidInputError: The suffix is another, the folder is missing, or the file holds something
                other than earlier results.
        """
        partial = path.with_name(f".{path.name}.partial")
        try:
            writer_for(path)(self, partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def writer_for(path: Path) -> Callable[[Results, Path], None]:
    """Raises unless results can go to `path`, so that a long run can check first."""
    writers = {".json": _write_json, ".csv": _write_csv, ".npz": _write_npz, ".mat": _write_mat}
    if path.suffix.lower() not in writers:
        raise InvalidInputError(
            f"expected a name that ends in {', '.join(writers)}, got {path.name!r}", "--out"
        )
    if not path.parent.is_dir() or path.is_dir():
        raise InvalidInputError(f"expected a file in a folder that exists, got {str(path)!r}", "--out")
    if path.exists() and path.stat().st_size and not _holds_results(path):
        raise InvalidInputError(f"{path} exists and does not hold earlier results; name another", "--out")
    return writers[path.suffix.lower()]


def _holds_results(path: Path) -> bool:
    """Only such a file is overwritten, so a slip cannot cost a recording or a scenario."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return "plans_json.npy" in archive.namelist()
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(b"MATLAB 5"):
        with suppress(Exception):  # SciPy has many ways to fail on a damaged file.
            return any(name == "plans_json" for name, _, _ in whosmat(path))
    return head.startswith((b"gop,frame,subcarrier,message,", b"gop,frame,slot,message,")) or (
        head.startswith(b'{"cell":') and b'"plans":[' in head
    )


def _write_json(results: Results, path: Path) -> None:
    body = {"cell": results.cell, "plans": list(results.plans.values()), "schedules": results.schedules}
    path.write_bytes(dumps(body, JSON, nested=True))


def _columns(results: Results) -> dict[str, np.ndarray]:
    """A row for each transmission of each frame."""
    schedules, rows = results.schedules, [len(s.transmissions.subcarrier) for s in results.schedules]
    columns = {
        name: np.repeat([getattr(s, name) for s in schedules], rows).astype(int) for name in ("gop", "frame")
    }
    names = [
        "subcarrier",
        "message",
        "power_w",
        "rate_bps",
        *["mcs"] * bool(results.cell.policy.schemes),
        "beamformers",
    ]
    for name in names:
        columns[name] = np.concatenate([getattr(s.transmissions, name) for s in schedules] or [np.empty(0)])
    return columns


def _block_columns(results: Results) -> dict[str, np.ndarray]:
    """A row for each block of each frame."""
    rows = [(schedule, block) for schedule in results.schedules for block in schedule.blocks]
    columns = {name: np.array([getattr(s, name) for s, _ in rows], int) for name in ("gop", "frame")}
    for name in ("slot", "message", "mcs", "size_bits", "power_w", "num_resource_blocks"):
        columns[name] = np.array([getattr(b, name) for _, b in rows], float if name == "power_w" else int)
    return columns


def _frame_usage(results: Results) -> dict[str, np.ndarray]:
    """What each frame of blocks takes of the station. `antennas` is a mask, shape [frame, antenna]."""
    schedules = results.schedules
    antennas = np.zeros((len(schedules), results.cell.radio.num_antennas), bool)
    for row, schedule in zip(antennas, schedules, strict=True):
        row[list(schedule.antennas or ())] = True
    names = ["consumed_power_w", "airtime"] if results.cell.policy.consumption else ["airtime"]
    columns = {name: np.array([getattr(s, name) for s in schedules], float) for name in names}
    return columns | {"antennas": antennas}


def _block_arrays(results: Results) -> dict[str, np.ndarray]:
    """The columns, each block's resource blocks as a mask, and a row for each beam of each block."""
    radio, size = results.cell.radio, results.cell.policy.slots.precoding_group
    blocks = [block for schedule in results.schedules for block in schedule.blocks]
    taken = np.zeros((len(blocks), radio.num_subcarriers), bool)
    for row, block in zip(taken, blocks, strict=True):
        row[block.resource_block_indices] = True
    owner, group = np.logical_or.reduceat(taken, np.arange(0, taken.shape[1], size), axis=1).nonzero()
    beams = [block.beamformers for block in blocks] or [np.empty((0, radio.num_antennas), np.complex64)]
    return _block_columns(results) | {
        "resource_blocks": taken,
        "beamformers": np.concatenate(beams),
        "beams_block": owner,
        "beams_precoding_group": group,
        **{f"frames_{name}": column for name, column in _frame_usage(results).items()},
    }


def _arrays(results: Results) -> dict[str, Any]:
    """The rows, those of the frames under `frames_`, and the cell and plans as JSON text."""
    arrays: dict[str, Any] = _block_arrays(results) if results.has_blocks else _columns(results)
    for name in ("gop", "frame", "total_power_w", "lower_bound_w", "solve_ms"):
        values = [getattr(schedule, name) for schedule in results.schedules]
        arrays[f"frames_{name}"] = np.array([np.nan if value is None else value for value in values])
    arrays["frames_shortfall_bps"] = np.array(
        [0.0 if s.shortfall_bps is None else s.shortfall_bps.sum() for s in results.schedules]
    )
    arrays["frames_unserved"] = np.array([len(schedule.unserved) for schedule in results.schedules])
    texts = {"cell_json": results.cell, "plans_json": list(results.plans.values())}
    return {**arrays, **{name: dumps(body, JSON).decode() for name, body in texts.items()}}


def _write_npz(results: Results, path: Path) -> None:
    with path.open("wb") as file:
        np.savez_compressed(file, **_arrays(results))


def _write_mat(results: Results, path: Path) -> None:
    savemat(path, _arrays(results), appendmat=False, do_compression=True, oned_as="column")


def _csv_columns(results: Results) -> dict[str, np.ndarray]:
    """A block has up to 138 beams, which no row has room for. It repeats the figures of its frame."""
    if results.has_blocks:
        ranges = [block.resource_blocks for schedule in results.schedules for block in schedule.blocks]
        texts = [" ".join(f"[{start},{stop})" for start, stop in own) for own in ranges]
        usage, counts = _frame_usage(results), [len(schedule.blocks) for schedule in results.schedules]
        usage["num_antennas"] = usage.pop("antennas").sum(axis=1)
        repeated = {f"frame_{name}": np.repeat(column, counts) for name, column in usage.items()}
        return _block_columns(results) | {"resource_blocks": np.array(texts)} | repeated
    columns = _columns(results)
    beams = columns.pop("beamformers")
    for m in range(results.cell.radio.num_antennas if len(beams) else 0):
        columns[f"beam_{m}_real"], columns[f"beam_{m}_imag"] = beams[:, m].real, beams[:, m].imag
    return columns


def _write_csv(results: Results, path: Path) -> None:
    columns = _csv_columns(results)
    pairs = zip(columns["gop"].tolist(), columns["message"].tolist(), strict=True)
    users = [_as_text(" | ".join(results.plans[gop].messages[m].users)) for gop, m in pairs]
    names, values = list(columns), list(columns.values())
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*names[:4], "users", *names[4:]])
        writer.writerows(zip(*values[:4], users, *values[4:], strict=True))


def _as_text(text: str) -> str:
    """Keep a spreadsheet from running a user's id as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
