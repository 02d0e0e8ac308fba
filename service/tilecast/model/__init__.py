"""The data of the problem, and nothing else.

A `Cell` and its `User`s go in, and a `Plan` for each GOP and a `Schedule` for each frame come out. Read
`cell`, `user`, `plan`, `frame` and `schedule` in that order. `tilecast.check` says when an answer is right.

Models are frozen and take keywords; a dictionary may stand for a nested model. A bad or unknown field raises
Pydantic's `ValidationError`. Names end in their unit.

Examples:
    >>> video = Video(tile_columns=8, tile_rows=4, tile_rates_bps=(2e4, 5e4))
    >>> User(id="a", quality=2, tiles=[9, 8, 9]).wanted_tiles(video)
    (8, 9)
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from tilecast.model.byte_order import Extent, extents
from tilecast.model.cell import Cell, CsiError, Policy, Radio, Video, View
from tilecast.model.consumption import Consumption
from tilecast.model.frame import FrameInput
from tilecast.model.link import NrLink
from tilecast.model.plan import Grant, Group, Message, Part, Plan
from tilecast.model.schedule import Block, Schedule, Transmissions
from tilecast.model.slots import Reservation, Slots
from tilecast.model.sounding import Sounding
from tilecast.model.user import User
from tilecast.model.viewport import Viewport, viewport_tiles

if TYPE_CHECKING:
    from tilecast.check import check_plan, check_schedule

__all__ = [
    "Block",
    "Cell",
    "Consumption",
    "CsiError",
    "Extent",
    "FrameInput",
    "Grant",
    "Group",
    "Message",
    "NrLink",
    "Part",
    "Plan",
    "Policy",
    "Radio",
    "Reservation",
    "Schedule",
    "Slots",
    "Sounding",
    "Transmissions",
    "User",
    "Video",
    "View",
    "Viewport",
    "check_plan",
    "check_schedule",
    "extents",
    "viewport_tiles",
]


def __getattr__(name: str) -> object:
    """The two checks were released under this package."""
    if name in ("check_plan", "check_schedule"):
        return resolve_name(f"tilecast.check:{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
