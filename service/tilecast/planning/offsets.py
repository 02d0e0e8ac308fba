"""Planning for users that need more SINR than the link's model says: as if their channels were weaker."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError
from tilecast.model import Plan, User
from tilecast.model.base import Model, parse
from tilecast.model.frame import Offsets


class _Stated(Model):
    snr_offsets_db: Offsets | None


def read_offsets(users: Sequence[User], stated: ArrayLike | None) -> tuple[float, ...]:
    """One for each user, or none if all are 0. Raises `InvalidInputError` if they are not valid."""
    offsets_db = parse(_Stated, {"snr_offsets_db": stated}).snr_offsets_db
    if offsets_db is not None and len(offsets_db) != len(users):
        detail = f"expected a number for each of the {len(users)} users, got {len(offsets_db)} values"
        raise InvalidInputError(detail, "snr_offsets_db")
    return offsets_db if offsets_db and any(offsets_db) else ()


def weakened(users: Sequence[User], offsets_db: Sequence[float]) -> Sequence[User]:
    """The users to forecast for, each with its `path_gain` lowered by its offset."""
    if not offsets_db:
        return users
    return [
        user.model_copy(update={"path_gain": user.path_gain * 10 ** (-offset_db / 10)})
        for user, offset_db in zip(users, offsets_db, strict=True)
    ]


def with_offsets(plan: Plan, offsets_db: Sequence[float]) -> Plan:
    """A plan that was forecast for `weakened` users, stating the offsets and their true gains."""
    if not offsets_db:
        return plan
    gains_db = tuple(round(sum(pair), 3) for pair in zip(plan.usual_gains_db, offsets_db, strict=True))
    return plan.model_copy(update={"snr_offsets_db": tuple(offsets_db), "usual_gains_db": gains_db})
