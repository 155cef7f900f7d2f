"""A wrong Hessian only slows the solver down, but a wrong conjugate would certify a wrong answer."""

import numba
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from pyfsfc.solver.losses import Cox, class_loss
from tests.solver.outcomes import OUTCOMES, draw

STEP = 1e-6


@numba.njit
def all_three(loss, theta, change, product):
    value = loss.evaluate(theta)
    loss.hessian_product(change, product)
    return value, loss.bregman_bound(change, 0.0)


def around(loss, theta, change):
    """Give the value, the gradient, the Hessian times the change, and the bound on the divergence."""
    own, product = loss.with_buffers(), np.empty_like(change)
    value, bound = all_three(own.reference(), theta.ravel(), change.ravel(), product.ravel())
    return value, own.gradient.reshape(theta.shape), product, bound


def setting(name, n):
    random = np.random.default_rng(0)
    outcome = draw(name, random.normal(size=n), random)
    return outcome, *random.normal(size=(2, outcome.loss.n_outputs, n))


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_loss_is_its_formula_and_expands_to_its_finite_differences(name):
    (loss, formula, *_), theta, move = setting(name, 40)
    value, gradient, product, _ = around(loss, 3 * theta, move)
    (ahead, front), (behind, back) = (
        loss.value_and_gradient(3 * theta + length * move) for length in (STEP, -STEP)
    )
    assert value == pytest.approx(formula(3 * theta), rel=1e-13)
    assert np.vdot(gradient, move) == pytest.approx((ahead - behind) / (2 * STEP), rel=1e-6)
    np.testing.assert_allclose(product, (front - back) / (2 * STEP), atol=1e-7)


@pytest.mark.parametrize("size", [0.02, 0.15])
@pytest.mark.parametrize("name", OUTCOMES)
def test_the_divergence_bounds_the_conjugate_closely(name, size):
    (loss, formula, *_), theta, move = setting(name, 12)
    value, gradient, product, bound = around(loss, theta, size * move)

    def negative(flat):
        return formula(flat.reshape(theta.shape)) - np.vdot(gradient + product, flat - theta.ravel())

    exact = value - minimize(negative, (theta + size * move).ravel(), tol=1e-12).fun
    assert exact * (1 - 1e-9) <= bound <= exact * (1 + 5 * size**2)


@pytest.mark.parametrize("name", [name for name in OUTCOMES if name != "squared"])
def test_the_divergence_is_infinite_where_a_probability_would_be_negative(name):
    (loss, *_), theta, move = setting(name, 40)
    assert around(loss, theta, 3 * move)[3] == np.inf


@pytest.mark.parametrize("code", [0, 1])
@pytest.mark.parametrize("theta", [-1e4, -600, -40, -0.3, 0, 40, 600, 1e4])
def test_the_logistic_loss_keeps_its_digits_in_the_tails(theta, code):
    found = around(
        class_loss(np.array([code]), np.ones(1), 2), np.full((1, 1), float(theta)), np.ones((1, 1))
    )
    against = 1 - 2 * code
    expected = (
        np.logaddexp(0, against * theta),
        against * expit(against * theta),
        expit(theta) * expit(-theta),
    )
    np.testing.assert_allclose([found[0], found[1].item(), found[2].item()], expected, rtol=1e-12)


def test_no_risk_set_underflows_beside_a_far_subject():
    (loss, formula, *_), theta, _ = setting("cox", 40)
    theta[0, 1:9] += [1e5, -1e5] * 4
    assert loss.value(theta) == pytest.approx(formula(theta), rel=1e-13)


def test_cox_reaches_its_infimum_where_the_order_of_events_is_foreseen():
    followup = np.array([1.0, 1, 2, 3, 3, 4])
    loss = Cox(followup, followup != 2, np.array([0.2, 0.3, 1, 2, 2, 0.1]))
    assert loss.value(-100 * followup[None]) == pytest.approx(loss.infimum)
