"""The data of the problem, and the physical check of an answer. Imports no solver.

A `Cell` and its `User`s go in, and a `Plan` for each GOP and a `Schedule` for each frame come out. Read
`cell`, `user`, `plan` and `schedule` in that order, and then `check` for what makes an answer right.

Models are frozen and take keywords; a dictionary may stand for a nested model. A bad or unknown field raises
Pydantic's `ValidationError`. Names end in their unit.

Examples:
    >>> video = Video(tile_columns=8, tile_rows=4, tile_rates_bps=(2e4, 5e4))
    >>> User(id="a", quality=2, tiles=[9, 8, 9]).wanted_tiles(video)
    (8, 9)
"""

from tilecast.model.byte_order import Extent, extents
from tilecast.model.cell import Cell, CsiError, Policy, Radio, Video, View
from tilecast.model.check import check_plan, check_schedule
from tilecast.model.link import NrLink
from tilecast.model.plan import Grant, Message, Part, Plan
from tilecast.model.schedule import Block, Schedule, Transmissions
from tilecast.model.slots import Slots
from tilecast.model.user import User
from tilecast.model.viewport import Viewport, viewport_tiles

__all__ = [
    "Block",
    "Cell",
    "CsiError",
    "Extent",
    "Grant",
    "Message",
    "NrLink",
    "Part",
    "Plan",
    "Policy",
    "Radio",
    "Schedule",
    "Slots",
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
