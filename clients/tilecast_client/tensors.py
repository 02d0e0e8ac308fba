"""From other tools' channel tensors to [subcarrier, user, antenna].

Both tools use y = hᵀw, so the cell needs `csi_convention="transpose"`. Their channels hold the path loss
unless they were normalised. An axis that Tilecast does not have must be of size 1, or be given an index.
"""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import Complexes, decode_array


def from_sionna(
    h_freq: ArrayLike,
    *,
    batch: int | None = None,
    rx_antenna: int | None = None,
    tx: int | None = None,
    symbol: int | None = None,
) -> Complexes:
    """Convert a frequency response from Sionna's `cir_to_ofdm_channel`, or Sionna RT's `Paths.cfr`.

    Args:
        h_freq: Complex, shape [batch, rx, rx antenna, tx, tx antenna, OFDM symbol, subcarrier]. The batch
            axis may be missing. A PyTorch tensor may need gradients, be a conjugate or negative view, or be
            on another device.
        batch: Which of the batch. Like each index here, it is needed if its axis is longer than 1.
        rx_antenna: Which antenna of each receiver.
        tx: Which transmitter.
        symbol: Which OFDM symbol.

    Returns:
        CSI of shape [subcarrier, user, antenna], for a cell with `csi_convention="transpose"`.

    Raises:
        InvalidInputError: The array is not complex or has other axes, or an index is missing or too large.

    Examples:
        >>> from_sionna(np.ones((1, 3, 1, 1, 4, 14, 64), complex), symbol=0).shape
        (64, 3, 4)
    """
    array = _with_axes(h_freq, 7, missing=0)
    picked = _pick(array, batch=(0, batch), rx_antenna=(2, rx_antenna), tx=(3, tx), symbol=(5, symbol))
    return np.ascontiguousarray(picked.transpose(2, 0, 1))


def from_deepmimo(channel: ArrayLike, *, rx_antenna: int | None = None, time: int | None = None) -> Complexes:
    """Convert a frequency-domain channel from DeepMIMO.

    Args:
        channel: Complex, shape [user, rx antenna, tx antenna, subcarrier], with or without a last time axis.
        rx_antenna: Which antenna of each user, if they have several.
        time: Which instant, if there are several.

    Returns:
        CSI of shape [subcarrier, user, antenna], for a cell with `csi_convention="transpose"`.

    Raises:
        InvalidInputError: The array is not complex or has other axes, or an index is missing or too large.

    Examples:
        >>> from_deepmimo(np.ones((3, 1, 4, 64), complex)).shape
        (64, 3, 4)
    """
    picked = _pick(_with_axes(channel, 5, missing=4), rx_antenna=(1, rx_antenna), time=(4, time))
    return np.ascontiguousarray(picked.transpose(2, 0, 1))


def _with_axes(tensor: ArrayLike, count: int, missing: int) -> Complexes:
    if hasattr(tensor, "resolve_conj"):  # PyTorch's, known without importing it.
        tensor = cast(Any, tensor).numpy(force=True)
    array = np.asarray(tensor)
    if array.dtype.kind != "c" or array.ndim not in (count - 1, count):
        detail = f"expected a complex array of {count - 1} or {count} axes, got {array.dtype} {array.shape}"
        raise InvalidInputError(detail, "csi")
    return decode_array(array if array.ndim == count else np.expand_dims(array, missing))


def _pick(array: Complexes, **choices: tuple[int, int | None]) -> Complexes:
    index: list[int | slice] = [slice(None)] * array.ndim
    for name, (axis, chosen) in choices.items():
        size = array.shape[axis]
        if (chosen is None and size != 1) or not -size <= (chosen or 0) < size:
            raise InvalidInputError(
                f"expected an index under {size}, for a tensor of shape {array.shape}", name
            )
        index[axis] = chosen or 0
    return array[tuple(index)]
