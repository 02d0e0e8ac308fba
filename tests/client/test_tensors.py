import numpy as np
import pytest

from tests.support import fading
from tilecast_client import errors, from_deepmimo, from_sionna


def test_sionna_axes():
    h_freq = fading(0, 2, 3, 1, 1, 4, 14, 6)
    assert from_sionna(h_freq, batch=1, symbol=2)[5, 2, 3] == h_freq[1, 2, 0, 0, 3, 2, 5]
    assert from_sionna(h_freq[0], symbol=0).shape == (6, 3, 4)
    with pytest.raises(errors.InvalidInputError, match="symbol: expected an index under 14"):
        from_sionna(h_freq, batch=0)


class ConjugateView:
    """As PyTorch's, it gives NumPy its values only when forced. tests/phy has the real ones."""

    def __init__(self, stored):
        self.stored = stored

    def resolve_conj(self):
        return self.stored.conj()

    def numpy(self, *, force=False):
        if not force:
            raise RuntimeError("Can't call numpy() on Tensor that has conjugate bit set.")
        return self.resolve_conj()

    def __array__(self, dtype=None, copy=None):
        return self.numpy()


def test_a_tensor_that_numpy_cannot_read_by_itself_gives_its_values():
    h_freq = fading(0, 1, 3, 1, 1, 4, 1, 6)
    assert np.array_equal(from_sionna(ConjugateView(h_freq)), from_sionna(h_freq).conj())


def test_deepmimo_axes():
    channel = fading(0, 3, 2, 4, 6, 5)
    assert from_deepmimo(channel, rx_antenna=1, time=4)[5, 2, 3] == channel[2, 1, 3, 5, 4]
    assert from_deepmimo(channel[:, :1, ..., 0]).shape == (6, 3, 4)
    with pytest.raises(errors.InvalidInputError, match="rx_antenna"):
        from_deepmimo(channel[..., 0])
