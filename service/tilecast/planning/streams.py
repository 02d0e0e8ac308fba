"""The first release's name for `messages`."""

from tilecast.planning.messages import DraftMessage as Stream
from tilecast.planning.messages import group

__all__ = ["Stream", "group"]
