import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support import fading, relaxed_cost
from tilecast.scheduling.beams.search import find_beams, improve, steer
from tilecast.scheduling.effort import REALTIME, THOROUGH
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Groups


def beams_of(channel, effort=THOROUGH, margin=0.0):
    """The costs, floors and vectors of one group of all users."""
    channel = np.ascontiguousarray(channel, complex)
    groups = Groups.of(np.ones((1, channel.shape[1]), bool))
    frame = Frame(channel, (abs(channel) ** 2).sum(axis=2), np.zeros((2, channel.shape[1])) + margin)
    beams = find_beams(frame, groups, effort.survey)
    improve(beams, groups, effort.polish, 1, np.inf)
    vectors, cost = steer(channel, beams, groups, np.zeros(len(channel), int), np.arange(len(channel)))
    np.testing.assert_allclose(beams.cost[0], cost, rtol=1e-4)
    return cost, beams.floor[0], vectors


@pytest.mark.parametrize("antennas", [2, 4])
@pytest.mark.parametrize("receivers", [1, 2, 3])
def test_up_to_three_receivers_the_beam_equals_the_semidefinite_program(receivers, antennas):
    channel = fading(receivers, 16, receivers, antennas) * np.array([1, 0.7, 1.5])[:receivers, None]
    cost, floor, _ = beams_of(channel)
    optimum = [relaxed_cost(rows) for rows in channel]
    np.testing.assert_allclose(cost, optimum, rtol=2e-4 if receivers == 3 else 1e-6)
    np.testing.assert_allclose(floor, optimum, rtol=5e-3)


@pytest.mark.parametrize("effort", [REALTIME, THOROUGH])
@pytest.mark.parametrize("receivers", [3, 5, 9, 20])
def test_the_floor_is_under_the_relaxation_and_the_beam_has_its_stated_cost(receivers, effort):
    channel = fading(receivers, 6, receivers, 4)
    cost, floor, vectors = beams_of(channel, effort)
    assert (floor <= np.array([relaxed_cost(rows) for rows in channel]) * (1 + 1e-6)).all()
    weakest = (abs(np.einsum("nkm,nm->nk", channel, vectors)) ** 2).min(axis=1)
    np.testing.assert_allclose(cost * weakest, 1, rtol=1e-4)


@pytest.mark.parametrize("effort", [REALTIME, THOROUGH])
@pytest.mark.parametrize("receivers", [2, 3, 6])
def test_orthogonal_users_cost_their_sum_and_collinear_users_their_weakest(receivers, effort):
    strength = np.arange(1.0, receivers + 1)
    orthogonal = np.diag(strength)
    collinear = np.outer(strength[::-1] * 1j ** np.arange(receivers), fading(0, receivers))
    identical = np.ones((receivers, receivers))
    cost, floor, _ = beams_of(np.stack([orthogonal, collinear, identical]), effort)
    expected = [(strength**-2).sum(), 1 / np.linalg.norm(collinear[-1]) ** 2, 1 / receivers]
    np.testing.assert_allclose(cost, expected, rtol=1e-6)
    assert (floor <= cost * (1 + 1e-6)).all()


@pytest.mark.parametrize("apart", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("receivers", [2, 3, 5])
def test_single_precision_never_lifts_the_floor_over_a_real_beam(receivers, apart):
    """Nearly collinear users are where rounding in the correlations weighs most."""
    channel = fading(0, 200, 1, 64) + apart * fading(1, 200, receivers, 64)
    cost, floor, _ = beams_of(channel * np.linspace(1, 1 + apart, receivers)[:, None])
    assert (floor <= cost * (1 + 1e-6)).all()
    assert (floor >= cost * 0.99).all()


@pytest.mark.parametrize(("effort", "within"), [(REALTIME, 0.01), (THOROUGH, 1e-3)])
@pytest.mark.parametrize("receivers", [1, 2, 4])
def test_with_margins_orthogonal_users_cost_the_root_of_a_closed_form(receivers, effort, within):
    """Each needs the amplitude (1/√Q + m_k)/‖g_k‖ of a unit-norm beam, so those square to 1."""
    strength = np.logspace(0, 1, receivers)
    margin = 0.15 * strength
    amplitude = brentq(lambda a: (((a + margin) / strength) ** 2).sum() - 1, 0, 2)
    cost, floor, _ = beams_of(np.diag(strength)[None], effort, margin)
    assert floor[0] <= amplitude**-2 * (1 + 1e-6) <= cost[0] * (1 + 2e-6)
    assert cost[0] == pytest.approx(amplitude**-2, rel=within)
    assert floor[0] == pytest.approx(amplitude**-2, rel=5 * within)
