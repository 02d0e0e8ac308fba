"""The check of a plan."""

from collections import Counter

import numpy as np

from tilecast.check.base import TOLERANCE, require
from tilecast.model import Cell, Plan
from tilecast.model.plan import played_from


def check_plan(cell: Cell, plan: Plan) -> None:
    """Check that a plan's messages bring every user each of its tiles at its quality.

    The background, if there is one, must reach every user that is not turned away.

    Args:
        cell: The cell that the plan is for.
        plan: From Tilecast or any other planner.

    Raises:
        CheckError: Names the first fault.
        InvalidInputError: The plan's `tile_bytes` do not fit the video.
    """
    video = cell.video
    _check_indices(cell, plan)
    plan.check_sizes(video)
    tile_bps = np.broadcast_to(plan.tile_bps(video), (video.num_tiles, len(video.tile_rates_bps)))
    background_bps = plan.background_bps(video)
    with_background = {user for message in plan.messages if message.background for user in message.users}
    for m, message in enumerate(plan.messages):
        load = sum(tile_bps[list(part.tiles), part.quality - 1].sum() for part in message.parts)
        load += background_bps * message.background
        require(message.required_bps >= load * (1 - TOLERANCE), f"message {m} is slower than its tiles")
    qualities = [grant.quality for grant in plan.grants] or [user.quality for user in plan.users]
    sources = played_from(plan.receivers(), plan.messages, np.array(qualities, np.int64), video.num_tiles)
    transcoding_w = 0.0
    for user, quality, source in zip(plan.users, qualities, sources, strict=True):
        lowered = cell.policy.may_fall_short and (quality == 0 or user.min_quality <= quality < user.quality)
        require(quality == user.quality or lowered, f"{user.id!r} is granted a quality it may not have")
        require(
            user.id in with_background or not (quality and background_bps),
            f"{user.id!r} misses the background",
        )
        steps = source[list(user.wanted_tiles(video))] - quality
        require((steps >= 0).all(), f"{user.id!r} misses a tile at its quality")
        require(user.may_transcode(cell) or not steps.any(), f"{user.id!r} would have to transcode")
        transcoding_w += steps.sum() * (user.transcode_power_w or 0.0)
    require(np.isclose(plan.transcoding_power_w, transcoding_w, TOLERANCE, 0), "wrong transcoding power")
    if cell.policy.traits.transport_blocks:
        _check_groups(cell, plan)
    if plan.arrangement:
        check_arrangement(plan)
    check_antennas(cell, plan)


def check_arrangement(plan: Plan) -> None:
    """Each message has exactly one place, and no headset has two in the same slots."""
    bundles = [[m for cluster in bundle for m in cluster] for bundle in plan.arrangement]
    placed = sorted(m for bundle in bundles for m in bundle)
    require(placed == list(range(len(plan.messages))), "the arrangement does not hold each message once")
    for bundle in bundles:
        users = [user for m in bundle for user in plan.messages[m].users]
        require(len(users) == len(set(users)), "the arrangement has two messages for a headset in one bundle")


def check_antennas(cell: Cell, plan: Plan) -> None:
    """Any that a plan names are the array's, in rising order, and no fewer than must stay on."""
    if (antennas := plan.antennas) is not None:
        valid = sorted(set(antennas).intersection(range(cell.radio.num_antennas))) == list(antennas)
        require(valid, "the antennas are not the array's, in rising order")
        least = cell.policy.consumption.min_antennas if cell.policy.consumption else 1
        require(len(antennas) >= least, "too few antennas stay on")


def _check_indices(cell: Cell, plan: Plan) -> None:
    ids, video = {user.id for user in plan.users}, cell.video
    require(len(plan.grants) in (0, len(plan.users)), "there is not a grant for each user")
    for m, message in enumerate(plan.messages):
        require(ids.issuperset(message.users), f"message {m} is for a user that the plan does not have")
        for part in message.parts:
            known = all(0 <= tile < video.num_tiles for tile in part.tiles)
            known &= 1 <= part.quality <= len(video.tile_rates_bps)
            require(known, f"message {m} has a tile or a quality that the video does not")


def _check_groups(cell: Cell, plan: Plan) -> None:
    groups = list({frozenset(message.users) for message in plan.messages if len(message.users) > 1})
    if cell.policy.slots.keep_groups:
        numbered = {group.number: frozenset(group.users) for group in plan.groups}
        require(len(numbered) == len(plan.groups), "two groups have one number")
        for m, message in enumerate(plan.messages):
            named = message.group is not None and numbered.get(message.group) == frozenset(message.users)
            require(
                named if len(message.users) > 1 else message.group is None,
                f"message {m} does not name the group of its users",
            )
        groups = list(numbered.values())
    most = max(Counter(user for group in groups for user in group).values(), default=0)
    require(most <= cell.policy.slots.max_groups_per_user, "a user is in too many groups")
