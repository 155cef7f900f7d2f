import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from pyfsfc import FSFCClassifier, FSFCError, SplineSmoother, simulate
from tests.cohorts import cohort, panel_of, quick

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")

VISITS, PEOPLE, LABELS = cohort(n=150)
PANEL = panel_of(VISITS, PEOPLE)
SIMULATED = simulate(120, 15, 2, 400, random_state=1)
DATA = {"panel": (PANEL, LABELS), "array": SIMULATED[:2]}


def test_planted_features_are_found_in_a_panel():
    model = FSFCClassifier(random_state=0).fit(PANEL, LABELS)
    assert model.selected_features_ == ["f1", "f10", "age"]
    assert model.feature_names_in_[model.get_support()].tolist() == model.selected_features_
    visits, people, labels = cohort(seed=1, n=400)
    assert model.score(panel_of(visits, people), labels[::-1]) > 0.8


@pytest.mark.parametrize("make", [FSFCClassifier, FSFCClassifier.paper])
def test_planted_features_are_found_in_an_array(make):
    model = make(random_state=0).fit(SIMULATED.X, SIMULATED.y)
    assert set(model.summary()["feature"][:2]) == {f"x{feature}" for feature in SIMULATED.support}
    assert len(model.selected_features_) <= 3
    assert model.score(SIMULATED.X_test, SIMULATED.y_test) > 0.9


@pytest.mark.filterwarnings("ignore:Smoothed curves lack")
@pytest.mark.parametrize("kind", DATA)
def test_scikit_learn_can_clone_pickle_split_and_chain_it(kind):
    X, y = DATA[kind]
    model = quick(smoother=SplineSmoother(grid=20))
    with pytest.raises(NotFittedError):
        model.predict(X)
    expected = model.fit(X, y).predict_proba(X)
    np.testing.assert_array_equal(clone(model).fit(X, y).predict_proba(X), expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba(X), expected)
    assert cross_val_score(quick(), X, y, cv=3, scoring="roc_auc", error_score="raise").min() > 0.8
    search = GridSearchCV(model, {"smoother__penalty": [1.0, 1e3]}, cv=2, error_score="raise").fit(X, y)
    assert search.best_score_ > 0.75
    for steps in ((quick(), LogisticRegression()), (SplineSmoother(grid=20), quick())):
        assert make_pipeline(*steps).fit(X, y).score(X, y) > 0.75


def test_transform_names_its_columns():
    model = quick(n_components=2).set_output(transform="pandas").fit(SIMULATED.X, SIMULATED.y)
    expected = [f"{name}_{number}" for name in model.selected_features_ for number in (1, 2)]
    assert model.transform(SIMULATED.X).columns.tolist() == expected


def test_coefficient_curves_rebuild_the_predictions_in_the_users_units():
    model = quick(penalty_weights={"site": 0}).fit(PANEL, LABELS)
    curves, total = SplineSmoother().fit_transform(PANEL), model.intercept_
    sizes = model.summary().set_index("feature")["effect_size"]
    for name, part in model.coefficient_curves().groupby("feature"):
        if name == "age":
            added = part["coefficient"].item() * (PEOPLE["age"] - PEOPLE["age"].mean()).to_numpy()
        elif name == "site":
            added = PEOPLE["site"].map(part.set_index("level")["coefficient"]).to_numpy()
        else:
            values = curves.values[:, curves.features.index(name)]
            added = np.trapezoid(
                (values - values.mean(axis=0)) * part["coefficient"].to_numpy(), part["time"].to_numpy()
            )
        assert sizes[name] == pytest.approx(added.std())
        total = total + added
    assert {"f1", "age", "site"} <= set(sizes.index)
    np.testing.assert_allclose(total, model.decision_function(PANEL), atol=1e-9)
    np.testing.assert_allclose(expit(total), model.predict_proba(PANEL)[:, 1], atol=1e-9)


def test_the_positive_class_turns_the_effects_but_not_the_predictions():
    usual, turned = (quick(positive_class=label).fit(PANEL, LABELS) for label in (None, "0"))
    assert (usual.positive_class_, turned.positive_class_) == (1, 0)
    np.testing.assert_allclose(
        turned.coefficient_curves()["coefficient"], -usual.coefficient_curves()["coefficient"]
    )
    np.testing.assert_array_equal(turned.predict_proba(PANEL), usual.predict_proba(PANEL))


def test_class_weights_are_sample_weights_and_zero_weight_is_absence():
    by_class = quick(class_weight={1: 3}).fit(PANEL, LABELS)
    by_subject = quick().fit(PANEL, LABELS, sample_weight=(1 + 2 * LABELS)[::-1])
    np.testing.assert_array_equal(by_class.predict_proba(PANEL), by_subject.predict_proba(PANEL))
    without = quick().fit(PANEL[20:], LABELS)
    weightless = quick().fit(PANEL, LABELS, sample_weight=np.arange(150) >= 20)
    np.testing.assert_array_equal(without.predict_proba(PANEL[20:]), weightless.predict_proba(PANEL[20:]))


@pytest.mark.parametrize(("class_weight", "expected"), [(None, LABELS.mean()), ("balanced", 0.5)])
def test_a_model_without_features_predicts_the_weighted_base_rate(class_weight, expected):
    model = quick(penalty_weights=[np.inf] * 6, class_weight=class_weight).fit(PANEL, LABELS)
    assert model.intercept_ == pytest.approx(logit(expected), abs=1e-6)
    assert model.summary().empty
    assert model.coefficient_curves().empty
    assert model.transform(PANEL).shape == (150, 0)


