"""Tuning, held to plain loops over solve_path and scikit-learn's metrics."""

import numpy as np
import pytest
from scipy.special import expit
from sklearn.metrics import accuracy_score, log_loss, roc_auc_score

from pyfsfc import FSFCClassifier, simulate, solve_path
from pyfsfc.features.components import decompose, quadrature_weights
from pyfsfc.selection.folds import make_folds
from pyfsfc.selection.paths import TuningFold
from pyfsfc.selection.problem import Problem
from pyfsfc.selection.tuning import TuningSettings, tune
from pyfsfc.solver.dal import SolverSettings
from pyfsfc.solver.design import Design
from pyfsfc.solver.losses import class_loss
from tests.cohorts import quick

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")

X, Y, *_ = simulate(100, 12, 3, 0, random_state=0)
WEIGHTS = quadrature_weights(np.tile(np.arange(100.0), (12, 1)))
SCORES = np.vstack(decompose(X.transpose(1, 0, 2), WEIGHTS, 5, len(X)).scores).T
FOLDS = make_folds(Y, None, 5, 0)
METRICS = {
    "deviance": lambda y, eta: 2 * log_loss(y, expit(eta)),
    "accuracy": lambda y, eta: accuracy_score(y, np.where(eta > 0, 1, -1)),
    "auc": roc_auc_score,
}


def fit(rows, lambdas, **options):
    return solve_path(
        SCORES[rows], Y[rows], [5] * 12, np.asarray(lambdas) * rows.mean(), tol=1e-10, **options
    )


def norms(path):
    return np.linalg.norm(path.coef[0].reshape(12, 5), axis=1)


def held_out(scoring, lambdas, weights=(None,) * 5):
    scores = []
    for fold in range(5):
        path, test = fit(fold != FOLDS, lambdas, weights=weights[fold]), fold == FOLDS
        scores.append(
            [METRICS[scoring](Y[test], eta) for eta in path.coef @ SCORES[test].T + path.intercept[:, None]]
        )
    return np.array(scores)


@pytest.mark.parametrize("scoring", METRICS)
@pytest.mark.parametrize("rule", ["min", "1se"])
def test_scores_and_choice_are_those_of_plain_cross_validation(scoring, rule):
    table = quick(scoring=scoring, rule=rule, adaptive=None, n_lambdas=8, tol=1e-10).fit(X, Y).cv_results_
    scores = held_out(scoring, table["lambda"])
    np.testing.assert_allclose(table["score"], scores.mean(axis=0), atol=1e-4)
    np.testing.assert_allclose(table["standard_error"], scores.std(axis=0, ddof=1) / 5**0.5, atol=1e-4)
    costs = (table["score"] * (1 if scoring == "deviance" else -1)).round(10)
    slack = table["standard_error"][costs.idxmin()] * (rule == "1se")
    assert table["chosen"].idxmax() == (costs <= costs.min() + slack).idxmax()


def test_each_fold_is_reweighted_by_its_own_fit():
    table = quick(n_lambdas=12, tol=1e-10).fit(X, Y).cv_results_
    first, second = (table[table["round"] == number] for number in (0, 1))
    chosen = first["lambda"][first["score"].idxmin()]
    sizes = [norms(fit(fold != FOLDS, [chosen])) for fold in range(5)]
    with np.errstate(divide="ignore"):
        scores = held_out("deviance", second["lambda"], [size.max() / size for size in sizes])
    np.testing.assert_allclose(second["score"], scores.mean(axis=0), atol=1e-3)
    assert second["lambda"].min() / second["lambda"].max() == pytest.approx(0.001)


def test_the_paper_recipe_refits_once_at_the_chosen_penalty():
    model, everyone = FSFCClassifier.paper(random_state=0, n_lambdas=20).fit(X, Y), np.ones(100, dtype=bool)
    assert model.cv_results_["lambda"][0] == pytest.approx(
        np.linalg.norm((Y @ SCORES).reshape(12, 5), axis=1).max() / 2
    )
    sizes = norms(fit(everyone, [model.lambda_], fit_intercept=False))
    with np.errstate(divide="ignore"):
        refit = fit(everyone, [model.lambda_], fit_intercept=False, weights=sizes[sizes > 0].std() / sizes)
    np.testing.assert_allclose(model.decision_function(X), SCORES @ refit.coef[0], atol=1e-3)
    assert model.intercept_ == 0


def test_early_stopping_shortens_the_path_and_keeps_the_model():
    noisy = np.where(np.random.default_rng(0).random(100) < 0.25, -Y, Y)
    stopped, whole = (
        FSFCClassifier(early_stopping=flag, random_state=0).fit(X, noisy) for flag in (True, False)
    )
    assert len(stopped.cv_results_) < len(whole.cv_results_)
    np.testing.assert_allclose(stopped.predict_proba(X), whole.predict_proba(X), atol=1e-6)


def test_entry_ratios_are_where_features_enter():
    model, everyone = FSFCClassifier(random_state=0).fit(X, Y), np.ones(100, dtype=bool)
    for row in model.summary().itertuples():
        entry = row.entry_ratio * model.cv_results_["lambda"][0]
        before, after = (
            norms(fit(everyone, [entry * factor]))[int(row.feature[1:])] for factor in (1.02, 0.98)
        )
        assert before == 0 < after


def test_a_path_that_ends_too_soon_goes_on_by_the_same_steps_to_the_same_choice():
    short, long = (
        FSFCClassifier(
            n_lambdas=count, lambda_min_ratio=0.8 ** (count - 1), adaptive=None, random_state=0
        ).fit(X, Y)
        for count in (4, 25)
    )
    assert 4 < long.cv_results_["chosen"].idxmax() < len(short.cv_results_) - 1
    assert short.lambda_ == pytest.approx(long.lambda_)
    np.testing.assert_allclose(short.predict_proba(X), long.predict_proba(X), atol=1e-6)


def one_fold(cost):
    design = Design(np.vstack([np.ones(100), SCORES.T]), [1, *[5] * 12])
    problem = Problem(
        design, class_loss((Y > 0) * 1, np.ones(100), 2), np.r_[0, np.ones(12)], SolverSettings()
    )
    return tune(
        problem,
        [TuningFold(FOLDS > 0, cost, 1)],
        TuningSettings(5, 0.1, "deviance", "min", None, 0, True),
        2,
        False,
    )


def test_the_extension_has_a_bound_and_only_choices_keep_their_predictors():
    tuned = one_fold(lambda predictor: -np.abs(predictor).mean())
    assert tuned.at_bound
    assert tuned.solution.lambda_ == pytest.approx(0.001 * tuned.rounds[0].lambdas[0])
    assert sum(solution.predictor.size for solution in tuned.rounds[0].solutions) <= 200
    assert tuned.solution.predictor.shape == (1, 100)


def test_the_extension_ends_once_it_gains_next_to_nothing():
    tuned = one_fold(lambda predictor: np.exp(-4 * np.abs(predictor).mean()))
    assert not tuned.at_bound
    assert 5 < len(tuned.rounds[0].costs) < 13
