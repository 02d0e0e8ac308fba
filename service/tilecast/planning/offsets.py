"""Planning for users that need more SINR than the link's model says: as if their channels were weaker."""

from collections.abc import Callable, Sequence, Set

import numpy as np
from numpy.typing import ArrayLike

from tilecast.errors import InvalidInputError
from tilecast.model import Plan, User
from tilecast.model.arrays import Bools
from tilecast.model.base import Model, parse
from tilecast.model.frame import Offsets
from tilecast.planning.forecast import Forecast
from tilecast.planning.trouble import triage, usual_fade_db


class _Stated(Model):
    snr_offsets_db: Offsets | None


def read_offsets(users: Sequence[User], stated: ArrayLike | None) -> tuple[float, ...]:
    """One for each user, or none if all are 0. Raises `InvalidInputError` if they are not valid."""
    offsets_db = parse(_Stated, {"snr_offsets_db": stated}).snr_offsets_db
    if offsets_db is not None and len(offsets_db) != len(users):
        detail = f"expected a number for each of the {len(users)} users, got {len(offsets_db)} values"
        raise InvalidInputError(detail, "snr_offsets_db")
    return offsets_db if offsets_db and any(offsets_db) else ()


class Forecasts:
    """A link's forecasts for some users, each with its `path_gain` lowered by an offset.

    Attributes:
        actual: With the offsets as they are.
    """

    def __init__(
        self,
        forecast: Callable[[Sequence[User]], Forecast],
        users: Sequence[User],
        offsets_db: Sequence[float],
    ) -> None:
        self._forecast, self._users = forecast, users
        self._offsets_db = np.array(offsets_db or np.zeros(len(users)))
        self.actual = self._at(self._offsets_db.tolist()) if offsets_db else forecast(users)

    def troubled(self, viewers: Bools) -> frozenset[int]:
        """Those of the viewers [user] whose offsets stand out. An offset counts as a fade."""
        return frozenset(np.flatnonzero(triage(self._offsets_db, viewers)[1]).tolist())

    def recovered(self, some: Set[int], viewers: Bools) -> Forecast:
        """As if these users had the median viewer's offset."""
        usual_db = usual_fade_db(self._offsets_db[viewers])
        return self._at([usual_db if k in some else own for k, own in enumerate(self._offsets_db.tolist())])

    def _at(self, offsets_db: Sequence[float]) -> Forecast:
        return self._forecast(
            [
                user.model_copy(update={"path_gain": user.path_gain * 10 ** (-offset_db / 10)})
                for user, offset_db in zip(self._users, offsets_db, strict=True)
            ]
        )


def with_offsets(plan: Plan, offsets_db: Sequence[float]) -> Plan:
    """A plan that was made on `Forecasts`, stating the offsets and the true gains."""
    if not offsets_db:
        return plan
    gains_db = tuple(round(sum(pair), 3) for pair in zip(plan.usual_gains_db, offsets_db, strict=True))
    return plan.model_copy(update={"snr_offsets_db": tuple(offsets_db), "usual_gains_db": gains_db})
