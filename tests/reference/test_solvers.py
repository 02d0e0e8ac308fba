import numpy as np
import pytest

from tests.planning.test_partition import FIGURE_1_USERS
from tests.support import csi_for, fading, make_cell, make_users, relaxed_cost, solve
from tilecast.engine import Scheduler
from tilecast.errors import InfeasibleError
from tilecast.reference import dc
from tilecast.reference.beams import asymptotic_beams, cost_of, mrt_beams
from tilecast.reference.sdr import factorise, reduce_rank, sdr_beams
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World

SOLVERS = ["sdr", "asymptotic", "dc", "mrt"]


@pytest.mark.parametrize("grouping", ["merged", "paper"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("solver", SOLVERS)
def test_fast_is_no_worse_than_a_published_solver_beyond_its_tolerance(solver, seed, grouping):
    cell = make_cell(rates=(1e4 * 2**seed, 2e4 * 2**seed), grouping=grouping)
    users = [
        user.model_copy(update={"path_gain": 10.0 ** (-seed * k)}) for k, user in enumerate(FIGURE_1_USERS)
    ]
    csi = csi_for(cell, users, seed)
    published, ours = solve(cell.with_policy(solver=solver), users, csi)[1], solve(cell, users, csi)[1]
    assert (published.solver, published.lower_bound_w) == (solver, None)
    assert ours.total_power_w <= published.total_power_w * 1.01
    assert ours.lower_bound_w <= published.total_power_w


@pytest.mark.parametrize(
    ("load", "antennas", "subcarriers", "users", "gops"),
    [
        ("paper-fitted", 1, 16, 3, 30),
        ("paper", 1, 16, 3, 30),
        ("paper", 1, 64, 5, 12),
        ("paper-fitted", 3, 16, 3, 4),
    ],
)
def test_algorithm_1_is_within_2_percent_of_fast_on_average_and_10_at_worst(
    load, antennas, subcarriers, users, gops
):
    """With one antenna every beam is optimal, so `mrt` is Algorithm 1 without the time of its relaxations."""
    radio = {
        "num_antennas": antennas,
        "num_subcarriers": subcarriers,
        "subcarrier_bandwidth_hz": 2.5e6 / subcarriers,
    }
    headsets = {"count": users, **({"qualities": [3]} if antennas > 1 else {})}
    world = World(variant(load, radio=radio, headsets=headsets, policy={"grouping": "paper"}))
    cell, ratios = world.scenario.cell, []
    for gop in range(0, 7 * gops, 7):
        csi = next(world.frames(gop)).reported
        plan, ours = solve(cell, world.users(gop), csi)
        published = Scheduler(cell.with_policy(solver="sdr" if antennas > 1 else "mrt"), plan).schedule(csi)
        ratios.append(published.total_power_w / ours.total_power_w)
    assert np.mean(ratios) <= 1.02
    assert max(ratios) <= 1.1


@pytest.mark.parametrize("solver", SOLVERS)
def test_silent_users_dead_subcarriers_and_impossible_rates(solver):
    cell, users = make_cell(1 + (solver != "sdr"), 8, solver=solver), make_users()
    csi = csi_for(cell, users) * (np.arange(8) > 1)[:, None, None] * np.array([1, 1, 0])[:, None]
    assert solve(cell, users, csi)[1].unserved == ("u2",)
    with pytest.raises(InfeasibleError, match="no finite power"):
        solve(make_cell(2, 8, (1e9, 2e9), solver=solver), users, fading(0, 8, 3, 2))


def test_a_repair_and_a_randomisation_are_reported():
    cell = make_cell(subcarriers=8, grouping="paper", solver="mrt")
    assert (
        "Equation 18 ended on ties" in solve(cell, FIGURE_1_USERS, csi_for(cell, FIGURE_1_USERS))[1].notes[0]
    )
    cell, users = make_cell(solver="sdr"), make_users(8, qualities=[1], shift=0)
    assert "Gaussian randomisation" in solve(cell, users, csi_for(cell, users))[1].notes[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_dc_objective_never_rises(seed):
    channels = [fading([seed, size], 8, size, 3) for size in (1, 2, 4)]
    objective = np.array(dc.iterate(channels, np.array([3.0, 6.0, 2.0]) * (1 + seed)).objective_w)
    assert len(objective) > 4
    assert (objective[1:] <= objective[:-1] * (1 + 1e-5)).all()


@pytest.mark.parametrize("receivers", [2, 3])
def test_rank_reduction_keeps_the_objective_and_the_constraints(receivers):
    """Orthogonal users have an optimum of full rank: a separate beam for each."""
    strength = np.arange(1.0, receivers + 1)
    directions = np.linalg.qr(fading(0, 4, receivers))[0]
    rows, optimum = strength[:, None] * directions.conj().T, directions / strength**2 @ directions.conj().T
    factor = factorise(optimum)
    assert factor.shape[1] == receivers
    (beam,) = reduce_rank(factor, rows).T
    assert np.linalg.norm(beam) ** 2 == pytest.approx(np.trace(optimum).real)
    np.testing.assert_allclose(abs(rows @ beam), 1)


@pytest.mark.parametrize("receivers", [1, 2, 3])
def test_the_sdr_beam_reaches_the_relaxation(receivers):
    channels = fading(receivers, 5, receivers, 4)
    beams, randomised = sdr_beams(channels)
    np.testing.assert_allclose(cost_of(channels, beams), [relaxed_cost(rows) for rows in channels], rtol=1e-3)
    assert randomised == 0


def test_the_asymptotic_beam_closes_on_the_optimum_as_the_array_grows():
    gain, excess = np.array([1, 0.5, 0.2]), []
    for antennas in (4, 64, 1024, 16384):
        channels = fading(antennas, 12, 3, antennas) * np.sqrt(gain)[:, None]
        optimum = cost_of(channels, sdr_beams(channels)[0])
        excess.append(np.mean(cost_of(channels, asymptotic_beams(channels, gain)) / optimum) - 1)
    assert excess == sorted(excess, reverse=True)
    assert 0 < excess[-1] < 0.05


def test_the_mrt_beam_maximises_the_sum_of_the_gains():
    channels = fading(0, 1, 3, 4)
    gathered = (abs(channels[0] @ mrt_beams(channels)[0]) ** 2).sum()
    assert gathered == pytest.approx(np.linalg.eigvalsh(channels[0].conj().T @ channels[0])[-1])
