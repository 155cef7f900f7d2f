"""The score tests and the distillation, against identities and against simulated null hypotheses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.covariance import ledoit_wolf_shrinkage as sklearn_shrinkage

from pyfsfc.inference import score_tests
from pyfsfc.inference.distillation import RidgeResiduals, ScoreSets, WeightedScores, ledoit_wolf_shrinkage
from pyfsfc.inference.units import Units
from pyfsfc.solver.design import Design

N_TESTS = 5000


def centred(values):
    return values - values.mean(axis=-1, keepdims=True)


def p_values(columns, residuals, groups=None):
    n = columns.shape[-1]
    return score_tests.p_values(centred(columns), centred(residuals), Units(groups, np.zeros(n, int)), n - 1)


def test_one_column_is_never_bolder_than_pearsons_test_and_often_equals_it():
    x, e = np.random.default_rng(0).normal(size=(2, 200, 1, 30))
    ours, theirs = p_values(x, e), stats.pearsonr(x[:, 0], e[:, 0], axis=1).pvalue
    assert (ours >= theirs * (1 - 1e-6)).all()
    assert np.isclose(ours, theirs, rtol=1e-6).mean() > 0.3


def null_designs():
    random, groups = np.random.default_rng(1), np.arange(120) // 6

    def normal(width, n):
        return random.normal(size=(N_TESTS, width, n))

    yield "small", normal(5, 20), normal(1, 20), None
    yield "many outputs", normal(3, 60), normal(4, 60), None
    yield "rare meets rare", 1.0 * (normal(1, 300) > 1.8), 1.0 * (normal(1, 300) > 1.3), None
    yield "unequal variances", (x := normal(1, 100)), normal(1, 100) * np.abs(x), None
    yield "families", *(normal(k, 20)[..., groups] + 0.5 * normal(k, 120) for k in (3, 1)), groups
    pairs = np.arange(80) // 2
    yield "matched pairs", normal(2, 80), np.broadcast_to((-1.0) ** np.arange(80), (N_TESTS, 1, 80)), pairs


@pytest.mark.parametrize("design", list(null_designs()), ids=lambda design: design[0])
def test_small_p_values_are_as_rare_as_they_claim(design):
    p = p_values(*design[1:])
    for level in (0.05, 0.002):
        assert (p <= level).sum() <= stats.binom.ppf(0.999, N_TESTS, 1.1 * level)
    assert (p <= 0.5).mean() > 0.2


def histories_of_a_rare_code(random):
    """Its presence, count and recency, and an event that 3% have."""
    has = random.random((N_TESTS, 1, 1000)) < 0.023
    counts, recencies = random.poisson(0.2, has.shape), 0.5 ** random.exponential(6, has.shape)
    return has * np.hstack([has, np.log1p(counts), recencies]), 1.0 * (random.random(has.shape) < 0.03)


def outliers_with_wide_residuals(random):
    x = random.standard_t(3, (N_TESTS, 3, 100))
    return x, random.normal(size=(N_TESTS, 1, 100)) * np.abs(x[:, :1])


@pytest.mark.parametrize("design", [histories_of_a_rare_code, outliers_with_wide_residuals])
def test_the_far_tail_holds_where_a_few_subjects_decide_a_direction(design):
    p = p_values(*design(np.random.default_rng(5)))
    for level in (0.05, 0.002, 1e-4):
        assert (p <= level).sum() <= stats.binom.ppf(0.999, N_TESTS, level)


def test_a_rare_code_that_multiplies_the_risk_is_still_found():
    random = np.random.default_rng(6)
    histories = histories_of_a_rare_code(random)[0][:200]
    events = random.random((200, 1, 1000)) < np.where(histories[:, :1] > 0, 0.5, 0.03)
    assert (p_values(histories, 1.0 * events) < 0.01).mean() > 0.8


def test_a_strong_effect_is_found_where_one_group_outweighs_the_rest():
    x, noise = np.random.default_rng(8).normal(size=(2, 1000, 1, 200))
    assert p_values(x, x + noise, np.r_[np.zeros(40, int), 1 + np.arange(160) // 2]).max() < 1e-3


@pytest.mark.parametrize(
    ("n_columns", "n_units", "outlier"), [(1, 40, 1), (3, 40, 1), (4, 200, 1), (1, 200, 50), (1, 200, 500)]
)
def test_the_law_of_sign_flips_is_that_of_flipping_the_signs(n_columns, n_units, outlier):
    random, shares = np.random.default_rng(7), []
    for _ in range(20):
        parts = random.standard_t(3, (n_units, n_columns)) * random.normal(size=(n_units, 1))
        parts[0] = outlier
        parts = np.linalg.qr(parts)[0]
        flipped = np.square(random.choice([-1.0, 1.0], (20_000, n_units)) @ parts).sum(axis=1)
        p = score_tests._law_of_sign_flips(np.square(parts).sum(axis=1)[None, None]).tail(flipped)
        shares.append([(p <= level).mean() / level for level in (0.05, 0.001)])
    assert_allclose(np.mean(shares, axis=0), 1, atol=0.4)


def test_columns_that_hold_nothing_have_a_p_value_of_one_and_repeats_add_no_evidence():
    x, e = np.random.default_rng(2).normal(size=(2, 1, 1, 50))
    assert p_values(0 * x, e) == p_values(x, 0 * e) == 1
    assert_allclose(p_values(np.hstack([x, 2 * x]), x + e), p_values(x, x + e), rtol=1e-3)


@pytest.mark.parametrize("shape", [(40, 12), (12, 40)])
def test_the_shrinkage_is_scikit_learns(shape):
    random = np.random.default_rng(3)
    rows = centred(random.normal(size=shape) + random.normal(size=shape[1]))
    for gram in (rows @ rows.T, rows.T @ rows):
        assert_allclose(
            ledoit_wolf_shrinkage(gram, (rows**2).sum(axis=0), len(rows)), sklearn_shrinkage(rows.T)
        )


@pytest.mark.parametrize(("n_subjects", "n_own"), [(80, 3), (25, 3), (25, 30)])
def test_one_inverse_gives_the_residuals_of_a_ridge_regression_on_all_others(n_subjects, n_own):
    random = np.random.default_rng(4)
    columns = np.vstack(
        [np.ones(n_subjects), random.normal(size=(60, n_subjects)) + random.normal(size=n_subjects)]
    )
    scores = WeightedScores(Design(columns, np.ones(61, int)), np.sqrt(random.uniform(0.5, 1.5, n_subjects)))
    covariates, ridge = scores.basis(np.array([1])), RidgeResiduals.of(scores, np.arange(2, 61))
    sets = ScoreSets.of(scores, 2 + np.arange(n_own)[None], 1 * (np.arange(61) >= 2))
    regressors = np.vstack([covariates, scores[np.arange(2 + n_own, 61)]])
    penalty = np.diag(np.where(np.arange(len(regressors)) < 2, 0, 1 / ridge.priors[1]))
    tested = (sets.axes @ sets.rows)[0]
    expected = tested - tested @ regressors.T @ np.linalg.solve(
        regressors @ regressors.T + penalty, regressors
    )
    assert_allclose(ridge.given(covariates).of_sets(sets)[0], expected, atol=1e-3)
