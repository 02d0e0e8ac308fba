"""What is tried: the cell, its channels by name, and who watches."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tilecast.model import Cell, Radio, User, Video, Viewport
from tilecast.scenario.spec import Soundings

RADIO = Radio(
    num_antennas=32,
    num_subcarriers=273,
    subcarrier_bandwidth_hz=360e3,
    noise_power_w=7e-15,
    csi_convention="transpose",
)
_VIDEO = Video(tile_columns=12, tile_rows=6, tile_rates_bps=(2e4, 1e5, 2.5e5, 5e5, 8e5, 1.6e6))
_PATH_GAINS_DB = (-105.0, -95.0)
WALKING_M_S = 0.83


class Channel(StrEnum):
    """A model of TR 38.901. CDL-C's number is its delay spread in nanoseconds."""

    CDL_30 = "cdl-c-30"
    CDL_100 = "cdl-c-100"
    CDL_300 = "cdl-c-300"
    UMI = "umi"


@dataclass(frozen=True)
class Load:
    """Viewers who look roughly the same way, and the policy that serves them."""

    name: str
    viewers: int
    qualities: tuple[int, ...]
    """Dealt to the viewers in turn."""
    grouping: str
    max_streams: int
    tdd_pattern: str = "DDDSU"
    ports: int = 1
    soundings: Soundings | None = None
    """With these, the viewers walk. Without, they are still, and the engine knows their channel."""

    def cell(self, margin_db: float | None) -> Cell:
        """With the link's own margin, unless one is given."""
        slots = {"tdd_pattern": self.tdd_pattern, **({} if margin_db is None else {"margin_db": margin_db})}
        return Cell(radio=RADIO, video=_VIDEO).with_policy(
            link="nr-slots", grouping=self.grouping, max_streams=self.max_streams, slots=slots
        )

    def draw_users(self, rng: np.random.Generator) -> list[User]:
        """Each with its own view and path gain."""
        return [
            User(
                id=f"u{k}",
                quality=self.qualities[k % len(self.qualities)],
                viewport=Viewport(yaw_deg=rng.vonmises(0, 2) * 180 / np.pi, pitch_deg=rng.uniform(-20, 20)),
                path_gain=10 ** (rng.uniform(*_PATH_GAINS_DB) / 10),
            )
            for k in range(self.viewers)
        ]


LOADS = (
    Load("one quality", 32, (5,), "merged", 1),
    Load("mixed", 16, (3, 4, 5), "merged", 4),
    Load("unicast", 12, (4, 5, 6), "unicast", 4),
    Load("light", 6, (1, 2), "merged", 4),
    # Few downlink slots force the highest schemes, with few bits to decode.
    Load("squeezed", 7, (5, 6, 6), "unicast", 4, "DUUUU"),
    Load("walking", 16, (5,), "merged", 4, ports=2, soundings=Soundings(frames=4)),
    Load("walking unicast", 6, (3, 4), "unicast", 4, ports=2, soundings=Soundings(frames=2)),
)
