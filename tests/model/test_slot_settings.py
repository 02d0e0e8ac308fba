import pytest

from tests.support import make_cell

DRAW = {"idle_w": 150, "antenna_w": 7.7, "efficiency": 0.43}


@pytest.mark.parametrize(
    ("radio", "policy", "fault"),
    [
        ({"subcarrier_bandwidth_hz": 39e3}, {}, "of a resource block"),
        ({"num_subcarriers": 276}, {}, "at most 275"),
        ({"frame_s": 0.02}, {}, "frame_s of 0.01"),
        ({}, {"slots": {"tdd_pattern": "DDU"}}, "divides the 40 slots of 20 ms"),
        ({}, {"slots": {"tdd_pattern": "UU"}}, "tdd_pattern"),
        ({}, {"slots": {"tdd_pattern": "SU", "special_symbols": 3}}, "at least 3 special_symbols"),
        ({}, {"slots": {"max_mcs": 28}}, "top of mcs_table qam256"),
        ({}, {"slots": {"mcs_table": "qam64", "max_mcs": 29}}, "max_mcs"),
        ({}, {"slots": {"power_range_db": -0.1}}, "power_range_db"),
        ({}, {"slots": {"reserved": [{"slots": [20], "resource_blocks": [0, 1]}]}}, "slots from 0 to 19"),
        ({}, {"slots": {"reserved": [{"slots": [0], "resource_blocks": [0, 17]}]}}, "stop by 16"),
        ({}, {"slots": {"reserved": [{"slots": [0], "resource_blocks": [3, 3]}]}}, "start < stop"),
        ({}, {"consumption": {**DRAW, "min_antennas": 5}}, "at most the radio's 4"),
        ({}, {"consumption": {"idle_w": 1, "antenna_w": 1}}, "antenna_w and efficiency, or else"),
        (
            {},
            {"consumption": {**DRAW, "category": 1, "full_power_w": 1}},
            "antenna_w and efficiency, or else",
        ),
        ({}, {"consumption": {"idle_w": 55, "category": 1, "full_power_w": 136}}, "at most 135,"),
        ({}, {"link": "shannon", "consumption": DRAW}, "slots that can be left empty"),
        ({}, {"link": "nr-256qam", "consumption": DRAW}, "slots that can be left empty"),
        ({}, {"max_streams": 9}, "DMRS ports"),
        ({}, {"grouping": "paper"}, "too many groups"),
        ({}, {"solver": "sdr"}, "expected solver fast"),
        ({}, {"link": "shannon", "max_antenna_power_w": 1}, "expected link nr-slots"),
    ],
)
def test_what_a_gnb_cannot_send_is_refused_with_the_reason(radio, policy, fault):
    with pytest.raises(ValueError, match=fault):
        make_cell(radio={"subcarrier_bandwidth_hz": 360e3, **radio}, **{"link": "nr-slots", **policy})


@pytest.mark.parametrize(
    "policy",
    [
        {"slots": {"tdd_pattern": "SU", "special_symbols": 4}},
        {"slots": {"max_mcs": 27}},
        {"slots": {"mcs_table": "qam64", "max_mcs": 28}},
        {"slots": {"power_range_db": 0}},
        {"slots": {"reserved": [{"slots": [0, 19], "resource_blocks": [15, 16]}]}},
        {"consumption": {**DRAW, "min_antennas": 4}},
        {"consumption": {"idle_w": 55, "category": 1, "full_power_w": 134}},
        {"max_streams": 8},
    ],
    ids=str,
)
def test_a_setting_just_inside_its_limit_is_kept(policy):
    cell = make_cell(radio={"subcarrier_bandwidth_hz": 360e3}, link="nr-slots", **policy)
    assert type(cell).model_validate_json(cell.model_dump_json()) == cell
