import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from tests.support import (
    assert_valid,
    csi_for,
    fading,
    make_cell,
    make_users,
    relaxed_power,
    solve,
    water_filling,
)
from tests.test_engine import CHANNELS
from tilecast.engine import Scheduler, plan_gop
from tilecast.errors import CheckError
from tilecast.model import User, check_schedule
from tilecast.scheduling.beams.search import find_beams
from tilecast.scheduling.effort import REALTIME
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Groups
from tilecast.scheduling.spatial.links import Links
from tilecast.scheduling.spatial.serving import Rows, new_precoder, serve


def served(channel, sizes, snr):
    """Serve the same groups on every subcarrier at realtime effort; give [subcarrier, stream] results."""
    subcarriers, users, antennas = channel.shape
    groups = Groups.of(np.repeat(np.eye(len(sizes), dtype=bool), sizes, axis=1), all_pairs=True)
    frame = Frame(channel, (abs(channel) ** 2).sum(axis=2), np.zeros((len(sizes), users)))
    subcarrier, group = np.indices((subcarriers, len(sizes))).reshape(2, -1)
    vectors = np.empty((len(group), antennas), np.complex64)
    rows = Rows(subcarrier, group, np.full(len(group), snr), vectors, *np.empty((2, len(group))))
    beams = find_beams(frame, groups, REALTIME.survey)
    links = Links(np.arange(len(sizes)), groups, beams.cost, *beams.table[:2], frame.margin, users, antennas)
    precoder = new_precoder(frame, len(sizes), users, REALTIME._replace(patience=0.0))
    for _ in range(REALTIME.serving_rounds):
        serve(rows, links, precoder, np.inf)
    return snr * rows.cost.reshape(subcarriers, -1), vectors.reshape(subcarriers, -1, antennas)


@pytest.mark.parametrize("snr", [0.3, 3.0, 100.0])
@pytest.mark.parametrize(
    ("antennas", "sizes"),
    [(4, (1, 1, 1)), (4, (2, 1)), (4, (2, 2)), (4, (3, 1)), (6, (3, 2)), (6, (2, 2, 1))],
    ids=str,
)
def test_a_fixed_pattern_is_within_five_percent_of_the_semidefinite_bound(antennas, sizes, snr):
    channel = fading(antennas, 12, sum(sizes), antennas) * np.linspace(1, 0.5, sum(sizes))[:, None]
    ratios = served(channel, sizes, snr)[0].sum(axis=1) / [
        relaxed_power(rows, np.repeat(range(len(sizes)), sizes), snr) for rows in channel
    ]
    assert ratios.min() > 1 - 1e-4
    assert ratios.mean() < (1.05 if max(sizes) > 1 else 1.002)


def test_the_powers_are_the_least_for_their_beams():
    channel, sizes = fading(1, 5, 5, 6), (2, 2, 1)
    for rows, powers, beams in zip(channel, *served(channel, sizes, 2.0), strict=True):
        gain, own = abs(rows @ beams.T) ** 2, np.repeat(np.eye(3, dtype=bool), sizes, axis=0)
        np.testing.assert_allclose(
            powers, linprog(np.ones(3), np.where(own, -gain / 2.0, gain), -np.ones(5)).x, 1e-6
        )


def test_orthogonal_users_each_get_the_whole_band():
    cell, users = make_cell(3, 8, [5e4], max_streams=3), make_users(3, [1], width=8, shift=8)
    csi = CHANNELS["orthogonal"](csi_for(cell, users))
    alone = [
        water_filling(1e-9 / (abs(csi[:, k]) ** 2).sum(axis=1), 8 * 5e4 / 39e3 * np.log(2)) for k in range(3)
    ]
    schedule = solve(cell, users, csi)[1]
    assert schedule.total_power_w == pytest.approx(sum(alone), rel=1e-5, abs=0)
    assert schedule.lower_bound_w is None


@settings(max_examples=400)
@given(
    st.sampled_from([1, 2, 4, 9]),
    st.sampled_from([1, 5, 33]),
    st.lists(st.tuples(st.integers(1, 3), st.sets(st.integers(0, 7))), min_size=2, max_size=9),
    st.sampled_from(sorted(CHANNELS)),
    st.sampled_from([1e-3, 1e2, 3e3, 3e4]),
    st.sampled_from([{}, {"link": "nr-256qam"}, {"csi_error": {"variance": 1e-5}}]),
    st.sampled_from([2, 4, 32]),
)
def test_a_frame_never_needs_more_than_with_one_stream(
    antennas, subcarriers, wishes, kind, rate, policy, streams
):
    cell = make_cell(antennas, subcarriers, (rate, 2 * rate, 3 * rate), max_streams=streams, **policy)
    users = [User(id=f"u{k}", quality=quality, tiles=tiles) for k, (quality, tiles) in enumerate(wishes)]
    csi = CHANNELS[kind](csi_for(cell, users))
    plan = plan_gop(cell, users, recent_csi=csi)
    shared, single = (Scheduler(cell.with_policy(max_streams=n), plan).schedule(csi) for n in (streams, 1))
    assert_valid(cell, plan, csi, shared)
    assert shared.total_power_w <= single.total_power_w or single.shortfall_bps is not None


def test_the_planner_gives_up_multicast_where_spatial_reuse_is_worth_more():
    """Many small overlaps on a narrow band: as groups they would block each other's subcarriers."""
    cell, users = make_cell(16, 6, [4e4], max_streams=4), make_users(4, [1], width=12, shift=8)
    csi = csi_for(cell, users)
    plan, schedule = solve(cell, users, csi)
    assert [len(message.users) for message in plan.messages] == [1] * 4
    multicast = plan_gop(cell.with_policy(max_streams=1), users, recent_csi=csi)
    assert schedule.total_power_w < Scheduler(cell, multicast).schedule(csi).total_power_w


def test_streams_make_transcoding_worth_less():
    users = make_users(4, (1, 2, 2, 3), shift=1, transcode_power_w=1e-9)
    one, several = (
        plan_gop(make_cell(8, 16, (8e4, 1e5, 1.2e5), transcoding=True, max_streams=n), users) for n in (1, 4)
    )
    assert several.transcoding_power_w < one.transcoding_power_w


def test_a_passed_deadline_falls_back_to_one_stream_and_the_check_sees_interference():
    cell, users = make_cell(rates=(5e4, 9e4), max_streams=3), make_users()
    csi = csi_for(cell, users)
    plan, schedule = solve(cell, users, csi)
    hurried = Scheduler(cell, plan).schedule(csi, deadline_ms=1e-9)
    assert_valid(cell, plan, csi, hurried)
    assert hurried.stopped_early
    assert hurried.total_power_w > schedule.total_power_w

    sent = schedule.transmissions
    louder = sent.model_copy(update={"power_w": sent.power_w * np.where(sent.message == 0, 2, 1)})
    with pytest.raises(CheckError, match="too fast"):
        check_schedule(cell, plan, csi, schedule.model_copy(update={"transmissions": louder}))
