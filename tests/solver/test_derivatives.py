"""A wrong second derivative only slows the solver down, so the tests of its answers would not notice."""

import numpy as np
import pytest
from scipy.special import expit, logsumexp

from pyfsfc.solver.design import Design
from pyfsfc.solver.kernels import conjugate_gradients, scale_groups
from pyfsfc.solver.losses import class_loss
from pyfsfc.solver.penalty import jacobian, shrink

STEP = 1e-6


@pytest.mark.parametrize("n_classes", [2, 3, 5])
def test_a_loss_expands_to_its_finite_differences(n_classes):
    random = np.random.default_rng(n_classes)
    codes, weights = random.integers(n_classes, size=40), np.r_[0, random.uniform(0.2, 3, 39)]
    loss = class_loss(codes, weights, n_classes)
    theta, move = 3 * random.normal(size=(2, n_classes - 1, 40))
    here, ahead, behind = (loss.expand(theta + length * move) for length in (0, STEP, -STEP))

    logits = loss.contrasts @ theta
    expected = weights @ (logsumexp(logits, axis=0) - logits[codes, np.arange(40)])
    assert here.value == loss.value(theta) == pytest.approx(expected, rel=1e-13)
    assert np.vdot(here.gradient, move) == pytest.approx((ahead.value - behind.value) / (2 * STEP), rel=1e-6)
    np.testing.assert_allclose(
        (here.hessian * move).sum(axis=1), (ahead.gradient - behind.gradient) / (2 * STEP), atol=1e-7
    )
    assert loss.conjugate(here.gradient) == pytest.approx(np.vdot(here.gradient, theta) - here.value)


@pytest.mark.parametrize("code", [0, 1])
@pytest.mark.parametrize("theta", [-1e4, -600, -40, 0, 40, 600, 1e4])
def test_the_logistic_loss_keeps_its_digits_in_the_tails(theta, code):
    found = class_loss(np.array([code]), np.ones(1), 2).expand(np.full((1, 1), float(theta)))
    against = 1 - 2 * code
    expected = (
        np.logaddexp(0, against * theta),
        against * expit(against * theta),
        expit(theta) * expit(-theta),
    )
    np.testing.assert_allclose(
        [found.value, found.gradient.item(), found.hessian.item()], expected, rtol=1e-13
    )


@pytest.mark.parametrize("n_outputs", [1, 3])
def test_the_jacobian_is_the_derivative_of_prox(n_outputs):
    random = np.random.default_rng(n_outputs)
    offsets, lasso = np.array([0, 1, 4, 6, 11, 12]), np.array([0, 0.1, 100, 0.3, 100])
    sigma, (anchor, move) = random.uniform(0.5, 2, 5), random.normal(size=(2, 12, n_outputs))

    def prox(correlations):
        coef, norms = np.empty_like(anchor), np.empty(5)
        shrink(anchor, correlations, offsets, sigma, lasso, 0.5 * lasso, coef, norms)
        return coef, norms

    places, units, across, along = jacobian(*prox(0 * move), offsets, sigma, lasso, 0.5 * lasso)
    assert places.tolist() == [0, 1, 3]
    rows, found = np.r_[0:4, 6:11], np.zeros_like(move)
    scale_groups(active := move[rows], np.array([0, 1, 4, 9]), units, across, along)
    found[rows] = active
    np.testing.assert_allclose(found, (prox(-STEP * move)[0] - prox(STEP * move)[0]) / (2 * STEP), atol=1e-8)


def test_conjugate_gradients_solve_the_newton_system_also_for_subjects_without_curvature():
    random = np.random.default_rng(0)
    design = Design(random.normal(size=(9, 30)), np.array([2, 3, 4]))
    active, right = design.subset(np.array([0, 2])), random.normal(size=(1, 30))
    hessian, sigma = np.r_[np.zeros(5), random.uniform(0.01, 0.25, 25)], np.array([2.0, 5.0])
    system = (active.columns, active.offsets, np.zeros((6, 1)), sigma, sigma, hessian[None, None])
    reach = float(sigma @ design.group_squares[[0, 2]])
    found = conjugate_gradients(design.columns, *system, right, 1e-22, reach)

    X = design.columns[[0, 1, 5, 6, 7, 8]].T
    expected = np.linalg.solve(np.eye(30) + X * np.repeat(sigma, [2, 4]) @ X.T * hessian, right[0])
    np.testing.assert_allclose(found[0], expected, atol=1e-7)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_conjugate_gradients_cover_every_group_of_a_design_larger_than_the_cache(dtype, n_classes):
    random, n = np.random.default_rng(n_classes), 4000
    sizes = random.integers(1, 8, size=40)
    design = Design(random.normal(size=(sizes.sum(), n)) / np.sqrt(n), sizes)
    active = design.subset(np.sort(random.choice(40, 29, replace=False)))
    theta, right = random.normal(size=(2, n_classes - 1, n))
    hessian = class_loss(random.integers(n_classes, size=n), np.ones(n), n_classes).expand(theta).hessian
    sigma, units = random.uniform(1, 50, 29), np.zeros((len(active.columns), n_classes - 1))
    system = (active.columns, active.offsets, units, sigma, sigma, hessian.astype(dtype), right.astype(dtype))
    found = conjugate_gradients(design.matrix(dtype), *system, 1e-12, 1e9)

    X = design.columns[active.columns]
    product = found + ((hessian * found).sum(axis=1) @ X.T * np.repeat(sigma, active.sizes)) @ X
    np.testing.assert_allclose(product, right, atol=1e-4)
