"""From other tools' channel tensors to [subcarrier, user, antenna].

Both tools use y = hᵀw, so the cell needs `csi_convention="transpose"`. Their channels hold the path loss
unless they were normalised. An axis that Tilecast does not have must be of size 1, or be given an index.
"""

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
    """Convert a frequency response of [batch, rx, rx antenna, tx, tx antenna, OFDM symbol, subcarrier].

    That is what `cir_to_ofdm_channel` returns. Sionna RT's `Paths.cfr` has no batch axis, and works too.
    """
    array = _with_axes(h_freq, 7, missing=0)
    picked = _pick(array, batch=(0, batch), rx_antenna=(2, rx_antenna), tx=(3, tx), symbol=(5, symbol))
    return np.ascontiguousarray(picked.transpose(2, 0, 1))


def from_deepmimo(channel: ArrayLike, *, rx_antenna: int | None = None, time: int | None = None) -> Complexes:
    """Convert a channel of [user, rx antenna, tx antenna, subcarrier], with or without a last time axis."""
    picked = _pick(_with_axes(channel, 5, missing=4), rx_antenna=(1, rx_antenna), time=(4, time))
    return np.ascontiguousarray(picked.transpose(2, 0, 1))


def _with_axes(tensor: ArrayLike, count: int, missing: int) -> Complexes:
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
