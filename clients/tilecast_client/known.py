"""The plans that a client has been given, so that its frames can name them."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from tilecast.errors import ConflictError, TilecastError
from tilecast.model import Plan, Schedule
from tilecast_client import calls
from tilecast_client.calls import Call, T, Users

_MOST_PLANS = 16_384
_REFUSED = ""
"""In place of an id: the GOP is planned for others, and this client has not seen that plan."""


class KnownPlans:
    """Makes the calls that get, use or remove a plan, and keeps the id last seen for each cell and GOP."""

    def __init__(self) -> None:
        self._ids: dict[tuple[str, int], str] = {}
        self._lock = threading.Lock()

    def plan_gop(self, cell: str, gop: int, users: Users, *, again: bool, **sizes: object) -> Call[Plan]:
        def refused(error: TilecastError) -> None:
            if isinstance(error, ConflictError) and error.field != "cell" and (cell, gop) not in self._ids:
                self._note(cell, gop, _REFUSED)

        call = calls.plan_gop(cell, gop, users, replace=again, **sizes)
        return replace(self._noting(call, cell, gop), refused=refused)

    def get_plan(self, cell: str, gop: int) -> Call[Plan]:
        return self._noting(calls.get_plan(cell, gop), cell, gop)

    def delete_plan(self, cell: str, gop: int) -> Call[None]:
        return _after(calls.delete_plan(cell, gop), lambda _: self._note(cell, gop, None))

    def delete_cell(self, cell: str) -> Call[None]:
        def forget(_: object) -> None:
            with self._lock:
                self._ids = {key: plan_id for key, plan_id in self._ids.items() if key[0] != cell}

        return _after(calls.delete_cell(cell), forget)

    def schedule(
        self, cell: str, gop: int, csi: ArrayLike | None, users: Users | None, **fields: object
    ) -> Call[Schedule]:
        """A frame with users says itself what it is meant for, and may have to plan the GOP."""
        if fields.get("plan_id") is None:
            if users is not None and len(users):
                return self._noting(calls.schedule(cell, gop, csi, users, **fields), cell, gop)
            fields["plan_id"] = self._ids.get((cell, gop))
            if fields["plan_id"] == _REFUSED:
                detail = f"GOP {gop} is planned for other users or sizes than this client asked for"
                raise ConflictError(f"{detail}; get that plan, or replace it", "plan_id")
        return calls.schedule(cell, gop, csi, users, **fields)

    def _noting(self, call: Call[T], cell: str, gop: int) -> Call[T]:
        """The id is the reply's own: an earlier service gives none, and would refuse one."""
        return _after(call, lambda data: self._note(cell, gop, data.get("plan_id")))

    def _note(self, cell: str, gop: int, plan_id: str | None) -> None:
        with self._lock:
            if plan_id is None:
                self._ids.pop((cell, gop), None)
            else:
                self._ids[cell, gop] = plan_id
            if len(self._ids) > _MOST_PLANS:
                del self._ids[next(iter(self._ids))]


def _after(call: Call[T], notice: Callable[[Any], None]) -> Call[T]:
    def read(data: Any) -> T:
        result = call.read(data)
        notice(data)
        return result

    return replace(call, read=read)
