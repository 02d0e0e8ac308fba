"""Each rule of the block check, just kept and just broken."""

import numpy as np
import pytest

from tests.check.by_hand import BAND, CSI, block, cell_of, check, frame_of, plan_of
from tilecast.check.placed import Beams, span_of
from tilecast.errors import CheckError, InvalidInputError
from tilecast.model import Transmissions
from tilecast.radio.coding import threshold_db
from tilecast.radio.grid import grid_of


def refused(fault):
    return pytest.raises(CheckError, match=fault)


def test_a_slots_budget_counts_every_resource_block_of_every_block_in_it():
    blocks = block((0, 8), power_w=1), block((8, 28), message=1, power_w=2), block((0, 40), slot=1, power_w=1)
    check(*blocks, max_power_w=1.01 * 48)
    with refused("slot 0 is over the budget"):
        check(*blocks, max_power_w=0.99 * 48)


def test_an_antennas_cap_counts_its_share_of_every_block_in_the_slot():
    first = block((2, 9), power_w=1, beam=np.sqrt([0.5, 0, 0.5]))
    second = block((12, 17), message=1, power_w=2, beam=1j * np.sqrt([0, 0.4, 0.6]))
    check(first, second, max_antenna_power_w=1.01 * (7 * 0.5 + 10 * 0.6))
    with refused("over an antenna's cap"):
        check(first, second, max_antenna_power_w=0.99 * (7 * 0.5 + 10 * 0.6))


def test_one_antenna_may_bear_a_whole_slot_up_to_its_cap():
    check(block(power_w=1), max_antenna_power_w=8.08)
    with refused("over an antenna's cap"):
        check(block(power_w=1), max_antenna_power_w=7.92)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"power_w": 1.02e-8}, "slot 1 is over the budget"),
        ({"power_w": 1e-9}, "too fast"),
        ({"mcs": 20}, "too fast"),
        ({"beam": [0, 1, 0]}, "too fast"),
        ({"message": 1, "beam": [1, 0, 0]}, "too fast"),
    ],
    ids=str,
)
def test_a_slot_that_repeats_another_but_for_one_thing_is_checked_by_itself(change, fault):
    first, limit = block(power_w=1e-8), {"max_power_w": 8.08e-8}
    check(first, block(slot=1, power_w=1e-8), **limit)
    with refused(fault):
        check(first, block(slot=1, **{"power_w": 1e-8, **change}), **limit)


def test_so_is_one_with_other_resource_blocks_or_ports():
    with refused("slot 1 is over the budget"):
        check(block((0, 7), power_w=1), block((0, 8), slot=1, power_w=1), max_power_w=7.5)
    ports = [(0, 0, 0), (0, 1, 1), (1, 0, 0), (1, 1, 0)]
    with refused("same DMRS port"):
        check(*(block(slot=s, message=m, dmrs_port=port) for s, m, port in ports), max_streams=2)


@pytest.mark.parametrize("spans", [((0, 8), (8, 16)), ((8, 16), (0, 8))])
def test_the_same_weights_on_other_resource_blocks_are_another_beam(spans):
    beams = Beams(3)
    numbers = [
        beams.number(sent, span_of(sent.resource_blocks, grid_of(cell_of())))
        for sent in list(map(block, spans))
    ]
    assert numbers == [0, 1]


def least_snr(sent, margin_db=0.2, error_rate=5e-4):
    """The root of s² / (1.064 s + 0.027) = γ, which is what channel estimation leaves of s."""
    needed = 10 ** ((threshold_db(sent.mcs, sent.size_bits, error_rate) + margin_db) / 10)
    return (1.064 * needed + np.sqrt((1.064 * needed) ** 2 + 4 * 0.027 * needed)) / 2


@pytest.mark.parametrize(
    ("mcs", "width", "slot"), [(0, 1, 0), (1, BAND, 3), (9, 8, 0), (19, 9, 3), (27, BAND, 0)]
)
def test_a_block_on_a_flat_channel_needs_its_threshold_after_channel_estimation(mcs, width, slot):
    def at(factor):
        power_w = factor * 1e-9 * least_snr(block((0, width), mcs=mcs, slot=slot))
        return block((0, width), mcs=mcs, slot=slot, power_w=power_w)

    check(at(1.01))
    with refused("message 0 is too fast"):
        check(at(0.99))


