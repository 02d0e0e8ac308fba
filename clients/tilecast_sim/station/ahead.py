"""Frames that are drawn before they are due, since a crowd's channel takes a good part of a frame to draw."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Self

from tilecast.scenario.air import Air


class DrawnAhead:
    """The same frames in the same order. The stock stops growing once it has `most_bytes`."""

    def __init__(self, frames: Iterator[Air], most_bytes: int) -> None:
        self._frames, self._room_bytes, self._stock = frames, most_bytes, deque[Air]()

    def draw(self, has_time: Callable[[], bool] = lambda: True) -> None:
        """Add to the stock for as long as there is time and room."""
        while self._room_bytes > 0 and has_time() and (air := next(self._frames, None)):
            self._stock.append(air)
            self._room_bytes -= _size_bytes(air)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Air:
        if not self._stock:
            return next(self._frames)
        self._room_bytes += _size_bytes(self._stock[0])
        return self._stock.popleft()


def _size_bytes(air: Air) -> int:
    """A moving channel's first knot is the last of the frame before."""
    arrays = [*(air.true.knots[1:] or air.true.knots), air.csi, *(each.csi for each in air.soundings or ())]
    return sum(array.nbytes for array in arrays if array is not None)
