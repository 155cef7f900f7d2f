"""Changes to the data that must not change the model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyfsfc import SplineSmoother, load, simulate
from tests.cohorts import cohort, panel_of, probabilities, quick

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")

seeded = settings(max_examples=6, deadline=None, derandomize=True)
seeds = st.integers(0, 10_000)
recipes = st.sampled_from(
    [
        {},
        {"fit_intercept": False, "scoring": "accuracy", "adaptive": "refit"},
        {"smoother": "pace", "clip": 0.02, "count_readings": True},
    ]
)


def result(visits, people, labels, recipe):
    panel = panel_of(visits, people)
    model = quick(**recipe).fit(panel, labels)
    return sorted(model.selected_features_), probabilities(model, panel).to_numpy()


@seeded
@given(seeds, recipes)
def test_the_order_of_rows_subjects_and_features(seed, recipe):
    tables = cohort(seed)
    shuffled = [table.sample(frac=1, random_state=seed + place) for place, table in enumerate(tables)]
    shuffled[:2] = [table.sample(frac=1, axis=1, random_state=seed) for table in shuffled[:2]]
    (features, expected), (new_features, found) = result(*tables, recipe), result(*shuffled, recipe)
    assert new_features == features
    np.testing.assert_allclose(found, expected, atol=1e-12, rtol=0)


@settings(seeded, max_examples=12)
@given(
    seeds,
    recipes,
    st.sampled_from([(1e-9, 0), (1e9, 0), (1, 1e7), (-3, 40)]),
    st.sampled_from([(365.25, 0), (1e-6, 0), (86_400 * 365, 1.6e9)]),
)
def test_units_of_value_and_time(seed, recipe, value_unit, time_unit):
    visits, people, labels = cohort(seed)
    features, expected = result(visits, people, labels, recipe)
    visits = visits.assign(
        f1=np.polyval(value_unit, visits["f1"]), time=np.polyval(time_unit, visits["time"])
    )
    new_features, found = result(
        visits, people.assign(age=np.polyval(value_unit, people["age"])), labels, recipe
    )
    assert new_features == features
    np.testing.assert_allclose(found, expected, atol=1e-6, rtol=0)


@seeded
@given(seeds, recipes)
def test_swapping_the_classes(seed, recipe):
    visits, people, labels = cohort(seed)
    (features, expected), (new_features, found) = (
        result(visits, people, y, recipe) for y in (labels, 1 - labels)
    )
    assert new_features == features
    np.testing.assert_allclose(found, 1 - expected, atol=1e-7, rtol=0)


@seeded
@given(seeds, recipes, st.sampled_from([2, 3]))
def test_saving_and_loading(tmp_path_factory, seed, recipe, n_classes):
    visits, people, labels = cohort(seed)
    labels = labels * (1 + (people["site"] == "a") * (n_classes == 3))
    panel, path = panel_of(visits, people), tmp_path_factory.mktemp("model") / "model.fsfc"
    model = quick(**recipe).fit(panel, labels)
    model.save(path)
    loaded = load(path)
    np.testing.assert_array_equal(loaded.predict_proba(panel), model.predict_proba(panel))
    assert loaded.get_params() == model.get_params()
    for table in (
        lambda m: m.summary(),
        lambda m: m.coefficient_curves(),
        lambda m: m.path_,
        lambda m: m.cv_results_,
    ):
        pd.testing.assert_frame_equal(table(loaded), table(model))


def test_a_subjects_prediction_does_not_depend_on_who_else_is_scored():
    visits, people, labels = cohort()
    panel = panel_of(visits, people)
    model = quick().fit(panel, labels)
    np.testing.assert_allclose(
        model.predict_proba(panel[[7, 3]]), model.predict_proba(panel)[[7, 3]], atol=1e-12
    )


def test_an_array_and_the_panel_of_its_readings_agree():
    X, y, *_ = simulate(60, 4, 2, 0, random_state=0)
    X = np.where(np.random.default_rng(0).random((60, 4, 20)) < 0.2, np.nan, X[:, :, ::5])
    frame = pd.DataFrame(X.transpose(0, 2, 1).reshape(-1, 4), columns=["x0", "x1", "x2", "x3"])
    panel = panel_of(frame.assign(id=np.repeat(np.arange(100, 160), 20), time=np.tile(np.arange(20), 60)))
    from_panel = quick(smoother=SplineSmoother(grid=20)).fit(panel, y)
    np.testing.assert_allclose(quick().fit(X, y).predict_proba(X), from_panel.predict_proba(panel), atol=1e-8)
