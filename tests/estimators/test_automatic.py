import html
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from pyfsfc.features.search_space import SearchSpace
from sklearn.base import clone

from pyfsfc import FSFCClassifier, load, simulate
from pyfsfc.cli import main
from pyfsfc.features.learning import encode
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.score_test import shows_more_than_level
from pyfsfc.io.validation import as_data
from pyfsfc.selection.trials import Trial, simplest
from tests.cohorts import cohort, panel_of
from tests.features.signals import EVERY_VIEW, planted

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
    assert model.recipe_["rescale"] in ("log", "rank")
    repeated = FSFCClassifier(**QUICK, **model.recipe_).fit(panel, labels)
    np.testing.assert_array_equal(repeated.predict_proba(panel), model.predict_proba(panel))
    model.save(tmp_path / "model.fsfc")
    for restored in (load(tmp_path / "model.fsfc"), pickle.loads(pickle.dumps(model))):
        assert restored.recipe_ == model.recipe_
        assert restored.get_params() == auto().get_params()


def test_every_fit_chooses_afresh():
    model = auto().fit(*planted("rhythm"))
    assert "spectrum" in model.recipe_["views"]
    for again in (clone(model), model):
        assert "spectrum" not in again.fit(*planted("level")).recipe_["views"]


def test_given_arguments_stay():
    model = auto(views="variability", ridge_ratio=1, n_components=0.9).fit(*planted("rhythm"))
    assert set(model.recipe_) == {"rescale", "adaptive"}
    assert set(model.summary()["views"]) == {"variability"}
    assert set(FSFCClassifier(**QUICK, views="auto").fit(*planted("rhythm")).recipe_) == {"views"}


def test_it_keeps_the_default_on_the_simulation():
    X, y = simulate(150, 120, 2, 0, random_state=0)[:2]
    chosen, default = auto().fit(X, y), FSFCClassifier(**QUICK).fit(X, y)
    assert chosen.recipe_ == {name: getattr(default, name) for name in chosen.recipe_}


def test_many_weak_related_features_get_a_ridge():
    random, y = np.random.default_rng(0), np.arange(60) % 2
    X = random.normal(size=(60, 150, 1)) + 0.4 * y[:, None, None] + random.normal(0, 0.1, (60, 150, 4))
    assert auto().fit(X, y).recipe_["ridge_ratio"] > 1


def test_it_does_not_count_readings_that_end_with_the_outcome():
    visits, _, labels = cohort(n=150)
    visits = visits[(visits["time"] < 4) | (visits["id"].map(labels) == 0)]
    panel = panel_of(visits[["id", "time", "f2", "f3"]])
    assert "count" not in auto(silence="all").fit(panel, labels.loc[panel.subjects]).recipe_["views"]


@pytest.mark.parametrize("trait", ["rhythm", "spread", "peak", None])
def test_a_glance_at_many_signals_sees_only_what_is_there(trait):
    X, y = planted(trait, n_features=120)
    data = as_data(X)
    assert shows_more_than_level(data, data.features, y[None] - 0.5) == (trait is not None)


def test_the_search_space_follows_the_shape():
    assert SearchSpace.of(as_data(planted("level")[0])) == (True, False, [None], [5, 10, 20], ())
    assert SearchSpace.of(as_data(panel_of(skewed_cohort()[0]))).is_signal is False


def test_shared_scores_are_those_of_a_smaller_recipe():
    data, views = as_data(planted("peak")[0]), ("spectrum", "patterns")
    shared = encode(data, FeatureSettings(6, views=EVERY_VIEW), 1, False).narrowed(views, 2)
    own = encode(data, FeatureSettings(2, views=views), 1, False)
    np.testing.assert_allclose(shared.columns.array, own.columns.array, atol=1e-7)


def test_a_gain_counts_only_beyond_its_noise():
    def trial(*costs):
        return Trial(np.array(costs), np.full(3, 1 / 3), 1.0, [])

    plain = trial(1.0, 2.0, 3.0)
    assert simplest({"plain": plain, "steady": trial(0.9, 1.9, 2.91)}) == "steady"
    assert simplest({"plain": plain, "erratic": trial(0.2, 2.4, 3.0)}) == "plain"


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
