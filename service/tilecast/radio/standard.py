"""The settings of a cell on `nr-slots` that Tilecast takes, but that a gNB could not be configured with."""

import re

from tilecast.model import Cell
from tilecast.model.slots import SLOTS_PER_FRAME

_PERIODS_MS = (0.5, 0.625, 1, 1.25, 2, 2.5, 3, 4, 5, 10)
"""TS 38.331, `dl-UL-TransmissionPeriodicity`."""
_WIDEST = {180e3: 270, 360e3: 273, 720e3: 264, 1440e3: 264}
"""The resource blocks of the widest carrier: TS 38.104 §5.3.2. At 60 kHz, FR1 stops at 135."""


def departures(cell: Cell) -> tuple[str, ...]:
    """A note for each."""
    radio, settings, notes = cell.radio, cell.policy.slots, []
    if not is_legal_pattern(settings.tdd_pattern, SLOTS_PER_FRAME[radio.subcarrier_bandwidth_hz]):
        notes.append(
            f"NR cannot signal tdd_pattern {settings.tdd_pattern}: it takes one or two periods of 0.5 "
            "to 10 ms, each downlink, then special, then uplink."
        )
    if radio.num_subcarriers > (widest := _WIDEST[radio.subcarrier_bandwidth_hz]):
        notes.append(f"No NR carrier of this numerology has over {widest} resource blocks.")
    if radio.num_subcarriers <= 36 and settings.precoding_group == 4:
        notes.append(
            "On 36 resource blocks or fewer, NR needs precoding_group 2, or the larger resource-block groups "
            "of configuration 2."
        )
    return tuple(notes)


def is_legal_pattern(pattern: str, slots_per_frame: int) -> bool:
    """Whether the slots of 20 ms are those of FDD, or of some `TDD-UL-DL-ConfigCommon`."""
    total = 2 * slots_per_frame
    slots = pattern * (total // len(pattern))
    periods = [int(count) for ms in _PERIODS_MS if (count := ms * slots_per_frame / 10).is_integer()]
    for first in periods:
        for second in (0, *periods):
            parts = slots[:first], slots[first : first + second]
            if "".join(parts) * (total // (first + second)) == slots and all(map(_is_period, parts)):
                return True
    return False


def _is_period(slots: str) -> bool:
    return bool(re.fullmatch("D*S?U*", slots))
