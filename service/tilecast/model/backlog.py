"""What is still to be sent of a GOP."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import Floats

_MOST_BITS = 2.0**60


class Backlog(NamedTuple):
    """The bits that are due by the end of the GOP, and the frames that there are to send them in."""

    bits: Floats
    """[message]"""
    frames_left: int
    """This one included."""

    @classmethod
    def of(cls, bits: ArrayLike | None, frames_left: int | None, messages: int) -> Self | None:
        """Validate a frame's two fields against a plan of so many messages; None if it gives neither."""
        if bits is None and frames_left is None:
            return None
        if frames_left is None:
            raise InvalidInputError("this field is required with backlog_bits", "frames_left")
        if bits is None:
            raise InvalidInputError("this field is required with frames_left", "backlog_bits")
        if not (frames_left >= 1 and frames_left % 1 == 0):
            raise InvalidInputError(f"expected a whole number from 1, got {frames_left}", "frames_left")
        column = np.asarray(bits)
        if column.shape != (messages,) or column.dtype.kind not in "iuf":
            detail = f"expected a number for each of the plan's {messages} messages, got {column.size} values"
            raise InvalidInputError(detail, "backlog_bits")
        if not (valid := (column >= 0) & (column <= _MOST_BITS)).all():
            bad = valid.argmin()
            raise InvalidInputError(f"expected 0 to 2^60 bits, got {column[bad]}", f"backlog_bits[{bad}]")
        return cls(column.astype(np.float64), int(frames_left))
