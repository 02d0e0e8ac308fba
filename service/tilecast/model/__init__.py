"""The data of the problem, and the physical check of an answer. Imports no solver."""

from tilecast.model.byte_order import Extent, extents
from tilecast.model.cell import Cell, CsiError, Policy, Radio, Video, View
from tilecast.model.check import check_plan, check_schedule
from tilecast.model.link import NrLink
from tilecast.model.plan import Grant, Message, Part, Plan
from tilecast.model.schedule import Schedule, Transmissions
from tilecast.model.user import User
from tilecast.model.viewport import Viewport, viewport_tiles

__all__ = [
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
