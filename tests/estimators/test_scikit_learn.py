"""scikit-learn's tools, on everything that we hand out."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn import metrics, model_selection
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from pyfsfc import DataWarning, FSFCError, Panel, SplineSmoother, compare, load, simulate, solve_path
from tests.cohorts import cohort, panel_of, quick

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")

VISITS, PEOPLE, LABELS = cohort(n=120)
PANEL = panel_of(VISITS)
CURVES = SplineSmoother(grid=10).fit_transform(PANEL)
KINDS = {
    "panel": PANEL,
    "curves": CURVES,
    "array": Panel.from_array(CURVES.values, CURVES.features, None, CURVES.subjects),
}
SHUFFLED = LABELS.sample(frac=1, random_state=0)
FAST = {"n_lambdas": 6, "adaptive": None, "cv": 2}
FOLDS = pd.Series(np.arange(120) % 3, LABELS.index)


@pytest.fixture(params=KINDS)
def X(request):
    return KINDS[request.param]


def test_labels_in_another_order_are_refused_until_they_are_aligned(X):
    with pytest.raises(FSFCError, match=r"align\(labels\)"):
        cross_val_score(quick(**FAST), X, SHUFFLED, error_score="raise")
    with pytest.raises(FSFCError, match=r"align\(labels\)"):
        model_selection.permutation_test_score(quick(**FAST), X, SHUFFLED, n_permutations=1)
    scores = cross_val_score(quick(**FAST), X, X.align(SHUFFLED), scoring="roc_auc", cv=2)
    np.testing.assert_array_equal(
        scores, cross_val_score(quick(**FAST), X, LABELS.to_numpy(), scoring="roc_auc", cv=2)
    )


def test_a_search_keeps_the_names(X):
    search = GridSearchCV(quick(**FAST), {"n_components": [1, 2]}, cv=2, error_score="raise").fit(
        X, X.align(SHUFFLED)
    )
    assert {"f1", "f10"} <= set(search.best_estimator_.selected_features_)


def test_predictions_and_learning_curves_are_those_of_plain_labels(X):
    for tool, options in (
        (model_selection.cross_val_predict, {"method": "predict_proba"}),
        (model_selection.learning_curve, {"train_sizes": [0.7, 1.0], "shuffle": True, "random_state": 0}),
    ):
        found, expected = (
            tool(quick(**FAST), X, y, cv=2, **options) for y in (X.align(SHUFFLED), LABELS.to_numpy())
        )
        np.testing.assert_equal(found, expected)


@pytest.mark.parametrize(
    "options",
    [
        {"cv": 2},
        {"cv": 2, "n_jobs": 2, "scoring": "roc_auc"},
        {"cv": model_selection.GroupKFold(2), "groups": FOLDS},
    ],
)
def test_a_permutation_test_truly_shuffles(options):
    found, expected = (
        model_selection.permutation_test_score(quick(**FAST), PANEL, y, n_permutations=3, **options)
        for y in (PANEL.align(SHUFFLED), LABELS.to_numpy())
    )
    np.testing.assert_equal(found, expected)
    assert found[1].max() < found[0]


def test_aligned_labels_that_were_reordered_by_mistake_are_not_taken_for_a_shuffle():
    aligned = PANEL.align(LABELS)
    for X, y in (
        (PANEL, aligned.sort_index()),
        (PANEL, aligned.sample(frac=1, random_state=0)),
        (PANEL[::-1], aligned),
    ):
        with pytest.raises(FSFCError, match="different orders"):
            cross_val_score(quick(**FAST), X, y, error_score="raise")
    expected = quick(**FAST).fit(PANEL, LABELS).predict_proba(PANEL)
    for y in (aligned.iloc[np.arange(120)[::-1]], pickle.loads(pickle.dumps(aligned)).sort_values()):
        np.testing.assert_array_equal(quick(**FAST).fit(PANEL, y).predict_proba(PANEL), expected)


def test_curves_still_serve_as_an_array():
    flat = make_pipeline(
        FunctionTransformer(lambda X: X.reshape(len(X), -1)), LogisticRegression(max_iter=500)
    )
    np.testing.assert_array_equal(
        cross_val_score(flat, CURVES, LABELS), cross_val_score(flat, CURVES.values, LABELS)
    )
    np.testing.assert_array_equal(CURVES[[5, 2]].values, CURVES.values[[5, 2]])
    np.testing.assert_array_equal(CURVES[:, 1], CURVES.values[:, 1])


def test_folds_in_every_form_give_one_fit():
    splitter = model_selection.PredefinedSplit(FOLDS)
    forms = [
        FOLDS[::-1],
        FOLDS.to_numpy(),
        list(FOLDS),
        FOLDS.map("abc".__getitem__),
        list(splitter.split()),
        splitter.split(),
    ]
    expected = quick(cv=splitter).fit(PANEL, LABELS).cv_results_
    for cv in forms:
        pd.testing.assert_frame_equal(quick(cv=cv).fit(PANEL, LABELS).cv_results_, expected)
    grouped = quick(cv=model_selection.LeaveOneGroupOut()).fit(PANEL, LABELS, groups=FOLDS)
    pd.testing.assert_frame_equal(grouped.cv_results_, expected)


def test_positions_of_folds_count_the_subjects_who_are_left_out():
    labels = LABELS.drop(["s0", "s7"])
    with pytest.warns(DataWarning, match="Left out 2"):
        found = quick(cv=list(model_selection.PredefinedSplit(FOLDS).split())).fit(PANEL, labels)
    expected = quick(cv=FOLDS).fit(PANEL[LABELS.index.isin(labels.index)], labels)
    pd.testing.assert_frame_equal(found.cv_results_, expected.cv_results_)


@pytest.mark.parametrize(
    ("scoring", "positive", "metric"),
    [
        ("roc_auc", None, metrics.roc_auc_score),
        ("neg_log_loss", None, lambda y, p: 2 * metrics.log_loss(y, p)),
        ("neg_brier_score", None, lambda y, p: -metrics.brier_score_loss(y, p)),
        ("average_precision", None, metrics.average_precision_score),
        ("balanced_accuracy", None, lambda y, p: metrics.balanced_accuracy_score(y, p > 0.5)),
        ("recall", False, lambda y, p: metrics.recall_score(~y, p < 0.5)),
    ],
)
def test_one_split_is_scored_as_scikit_learn_scores_it(scoring, positive, metric):
    random = np.random.default_rng(0)
    values = random.normal(size=(150, 3))
    values, y = (values - values.mean(axis=0)) / values.std(axis=0), values[:, 0] > random.normal(size=150)
    train, test = np.arange(90), np.arange(90, 140)
    model = quick(
        cv=[(train, test)], scoring=scoring, positive_class=positive, adaptive=None, n_lambdas=5, tol=1e-10
    )
    table = model.fit(values[:, :, None], y).cv_results_[1:]
    path = solve_path(values[train], y[train], [1] * 3, table["lambda"] * 0.6, tol=1e-10)
    expected = [metric(y[test], p) for p in expit(path.coef @ values[test].T + path.intercept[:, None])]
    np.testing.assert_allclose(table["score"], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cv": "five"}, "cv must be a number of folds"),
        ({"cv": FOLDS * 0}, "at least two folds"),
        ({"cv": FOLDS.drop("s4")}, "no fold for subject 's4'"),
        ({"cv": FOLDS.to_numpy()[1:]}, "119 values"),
        ({"cv": LABELS}, "every subject with one of the outcomes"),
        ({"cv": [(np.arange(80), np.arange(70, 120))]}, "both sides"),
        ({"cv": [([0, 1], [500])]}, "positions among the 120 subjects"),
        ({"cv": iter([])}, "holds nobody out"),
        ({"cv": model_selection.GroupKFold()}, "groups"),
    ],
)
def test_folds_that_cannot_serve_are_refused(settings, message):
    with pytest.raises(FSFCError, match=message):
        quick(**settings).fit(PANEL, LABELS)


def test_a_score_of_two_classes_is_refused_for_three():
    with pytest.raises(FSFCError, match="does not suit"):
        quick(scoring="f1").fit(PANEL, FOLDS)


def test_what_is_shared_does_not_hold_the_folds(tmp_path):
    model = quick(cv=FOLDS).fit(PANEL, LABELS)
    model.save(tmp_path / "model.fsfc")
    model.report(tmp_path / "report.html")
    assert load(tmp_path / "model.fsfc").cv == 3
    assert "s119" not in (tmp_path / "report.html").read_text().replace("base64", "\n").split("<h2>Method")[1]
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(model)).cv, FOLDS)


def test_a_comparison_takes_the_same_folds_outside_and_inside():
    table = compare(PANEL, LABELS, "fsfc", estimator=quick(cv=FOLDS), cv=FOLDS[::-1], n_jobs=1)
    train = (FOLDS != 0).to_numpy()
    model = quick(cv=FOLDS).fit(PANEL[train], LABELS)
    assert table["accuracy"][0] == model.score(PANEL[~train], LABELS)


def test_steps_and_names_are_given():
    loose, tight = (quick(tol=tol, adaptive=None).fit(PANEL, LABELS).n_iter_ for tol in (1e-2, 1e-12))
    assert 0 < loose < tight
    assert SplineSmoother().fit(panel_of(VISITS, PEOPLE)).get_feature_names_out().tolist() == PANEL.features


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "loky", "sequential"])
def test_every_backend_of_joblib_gives_the_same_fit(backend):
    X, y, *_ = simulate(40, 6, 2, 0, random_state=0)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = quick(n_jobs=None).fit(X, y).predict_proba(X)
    np.testing.assert_array_equal(found, quick().fit(X, y).predict_proba(X))


def test_a_warning_points_at_the_line_of_the_user():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        panel = panel_of(VISITS.assign(empty=np.nan, time=VISITS["time"].mask(VISITS.index == 3)))
        make_pipeline(quick(**FAST)).fit(panel, LABELS[1:]).predict(panel_of(VISITS.assign(time=99)))
    assert len(caught) >= 4
    assert {warning.filename for warning in caught} == {__file__, panel_of.__code__.co_filename}
