"""The parts of the duality gap. A fault here would certify a wrong answer."""

import numpy as np
import pytest
from scipy.special import xlogy

from pyfsfc.solver.certificate import DualNorms
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import class_loss


@pytest.mark.parametrize("n_outputs", [1, 3])
@pytest.mark.parametrize("drift", [1e-7, 1e-2, 1])
def test_every_norm_that_reaches_its_threshold_is_exact(drift, n_outputs):
    random = np.random.default_rng(n_outputs)
    sizes = random.integers(1, 7, size=600)
    design = Design(random.normal(size=(sizes.sum(), 200)) * random.lognormal(size=(sizes.sum(), 1)), sizes)
    groups = np.sort(random.choice(600, 500, replace=False))
    find, dual, n_estimated = DualNorms(design.subset(groups)), 50 * random.normal(size=(n_outputs, 200)), 0

    for _ in range(20):
        dual = 0.9 * dual + drift * dual.std() * random.normal(size=dual.shape)
        blocks = np.split(design.columns @ dual.T, design.offsets[1:-1])
        expected = np.array([np.linalg.norm(blocks[group]) for group in groups])
        margins = random.choice([1 - 1e-10, 1 + 1e-10, 0.5, 3], size=500, p=[0.05, 0.05, 0.05, 0.85])
        found = find(dual, margins * expected)

        np.testing.assert_array_equal(found >= margins * expected, margins < 1)
        np.testing.assert_allclose(found[margins < 1], expected[margins < 1], rtol=1e-12)
        n_estimated += np.count_nonzero(~np.isclose(found, expected, rtol=1e-12, atol=0))
    assert n_estimated > 20 * 250


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_conjugate_is_the_negative_entropy_on_the_simplex_and_infinite_off_it(n_classes):
    random = np.random.default_rng(n_classes)
    codes, weights = random.integers(n_classes, size=30), random.uniform(0.2, 3, 30)
    loss, labels = class_loss(codes, weights, n_classes), np.eye(n_classes)[codes].T

    def conjugate(probabilities):
        return loss.conjugate(loss.contrasts.T @ (probabilities - labels) * weights)

    inside = random.dirichlet(np.ones(n_classes), size=30).T
    inside[:, :2] = labels[:, :2]
    inside[:, 2:4] = np.roll(labels[:, 2:4], 1, axis=0)
    assert conjugate(inside) == pytest.approx(weights @ xlogy(inside, inside).sum(axis=0))
    for subject in range(4):
        outside = inside.copy()
        outside[:, subject] += 1e-6 * (inside[:, subject] - 1 / n_classes)
        assert conjugate(outside) == np.inf
    inside[:, 5] = np.nan
    assert conjugate(inside) == np.inf
