import numpy as np
import pytest
from sklearn.decomposition import PCA

from pyfsfc import simulate
from pyfsfc.features.components import decompose, decompose_indicators, quadrature_weights


def components_of(curves, n_components=5, times=None):
    times = np.arange(curves.shape[1], dtype=float) if times is None else times
    found = decompose(curves[None], quadrature_weights(times)[None], n_components, len(curves))
    return found.components()[0], found.scores[0]


def curves_of(kind, n):
    random = np.random.default_rng(0)
    smooth = simulate(n, 1, 1, 0, random_state=0).X[:, 0]
    return {
        "smooth": smooth,
        "noisy": smooth + random.normal(0, 0.3, smooth.shape),
        "white": random.normal(size=smooth.shape),
        "fast waves": random.normal(size=(n, 6))
        @ np.sin(np.outer(np.arange(1, 7) * 0.45, np.arange(100) + 0.5)),
        "huge offset": smooth + 1e4,
    }[kind]


@pytest.mark.parametrize("n", [20, 60, 200])
@pytest.mark.parametrize("kind", ["smooth", "noisy", "white", "fast waves", "huge offset"])
def test_scores_are_those_of_weighted_pca(kind, n):
    curves = curves_of(kind, n)
    components, scores = components_of(curves)
    weighted = (curves - curves.mean(axis=0)) / curves.std(axis=0) * np.sqrt(components.quadrature)
    expected = PCA(5, svd_solver="full").fit_transform(weighted).T
    np.testing.assert_allclose(np.abs(scores), np.abs(expected), atol=1e-6)
    np.testing.assert_allclose(components.scores(curves).T, scores, atol=1e-8)
    np.testing.assert_allclose(components.variances, scores.var(axis=1))
    inner = components.functions * components.quadrature @ components.functions.T
    np.testing.assert_allclose(inner, np.eye(5), atol=1e-8)


def test_a_finer_or_uneven_grid_gives_the_same_scores():
    mixes = np.random.default_rng(0).normal(size=(50, 3)) * [3, 2, 1]
    found = [
        components_of(mixes @ np.cos(np.outer([0, 2, 4], times)), 3, 7 * times)[1]
        for times in (np.linspace(0, 1, 100), np.linspace(0, 1, 400) ** 2)
    ]
    np.testing.assert_allclose(*found, atol=2e-3)


def test_no_more_components_than_the_rank():
    lines = np.random.default_rng(0).normal(size=(40, 2)) @ np.array([np.ones(50), np.linspace(0, 1, 50)])
    assert len(components_of(lines)[1]) == 2
    assert len(components_of(np.full((40, 50), 1e9 + 0.1))[1]) == 0


def test_a_share_of_variance_takes_just_enough_components():
    variances = components_of(curves_of("noisy", 200), 0.95)[0].variances
    assert variances[:-1].sum() < 0.95 <= variances.sum()


def test_a_time_without_spread_does_not_blow_up():
    curves = curves_of("smooth", 60) * np.linspace(0, 1, 100) ** 3
    components, scores = components_of(curves)
    assert np.abs(components.scores(curves + 1e-4) - scores.T).max() < 0.01


def test_a_category_has_total_variance_one():
    found = decompose_indicators(np.eye(4)[np.random.default_rng(0).integers(0, 4, (1, 50))], 50)
    components, scores = found.components()[0], found.scores[0]
    assert scores.shape == (3, 50)
    assert scores.var(axis=1).sum() == pytest.approx(1)
    np.testing.assert_allclose(components.variances, scores.var(axis=1))


@pytest.mark.parametrize("n", [8, 60])
def test_the_rounding_of_a_difference_is_no_spread(n):
    ages = np.random.default_rng(0).uniform(40, 90, (1, n, 1)) + np.arange(12) / 12
    assert not len(components_of((ages - ages[:, :, :1])[0])[1])
