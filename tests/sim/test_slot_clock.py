import numpy as np
import pytest

from tilecast_sim.station import slot_clock
from tilecast_sim.station.report import compare
from tilecast_sim.station.slot_clock import SlotClock
from tilecast_sim.station.tally import Tally


class Wall:
    now = 100.0

    def perf_counter(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def play(monkeypatch, emulator_ms, service_ms):
    """What became of each 10 ms slot (on time, late or skipped), and the mean stretch after the first."""
    monkeypatch.setattr(slot_clock, "time", wall := Wall())
    clock, fates, stretches = SlotClock(0.01), "", []
    for own_ms in emulator_ms:
        clock.next_slot()
        stretches.append(clock.stretch)
        if clock.left_s <= 0:
            fates += "-"
        else:
            with clock.waiting():
                wall.sleep(service_ms / 1e3)
            fates += "L" if clock.left_s < 0 else "."
        wall.sleep(own_ms / 1e3)
    return fates, np.mean(stretches[1:])


@pytest.mark.parametrize(
    ("emulator_ms", "service_ms", "fates", "stretch"),
    [
        ([2] * 9, 3, ".........", 1),
        ([27] * 9, 3, ".........", 3),  # A slow emulator is no fault of the service.
        ([2, 30, *[2] * 7], 3, ".........", 1),  # It catches up after a hitch.
        ([0] * 8, 24, "L-L-L--L", 72 / 70),
        ([20] * 8, 24, "L-L-L--L", (72 + 140) / 70),  # The same frames are sent, however slow it is.
    ],
)
def test_only_the_service_costs_slots(monkeypatch, emulator_ms, service_ms, fates, stretch):
    assert play(monkeypatch, emulator_ms, service_ms) == (fates, pytest.approx(stretch))


@pytest.mark.parametrize(("spent_ms", "early"), [(9.9, True), (10.1, False)])
def test_there_is_time_to_spare_until_the_next_slot_is_due(monkeypatch, spent_ms, early):
    monkeypatch.setattr(slot_clock, "time", wall := Wall())
    (clock := SlotClock(0.01)).next_slot()
    wall.sleep(spent_ms / 1e3)
    assert clock.is_early == early


def test_a_run_that_sent_nothing_has_no_nan_in_its_table():
    tally = Tally()
    tally.add_slot(missed=True, stretch=2.0)
    labels, values = (list(column.cells) for column in compare({"live": tally}).columns)
    rows = dict(zip(labels, values, strict=True))
    assert (rows["Sent, Mbit/s"], rows["Missed slots"], rows["Time / real time"]) == (
        "none",
        "1 of 1",
        "2.00",
    )
    assert not any("nan" in value for value in values)
