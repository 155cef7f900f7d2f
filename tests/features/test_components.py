import numpy as np
import pytest
from sklearn.decomposition import PCA

from pyfsfc import simulate
from pyfsfc.features.components import decompose, decompose_factored, decompose_indicators, quadrature_weights
from pyfsfc.features.eigenpairs import leading_eigenpairs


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


@pytest.mark.parametrize("variances", [[4, 4, 4, 1, 1, 0.1, 0.1], 10.0 ** -np.arange(0, 9, 2), [1]])
def test_no_repeated_or_tiny_eigenvalue_is_missed(variances):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(100, len(variances))))[0]
    matrix = axes * variances @ axes.T
    values, vectors = leading_eigenpairs(matrix[None], 5)
    np.testing.assert_allclose(values[0], np.r_[variances, np.zeros(5)][:5], rtol=1e-6, atol=1e-14)
    np.testing.assert_allclose(vectors[0] @ matrix, values[0, :, None] * vectors[0], atol=1e-8)


@pytest.mark.parametrize("n", [3, 40])
def test_factored_curves_and_absent_subjects_give_the_components_of_the_full_table(n):
    random = np.random.default_rng(0)
    coordinates, basis = 1e3 + random.normal(size=(2, n, 4)), random.normal(size=(2, 4, 30))
    curves, quadrature = coordinates @ basis, quadrature_weights(np.tile(np.arange(30.0) ** 2, (2, 1)))
    full = np.concatenate([curves, curves.mean(axis=1, keepdims=True).repeat(60, axis=1)], axis=1)
    expected = decompose(full, quadrature, 5, n + 60)
    assert expected.ranks.tolist() == [min(n - 1, 4)] * 2
    for found in (
        decompose(curves, quadrature, 5, n + 60),
        decompose_factored(coordinates, basis, quadrature, 5, n + 60),
    ):
        for own, other in zip(found, expected._replace(scores=expected.scores[:, :, :n]), strict=True):
            np.testing.assert_allclose(own, other, atol=1e-8)