def test_the_margin_a_users_offset_and_the_error_rate_all_raise_that():
    power_w = 1e-9 * least_snr(block(), 1 + 2, 1e-6)
    given = {"slots": {"margin_db": 1, "block_error_rate": 1e-6}, "frame": {"snr_offsets_db": [2, 9, 9]}}
    check(block(power_w=1.01 * power_w), **given)
    with refused("too fast"):
        check(block(power_w=0.99 * power_w), **given)


def test_another_stream_counts_as_noise_only_where_it_lies():
    def leaking(*span):  # The first user hears 4 times the noise of it.
        return block(span, message=1, power_w=4e-8, beam=np.sqrt([0.1, 0.9, 0]))

    power_w = 1e-9 * least_snr(block())
    check(block(power_w=1.01 * power_w), leaking(8, 16), max_streams=2)
    check(block(power_w=1.01 * 5 * power_w), leaking(0, 16), max_streams=2)
    check(block(power_w=0.9 * 5 * power_w), leaking(4, 16), max_streams=2)
    for factor, span in ((0.99 * 5, (0, 16)), (1.5, (4, 16))):
        with refused("message 0 is too fast"):
            check(block(power_w=factor * power_w), leaking(*span), max_streams=2)


def test_a_group_is_as_slow_as_its_weakest_member():
    plan = plan_of()
    plan = plan_of(messages=[plan.messages[0].model_copy(update={"users": ("u0", "u1")})])
    power_w, beam = 1e-9 * least_snr(block()) / 0.2, np.sqrt([0.8, 0.2, 0])
    check(block(power_w=1.01 * power_w, beam=beam), plan=plan)
    with refused("too fast"):
        check(block(power_w=0.99 * power_w, beam=beam), plan=plan)


@pytest.mark.parametrize("where", ["cell", "frame"])
def test_a_block_may_touch_a_reservation_but_not_enter_it(where):
    reserved = {"reserved": [{"slots": [0, 5], "resource_blocks": [20, 24]}]}
    given = {"slots" if where == "cell" else "frame": reserved}
    check(block((0, 20)), block((24, BAND), message=1), block((0, BAND), slot=1), **given)
    check(block((16, 20), (24, 28), slot=5), **given)
    for sent in (block((0, 21)), block((23, BAND), slot=5), block((0, BAND))):
        with refused(f"slot {sent.slot} is on reserved"):
            check(sent, **given)


def test_a_frames_reservations_add_to_the_cells():
    given = {
        "slots": {"reserved": [{"slots": [0], "resource_blocks": [0, 4]}]},
        "frame": {"reserved": [{"slots": [0], "resource_blocks": [8, 12]}]},
    }
    check(block((4, 8)), **given)
    for span in ((3, 8), (4, 9)):
        with refused("reserved"):
            check(block(span), **given)


@pytest.mark.parametrize(("streams", "ports", "dmrs"), [(4, 4, 1), (5, 8, 2)])
def test_a_port_is_one_that_the_dmrs_has(streams, ports, dmrs):
    check(block(dmrs_port=0, dmrs=dmrs), block(slot=1, dmrs_port=ports - 1, dmrs=dmrs), max_streams=streams)
    for port in (-1, ports):
        with refused("port is out of range"):
            check(block(dmrs_port=port, dmrs=dmrs), max_streams=streams)


def test_only_blocks_that_overlap_need_different_ports():
    first, above = block((0, 8), dmrs_port=1), block((0, 8), message=2, dmrs_port=0)
    check(first, above, block((8, 12), message=1, dmrs_port=1), max_streams=3)
    with refused("same DMRS port"):
        check(first, above, block((4, 12), message=1, dmrs_port=1), max_streams=3)


def test_released_schedules_which_name_no_port_still_pass():
    check(block(), block(message=1), max_streams=2)


