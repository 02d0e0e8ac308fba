"""From a frame's soundings, or its whole CSI, to reports that the tracks can learn from."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model import Cell, FrameInput, Sounding, User
from tilecast.model.arrays import Ints
from tilecast.model.slots import FRAME_S
from tilecast.model.sounding import MOST_PORTS
from tilecast.radio.channel import check_shape
from tilecast.tracking.learning import Report

_MOST_ENERGY = 1e100
"""Of a sounding, so that squares and their products with a path gain stay finite."""


def reports_of(
    cell: Cell, users: Sequence[User], frame: FrameInput, time_s: float
) -> list[tuple[str, Report]]:
    """Each sounding's user and report, oldest first. A whole `csi` sounds these users at the frame's start.

    Raises:
        InvalidInputError: Names the first sounding that does not suit the cell, and its user.
    """
    if (csi := frame.csi) is not None:
        check_shape(cell.radio, len(users), csi)
        soundings = (
            Sounding(user=user.id, time_s=time_s, csi=csi[:, k, None]) for k, user in enumerate(users)
        )
        return [(each.user, _report(cell, time_s, each, "")) for each in soundings]
    reports = [
        (each.user, _report(cell, time_s, each, f"soundings[{n}]."))
        for n, each in enumerate(frame.soundings or ())
    ]
    return sorted(reports, key=lambda entry: entry[1].time_s)


def _report(cell: Cell, time_s: float, sounding: Sounding, field: str) -> Report:
    radio, size, csi = cell.radio, cell.policy.slots.precoding_group, sounding.csi
    first, width = sounding.first_resource_block, sounding.resource_blocks_per_sample

    def refusal(name: str, detail: str) -> InvalidInputError:
        return InvalidInputError(f"{detail}, for user {sounding.user!r}", field + name)

    if (
        csi.ndim != 3
        or not len(csi)
        or not 1 <= csi.shape[1] <= MOST_PORTS
        or csi.shape[2] != radio.num_antennas
    ):
        wanted = f"[samples, 1 to {MOST_PORTS} ports, {radio.num_antennas} antennas]"
        raise refusal("csi", f"expected shape {wanted}, got {list(csi.shape)}")
    if (last := first + (len(csi) - 1) * width) >= radio.num_subcarriers:
        detail = f"expected samples within {radio.num_subcarriers} resource blocks"
        raise refusal("csi", f"{detail}, but at {width} a sample the last starts at {last}")
    if sounding.time_s > time_s + FRAME_S:
        raise refusal(
            "time_s",
            f"expected a time before its frame ends at {time_s + FRAME_S:g}, got {sounding.time_s:g}",
        )
    parts = np.array(csi, np.complex128, order="C").view(np.float64)
    if not np.vdot(parts, parts) <= _MOST_ENERGY:
        place = np.unravel_index(np.nan_to_num(abs(parts), nan=np.inf).argmax() // 2, csi.shape)
        where = "sample {}, port {}, antenna {}".format(*place)
        raise refusal("csi", f"expected finite numbers well under 1e50, got {csi[place]} at {where}")
    samples = _samples(first, width, len(csi), radio.num_subcarriers, size)
    sign = -1.0 if radio.csi_convention == "hermitian" else 1.0
    return Report(parts, samples, sounding.time_s, sounding.noise_variance, sign, max(width // size, 1), size)


@lru_cache(256)
def _samples(first: int, width: int, count: int, resource_blocks: int, group_size: int) -> Ints:
    """For each precoding group, the sample nearest its middle among those that touch it; else −1."""
    starts = np.arange(0, resource_blocks, group_size)
    stops = np.minimum(starts + group_size, resource_blocks)
    nearest = (((starts + stops) // 2 - first) // width).clip(0, count - 1)
    return np.where((starts < first + count * width) & (stops > first), nearest, -1)
