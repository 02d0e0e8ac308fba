"""TDD patterns, the schemes that a cell may use, and the notes on what NR could not signal."""

import itertools

import numpy as np
import pytest

from tests.scheduling.slots.cells import legal_patterns, slot_cell
from tests.support import make_users
from tilecast.engine import plan_gop
from tilecast.model import Reservation
from tilecast.radio.grid import grid_of
from tilecast.radio.standard import departures, is_legal_pattern


@pytest.mark.parametrize("slots", [10, 20])
def test_every_legal_pattern_is_taken_without_a_note_and_gives_its_own_slots(slots):
    patterns, radio = legal_patterns(slots), {"subcarrier_bandwidth_hz": 18e3 * slots}
    assert all(is_legal_pattern(pattern, slots) for pattern in patterns)
    for pattern in np.random.default_rng(0).choice(patterns, 30).tolist():
        cell, whole = slot_cell(blocks=37, radio=radio, slots={"tdd_pattern": pattern}), pattern * 40
        assert departures(cell) == ()
        grids = grid_of(cell, 4), grid_of(cell, 5)
        for half, grid in zip((whole[:slots], whole[slots : 2 * slots]), grids, strict=True):
            assert grid.slots == tuple(tuple(n for n in range(slots) if half[n] == kind) for kind in "DS")
            assert grid.share == pytest.approx(2 * grid.frame_elements / sum(g.frame_elements for g in grids))


def test_no_other_short_pattern_is_called_legal():
    legal = {pattern * (40 // len(pattern)) for pattern in legal_patterns(20)}
    for length in (1, 2, 4, 5):
        for letters in itertools.product("DSU", repeat=length):
            if set(letters) != {"U"}:
                pattern = "".join(letters)
                assert is_legal_pattern(pattern, 20) == (pattern * (40 // length) in legal), pattern


@pytest.mark.parametrize(
    ("pattern", "slots", "legal"),
    [
        ("DDDDDSUU", 20, True),  # 4 ms
        ("DDDSUUDDDD", 20, True),  # 3 ms and 2 ms
        ("DDDDDDDSUU", 20, True),
        ("DDDSU", 10, True),
        ("DDDSU", 80, True),  # 0.625 ms
        ("DDUDU", 20, False),  # 1.5 ms and 1 ms
        ("DDUDU", 10, True),
        ("D" * 30 + "U" * 10, 20, True),  # 10 ms twice
        ("D" * 15 + "U" * 10 + "D" * 15, 20, False),
    ],
)
def test_patterns_that_operators_use_and_near_misses(pattern, slots, legal):
    assert is_legal_pattern(pattern, slots) == legal


@pytest.mark.parametrize(
    ("legal", "illegal", "note"),
    [
        (
            {"slots": {"tdd_pattern": "DDDDU"}},
            {"slots": {"tdd_pattern": "DUDUD"}},
            "cannot signal tdd_pattern",
        ),
        ({"blocks": 37}, {"blocks": 36}, "needs precoding_group 2"),
        ({"blocks": 36, "slots": {"precoding_group": 2}}, {"blocks": 24}, "needs precoding_group 2"),
        *(
            (
                *({"blocks": most + n, "radio": {"subcarrier_bandwidth_hz": hz}} for n in (0, 1)),
                f"over {most} ",
            )
            for hz, most in ((180e3, 270), (360e3, 273), (720e3, 264), (1440e3, 264))
        ),
    ],
)
def test_a_released_setting_that_is_not_legal_nr_is_planned_with_a_note(legal, illegal, note):
    assert departures(slot_cell(1, **legal)) == ()
    plan = plan_gop(slot_cell(1, effort="quick", **illegal), make_users(1))
    assert [note in each for each in plan.notes] == [True]
    assert plan.grants[0].quality == 1


@pytest.mark.parametrize(
    ("streams", "control", "elements"), [(4, 1, (144, 96)), (5, 2, (120, 72)), (1, 0, (156, 108))]
)
def test_a_slots_elements_are_its_symbols_less_control_and_dmrs(streams, control, elements):
    grid = grid_of(slot_cell(max_streams=streams, slots={"control_symbols": control}))
    assert grid.elements == elements
    assert [280 * grid.airtime(kind) for kind in (0, 1)] == pytest.approx([14 - control, 10 - control])
    assert [280 * grid.on_time(kind) for kind in (0, 1)] == pytest.approx([14, 10])


@pytest.mark.parametrize(("blocks", "size"), [(36, 2), (37, 4), (72, 4), (73, 8), (144, 8), (145, 16)])
def test_resource_block_groups_are_those_of_configuration_1(blocks, size):
    assert grid_of(slot_cell(blocks=blocks)).group_size == size


@pytest.mark.parametrize("slots", [{}, {"max_mcs": 9}, {"mcs_table": "qam64", "special_symbols": 4}], ids=str)
def test_the_scheme_allowed_is_that_of_the_largest_block_within_the_cap_and_the_code_rate(slots):
    grid = grid_of(slot_cell(blocks=12, max_streams=8, slots=slots))
    for kind, mcs, width in np.ndindex(grid.allowed.shape):
        sizes = {
            m: grid.size_bits[kind, m, width]
            for m in range(min(mcs, slots.get("max_mcs", mcs)) + 1)
            if width and grid.code_rate[kind, m, width] <= 0.95
        }
        assert grid.allowed[kind, mcs, width] == max(sizes, key=sizes.get, default=-1)


def test_reservations_may_overlap_and_may_name_uplink_slots():
    reserved = [
        Reservation(slots=(0, 4), resource_blocks=(1, 3)),
        Reservation(slots=(0, 3), resource_blocks=(2, 5)),
    ]
    free = grid_of(slot_cell(blocks=6)).free(reserved)
    assert (free[0], free[1], free[3], 4 in free) == (0b100001, 0b111111, 0b100011, False)
