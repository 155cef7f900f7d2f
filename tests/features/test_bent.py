"""Bent effects, against a simulation: the odds rise on both sides of pressure 120 and of age 50."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pyfsfc import FSFCClassifier, FSFCRegressor, Panel, load
from pyfsfc.estimators.estimator import model_of, scored_cohort
from pyfsfc.features.rescaling import Logarithm
from pyfsfc.model.value_curves import drawn_terms, is_bent, value_curve
from pyfsfc.report.words import sentences

QUICK = {"n_lambdas": 16, "random_state": 0, "n_jobs": 1}


def panel(people):
    visits = people.loc[people.index.repeat(4), ["pressure", "pulse", "noise"]]
    visits = visits + np.random.default_rng(0).normal(0, 0.01, visits.shape)
    visits = visits.assign(time=np.tile([0, 1, 3, 6], len(people))).reset_index()
    return Panel.from_frame(visits, subject="id", time="time", static=people[["age", "sex"]])


def cohort(n, seed):
    random = np.random.default_rng(seed)
    z = random.normal(size=(4, n))
    columns = {
        "pressure": 120 + 15 * z[0],
        "pulse": 70 * np.exp(0.5 * z[1]),
        "noise": z[2],
        "age": 50 + 10 * z[3],
    }
    people = pd.DataFrame(columns).assign(sex=random.integers(2, size=n)).rename_axis("id")
    return people, random.random(n) < expit(1.5 * np.abs(z[0]) + z[1] + 1.5 * np.abs(z[3]) - 3)


PEOPLE, Y = cohort(1200, 0)
X = panel(PEOPLE)


@pytest.fixture(scope="module")
def model():
    return FSFCClassifier.auto(**QUICK).fit(X, Y)


def said(model, X, y):
    found = sentences(model_of(model), scored_cohort(model, X, y))
    return {name.split()[0] for name, own in found.items() if any("Both low and high" in one for one in own)}


def test_it_predicts_what_a_straight_effect_cannot(model):
    people, y = cohort(1000, 1)
    assert model.score(panel(people), y) > FSFCClassifier(**QUICK).fit(X, Y).score(panel(people), y) + 0.03


def test_only_the_two_sided_effects_are_called_so(model, tmp_path):
    assert said(model, X, Y) == {"pressure", "age"}
    model.report(tmp_path / "page.html", X, Y)
    page = (tmp_path / "page.html").read_text()
    assert page.count("Both low and high values") == 2
    assert page.count('<div class="card">') == len(model.selected_features_)


def test_an_effect_that_levels_off_is_not_two_sided():
    n_false = 0
    for seed in range(5):
        people, random = cohort(2000, seed)[0], np.random.default_rng(seed + 10)
        people["age"] = np.where(people["age"] > 55, random.exponential(20, 2000), 0)
        y = 1.5 * (people["age"] > 0) + 2 * np.tanh((people["pressure"] - 125) / 4) + random.normal(size=2000)
        n_false += len(said(FSFCRegressor.auto(**QUICK).fit(panel(people), y), panel(people), y))
    assert n_false <= 1


def test_a_threshold_gets_a_row_for_each_end_and_a_slope_no_plot_of_values():
    people, random = cohort(800, 2)[0], np.random.default_rng(2)
    slopes, times = random.normal(size=(800, 1)), np.linspace(-1, 1, 5)
    X = np.stack(
        [people[["noise"]].to_numpy() + 0 * times, random.normal(size=(800, 1)) + slopes * times], axis=1
    )
    X, y = X + random.normal(0, 0.1, X.shape), 3 * (people["noise"] - 1).clip(lower=0) + slopes[:, 0]
    model = FSFCRegressor.auto(**QUICK).fit(X, y := y + random.normal(0, 0.5, 800))
    low, high = model.effects(X, y).query("feature == 'x0'")["estimate"]
    assert abs(low) < 0.6 < 2 < high
    assert "x1" in [term.encoder.name for term in drawn_terms(model_of(model))]


@pytest.mark.parametrize("name", ["pressure", "age"])
def test_the_curve_is_what_the_model_gives_a_subject_with_that_value(model, name):
    term = next(one for one in model_of(model).terms if is_bent(one) and one.encoder.feature == name)
    values, (curve,) = value_curve(model_of(model), term)
    people = PEOPLE.iloc[[0] * len(values)].assign(**{name: values}).reset_index(drop=True).rename_axis("id")
    added = model.explain(panel(people))[name].to_numpy()
    np.testing.assert_allclose(curve, added - added[len(values) // 2], atol=0.02)
    assert values[curve.argmin()] == pytest.approx(PEOPLE[name].mean(), abs=PEOPLE[name].std() / 2)
    assert term.encoder.name in [one.encoder.name for one in drawn_terms(model_of(model))]


def test_the_table_of_effects_has_both_ends_near_the_truth(model):
    rows = model.effects(X, Y).query("feature == 'age'")
    assert rows["trait"].tolist() == ["A low value", "A high value"]
    assert ((rows["lower"] < 1.5 * 2.3) & (rows["upper"] > 1.5 * 2.3) & (rows["lower"] > 0)).all()


def test_its_coefficients_are_what_it_adds_in_the_datas_units(tmp_path):
    fit = FSFCClassifier(**QUICK, views="bent", rescale="log", penalty_weights={"age": np.inf}).fit(X, Y)
    rows = fit.coefficient_curves().query("feature == 'pulse'")
    people = PEOPLE[: len(rows)].assign(pulse=rows["point"].to_numpy())
    fit.save(tmp_path / "model.fsfc")
    added = load(tmp_path / "model.fsfc").explain(panel(people))["pulse"]
    np.testing.assert_allclose(added, rows["coefficient"], atol=0.01)


def test_later_readings_count_for_more():
    X = np.random.default_rng(0).normal(size=(300, 1, 5))
    fit = FSFCRegressor(**QUICK, views="bent").fit(X, np.abs(X[:, 0] @ 2.0 ** np.arange(5)))
    assert fit.score(X, np.abs(X[:, 0] @ 2.0 ** np.arange(5))) > 0.9


def test_a_number_with_two_values_or_none_is_not_bent():
    visits = pd.DataFrame({"id": PEOPLE.index, "time": 0, "empty": np.nan}).join(PEOPLE[["age", "sex"]])
    X = Panel.from_frame(visits, subject="id", time="time", static=["age", "sex", "empty"])
    with pytest.warns(UserWarning, match="empty"):
        fit = FSFCClassifier.auto(**QUICK, penalty_weights={"sex": 0}).fit(X, Y)
    assert fit.summary().set_index("feature")["views"]["sex"] == "number"
    assert "limited to the range from 0 to 1" in fit.formula()


def test_the_logarithm_has_an_inverse():
    values, scale = np.array([-30, -0.2, 0, 0.1, 0.5, 7]), Logarithm(0.5)
    np.testing.assert_allclose(scale.inverse(scale(values)), values, atol=1e-12)


def test_a_kept_number_may_be_bent_where_another_recipe_has_nothing_to_select(tmp_path):
    X = Panel.from_frame(
        PEOPLE[["age"]].reset_index().assign(time=0), subject="id", time="time", static="age"
    )
    recipes = ["views=bent weight=1", "views=level weight=1"]
    FSFCClassifier(**QUICK, average=recipes, penalty_weights={"age": 0}).fit(X, Y).save(
        tmp_path / "model.fsfc"
    )
    assert load(tmp_path / "model.fsfc").summary()["views"].tolist() == ["bent number, number"]
