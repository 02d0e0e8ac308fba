"""Putting back the axes of size 1 that MATLAB, Octave and PowerShell drop from a request's arrays."""

from typing import TypeVar, cast

from tilecast.model import Cell, Sounding
from tilecast.model.sounding import MOST_PORTS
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
    if (csi := request.csi) is None:
        given, antennas = request.soundings or (), cell.radio.num_antennas
        if all(each.csi.ndim >= 3 for each in given):
            return request
        return request.model_copy(update={"soundings": tuple(_with_axes(each, antennas) for each in given)})
    if csi.ndim >= 3:
        return request
    wanted = (cell.radio.num_subcarriers, num_users, cell.radio.num_antennas)
    if _lacks_only_ones(csi.shape, wanted) or csi.size == num_users == 0:
        return request.model_copy(update={"csi": csi.reshape(wanted)})
    return request


def _with_axes(sounding: Sounding, antennas: int) -> Sounding:
    """Only if one shape fits: [2, antennas] could be two samples or two ports, and is left to be refused."""
    csi = sounding.csi
    shapes = [(csi.size // (ports * antennas), ports, antennas) for ports in range(1, MOST_PORTS + 1)]
    fitting = [shape for shape in shapes if _lacks_only_ones(csi.shape, shape)]
    return sounding.model_copy(update={"csi": csi.reshape(fitting[0])}) if len(fitting) == 1 else sounding


def _lacks_only_ones(shape: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    """Then the entries lie in the same order, whichever axes were dropped."""
    left = list(shape)
    for size in wanted:
        if left[:1] == [size]:
            del left[0]
        elif size != 1:
            return False
    return not left
