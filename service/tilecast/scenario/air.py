"""One frame on the air: what the base station is told, and what is true while it sends."""

from typing import Any, NamedTuple, Self

from tilecast.model import Sounding
from tilecast.model.arrays import Complexes


class TrueChannel(NamedTuple):
    """The headsets' channel through one frame, without the path gain."""

    knots: tuple[Complexes, ...]
    """Each of shape [sample, user, port, antenna]. They are evenly spaced from the frame's start to its end,
    with a straight line between them. A channel that holds still has one."""
    resource_blocks_per_sample: int = 1
    """It divides the precoding group."""

    @classmethod
    def still(cls, csi: Complexes) -> Self:
        """From the shape [subcarrier, user, antenna], or [subcarrier, user, port, antenna]."""
        return cls((csi[:, :, None] if csi.ndim == 3 else csi,))


class Air(NamedTuple):
    """A frame has either `csi` or `soundings`."""

    time_s: float
    """When it starts."""
    csi: Complexes | None
    """Shape [subcarrier, user, antenna]."""
    soundings: list[Sounding] | None
    true: TrueChannel

    @property
    def report(self) -> dict[str, Any]:
        """The keyword arguments that tell `schedule` what the station knows."""
        if self.soundings is None:
            return {"csi": self.csi}
        return {"csi": None, "time_s": self.time_s, "soundings": self.soundings}