@pytest.mark.parametrize(
    ("first", "second", "legal"),
    [
        ((0, 8), (4, 12), True),
        ((1, 8), (4, 11), True),
        ((0, 6), (6, 12), True),
        ((48, BAND), (52, BAND), True),
        ((0, 8), (5, 12), False),
        ((0, 7), (4, 12), False),
        ((0, 9), (4, 12), False),
        ((1, 8), (1, 8), False),
        ((48, BAND), (53, BAND), False),
    ],
)
def test_blocks_overlap_only_in_whole_precoding_groups(first, second, legal):
    blocks = block(first, dmrs_port=0), block(second, message=1, dmrs_port=1)
    if legal:
        check(*blocks, max_streams=2)
    else:
        with refused("part of a precoding group"):
            check(*blocks, max_streams=2)


def test_a_slot_holds_so_many_blocks_so_many_deep_and_one_for_each_headset():
    blocks = block((0, 8)), block((4, 12), message=1), block((8, 16), message=2)
    check(*blocks, max_streams=2, slots={"max_blocks_per_slot": 3})
    with refused("too many blocks share"):
        check(*blocks[:2], max_streams=1)
    with refused("slot 0 has too many blocks"):
        check(*blocks, max_streams=2, slots={"max_blocks_per_slot": 2})
    with refused("two blocks in slot 0"):
        check(block((0, 8)), block((8, 16)))


def test_an_allocation_is_one_range_or_whole_groups():
    check(block((1, 6)), block((0, 4), (8, 16), (52, BAND), slot=1), block((0, 4), (4, 8), slot=2))
    for ranges in (((0, 4), (8, 15)), ((1, 4), (8, 16)), ((0, 2), (8, 16))):
        with refused("neither one range nor whole groups"):
            check(block(*ranges))
    for ranges in (
        (),
        ((-1, 7),),
        ((47, BAND + 1),),
        ((0, 4), (52, 56)),
        ((4, 4),),
        ((8, 12), (0, 4)),
        ((0, 8), (4, 12)),
    ):
        with refused("out of order or range"):
            check(block().model_copy(update={"resource_blocks": ranges}))


@pytest.mark.parametrize(("table", "top"), [("qam256", 27), ("qam64", 28)])
def test_a_scheme_is_in_the_cells_table_and_under_its_cap(table, top):
    sent = block((0, 20), mcs=top, table=table)
    check(sent, slots={"mcs_table": table, "max_mcs": top})
    with refused("over max_mcs"):
        check(sent, slots={"mcs_table": table, "max_mcs": top - 1})
    with refused("over max_mcs"):
        check(block(mcs=1, table=table), slots={"mcs_table": table, "max_mcs": 0})
    for mcs in (-1, top + 1):
        with refused("MCS is out of range"):
            check(sent.model_copy(update={"mcs": mcs}), slots={"mcs_table": table})


def test_a_size_is_that_of_the_cells_table_and_the_slots_symbols():
    with refused("not the standard's"):
        check(block(mcs=10), slots={"mcs_table": "qam64"})
    with refused("not the standard's"):
        check(block().model_copy(update={"slot": 3}))


@pytest.mark.parametrize(("width", "slot", "size"), [(2, 0, 2024), (1, 3, 640)])
def test_a_code_rate_over_0_95_is_refused(width, slot, size):
    """With eight ports, these are (2024 + 16) / 2112 and (640 + 16) / 672."""
    sent = block((0, width), slot=slot, mcs=27, dmrs=2)
    assert sent.size_bits == size
    with refused(r"over 0\.95"):
        check(sent, max_streams=8)
    check(block((0, width), slot=slot, mcs=26, dmrs=2), max_streams=8)


@pytest.mark.parametrize("range_db", [0, 6])
def test_the_range_of_powers_is_over_the_whole_frame_and_for_each_resource_block(range_db):
    def at(factor):
        high = block((0, 4), slot=7, message=1, power_w=factor * 10 ** (range_db / 10))
        check(block((0, 40), power_w=1), high, slots={"power_range_db": range_db})

    at(0.99 if range_db else 1)
    with refused("power_range_db"):
        at(1.01)
    check(slots={"power_range_db": range_db})


