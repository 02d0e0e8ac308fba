"""From the channel matrix of a FAPI `SRS.indication` to a `Sounding`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tilecast.errors import InvalidInputError
from tilecast.model import Sounding
from tilecast.model.base import parse
from tilecast.model.sounding import MOST_PORTS

_PARTS: dict[int, np.dtype[np.integer]] = {0: np.dtype("i1"), 1: np.dtype("<i2")}


def from_fapi_srs(
    matrix: bytes | ArrayLike,
    *,
    user: str,
    time_s: float,
    ports: int,
    antennas: int,
    prg_size: int,
    iq_representation: int = 1,
    first_resource_block: int = 0,
    scale: float | None = None,
    snr_db: float | None = None,
) -> Sounding:
    """Convert a normalised channel I/Q matrix, for a cell with `csi_convention="transpose"`.

    Args:
        matrix: The report's bytes, or its integers: pairs with the real part first, in C order
            [port, antenna, precoding group].
        user: The headset's id.
        time_s: When it was sounded.
        ports: The report's `numUeSrsPorts`.
        antennas: Its `numGnbAntennaElements`.
        prg_size: Its `prgSize`, in resource blocks.
        iq_representation: Its `normalizedIqRepresentation`, for bytes: 0 for 8-bit parts, and 1 for 16-bit.
        first_resource_block: Where its first precoding group lies.
        scale: The channel's amplitude for one integer step. A stack that scales each report to its peak has
            none. Then the mean |h|² is made 1, and the user's `path_gain` must hold the level.
        snr_db: On one entry, which sets `noise_variance`.

    Raises:
        InvalidInputError: The matrix is not integers, or does not divide into these ports and antennas.

    Examples:
        >>> pairs = np.ones((2, 32, 68, 2), np.int16)
        >>> from_fapi_srs(pairs, user="a", time_s=0.4, ports=2, antennas=32, prg_size=4).csi.shape
        (68, 2, 32)
    """
    if iq_representation not in _PARTS:
        raise InvalidInputError(f"expected 0 or 1, got {iq_representation}", "iq_representation")
    if not (1 <= ports <= MOST_PORTS and antennas >= 1):
        raise InvalidInputError(
            f"expected 1 to {MOST_PORTS} ports and an antenna, got {ports} × {antennas}", "ports"
        )
    parts = _integers(matrix, _PARTS[iq_representation], 2 * ports * antennas)
    if parts.ndim == 4 and (parts.shape[:2], parts.shape[3]) != ((ports, antennas), 2):
        detail = f"expected shape [{ports}, {antennas}, precoding groups, 2], got {list(parts.shape)}"
        raise InvalidInputError(detail, "matrix")
    csi = (
        parts.astype(np.float32, order="C").reshape(ports, antennas, -1).view(np.complex64).transpose(2, 0, 1)
    )
    power, noise_share = (
        float(np.mean(abs(csi) ** 2)),
        0.0 if snr_db is None else 1 / (1 + 10 ** (snr_db / 10)),
    )
    if scale is None:
        scale = (power * (1 - noise_share) or 1.0) ** -0.5
    fields = {
        "user": user,
        "time_s": time_s,
        "csi": np.ascontiguousarray(csi * np.float32(scale)),
        "resource_blocks_per_sample": prg_size,
        "first_resource_block": first_resource_block,
        "noise_variance": power * noise_share * scale**2,
    }
    return parse(Sounding, fields)


def _integers(matrix: bytes | ArrayLike, dtype: np.dtype[np.integer], per_group: int) -> NDArray[np.integer]:
    is_bytes = isinstance(matrix, bytes | bytearray | memoryview)
    array = np.frombuffer(matrix, np.uint8) if is_bytes else np.asarray(matrix)  # type: ignore[arg-type]
    if not is_bytes and array.dtype.kind != "i":
        raise InvalidInputError(f"expected bytes or signed integers, got {array.dtype}", "matrix")
    step, unit = (per_group * dtype.itemsize, "bytes") if is_bytes else (per_group, "integers")
    if not array.size or array.size % step:
        raise InvalidInputError(
            f"expected {step} {unit} for each precoding group, got {array.size} in all", "matrix"
        )
    return array.view(dtype) if is_bytes else array
