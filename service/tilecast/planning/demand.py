"""What the users of one GOP want, and what it costs to give it to them in different ways."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from tilecast.model import User
from tilecast.model.sizes import Sizes, total_bps
from tilecast.planning.forecast import Forecast
from tilecast.planning.messages import DraftMessage, Qualities, Selection, group
from tilecast.planning.partition import TileSet, partition


class Draft(NamedTuple):
    """A candidate for the plan."""

    messages: list[DraftMessage]
    transmit_w: float
    """The mean over the sample frames; under a model of consumption, of what is drawn above idle."""
    transcoding_w: float
    """Weighted by α."""
    notes: tuple[str, ...] = ()

    @property
    def streams(self) -> list[DraftMessage]:
        """The first release's name for `messages`."""
        return self.messages

    @property
    def total_w(self) -> float:
        return self.transmit_w + self.transcoding_w

    @property
    def rank(self) -> tuple[float, int]:
        """Less power first. Among drafts that no sample frame carries, fewer messages."""
        return self.total_w, len(self.messages)


class Demand:
    """The tile sets of a GOP, and the quality at which each user plays them."""

    def __init__(
        self,
        forecast: Forecast,
        users: Sequence[User],
        wanted: Sequence[Sequence[int]],
        qualities: Sequence[int],
        sizes: Sizes | None = None,
    ) -> None:
        self.forecast = forecast
        self.cell = cell = forecast.cell
        self.users = users
        self.sets = partition(wanted)
        self.flexible = [user.may_transcode(cell) for user in users]
        self.asked: Selection = tuple(tuple(qualities[k] for k in tile_set.users) for tile_set in self.sets)
        self.step_w = [cell.policy.transcoding_weight * (user.transcode_power_w or 0.0) for user in users]
        """α × E_k."""
        self._qualities = qualities
        sizes = sizes or Sizes()
        self._tile_bps, self._background_bps = sizes.tile_bps(cell.video), sizes.background_bps(cell.video)
        self.set_bps = [total_bps(self._tile_bps, tile_set.tiles) for tile_set in self.sets]
        """[tile set, quality − 1]"""

    def highest(self) -> Selection:
        """Baseline 3: each tile set goes out at the highest quality asked of it, to all who can transcode."""
        return tuple(
            tuple(
                max(asked) if self.flexible[k] else own for k, own in zip(tile_set.users, asked, strict=True)
            )
            for tile_set, asked in zip(self.sets, self.asked, strict=True)
        )

    def choices(self, index: int) -> list[Sequence[int]]:
        """The qualities open to each user of a tile set.

        Only those that someone asked for can be optimal, and any higher one that takes fewer bytes.
        """
        asked, qualities, least_bps = self.asked[index], [], 0.0
        for quality, rate_bps in enumerate(self.set_bps[index], 1):
            if quality in asked or rate_bps < least_bps:
                qualities.append(quality)
                least_bps = rate_bps
        users = self.sets[index].users
        return [
            qualities[qualities.index(own) :] if self.flexible[k] else [own]
            for k, own in zip(users, asked, strict=True)
        ]

    def has_choices(self) -> bool:
        """Whether anybody could gain by being sent a higher quality."""
        return any(self.flexible) and any(
            len(qualities) > 1 for index in range(len(self.sets)) for qualities in self.choices(index)
        )

    def transcoding_w(self, tile_set: TileSet, levels: Qualities) -> float:
        """The weighted power of lowering one tile set from the qualities in `levels`."""
        per_tile = sum(
            (quality - self._qualities[k]) * self.step_w[k]
            for k, quality in zip(tile_set.users, levels, strict=True)
        )
        return len(tile_set.tiles) * per_tile

    def background(self, grouping: str) -> list[DraftMessage]:
        """One copy for all who are not turned away; under unicast, one for each."""
        viewers = [1 << k for k, quality in enumerate(self._qualities) if quality and self._background_bps]
        copies = viewers if grouping == "unicast" or not viewers else [sum(viewers)]
        return [DraftMessage(receivers, self._background_bps, (), True) for receivers in copies]

    def messages(self, selection: Selection, grouping: str | None = None) -> list[DraftMessage]:
        grouping = grouping or self.cell.policy.grouping
        return group(self.sets, selection, self._tile_bps, grouping, self.background(grouping))

    streams = messages  # The first release's name.

    def draft(self, selection: Selection, *, folding: bool = True) -> Draft:
        """Group a selection into messages and try them on the sample frames, folded if that is better."""
        transcoding_w = sum(map(self.transcoding_w, self.sets, selection))
        variants = [self.messages(selection)]
        if self.cell.policy.grouping == "merged":
            unicast = partial(self.messages, selection, "unicast")
            variants = self.forecast.variants(
                variants[0], unicast, as_asked=selection == self.asked, folding=folding
            )
        drafts = (Draft(messages, self.forecast.mean_power(messages), transcoding_w) for messages in variants)
        return min(drafts, key=lambda draft: draft.rank)
