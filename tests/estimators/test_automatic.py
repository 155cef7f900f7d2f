import html
import pickle
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import ShuffleSplit

from pyfsfc import (
    DataWarning,
    FSFCClassifier,
    FSFCError,
    FSFCRegressor,
    FSFCSurvival,
    compare,
    load,
    simulate,
    stability_selection,
)
from pyfsfc.cli import main
from pyfsfc.features.data_shape import DataShape
from pyfsfc.features.score_test import shows_more_than_level
from pyfsfc.io.validation import as_data
from pyfsfc.report.verdict import verdict
from tests.cohorts import cohort, panel_of
from tests.features.signals import planted
from tests.risks import cohorts as risks

pytestmark = pytest.mark.filterwarnings("ignore:The best λ is the last")
QUICK = {"n_lambdas": 16, "random_state": 0, "n_jobs": 1}


def auto(**settings):
    return FSFCClassifier.auto(**QUICK | settings)


def skewed_cohort():
    visits, people, labels = cohort(n=150)
    return visits.assign(f1=np.exp(3 * visits["f1"]), f10=np.exp(3 * visits["f10"])), people, labels


@pytest.mark.parametrize(
    ("trait", "fitting"),
    [
        ("rhythm", {"spectrum"}),
        ("spread", {"distribution", "variability"}),
        ("peak", {"patterns", "distribution"}),
        ("level", {"level", "distribution"}),
    ],
)
def test_it_names_the_feature_and_a_fitting_view(trait, fitting):
    model = auto().fit(*planted(trait))
    first = model.summary().iloc[0]
    assert first["feature"] == "x1"
    assert first["views"].split(", ")[0] in fitting
    assert model.score(*planted(trait, seed=1)) > 0.85


def test_the_recipe_repeats_the_fit_and_survives_the_file(tmp_path):
    visits, people, labels = skewed_cohort()
    model = auto().fit(panel := panel_of(visits, people), labels)
    assert model.recipe_["rescale"] == "rank"
    repeated = FSFCClassifier(**QUICK, **model.recipe_).fit(panel, labels)
    np.testing.assert_array_equal(repeated.predict_proba(panel), model.predict_proba(panel))
    model.save(tmp_path / "model.fsfc")
    for restored in (load(tmp_path / "model.fsfc"), pickle.loads(pickle.dumps(model))):
        assert restored.recipe_ == model.recipe_
        assert restored.get_params() == auto().get_params()


def weights_of(model):
    pairs = (re.match(r"views=(\S+ \S+) .*weight=(.*)", text).groups() for text in model.recipe_["average"])
    return {recipe: float(weight) for recipe, weight in pairs}


def test_the_model_is_the_weighted_mean_of_its_recipes():
    visits, people, labels = skewed_cohort()
    panel, recipes = panel_of(visits, people), ["views=level", "views=last+bent ridge_ratio=3 adaptive=none"]

    def decisions(average):
        model = FSFCClassifier(**QUICK, rescale="rank", average=average).fit(panel, labels)
        np.testing.assert_allclose(model.explain(panel).sum(axis=1), model.decision_function(panel))
        assert model.summary()["feature"].is_unique
        return model.decision_function(panel)

    both = decisions([f"{recipes[0]} weight=1", f"{recipes[1]} weight=3"])
    np.testing.assert_allclose(both, 0.25 * decisions(recipes[0]) + 0.75 * decisions(recipes[1]), atol=1e-6)


def test_weights_are_near_equal_without_a_signal_and_follow_a_strong_one():
    model = auto(max_features=None).fit(*planted(None, n=60))
    assert max(weights_of(model).values()) < 2 / len(weights_of(model))
    for again in (clone(model), model):
        weights = weights_of(again.fit(*planted("rhythm")))
        assert sum(weight for recipe, weight in weights.items() if re.search("spec|patt", recipe)) > 0.5


def test_given_arguments_stay():
    model = auto(views="variability", ridge_ratio=1, n_components=0.9).fit(*planted("rhythm"))
    assert set(model.recipe_) == {"rescale", "adaptive", "max_features", "average"}
    assert set(weights_of(model)) == {"variability ridge_ratio=1"}
    assert set(model.summary()["views"]) == {"variability"}
    assert FSFCClassifier(**QUICK, n_components="auto").fit(*planted("rhythm")).recipe_ == {
        "n_components": 20
    }


