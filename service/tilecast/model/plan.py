"""What is sent to whom during one GOP."""

import hashlib
import json
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from tilecast.errors import ConflictError
from tilecast.model.arrays import Bools, Ints
from tilecast.model.base import Model
from tilecast.model.sizes import Sizes
from tilecast.model.user import User

Reason = Literal["power-budget", "link-capacity"]
Arrangement = tuple[tuple[tuple[int, ...], ...], ...]
_IDENTITY = {"gop", "users", "tile_bytes", "background_bytes", "messages"}
"""What gives a frame's CSI and a schedule's rows their meaning. Forecasts and notes do not."""


class Part(Model):
    """Tiles sent at one quality."""

    quality: int
    tiles: tuple[int, ...]


class Message(Model):
    """Bytes that all of its users decode, in the order that `extents` gives."""

    users: tuple[str, ...]
    """The ids of those who decode it."""
    parts: tuple[Part, ...]
    required_bps: float
    """The rate that delivers it within the GOP."""
    background: bool = False
    """Whether it carries the background, ahead of its parts."""
    group: int | None = None
    """Under `keep_groups`, if it has several users: the number of its `Group`."""


class Group(Model):
    """Headsets that share a G-RNTI. It lasts from GOP to GOP, even through one that has no message for it."""

    number: int
    users: tuple[str, ...]


class Grant(Model):
    """What one user gets."""

    user: str
    tiles: tuple[int, ...]
    """Those it asked for, or those of its viewport."""
    quality: int
    """The quality it plays; 0 if it is turned away."""
    sent_quality: int
    """The highest quality that it must lower to play one of its tiles; `quality` if it lowers none."""
    transcoding_power_w: float
    reason: Reason | None = None
    """Why it gets less than it asked for."""


class Plan(Sizes):
    """The messages of a GOP, with the sizes that it was planned for.

    A user plays each tile it asked for from the lowest quality it receives at or above its own.
    """

    gop: int
    users: tuple[User, ...]
    """As requested. Their order is the user axis of the CSI."""
    messages: tuple[Message, ...]
    transcoding_power_w: float = 0.0
    """Spent by all headsets together; not weighted by α."""
    grants: tuple[Grant, ...] = ()
    """One for each user, in order."""
    expected_transmit_power_w: float | None = None
    """The mean over the sample frames; null if one of them has no schedule."""
    expected_saving_w: float | None = None
    """How much less transmit plus α × transcoding power this plan needs than one without transcoding."""
    channel_basis: Literal["csi", "rayleigh", "mixed"] | None = None
    """Whether the sample frames were the users' recent CSI or soundings, Rayleigh fading, or some of each."""
    usual_gains_db: tuple[float, ...] = ()
    """Each user's SNR at 1 W on a subcarrier of the sample frames. A backlog is paced, and a fade
    measured, against it. From soundings, it is the SNR that can be counted on as they age."""
    snr_offsets_db: tuple[float, ...] = ()
    """How much more SINR it allowed each user than the link's model says; empty for none."""
    arrangement: Arrangement = ()
    """On `nr-slots`: bundles, which take turns in time, of clusters, which split the band, of messages, which
    lie on the same resource blocks as streams."""
    antennas: tuple[int, ...] | None = None
    """Under `consumption`: those that stay on."""
    expected_consumed_power_w: float | None = None
    """Under `consumption`: the mean over the sample frames, idle power included."""
    groups: tuple[Group, ...] = ()
    """Under `keep_groups`: all that the headsets are configured with."""
    regrouped: tuple[str, ...] = ()
    """Under `keep_groups`: the users whose groups differ from the previous plan's, newcomers included."""
    notes: tuple[str, ...] = ()
    """Where a published method needed help, and the caveats of the policy."""
    plan_id: str = ""
    """A digest of the GOP's number, users, sizes and messages. It is worked out if it is not given."""

    @model_validator(mode="after")
    def _has_an_id(self) -> Self:
        if not self.plan_id:  # Defaults are left out, so that a later release's new fields change no id.
            content = json.dumps(self.model_dump(include=_IDENTITY, exclude_defaults=True), sort_keys=True)
            vars(self)["plan_id"] = hashlib.sha256(content.encode()).hexdigest()[:16]
        return self

    def require_id(self, plan_id: str | None) -> None:
        """Raise `ConflictError` if an id is given and is another plan's."""
        if plan_id not in (None, self.plan_id):
            detail = f"the plan of GOP {self.gop} is {self.plan_id!r}, not {plan_id!r:.80}"
            raise ConflictError(f"{detail}; get that plan, or replace it", "plan_id")

    def receivers(self) -> Bools:
        """Whether each user decodes each message, shape [message, user]."""
        return receiver_matrix(self.users, self.messages)

    def message_name(self, index: int) -> str:
        """Name a message for an error text."""
        message = self.messages[index]
        users = ", ".join(message.users[:4]) + ", …" * (len(message.users) > 4)
        return f"message {index} ({message.required_bps:.6g} bit/s to {users})"


def receiver_matrix(users: Sequence[User], messages: Sequence[Message]) -> Bools:
    """Whether each user decodes each message, shape [message, user]."""
    position = {user.id: k for k, user in enumerate(users)}
    matrix = np.zeros((len(messages), len(users)), bool)
    for row, message in zip(matrix, messages, strict=True):
        row[[position[user] for user in message.users]] = True
    return matrix


def played_from(receivers: Bools, messages: Sequence[Message], qualities: Ints, num_tiles: int) -> Ints:
    """The lowest quality at or above its own in which each user receives each tile; 0 for none.

    The result has shape [user, tile].
    """
    source = np.zeros((len(qualities), num_tiles), np.int64)
    parts = [(part, row) for message, row in zip(messages, receivers, strict=True) for part in message.parts]
    for part, row in sorted(parts, key=lambda entry: -entry[0].quality):
        source[np.flatnonzero(row & (qualities <= part.quality))[:, None], part.tiles] = part.quality
    return source
