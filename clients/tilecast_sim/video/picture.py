"""A picture as three planes, and its colours."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
Reals = NDArray[np.floating[Any]]

_TO_RGB = np.array([[1.1644, 1.1644, 1.1644], [0, -0.2132, 2.1124], [1.7927, -0.5329, 0]], np.float32)
_BLACK = np.array([16, 128, 128], np.float32)


class Box(NamedTuple):
    """A rectangle of pixels. All four numbers are even."""

    x: int
    y: int
    width: int
    height: int


class Picture(NamedTuple):
    """8-bit 4:2:0, in BT.709's limited range."""

    luma: Pixels
    blue: Pixels
    red: Pixels

    @classmethod
    def of(cls, samples: Pixels) -> "Picture":
        """View the planes, which lie end to end in an array 1.5 times the picture's height."""
        height, width = samples.shape[0] * 2 // 3, samples.shape[1]
        blue, red = samples[height:].reshape(2, height // 2, width // 2)
        return cls(samples[:height], blue, red)

    def samples(self) -> Pixels:
        """The reverse of `of`."""
        return np.concatenate(self, axis=None).reshape(-1, self.luma.shape[1])

    def crop(self, box: Box) -> "Picture":
        x, y, width, height = box
        half = np.s_[y // 2 : (y + height) // 2, x // 2 : (x + width) // 2]
        return Picture(self.luma[y : y + height, x : x + width], self.blue[half], self.red[half])


def to_rgb(planes: Reals) -> Pixels:
    """From [plane, row, column] to [row, column, colour]."""
    rgb: Pixels = ((np.moveaxis(planes, 0, -1) - _BLACK) @ _TO_RGB).round().clip(0, 255).astype(np.uint8)
    return rgb
