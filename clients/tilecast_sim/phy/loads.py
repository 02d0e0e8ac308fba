"""What is tried: the cell, its channels by name, and who watches."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from tilecast.model import Cell, Radio, User, Video, Viewport
from tilecast.scenario.spec import Soundings, preset

RADIO = Radio(
    num_antennas=32,
    num_subcarriers=273,
    subcarrier_bandwidth_hz=360e3,
    noise_power_w=7e-15,
    csi_convention="transpose",
)
_VIDEO = Video(tile_columns=12, tile_rows=6, tile_rates_bps=(2e4, 1e5, 2.5e5, 5e5, 8e5, 1.6e6))
_HALL = preset("hall")


class Channel(StrEnum):
    """A model of TR 38.901. CDL-C's number is its delay spread in nanoseconds."""

    CDL_30 = "cdl-c-30"
    CDL_100 = "cdl-c-100"
    CDL_300 = "cdl-c-300"
    UMI = "umi"


@dataclass(frozen=True, eq=False)
class Load:
    """Viewers who look roughly the same way, and the policy that serves them."""

    name: str
    viewers: int
    qualities: tuple[int, ...]
    """Dealt to the viewers in turn, as the speeds are."""
    policy: Mapping[str, Any]
    ports: int = 1
    speeds_m_s: tuple[float, ...] = (0.0,)
    soundings: Soundings | None = None
    """Without these, the engine knows the channel."""
    path_gain_db: tuple[float, ...] = (-105.0, -95.0)

    def cell(self, margin_db: float | None) -> Cell:
        """With the link's own margin, unless one is given."""
        slots = {**self.policy.get("slots", {}), **({} if margin_db is None else {"margin_db": margin_db})}
        policy = {"link": "nr-slots", "max_streams": 4, **self.policy, "slots": slots}
        return Cell(radio=RADIO, video=_VIDEO).with_policy(**policy)

    def draw_users(self, rng: np.random.Generator) -> list[User]:
        """Each with its own view and path gain."""
        return [
            User(
                id=f"u{k}",
                quality=self.qualities[k % len(self.qualities)],
                viewport=Viewport(yaw_deg=rng.vonmises(0, 2) * 180 / np.pi, pitch_deg=rng.uniform(-20, 20)),
                path_gain=10 ** (rng.uniform(min(self.path_gain_db), max(self.path_gain_db)) / 10),
            )
            for k in range(self.viewers)
        ]


_MERGED, _UNICAST = {"grouping": "merged"}, {"grouping": "unicast"}
_SQUEEZED = {"tdd_pattern": "DUUUU"}
"""Few downlink slots force the highest schemes, with few bits to decode."""
_WALKING_M_S = (0.83,)

LOADS = (
    Load("one quality", 32, (5,), {**_MERGED, "max_streams": 1}),
    Load("mixed", 16, (3, 4, 5), _MERGED),
    Load("unicast", 12, (4, 5, 6), _UNICAST),
    Load("light", 6, (1, 2), _MERGED),
    Load("squeezed", 7, (5, 6, 6), {**_UNICAST, "slots": _SQUEEZED}),
    Load("walking", 16, (5,), _MERGED, 2, _WALKING_M_S, Soundings(frames=4)),
    Load("walking unicast", 6, (3, 4), _UNICAST, 2, _WALKING_M_S, Soundings(frames=2)),
    Load(
        "hall",
        _HALL.headsets.count,
        (5,),
        _HALL.cell.policy.model_dump(exclude_unset=True),
        _HALL.headsets.ports,
        _HALL.headsets.speeds_m_s,
        _HALL.channel.soundings,
        _HALL.headsets.path_gain_db,
    ),
    Load("qam64", 7, (3, 6, 6), {**_UNICAST, "slots": {**_SQUEEZED, "mcs_table": "qam64"}}),
)
