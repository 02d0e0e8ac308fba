"""What a station draws from the wall."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tilecast.model.base import NUMBER, Count, Model

_Watts = Annotated[float, Field(ge=0, le=1e9), NUMBER]

_CATEGORIES = {1: (55.0, 280.0), 2: (5.5, 32.0)}
"""The relative power in micro sleep and at full downlink load: TR 38.864 Table 5.1-3, set 1."""
_ANTENNA_SHARE = 0.4
"""A of TR 38.864 §5.1: the part of the dynamic power that goes with the active antennas alone."""


class Consumption(Model):
    """Consumed power = `idle_w` + `antenna_w` × antennas in use × airtime + radiated power / `efficiency`.

    Give `antenna_w` and `efficiency`, or have them worked out from `category` and `full_power_w`.
    """

    idle_w: _Watts
    """What the station draws while it sends nothing."""
    antenna_w: _Watts | None = None
    """What each antenna's chain adds while it is on."""
    efficiency: Annotated[float, Field(ge=1e-6, le=1), NUMBER] | None = None
    """Radiated watts for each further watt drawn."""
    category: Annotated[Literal[1, 2], NUMBER] | None = None
    """A base station of TR 38.864, scaled so that it draws `idle_w` in micro sleep."""
    full_power_w: Annotated[_Watts, Field(gt=0)] | None = None
    """With `category`: what the station radiates at full load."""
    min_antennas: Count = 1
    """A plan keeps at least so many on."""

    @model_validator(mode="after")
    def _has_one_description(self) -> Self:
        given = [
            each is not None for each in (self.antenna_w, self.efficiency, self.category, self.full_power_w)
        ]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("expected antenna_w and efficiency, or else category and full_power_w")
        if self.full_power_w and self.full_power_w > (most_w := (1 - _ANTENNA_SHARE) * self._dynamic_w):
            raise ValueError(
                f"expected full_power_w of at most {most_w:.4g}, all that the amplifiers of category "
                f"{self.category} draw at this idle_w"
            )
        return self

    @property
    def _dynamic_w(self) -> float:
        sleep, full = _CATEGORIES[self.category or 1]
        return self.idle_w * (full - sleep) / sleep

    def terms(self, num_antennas: int) -> tuple[float, float]:
        """`antenna_w` and `efficiency`, as given or as the category has them for an array of that size."""
        if self.full_power_w is None:
            return self.antenna_w or 0.0, self.efficiency or 1.0
        dynamic_w = self._dynamic_w
        return _ANTENNA_SHARE * dynamic_w / num_antennas, self.full_power_w / (1 - _ANTENNA_SHARE) / dynamic_w