def test_only_downlink_slots_carry_blocks_and_a_special_one_only_if_a_pdsch_fits():
    for slot in (-1, 4, 20):
        with refused(f"slot {slot} carries no downlink"):
            check(block(slot=slot))
    short = block(slot=3, dmrs=7)  # As many elements as three symbols have.
    total = {"total_power_w": 8e-6 * 3 / 280}
    check(short, claims=total, slots={"special_symbols": 4})
    with refused("slot 3 carries no downlink"):
        check(short, claims=total, slots={"special_symbols": 3})


def test_a_pattern_of_20_ms_is_read_by_the_frames_number():
    slots = {"tdd_pattern": "D" * 16 + "U" * 4 + "D" * 10 + "U" * 10}
    check(block(slot=10), claims={"frame": 6}, slots=slots)
    with refused("slot 10 carries no downlink"):
        check(block(slot=10), claims={"frame": 7}, slots=slots)
    rate_bps = 100 * block().size_bits / (10 / 13)  # An odd frame has 10 of the 26 slots.
    check(block(), claims={"frame": 7}, plan=plan_of(0.99 * rate_bps), slots=slots)
    with refused("short of its rate"):
        check(block(), claims={"frame": 7}, plan=plan_of(1.01 * rate_bps), slots=slots)
    check(claims={"frame": 7, "shortfall_bps": [1000, 0, 0]}, plan=plan_of(1300), slots=slots)
    with refused("more than is due"):
        check(claims={"frame": 7, "shortfall_bps": [1010, 0, 0]}, plan=plan_of(1300), slots=slots)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"message": -1}, "unknown message"),
        ({"message": 3}, "unknown message"),
        ({"power_w": 0.0}, "positive and finite"),
        ({"power_w": np.inf}, "positive and finite"),
        ({"beamformers": np.eye(2, dtype=complex)}, "not for this array"),
        ({"beamformers": np.eye(2, 4, dtype=complex)}, "not for this array"),
        ({"beamformers": np.eye(3, dtype=complex)}, "one beam for each"),
        ({"beamformers": np.eye(1, 3, dtype=complex)}, "one beam for each"),
        ({"beamformers": np.array([[1, 0, 0], [0.99, 0, 0j]])}, "unit norm"),
        ({"beamformers": np.array([[1, 0, 0], [np.nan, 0, 0j]])}, "unit norm"),
    ],
)
def test_a_malformed_block_is_refused(change, fault):
    with refused(fault):
        check(block().model_copy(update=change), claims={"total_power_w": 1.0})


def test_a_messages_blocks_and_its_shortfall_add_up_to_its_rate():
    blocks = block(message=1), block(slot=3, message=1)
    rate_bps = 100 * sum(each.size_bits for each in blocks)
    check(*blocks, plan=plan_of(0, rate_bps))
    check(*blocks, plan=plan_of(0, 2 * rate_bps), claims={"shortfall_bps": [0, rate_bps, 0]})
    with refused("message 1 is short"):
        check(*blocks, plan=plan_of(0, 1.01 * rate_bps))
    with refused("message 1 is short"):
        check(*blocks, plan=plan_of(0, 2 * rate_bps), claims={"shortfall_bps": [0, 0.99 * rate_bps, 0]})