def test_a_recipe_of_the_last_release_still_runs():
    recipe = {"rescale": "log", "views": ("level", "extremes"), "n_components": 5, "ridge_ratio": 3.0}
    visits, people, labels = skewed_cohort()
    model = FSFCClassifier(**QUICK, **recipe, adaptive=None).fit(panel := panel_of(visits, people), labels)
    assert not model.recipe_
    assert model.score(panel, labels) > 0.7


@pytest.mark.parametrize(
    ("average", "cause"),
    [
        ("level", "text such as"),
        ("views=levle", "Each of the views"),
        ("ridge_ratio=much", "positive number"),
        ("views=level weight=0", "positive weight"),
        (["views=level weight=1", "views=last"], "every recipe"),
    ],
)
def test_a_bad_recipe_is_refused(average, cause):
    with pytest.raises(FSFCError, match=cause):
        FSFCClassifier(average=average).fit(*planted("level"))


def test_it_selects_as_the_default_does_on_the_simulation():
    X, y = simulate(150, 120, 2, 0, random_state=0)[:2]
    chosen, default = auto().fit(X, y), FSFCClassifier(**QUICK).fit(X, y)
    assert chosen.selected_features_ == default.selected_features_


def test_many_weak_related_features_keep_a_long_list_and_a_few_strong_ones_a_short_one():
    random, y = np.random.default_rng(0), np.arange(200) % 2
    X = random.normal(size=(200, 150, 1)) + random.normal(0, 0.1, (200, 150, 4))
    assert len(auto().fit(X + 0.3 * y[:, None, None], y).selected_features_) > 25
    X[:, :3] += 1.5 * y[:, None, None]
    assert {"x0", "x1", "x2"} <= set(selected := auto().fit(X, y).selected_features_)
    assert len(selected) <= 25


def test_it_uses_whether_a_lab_was_measured():
    visits, _, labels = cohort(n=200)
    is_tested = (np.random.default_rng(0).random(len(labels)) < 0.2 + 0.6 * labels)[visits["id"]].to_numpy()
    panel = panel_of(visits[["id", "time", "f2", "f3"]].assign(f3=visits["f3"].where(is_tested)))
    first = auto().fit(panel, labels).summary().iloc[0]
    assert first["feature"] == "f3"
    assert "measured" in first["views"]


def test_it_does_not_count_readings_that_end_with_the_outcome():
    visits, _, labels = cohort(n=150)
    visits = visits[(visits["time"] < 4) | (visits["id"].map(labels) == 0)]
    panel = panel_of(visits[["id", "time", "f2", "f3"]])
    model = auto(silence="all").fit(panel, labels.loc[panel.subjects])
    assert not re.search("count|measured", str(model.recipe_))


def test_it_does_not_use_a_lab_that_only_one_class_has():
    visits, _, labels = cohort(n=150)
    panel = panel_of(visits.assign(f3=visits["f3"].where(visits["id"].map(labels) == 1)))
    assert auto(silence="all").fit(panel, labels).score(panel, labels) < 0.97


@pytest.mark.parametrize("kind", [FSFCClassifier, FSFCRegressor])
def test_the_unit_of_the_weights_plays_no_part(kind):
    visits, people, labels = skewed_cohort()
    weights = np.random.default_rng(0).uniform(1, 3, len(labels))
    first, second = (
        kind.auto(**QUICK).fit(panel_of(visits, people), labels + 0.0, sample_weight=unit * weights)
        for unit in (1e-3, 1e3)
    )
    assert first.recipe_ == second.recipe_


def test_one_split_makes_nothing_clear():
    assert len(weights_of(auto(cv=ShuffleSplit(1, random_state=0)).fit(*planted(None, n=60)))) > 3


