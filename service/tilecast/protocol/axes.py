"""Putting back the axes of size 1 that MATLAB, Octave and PowerShell drop from a request's arrays."""

from typing import TypeVar, cast

from tilecast.model import Cell
from tilecast.protocol.bodies import FrameRequest, GopRequest

R = TypeVar("R", bound=GopRequest | FrameRequest)


def with_size_axes(request: R, cell: Cell) -> R:
    """A flat `tile_bytes` is parsed as a column, which a cell of one tile needs as a row."""
    table = request.tile_bytes
    if not table or cell.video.num_tiles > 1 or any(len(row) != 1 for row in table):
        return request
    return cast(R, request.model_copy(update={"tile_bytes": (tuple(row[0] for row in table),)}))


def with_csi_axes(request: FrameRequest, cell: Cell, num_users: int) -> FrameRequest:
    """Reshape CSI that lacks only axes of size 1. Any other shape is left for `check_shape` to refuse."""
    csi = request.csi
    if csi.ndim >= 3:
        return request
    wanted = (cell.radio.num_subcarriers, num_users, cell.radio.num_antennas)
    if _lacks_only_ones(csi.shape, wanted) or csi.size == num_users == 0:
        return request.model_copy(update={"csi": csi.reshape(wanted)})
    return request


def _lacks_only_ones(shape: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    """Then the entries lie in the same order, whichever axes were dropped."""
    left = list(shape)
    for size in wanted:
        if left[:1] == [size]:
            del left[0]
        elif size != 1:
            return False
    return not left
