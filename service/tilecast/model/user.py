"""A headset's request for one GOP."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from tilecast.errors import InvalidInputError
from tilecast.model.base import NUMBER, Count, Index, Model, NonNegative, Positive
from tilecast.model.cell import Cell, CsiError, Video
from tilecast.model.viewport import Viewport, viewport_tiles


class User(Model):
    """A single-antenna headset and what it wants to see. Give `tiles` or `viewport`."""

    id: Annotated[str, Field(min_length=1, max_length=128)]
    quality: Count
    """Counts from 1, the lowest of the video's `tile_rates_bps`."""
    tiles: Annotated[tuple[Index, ...], Field(fail_fast=True)] | None = None
    """Each is `row * tile_columns + column`, from 0 at the top left."""
    viewport: Viewport | None = None
    path_gain: Positive = 1.0
    """β, linear: multiplies |h|². Leave it at 1 if the path loss is inside the CSI."""
    transcode_power_w: Annotated[NonNegative, Field(le=1e15)] | None = None
    """E_k: what lowering one tile by one quality step costs the headset. Required if it may transcode."""
    can_transcode: StrictBool = True
    priority: Annotated[float, Field(ge=1e-6, le=1e6), NUMBER] = 1.0
    """When qualities must be lowered, users keep rates in proportion to this."""
    min_quality: Count = 1
    """Rather than get less, the user is turned away."""
    csi_error: CsiError | None = None
    """In place of the cell's."""

    @field_validator("tiles")
    @classmethod
    def _as_a_set(cls, tiles: tuple[int, ...] | None) -> tuple[int, ...] | None:
        return None if tiles is None else tuple(sorted(set(tiles)))

    @model_validator(mode="after")
    def _has_one_view(self) -> Self:
        if (self.tiles is None) == (self.viewport is None):
            raise ValueError("expected exactly one of tiles and viewport")
        return self

    def may_transcode(self, cell: Cell) -> bool:
        """Return whether both the cell's policy and this headset allow transcoding."""
        return cell.policy.transcoding and self.can_transcode

    def wanted_tiles(self, video: Video) -> tuple[int, ...]:
        """The tiles this user listed, or those of its viewport."""
        return viewport_tiles(video, self.viewport) if self.viewport else self.tiles or ()


def validate_users(cell: Cell, users: Sequence[User]) -> None:
    """Raise `InvalidInputError` for the first user that does not suit the cell."""
    first_use: dict[str, int] = {}
    qualities, tiles = len(cell.video.tile_rates_bps), cell.video.num_tiles
    for k, user in enumerate(users):
        if first_use.setdefault(user.id, k) != k:
            detail = f"expected a unique id, but {user.id!r} is also users[{first_use[user.id]}]"
            raise InvalidInputError(detail, f"users[{k}].id")
        if user.quality > qualities:
            raise InvalidInputError(f"expected 1 to {qualities}, got {user.quality}", f"users[{k}].quality")
        if user.tiles and user.tiles[-1] >= tiles:
            detail = f"expected tiles from 0 to {tiles - 1}, got {user.tiles[-1]}"
            raise InvalidInputError(detail, f"users[{k}].tiles")
        if user.may_transcode(cell) and user.transcode_power_w is None:
            detail = (
                "expected watts per tile and quality step, since the cell transcodes; "
                "or set can_transcode false"
            )
            raise InvalidInputError(detail, f"users[{k}].transcode_power_w")
        if user.min_quality > user.quality:
            detail = f"expected at most the user's quality, {user.quality}, got {user.min_quality}"
            raise InvalidInputError(detail, f"users[{k}].min_quality")
        if user.csi_error and cell.policy.solver != "fast":
            raise InvalidInputError("only the fast solver keeps a margin for it", f"users[{k}].csi_error")


def name_some(ids: Sequence[str]) -> str:
    """The first few of these users, for a note."""
    more = f" and {len(ids) - 4} more" if len(ids) > 4 else ""
    return ", ".join(map(repr, ids[:4])) + more