@pytest.mark.parametrize(
    "given",
    [{"views": ("level", "count")}, {"average": ["ridge_ratio=3 weight=0.6", "views=bent weight=0.4"]}],
)
def test_the_recipe_repeats_a_fit_with_settings_of_the_users(given):
    visits, people, labels = skewed_cohort()
    is_noted = np.random.default_rng(0).random(len(visits)) < 0.3 + 0.5 * visits["id"].map(labels)
    panel = panel_of(visits.assign(dose=np.where(is_noted, 5.0, np.nan)), people)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        model = auto(**given).fit(panel, labels)
        repeated = FSFCClassifier(**QUICK | given | model.recipe_).fit(panel, labels)
        np.testing.assert_array_equal(repeated.predict_proba(panel), model.predict_proba(panel))
    assert ("dose" in model.selected_features_) == ("views" in given)


@pytest.mark.parametrize("trait", ["rhythm", "spread", "peak", None])
def test_a_glance_at_many_signals_sees_only_what_is_there(trait):
    X, y = planted(trait, n_features=120)
    data = as_data(X)
    assert shows_more_than_level(data, data.features, y[None] - 0.5) == (trait is not None)


def test_the_shape_of_the_data():
    assert DataShape.of(as_data(planted("level")[0]))[1:] == (True, False, False)
    assert DataShape.of(as_data(panel_of(skewed_cohort()[0])))[1:3] == (False, True)


def test_competing_causes_and_stability_take_an_average():
    visits, people = risks.cohort(0, 300)
    X, y = risks.panel(visits, people), risks.outcome(people)
    options = QUICK | {"landmark": [1, 3], "horizon": 5, "event": "death"}
    model = FSFCSurvival.auto(**options).fit(X, y)
    assert model.for_cause("transplant").summary()["feature"][0] == "b"
    repeated = FSFCSurvival(**options, **model.recipe_).fit(X, y)
    np.testing.assert_array_equal(repeated.predict_risk(X, at=2), model.predict_risk(X, at=2))
    stable = stability_selection(*planted("rhythm"), estimator=auto(), n_pairs=10)
    assert stable.selected_features == ["x1"]
    bands = stable.bands
    assert bands["coefficient"].between(bands["lower"], bands["upper"]).mean() > 0.7


def test_the_ridge_beside_an_average_plays_no_part_in_which_effects_change():
    visits, people = risks.cohort(3, 600, fading=True)
    X, y = risks.panel(visits, people), risks.outcome(people)
    first, second = (
        risks.survival(average="ridge_ratio=3", ridge_ratio=ridge, horizon=2).fit(X, y)
        for ridge in (0.08, 1e6)
    )
    np.testing.assert_array_equal(first.predict(X), second.predict(X))


def test_the_verdict_suggests_it_where_the_level_loses_to_the_last_values():
    X = np.random.default_rng(0).normal(size=(150, 2, 30))
    y = X[:, 0, -1] > 0
    for model, is_suggested in ((FSFCClassifier(**QUICK), True), (auto(), False)):
        scores = compare(X, y, "fsfc", estimator=model, cv=2, n_jobs=1)
        assert ("--preset auto" in verdict(scores)) == is_suggested


def test_an_array_on_disk_gives_the_same(tmp_path):
    zarr = pytest.importorskip("zarr")
    X, y = planted("peak", n=60, length=40)
    stored = zarr.open(tmp_path / "X.zarr", mode="w", shape=X.shape, chunks=(60, 1, 40), dtype="f8")
    stored[:] = X
    np.testing.assert_allclose(auto().fit(stored, y).predict_proba(stored), auto().fit(X, y).predict_proba(X))


def test_the_flags_that_it_prints_repeat_the_fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    visits, _, labels = skewed_cohort()
    visits.assign(y=visits["id"].map(labels)).to_csv("visits.csv", index=False)
    command = shlex.split("fit visits.csv --subject id --time time --target y --no-evaluate --jobs 1")
    assert main([*command, "--preset", "auto", "--out", "chosen"]) == 0
    flags = re.search(r"^Chose (.*)$", capsys.readouterr().out, re.MULTILINE)[1]
    assert flags in html.unescape((tmp_path / "chosen" / "report.html").read_text())
    assert main([*command, *shlex.split(flags), "--out", "given"]) == 0
    pd.testing.assert_frame_equal(*(pd.read_csv(f"{out}/coefficients.csv") for out in ("chosen", "given")))
