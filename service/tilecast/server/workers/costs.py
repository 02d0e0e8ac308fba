"""About how many seconds of one core a plan or a frame takes, from its sizes alone.

The constants are fitted to timings on the machine of docs/performance.md. The paper's methods take far longer
than these estimates, which are of the fast solver and the fast selection.
"""

import math
from collections.abc import Sequence

from tilecast.links import link_of
from tilecast.model import Cell, Plan, User
from tilecast.planning.samples import frames_wanted

_EFFORT = {"quick": 0.15, "realtime": 1.0, "thorough": 14.0}
_TRACKED_SHARE = 0.25
"""Of the search, for a frame with one sample a precoding group that starts from the last one's beams."""
_VIEWPORT_SHARE = 1 / 8
"""The share of an audience with viewports that a message goes to."""


def plan_cost_s(cell: Cell, users: Sequence[User]) -> float:
    """The messages are not known yet, so their number and size are guessed from the views."""
    radio, policy, tiles, count = cell.radio, cell.policy, cell.video.num_tiles, len(users)
    sets = 2**count if any(user.tiles for user in users) else 1 + count**2 / 4
    messages = min(sets, radio.num_subcarriers, tiles * len(cell.video.tile_rates_bps))
    size = 1 + sum(_VIEWPORT_SHARE if user.tiles is None else len(user.tiles) / tiles for user in users)
    if policy.grouping == "unicast":
        messages, size = count, 1
    partition = count * (1e-3 + 2e-6 * tiles + 1.5e-5 * messages)
    rows = frames_wanted(cell) * radio.num_subcarriers
    samples = rows * (2e-8 * messages * size + 5e-8 * count * radio.num_antennas)
    drafts = (3.0 if policy.transcoding else 1.0) * link_of(policy).drafts(cell, count)
    return 0.02 + drafts * (partition + samples * math.sqrt(policy.max_streams))


def frame_cost_s(cell: Cell, plan: Plan, deadline_ms: float | None = None, *, tracked: bool = False) -> float:
    """A frame with a deadline stops by then, but never before a first schedule at the least effort."""
    radio, policy, users = cell.radio, cell.policy, len(plan.users)
    reading = users * radio.num_antennas * (8e-9 + 2e-10 * users)
    search = link_of(policy).search_cost_s(cell, plan)
    if tracked:
        reading, search = users * radio.num_antennas * 4e-9, search * _TRACKED_SHARE
    least, whole = (
        radio.num_subcarriers * (reading + _EFFORT[effort] * search) + 5e-4 * _EFFORT[effort]
        for effort in ("quick", policy.effort)
    )
    return whole if deadline_ms is None else min(whole, max(least, deadline_ms / 1e3))
