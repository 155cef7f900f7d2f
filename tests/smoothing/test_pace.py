import numpy as np
import pytest

from pyfsfc import simulate
from pyfsfc.data.readings import Readings
from pyfsfc.smoothing.pace import fit_pace
from pyfsfc.smoothing.spline_fit import fit_spline
from tests.cohorts import quick

TIMES = np.linspace(0, 10, 61)
SHAPES = np.array([np.ones(61), np.cos(np.pi * TIMES / 10)]) * [[2], [1.5]]
MEAN = 100 + TIMES**2 / 20


def thinned(curves, random, noise):
    ranks = random.random(curves.shape).argsort(axis=-1)
    is_kept = ranks < random.integers(2, 6, (*curves.shape[:-1], 1))
    return np.where(is_kept, curves + random.normal(0, noise, curves.shape), np.nan)


@pytest.fixture(scope="module")
def sparse():
    random = np.random.default_rng(0)
    curves = MEAN + random.normal(size=(2000, 2)) @ SHAPES
    return curves, thinned(curves, random, 0.7)


def test_curves_are_near_the_conditional_expectation_under_the_true_model(sparse):
    readings = Readings.from_matrix(sparse[1], TIMES)
    fit, covariance, expected = fit_pace(readings), SHAPES.T @ SHAPES, []
    for row in sparse[1]:
        seen = ~np.isnan(row)
        among_seen = covariance[np.ix_(seen, seen)] + 0.49 * np.eye(seen.sum())
        expected.append(MEAN + covariance[:, seen] @ np.linalg.solve(among_seen, (row - MEAN)[seen]))
    assert fit.noise == pytest.approx(0.7, rel=0.1)
    assert np.sqrt(np.mean((fit.curves(readings, TIMES) - expected) ** 2)) < 0.2


def test_pooling_recovers_sparse_curves_better_than_splines(sparse):
    readings = Readings.from_matrix(sparse[1], TIMES)
    pace, spline = fit_pace(readings), fit_spline(readings, None, False, "native")
    errors = [np.mean((fit.curves(readings, TIMES) - sparse[0]) ** 2) for fit in (pace, spline)]
    assert errors[0] < 0.8 * errors[1]


@pytest.mark.parametrize("times", [[3.0], [0.0, 1.0]])
def test_a_feature_read_at_one_or_two_times_keeps_its_readings(times):
    values = np.random.default_rng(0).normal(size=(50, 1)) + np.zeros(len(times))
    readings = Readings.from_matrix(values, np.array(times))
    assert np.corrcoef(fit_pace(readings).curves(readings, np.array(times))[:, 0], values[:, 0])[0, 1] > 0.999


def test_the_estimator_finds_a_feature_from_a_few_noisy_readings():
    X, y, X_test, y_test, support = simulate(200, 6, 1, 300, random_state=3)
    random = np.random.default_rng(0)
    model = quick(smoother="pace").fit(thinned(X, random, 0.5), y)
    assert model.summary()["feature"][0] == f"x{support[0]}"
    assert model.score(thinned(X_test, random, 0.5), y_test) > 0.75
