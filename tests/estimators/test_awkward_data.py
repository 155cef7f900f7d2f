"""Features, fits and new data that are not as they should be."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from pyfsfc import DataWarning, FSFCClassifier, FSFCError, Panel, SplineSmoother, load, simulate
from tests.cohorts import cohort, panel_of, probabilities, quick

VISITS, PEOPLE, LABELS = cohort(n=150)
PANEL = panel_of(VISITS, PEOPLE)


@pytest.fixture(scope="module")
def model():
    fitted = quick(penalty_weights={"site": 0, "f2": np.inf}).fit(PANEL, LABELS)
    assert {"f1", "age", "site"} <= set(fitted.selected_features_)
    return fitted


@pytest.mark.parametrize("smoother", [None, "pace"])
def test_useless_features_are_named_in_one_warning_and_change_nothing(smoother):
    is_first, is_second = VISITS["id"] == "s0", VISITS["id"] == "s1"
    visits = VISITS.assign(
        constant=1e9 + 0.1,
        missing=np.nan,
        one_varies=VISITS["f1"].where(is_first, 0.3).mask(is_second),
        one_has_it=VISITS["f1"].where(is_first),
    )
    people = PEOPLE.assign(
        same="x", unknown=np.nan, odd=["a"] + ["b"] * 149, rare=[1.0, np.nan] + [0.0] * 148
    )
    with pytest.warns(DataWarning, match="Left out 8 features") as caught:
        found = quick(smoother=smoother).fit(panel_of(visits, people), LABELS)
    assert len(caught) == 1
    for name in [*visits.columns[-4:], *people.columns[-4:]]:
        assert repr(name) in str(caught[0].message)
    expected = quick(smoother=smoother).fit(PANEL, LABELS)
    np.testing.assert_array_equal(found.predict_proba(PANEL), expected.predict_proba(PANEL))


def test_useless_features_of_an_array_are_named():
    X, y, *_ = simulate(60, 6, 0, 0, random_state=0)
    X[:, 1], X[:, 2], X[1:, 3], X[:, 4] = 7.1, np.nan, 0, X[0, 4]
    with pytest.warns(DataWarning, match="'x1', 'x2', 'x3', 'x4'"):
        quick().fit(X, y)
    with pytest.raises(FSFCError, match="nothing to learn from"):
        quick().fit(X[:, 1:5], y)


def test_everyone_starting_at_zero_does_not_magnify_noise():
    X, y, X_test, y_test, _ = simulate(100, 3, 3, 300, random_state=0)
    ramp = np.minimum(np.arange(100) / 10, 1) ** 8
    fitted = quick(lambda_min_ratio=1e-4).fit(X * ramp, y)
    assert fitted.score(X_test * ramp + 1e-3, y_test) > 0.9


def test_separable_classes_give_finite_coefficients_on_a_longer_path():
    X = simulate(60, 3, 0, 0, random_state=0).X
    y = np.arange(60) % 2
    X[:, 1] += 20 * y[:, None]
    with pytest.warns(DataWarning, match="best λ is the last of the path, even though it was extended"):
        FSFCClassifier(lambda_min_ratio=0.9, adaptive=None, n_lambdas=3, random_state=0).fit(X, y)
    assert len(FSFCClassifier(adaptive=None, random_state=0).fit(X, y).cv_results_) > 100
    fitted = FSFCClassifier(random_state=0).fit(X, y)
    assert fitted.converged_
    assert fitted.score(X, y) == 1
    assert np.abs(fitted.decision_function(X)).max() < 30
    with pytest.raises(FSFCError, match="'x1' is always kept, but"):
        quick(penalty_weights={"x1": 0}).fit(X, y)


def test_unrelated_labels_mostly_give_an_empty_model_that_predicts_the_base_rate():
    empty = 0
    for seed in range(10):
        X, y = simulate(100, 20, 0, 0, random_state=seed).X, np.arange(100) < 30
        fitted = quick().fit(X, y)
        if not fitted.selected_features_:
            empty += 1
            np.testing.assert_allclose(fitted.predict_proba(X), [[0.7, 0.3]] * 100, atol=1e-6)
    assert empty >= 5


@pytest.mark.filterwarnings("ignore:The best λ is the last")
@pytest.mark.parametrize("is_static", [False, True])
def test_an_outcome_left_among_the_features_is_pointed_out(is_static):
    visits = VISITS if is_static else VISITS.assign(died=VISITS["id"].map(LABELS))
    people = PEOPLE.assign(died=LABELS.map({0: "no", 1: "yes"})) if is_static else PEOPLE
    with pytest.warns(DataWarning, match="'died' alone gives the outcome"):
        assert quick().fit(panel_of(visits, people), LABELS).findings_[0].features == ("died",)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_kept_level_of_one_class_is_refused_by_name(n_classes):
    labels = LABELS * (1 + (np.arange(150) % 2) * (n_classes == 3))
    people = PEOPLE.assign(site=PEOPLE["site"].mask(PEOPLE.index.isin(LABELS.index[LABELS == 0][:3]), "d"))
    with pytest.raises(FSFCError, match=r"^'site' is always kept, but"):
        quick(penalty_weights={"Site": 0, "age": 0}).fit(panel_of(VISITS, people), labels)
    assert quick(penalty_weights={"site": 0, "age": 0, "f1": 0}).fit(PANEL, labels).converged_


def test_a_mistyped_time_is_pointed_out():
    with pytest.warns(DataWarning, match="'f1', 'f10', 'f2', 'f3' lie in under a tenth"):
        quick().fit(panel_of(VISITS.assign(time=VISITS["time"].mask(VISITS.index == 9, 2020))), LABELS)


def test_new_data_is_held_to_the_options_of_the_training_data():
    coded = VISITS.assign(f1=VISITS["f1"].mask(VISITS.index % 9 == 0, -99))
    fitted = quick().fit(panel_of(coded, missing=[-99], from_first_visit=True), LABELS)
    with pytest.raises(FSFCError, match="'f1' holds '-99', which meant a missing value in training"):
        fitted.predict(panel_of(coded, from_first_visit=True))
    with pytest.warns(DataWarning, match="read with `from_first_visit=True"):
        fitted.predict(panel_of(VISITS))


@pytest.mark.filterwarnings("ignore:.*('never'|last of the path)")
def test_smoothed_curves_give_the_fit_of_their_panel(tmp_path):
    first = VISITS.drop_duplicates("id")
    baseline = pd.DataFrame(
        {"id": first["id"], "time": 0.0, "once": PEOPLE["age"].to_numpy(), "never": np.nan}
    )
    visits = pd.concat([VISITS, baseline])
    curves = SplineSmoother().fit_transform(panel_of(visits[::-1], PEOPLE[["site"]]))
    with pytest.warns(DataWarning, match="lack the static variables 'site'"):
        quick().fit(curves, LABELS).save(tmp_path / "model")
    direct = quick().fit(panel_of(visits), LABELS)
    assert "once" in direct.selected_features_
    found = pd.Series(load(tmp_path / "model").predict_proba(curves)[:, 1], curves.subjects).sort_index()
    np.testing.assert_allclose(found, probabilities(direct, panel_of(visits)), atol=1e-6)


def test_static_variables_alone_are_enough_and_booleans_may_come_as_numbers():
    people = PEOPLE.assign(ill=PEOPLE["age"] > 60).drop(columns="age").reset_index(names="id")
    panel = Panel.from_frame(people, subject="id", static=["ill", "site"])
    fitted = quick().fit(panel, LABELS)
    assert fitted.selected_features_[0] == "ill"
    numbered = Panel.from_frame(people.astype({"ill": int}), subject="id", static=["ill", "site"])
    np.testing.assert_array_equal(fitted.predict_proba(numbered), fitted.predict_proba(panel))


def test_the_iteration_limit_gives_one_warning_and_a_flag():
    with pytest.warns(ConvergenceWarning, match="Raise `max_iter=`") as caught:
        assert not quick(max_iter=1, tol=1e-12).fit(PANEL, LABELS).converged_
    assert [warning.category for warning in caught].count(ConvergenceWarning) == 1


def test_an_infinity_in_an_array_is_refused_with_its_place():
    X, y, *_ = simulate(30, 4, 4, 0, random_state=0)
    fitted = quick(penalty_weights={"x2": 0}, n_components=1).fit(X, y)
    X[17, 2, 5] = -np.inf
    for call in (lambda: quick().fit(X, y), lambda: fitted.predict(X)):
        with pytest.raises(FSFCError, match="-inf in row 17, feature 'x2', column 5"):
            call()


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.zeros((4, 5)), r"X\[:, None, :\]"),
        (VISITS, "Panel.from_frame"),
        (np.full((4, 2, 3), "a"), "real numbers"),
        ([[[1, 2], [3]], [[1]]], "holds numbers"),
        (np.zeros((4, 0, 3)), "positive length"),
        (np.broadcast_to(0.0, (4, 1, 20_000)), "limit is 10,000"),
    ],
)
def test_what_is_not_a_panel_or_curves_is_refused(X, message):
    with pytest.raises(FSFCError, match=message):
        quick().fit(X, [0, 0, 1, 1])


def test_new_data_needs_the_selected_features_and_no_others(model):
    with pytest.raises(FSFCError, match="lacks 'f1', 'age'"):
        model.predict(panel_of(VISITS.drop(columns="f1"), PEOPLE.drop(columns="age")))
    other = panel_of(VISITS.drop(columns="f2").assign(extra=1.0).rename(columns={"f1": "F1"})[::-1], PEOPLE)
    pd.testing.assert_series_equal(probabilities(model, other), probabilities(model, PANEL))


def test_an_unseen_category_counts_as_missing(model):
    with pytest.warns(DataWarning, match=r"'site' has categories not seen in training \('z'\)"):
        unseen = model.predict_proba(panel_of(VISITS, PEOPLE.replace({"site": {"a": "z"}})))
    missing = model.predict_proba(
        panel_of(VISITS, PEOPLE.assign(site=PEOPLE["site"].mask(PEOPLE["site"] == "a")))
    )
    np.testing.assert_array_equal(unseen, missing)


def test_a_category_written_as_numbers_is_matched_by_its_text():
    people = PEOPLE.assign(site=PEOPLE["site"].map({"a": 1, "b": 2, "c": 10}))
    panel = panel_of(VISITS, people, categorical=["site"])
    fitted = quick(penalty_weights={"site": 0}).fit(panel, LABELS)
    np.testing.assert_array_equal(fitted.predict_proba(panel_of(VISITS, people)), fitted.predict_proba(panel))


def test_readings_outside_the_training_times_warn_only_where_none_is_inside(model):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model.predict(panel_of(VISITS.assign(time=VISITS["time"] * 1.1), PEOPLE))
    late = VISITS.assign(time=VISITS["time"] + 50 * (VISITS["id"] == "s4"))
    with pytest.warns(DataWarning, match=r"1 subject \('s4'\).*outside the training times"):
        assert np.isfinite(model.predict_proba(panel_of(late, PEOPLE))).all()


@pytest.mark.filterwarnings("ignore:The static variables are missing")
def test_a_new_subject_without_values_gets_the_average_prediction(model):
    with pytest.warns(DataWarning, match=r"No selected feature has a value for 1 subject \('new'\)"):
        found = model.decision_function(
            panel_of(pd.concat([VISITS, pd.DataFrame({"id": ["new"], "time": 1})]), PEOPLE)
        )
    assert found[-1] == pytest.approx(model.intercept_)


def test_new_data_of_another_form_is_refused(model):
    dated = VISITS.assign(time=pd.to_datetime(VISITS["time"], unit="D"))
    cases = {
        "were numbers, but the new times are dates": panel_of(dated, PEOPLE),
        "new data is an array": np.zeros((3, 6, 10)),
        "'age' was a static variable": panel_of(VISITS.assign(age=50), PEOPLE[["site"]]),
        "'age' was a number in training": panel_of(VISITS, PEOPLE.assign(age="old")),
    }
    for message, new in cases.items():
        with pytest.raises(FSFCError, match=message):
            model.predict(new)


def test_named_curves_are_held_to_their_times_and_a_plain_array_goes_by_position():
    curves = SplineSmoother(grid=20).fit_transform(panel_of(VISITS))
    fitted = quick().fit(curves, LABELS[::-1])
    assert fitted.selected_features_[:2] == ["f1", "f10"]
    np.testing.assert_array_equal(fitted.predict_proba(curves.values), fitted.predict_proba(curves))
    with pytest.raises(FSFCError, match="The times of 'f1' were"):
        fitted.predict(SplineSmoother(grid=np.arange(20)).fit_transform(PANEL))


def test_features_that_say_exactly_nothing_give_an_empty_model_without_a_warning():
    X = np.repeat(simulate(20, 3, 0, 0, random_state=0).X, 3, axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fitted = quick().fit(X, [0, 0, 1] * 20, groups=np.arange(60) // 3)
    assert (fitted.selected_features_, fitted.converged_) == ([], True)


def test_gaps_that_only_new_arrays_have_are_bridged():
    X, y, X_test, *_ = simulate(80, 3, 2, 20, random_state=0)
    fitted, gapped = quick(lambda_min_ratio=1e-4).fit(X, y), X_test.copy()
    gapped[:, :, 3:-1:3] = np.nan
    np.testing.assert_allclose(fitted.predict_proba(gapped), fitted.predict_proba(X_test), atol=1e-3)
    with pytest.raises(FSFCError, match=r"\(3, 100\), but the new array has \(3, 50\)"):
        fitted.predict(X_test[:, :, ::2])


@pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
def test_an_empty_column_may_stand_for_a_static_variable():
    table = VISITS.join(PEOPLE, on="id")
    model = quick(penalty_weights={"age": 0, "site": 0}).fit(panel_of(VISITS, PEOPLE), LABELS)
    table = table.assign(age=np.nan, site=None)
    expected = model.predict_proba(Panel.from_frame(table, subject="id", time="time", static=["age", "site"]))
    found = model.predict_proba(Panel.from_frame(table, subject="id", time="time"))
    np.testing.assert_allclose(found, expected)
