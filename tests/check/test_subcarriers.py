"""Each rule of the check of transmissions, just kept and just broken, on frames that no solver made."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.check.by_hand import block, plan_of
from tests.support import EFFICIENCY, make_cell, thresholds
from tilecast.check import check_schedule
from tilecast.errors import CheckError
from tilecast.model import Schedule, Transmissions

CSI = np.broadcast_to(2 * np.eye(3, 5, dtype=complex), (4, 3, 5))
"""User k hears antenna k alone."""


def row(subcarrier=0, message=0, snr=3.0, bits=2.0, beam=None, mcs=None):
    """`snr` is what a beam on its user's antenna would give, and `bits` are for each hertz."""
    return subcarrier, message, snr * 1e-9 / 4, bits * 39e3, np.eye(3)[message] if beam is None else beam, mcs


def check(*rows, plan=None, claims=None, **policy):
    columns = dict(zip(Transmissions.model_fields, map(np.array, zip(*rows, strict=True)), strict=True))
    columns |= {
        "beamformers": np.pad(columns["beamformers"] + 0j, ((0, 0), (0, 2))),
        "mcs": None if rows[0][-1] is None else columns["mcs"],
    }
    honest = {
        "total_power_w": columns["power_w"].sum(),
        "lower_bound_w": None,
        "unserved": (),
        **(claims or {}),
    }
    schedule = Schedule(
        gop=0, frame=0, solver="hand", solve_ms=0, transmissions=Transmissions(**columns), **honest
    )
    check_schedule(make_cell(5, 4, **policy), plan or plan_of(), CSI, schedule)


def refused(fault):
    return pytest.raises(CheckError, match=fault)


def edge(attempt, fault):
    """It passes with a hundredth to spare, and fails a hundredth short."""
    attempt(1.01)
    with refused(fault):
        attempt(0.99)


def test_a_row_is_no_faster_than_shannon_allows_its_weakest_receiver():
    edge(lambda x: check(row(3, 2), row(1, 1, 15 * x, 4)), "message 1 is too fast")
    plan = plan_of(messages=[plan_of().messages[0].model_copy(update={"users": ("u0", "u2")})])
    edge(lambda x: check(row(snr=30 * x, beam=np.sqrt([0.9, 0, 0.1])), plan=plan), "too fast")


def test_other_streams_on_a_subcarrier_count_as_noise():
    def send(x, streams=2, message=1):
        leaking = row(2, message, 20, 1, 1j * np.sqrt([0.2, 0.8, 0]))
        check(leaking, row(0, 2), row(2, 0, 3 * 5 * x), row(1, 0), max_streams=streams)

    edge(send, "message 0 is too fast")
    with refused("too many messages share"):
        send(2, streams=1)
    with refused("two messages on one subcarrier"):
        send(2, message=0)


def test_a_csi_error_takes_its_quantile_off_the_signal_and_adds_it_to_each_leak():
    policy, spread = {"csi_error": {"variance": 0.03, "outage": 0.04}, "max_streams": 3}, np.sqrt(0.03 / 5)
    alone, shared = spread * norm.isf(0.01) / np.sqrt(2), spread * np.sqrt(-np.log(0.01 / 2))
    others = row(1, 1, 50, 0.1), row(1, 2, 50, 0.1)
    for beside in ((), others):
        edge(
            lambda x, beside=beside: check(row(snr=3 * x / (1 - alone) ** 2), *beside, **policy),
            "0 is too fast",
        )
    needed = 3 * (1 + 50 * shared**2) / (1 - shared) ** 2
    edge(lambda x: check(row(1, snr=needed * x), others[0], **policy), "0 is too fast")


def test_on_an_nr_link_a_message_has_one_scheme_with_its_snr_and_its_rate():
    nr = {"link": "nr-256qam"}
    snr, bits = thresholds(make_cell(**nr)), EFFICIENCY * 0.86 * 14 / 15
    for mcs in (0, 27):
        edge(lambda x, m=mcs: check(row(snr=snr[m] * x, bits=bits[m], mcs=m), **nr), "too fast")
        edge(lambda x, m=mcs: check(row(snr=2 * snr[m], bits=bits[m] / x, mcs=m), **nr), "too fast")
    check(row(bits=0, mcs=0), row(1, 1, bits=0, mcs=1), **nr)
    with refused("more than one MCS"):
        check(row(bits=0, mcs=0), row(1, bits=0, mcs=1), **nr)
    for mcs in (None, -1, 28):
        with refused("missing or out of range"):
            check(row(mcs=mcs), **nr)


def test_rates_budgets_and_bounds_count_all_rows():
    rows, total_w = (row(0, 1), row(3, 1)), 1.5e-9
    check(*rows, plan=plan_of(0, 4 * 39e3), claims={"lower_bound_w": rows[0][2] * 2})
    edge(lambda x: check(*rows, plan=plan_of(0, 4 * 39e3 / x)), "message 1 is short")
    edge(lambda x: check(*rows, max_power_w=total_w * x), "over the budget")
    edge(lambda x: check(*rows, claims={"lower_bound_w": total_w / x}), "lower bound")
    for claims, fault in [
        ({"lower_bound_w": 0.0}, "lower bound"),
        ({"total_power_w": 1.01 * total_w}, "not the sum"),
        ({"total_power_w": 0.99 * total_w}, "not the sum"),
        ({"blocks": (block(),)}, "link that has none"),
    ]:
        with refused(fault):
            check(*rows, claims=claims)


def test_only_a_policy_that_may_fall_short_has_a_shortfall_or_leaves_anybody_out():
    plan, gone = plan_of(3 * 39e3), {"unserved": ("u0",), "left_out": ("u0",)}
    edge(
        lambda x: check(row(), plan=plan, claims={"shortfall_bps": [39e3 * x, 0, 0]}, max_power_w=1),
        "short of",
    )
    check(row(message=1), plan=plan, claims=gone, max_power_w=1)
    with refused("allows no shortfall"):
        check(row(), plan=plan, claims={"shortfall_bps": [39e3, 0, 0]})
    with refused("leaves nobody out"):
        check(row(message=1), plan=plan, claims=gone)


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (row(4), "subcarrier is out of range"),
        (row(-1), "negative"),
        (row(bits=-1e-6), "negative"),
        (row(snr=np.inf), "not finite"),
        (row(message=3, beam=[1, 0, 0]), "unknown message"),
        (row(beam=[0.99, 0, 0]), "unit norm"),
    ],
)
def test_a_malformed_row_is_refused(wrong, fault):
    with refused(fault):
        check(row(1, 1), wrong, claims={"total_power_w": 1.0})