def test_under_a_backlog_what_is_due_stands_in_for_the_rate():
    bits = block().size_bits

    def send(due, backlog, frames_left):
        frame = {"backlog_bits": [backlog * bits, 0, 0], "frames_left": frames_left}
        check(block(), plan=plan_of(1e9), claims={"due_bps": [100 * due * bits, 0, 0]}, frame=frame)

    send(1, 1, 1)
    send(1, 5, 2)
    for given, fault in [
        ((1.01, 5, 2), "short of its rate"),
        ((1, 0.99, 2), "more is due than the backlog"),
        ((1, 1.01, 1), "leaves some of the backlog"),
    ]:
        with refused(fault):
            send(*given)
    frame = {"backlog_bits": [0, 0, 0], "frames_left": 2}
    with refused("just when its frame has a backlog"):
        check(frame=frame)
    with refused("due_bps is not for the plan's messages"):
        check(frame=frame, claims={"due_bps": [0]})


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"lower_bound_w": 1e9}, "no proven lower bound"),
        ({"plan_id": plan_of(1.0).plan_id}, "names another plan"),
        ({"gop": 1}, "names another GOP"),
        ({"shortfall_bps": [np.inf, 0, 0]}, "more than is due"),
        ({"shortfall_bps": [np.nan, 0, 0]}, "more than is due"),
        ({"shortfall_bps": [1010, 0, 0]}, "more than is due"),
        ({"shortfall_bps": [-1, 0, 0]}, "negative"),
        ({"shortfall_bps": [0]}, "not for the plan's messages"),
        ({"shortfall_bps": [0, 0, 0, 0]}, "not for the plan's messages"),
        ({"due_bps": [0, 0, 0]}, "just when its frame has a backlog"),
        ({"total_power_w": 1.01 * frame_of(block()).total_power_w}, "not the frame's mean"),
        ({"total_power_w": 0.99 * frame_of(block()).total_power_w}, "not the frame's mean"),
        ({"airtime": 1.01 / 20}, "wrong airtime"),
        ({"airtime": 0.99 / 20}, "wrong airtime"),
        ({"antennas": (0, 1)}, "not those with a weight"),
        ({"consumed_power_w": 1.0}, "needs a model of consumption"),
        ({"unserved": ("u2",)}, "unserved is not"),
        ({"left_out": ("u2",)}, "unserved is not"),
        ({"left_out": ("stranger",)}, "not some of the plan's users"),
        ({"left_out": ("u0", "u1", "u2"), "unserved": ("u0", "u1", "u2")}, "for nobody's sake"),
        (
            {
                "transmissions": Transmissions(
                    subcarrier=[0], message=[0], power_w=[1], rate_bps=[1], beamformers=CSI[0, :1]
                )
            },
            "transmissions beside the blocks",
        ),
    ],
)
def test_a_false_claim_is_refused(claims, fault):
    plan = plan_of(1e3)
    true = {"plan_id": plan.plan_id, "shortfall_bps": [1e3, 0, 0], "airtime": 1 / 20, "antennas": (0,)}
    check(block(), plan=plan, claims=true)
    with refused(fault):
        check(block(), plan=plan, claims=true | claims)


def test_a_user_without_a_channel_or_left_out_is_owed_nothing():
    plan = plan_of(0, 0, 1e6)
    check(plan=plan, csi=CSI * [1, 1, 0], claims={"unserved": ("u2",)})
    check(plan=plan, claims={"unserved": ("u2",), "left_out": ("u2",)})
    with refused("unserved is not"):
        check(plan=plan, csi=CSI * [1, 1, 0])


def test_the_frames_own_input_must_suit_the_plan():
    with refused("frame named another plan"):
        check(frame={"plan_id": "other"})
    with pytest.raises(InvalidInputError, match=r"Tracker\.knowledge"):
        check(frame={"time_s": 0.0})
    with pytest.raises(InvalidInputError, match="plan's 3 messages"):
        check(frame={"backlog_bits": [1], "frames_left": 1})


def test_consumed_power_is_idle_plus_antennas_by_airtime_plus_radiated_over_efficiency():
    blocks = block(power_w=2), block((8, 12), message=2, power_w=1), block(slot=3, power_w=3)
    radiated_w = ((16 + 4) * 13 + 24 * 9) / 280
    drawn_w = 1 + 7 * 2 * (14 + 10) / 280 + radiated_w / 0.4
    consumption = {"idle_w": 1, "antenna_w": 7, "efficiency": 0.4}
    check(*blocks, claims={"consumed_power_w": drawn_w, "antennas": (0, 2)}, consumption=consumption)
    for stated_w in (0.99 * drawn_w, 1.01 * drawn_w, None):
        with refused("wrong consumed_power_w"):
            check(*blocks, claims={"consumed_power_w": stated_w}, consumption=consumption)
