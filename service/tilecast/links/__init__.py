"""One interface for a link, in `base`, and behind it `subcarriers` and `slots`.

A link forecasts what messages would cost, and schedules and checks a plan's frames. The engine and the server
know no more of it than that.
"""

from typing import Any

from tilecast.links.base import Link
from tilecast.links.slots import SlotLink
from tilecast.links.subcarriers import SubcarrierLink
from tilecast.model import Policy

_LINKS: dict[str, type[Link[Any]]] = {
    "shannon": SubcarrierLink,
    "nr-256qam": SubcarrierLink,
    "nr-slots": SlotLink,
}


def link_of(policy: Policy) -> type[Link[Any]]:
    """The class of a policy's link."""
    return _LINKS[policy.link]
