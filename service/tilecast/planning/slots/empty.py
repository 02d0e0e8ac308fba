"""Messages of no bytes, which a plan must list but which take no part in grouping or arranging."""

from collections.abc import Sequence

from tilecast.model.plan import Arrangement
from tilecast.planning.messages import DraftMessage


def carrying(messages: Sequence[DraftMessage]) -> list[DraftMessage]:
    return [message for message in messages if message.rate_bps > 0]


def with_empty(sent: list[DraftMessage], asked: Sequence[DraftMessage]) -> list[DraftMessage]:
    """Add each user's empty tiles to the smallest audience that it is in, or else to a new message."""
    messages = list(sent)
    for empty in (message for message in asked if not message.rate_bps > 0):
        left = empty.receivers
        while left:
            user = left & -left
            hosts = [m for m, message in enumerate(messages) if message.receivers & user]
            if not hosts:
                messages.append(DraftMessage(user, 0.0, ()))
            m = min(hosts, key=lambda m: messages[m].receivers.bit_count(), default=len(messages) - 1)
            messages[m], left = (
                messages[m]._replace(parts=messages[m].parts + empty.parts),
                left & ~messages[m].receivers,
            )
    return messages


def placed(arrangement: Arrangement, messages: Sequence[DraftMessage]) -> Arrangement:
    """An arrangement of the `carrying` messages, for all. An empty one is a bundle that needs no slot."""
    number = [m for m, message in enumerate(messages) if message.rate_bps > 0]
    bundles = tuple(tuple(tuple(number[m] for m in cluster) for cluster in bundle) for bundle in arrangement)
    return (*bundles, *(((m,),) for m, message in enumerate(messages) if not message.rate_bps > 0))
