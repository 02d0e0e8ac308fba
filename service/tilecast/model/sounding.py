"""What a base station has measured of one headset's channel."""

from typing import Annotated

from pydantic import Field

from tilecast.model.arrays import ComplexArray
from tilecast.model.base import NUMBER, Count, Index, Model, NonNegative

MOST_PORTS = 4

Time = Annotated[float, Field(ge=-1e12, le=1e12), NUMBER]


class Sounding(Model):
    """One headset's channel at one time. Each port may have any phase, and the whole a timing error."""

    user: Annotated[str, Field(min_length=1, max_length=128)]
    """The headset's id. It need not be in a plan yet."""
    time_s: Time
    """When it was taken, on the station's clock."""
    csi: ComplexArray
    """Axes: sample, port, antenna. A port is one of the headset's one to four antennas. The cell's
    `csi_convention` and the user's `path_gain` apply."""
    resource_blocks_per_sample: Count = 1
    """How many neighbouring resource blocks each sample stands for."""
    first_resource_block: Index = 0
    """Where the first sample lies. The samples may end before the band does."""
    noise_variance: NonNegative = 0.0
    """On each entry, in the units of `csi`."""
