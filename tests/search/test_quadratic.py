import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import harq
from harq.failure.exact import ExactModel
from harq.link.protocol import Protocol
from harq.parameters.request import Limits
from harq.search.local import Climb
from harq.search.problem import FINE, Problem
from harq.search.quadratic import Quadratic, _quadratic_program, corrected


@pytest.mark.parametrize("seed", range(8))
def test_the_best_step_and_its_multipliers_are_those_of_slsqp(seed):
    rng = np.random.default_rng(seed)
    root, slope = rng.normal(size=(5, 8)), 4 * rng.normal(size=5)
    hessian, rows, room = root @ root.T, rng.normal(size=(4, 5)), rng.uniform(-0.2, 0.5, 4)
    step, multipliers = _quadratic_program(hessian, slope, rows, room)
    expected = minimize(
        lambda d: (d @ hessian @ d / 2 - slope @ d, hessian @ d - slope),
        np.zeros(5),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda d: rows @ d + room, "jac": lambda d: rows},
        options={"ftol": 1e-14},
    )
    assert step == approx(expected.x, abs=1e-6)
    assert multipliers == approx(expected.multipliers, abs=1e-5)


def test_a_correction_fits_the_step_and_stays_positive_where_the_slope_rises():
    step, change = np.array([1.0, 2]), np.array([3.0, 1])
    assert corrected(np.eye(2), step, change) @ step == approx(change)
    assert np.linalg.eigvalsh(corrected(np.eye(2), step, -change)).min() > 0


@pytest.mark.parametrize(
    ("combining", "packets"), [("ir", [0.5, 0.52, 0.3]), ("chase", [1.02, 0.8, 1.1])]
)
def test_slopes_near_a_cliff_match_finite_differences(combining, packets):
    channel = harq.Channel(15, 1, 0, "qpsk")
    problem = Problem(ExactModel(combining, channel), Protocol(), 3, Limits(max_outage=1e-3))
    precision = problem.precision(FINE)
    model = Quadratic(problem.candidate(np.array(packets) / 2, precision))
    for k, step in enumerate(1e-3 * np.eye(3)):
        up, down = (problem.candidate(model.lengths(d), precision) for d in (step, -step))
        assert model.slope[k] == approx((up.value - down.value) / 2e-3, rel=1e-3, abs=1e-6)
        assert model.normals[:, k] == approx((up.margin - down.margin) / 2e-3, rel=1e-2)


def test_an_ordered_climb_keeps_the_order_that_a_free_one_leaves():
    channel, start = harq.Channel(10), np.array([0.2, 0.21, 0.22])
    problem = Problem(ExactModel("chase", channel), Protocol(), 3)
    precision, longest = problem.precision(FINE), []
    for ordered in True, False:
        path = Climb.start(problem.candidate(start, precision), precision, FINE, ordered)
        while not path.done:
            path = path.advanced(problem.candidate(path.step.trial, precision))
        longest.append(path.best.rho.argmax())
    assert longest == [2, 0]
