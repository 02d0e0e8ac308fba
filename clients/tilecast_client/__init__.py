"""The Python SDK of Tilecast: NumPy in and out, over MessagePack on kept-alive connections.

A cell, each GOP's users and each frame's CSI go in; a `Plan` and a `Schedule` come out. Start with `Client`
in `blocking`. `calls` says what each method sends, `attempts` when it is tried again, and `known`
which plan a frame names. `Sender` and `Receiver` turn schedules into the video's bytes, and `tensors` and
`fapi` convert other tools' channels.
"""

from tilecast import errors
from tilecast.delivery.outer_loop import OuterLoop
from tilecast.delivery.receiver import Receiver
from tilecast.delivery.sender import Chunk, Sender
from tilecast.errors import TilecastError
from tilecast.model import (
    Block,
    Cell,
    Consumption,
    CsiError,
    NrLink,
    Plan,
    Policy,
    Radio,
    Reservation,
    Schedule,
    Slots,
    Sounding,
    User,
    Video,
    View,
    Viewport,
)
from tilecast_client.asynchronous import AsyncClient
from tilecast_client.blocking import Client
from tilecast_client.fapi import from_fapi_srs
from tilecast_client.tensors import from_deepmimo, from_sionna

__all__ = [
    "AsyncClient",
    "Block",
    "Cell",
    "Chunk",
    "Client",
    "Consumption",
    "CsiError",
    "NrLink",
    "OuterLoop",
    "Plan",
    "Policy",
    "Radio",
    "Receiver",
    "Reservation",
    "Schedule",
    "Sender",
    "Slots",
    "Sounding",
    "TilecastError",
    "User",
    "Video",
    "View",
    "Viewport",
    "errors",
    "from_deepmimo",
    "from_fapi_srs",
    "from_sionna",
]