def test_rounding_does_not_decide_a_close_call():
    X = np.repeat(simulate(40, 30, 0, 0, random_state=0).X, 4, axis=0)
    y, groups = np.repeat(np.arange(40) % 2, 4), np.repeat(np.arange(40), 4)
    models = {unit: quick().fit(unit * X, y, groups=groups) for unit in (1, 3, 7, 11)}
    assert np.diff(np.sort(models[1].cv_results_.loc[lambda table: table["round"] == 0]["score"]))[0] < 2e-4
    for unit, model in models.items():
        np.testing.assert_allclose(model.predict_proba(unit * X), models[1].predict_proba(X), atol=1e-6)


def test_groups_keep_copies_of_a_subject_from_flattering_noise():
    X = np.repeat(simulate(40, 30, 0, 0, random_state=0).X, 4, axis=0)
    y, groups = np.repeat(np.arange(40) % 2, 4), np.repeat(np.arange(40), 4)
    leaky, honest = (
        quick(adaptive=None).fit(X, y, groups=given).cv_results_["score"].min() for given in (None, groups)
    )
    assert leaky < 0.3 < 1.1 < honest


def test_a_share_of_variance_gives_groups_of_different_sizes():
    X = SIMULATED.X.copy()
    X[:, SIMULATED.support[0]] = X[:, SIMULATED.support[0]].mean(axis=1, keepdims=True)
    model = quick(n_components=0.99, penalty_weights={f"x{feature}": 0.1 for feature in SIMULATED.support})
    sizes = model.fit(X, SIMULATED.y).summary().set_index("feature")["components"]
    assert sizes[f"x{SIMULATED.support[0]}"] == 1 < sizes[f"x{SIMULATED.support[1]}"]


def test_several_classes_share_one_selection():
    X = simulate(900, 25, 0, 0, random_state=0).X
    logits = 4 * np.c_[X[:, 3].mean(axis=1), X[:, 7, 80] - X[:, 7, 20], X[:, 11, 50], np.zeros(900)]
    y = np.array(list("abcd"))[(logits + np.random.default_rng(0).gumbel(size=(900, 4))).argmax(axis=1)]
    model = FSFCClassifier(random_state=0).fit(X[:300], y[:300])
    assert model.selected_features_ == ["x3", "x7", "x11"]
    assert model.score(X[300:], y[300:]) > 0.7
    np.testing.assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    np.testing.assert_allclose(
        model.coefficient_curves().groupby(["feature", "time"])["coefficient"].sum(), 0, atol=1e-12
    )


def test_clipping_uses_the_training_quantiles():
    model = quick(clip=0.05).fit(PANEL, LABELS)
    at_quantile = (
        VISITS.assign(f1=VISITS["f1"].quantile(0.95)),
        PEOPLE.assign(age=PEOPLE["age"].quantile(0.05)),
    )
    wild = VISITS.assign(f1=1e6), PEOPLE.assign(age=-5)
    np.testing.assert_allclose(
        model.predict_proba(panel_of(*wild)), model.predict_proba(panel_of(*at_quantile))
    )
    assert {"f1", "age"} <= set(model.selected_features_)


def test_the_number_of_readings_can_predict():
    is_skipped = VISITS["id"].map(LABELS).eq(0) & (VISITS.groupby("id").cumcount() >= 4)
    panel = panel_of(VISITS[["id", "time"]].assign(f2=VISITS["f2"].mask(is_skipped)))
    model = quick(count_readings=True).fit(panel, LABELS)
    assert model.summary().iloc[0][["feature", "kind"]].tolist() == ["f2 (readings)", "count"]
    assert model.get_support().tolist() == [True]
    assert model.score(panel, LABELS) > 0.8
    assert not model.set_params(penalty_weights={"f2": np.inf}).fit(panel, LABELS).selected_features_


def test_dates_come_back_as_dates():
    dated = VISITS.assign(
        time=pd.Timestamp("2020-01-01") + pd.to_timedelta((VISITS["time"] * 100).round(), "D")
    )
    times = quick().fit(panel_of(dated, PEOPLE), LABELS).coefficient_curves()["time"]
    assert (times.min(), times.max()) == (dated["time"].min(), dated["time"].max())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_components": 0}, "n_components"),
        ({"n_components": 1.5}, "n_components"),
        ({"smoother": "spline"}, "smoother"),
        ({"cv": 1}, "number of folds"),
        ({"scoring": "r2"}, "'deviance', 'accuracy', 'auc'"),
        ({"clip": 0.5}, "clip"),
        ({"n_jobs": 0}, "jobs"),
        ({"random_state": -1}, "seed"),
        ({"fit_intercept": "no"}, "True or False"),
        ({"positive_class": 2}, "2 is not among the labels"),
        ({"class_weight": {"ill": 2}}, "'ill' is not among the labels"),
        ({"penalty_weights": {"agee": 0}}, "Did you mean 'age'"),
        ({"penalty_weights": {"age": -1}}, "zero or more"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(FSFCError, match=message):
        quick(**settings).fit(PANEL, LABELS)
