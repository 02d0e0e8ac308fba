"""Every change of a playing cell, made through one client and seen through another."""

import pytest

from tests.support import assert_valid, csi_for, make_cell, make_users
from tilecast.engine import plan_gop
from tilecast.errors import ConflictError, NotFoundError

CELL, USERS = make_cell(), make_users()
OTHERS = [user.model_copy(update={"id": f"new-{user.id}"}) for user in USERS]
CSI = csi_for(CELL, USERS)


def follow_changes(writer, reader, name):
    """The reader uses each plan before it changes, so that its service has a copy to go stale."""
    writer.put_cell(name, CELL)
    first = writer.plan_gop(name, 0, USERS)
    assert reader.get_plan(name, 0) == first == plan_gop(CELL, USERS)
    assert reader.schedule(name, 0, CSI).plan_id == first.plan_id

    second = writer.plan_gop(name, 0, OTHERS, replace=True)
    with pytest.raises(ConflictError, match=f"^plan_id: .*{second.plan_id}.*{first.plan_id}"):
        reader.schedule(name, 0, CSI)
    assert reader.get_plan(name, 0) == second
    free = reader.schedule(name, 0, CSI)
    assert (free.plan_id, free.shortfall_bps) == (second.plan_id, None)

    tight = CELL.with_policy(max_power_w=free.total_power_w / 2, effort="thorough")
    writer.patch_cell(name, max_power_w=tight.policy.max_power_w)
    assert writer.patch_cell(name, effort="thorough") == tight
    limited = reader.schedule(name, 0, CSI)
    assert_valid(tight, second, CSI, limited)
    assert limited.shortfall_bps.any()
    assert (reader.get_cell(name), reader.get_plan(name, 0)) == (tight, second)
    assert reader.patch_cell(name, max_power_w=None, effort="realtime") == CELL
    assert writer.schedule(name, 0, CSI).total_power_w == free.total_power_w

    writer.delete_plan(name, 0)
    for call in (lambda: reader.schedule(name, 0, CSI), lambda: reader.delete_plan(name, 0)):
        with pytest.raises(NotFoundError, match="has no plan"):
            call()
    writer.put_cell(name, CELL.with_policy(max_power_w=1.0))
    assert reader.plan_gop(name, 0, OTHERS[:2], replace=True).channel_basis == "csi"
