"""max_features, and the held-out score of each size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfsfc import FSFCClassifier, compare, load
from pyfsfc.base.errors import InputError
from pyfsfc.report.evidence import evidence_in
from tests.inference.designs import OUTCOMES, QUICK, curves, planted
from tests.report.pages import Page


def study(kind, **settings):
    """The first three features matter much, and the next five a little."""
    random = np.random.default_rng(0)
    levels = random.normal(size=(240, 25))
    model, y = planted(kind, levels[:, :8] @ [1.6, -1.4, 1.2, *[0.3] * 5], random, **settings)
    return curves(levels, random), y, model


@pytest.mark.parametrize("kind", OUTCOMES)
def test_the_strongest_stay_and_neither_views_nor_kept_features_count(kind, tmp_path):
    settings = {
        "views": ("level", "last"),
        "ridge_ratio": 10,
        "adaptive": None,
        "penalty_weights": {"x20": 0},
    }
    X, y, model = study(kind, max_features=3, **settings)
    model.fit(X, y, np.arange(240) // 2, 1 + np.arange(240) % 2).save(tmp_path / "model.fsfc")
    assert model.selected_features_ == ["x0", "x1", "x2", "x20"]
    assert load(tmp_path / "model.fsfc").max_features == 3


def test_a_limit_that_does_not_bind_changes_nothing():
    X, y, model = study("classes")
    expected = model.fit(X, y).decision_function(X)
    assert_allclose(
        model.set_params(max_features=len(model.selected_features_)).fit(X, y).decision_function(X), expected
    )


def test_auto_keeps_to_the_limit():
    X, y, _ = study("classes")
    assert FSFCClassifier.auto(max_features=2, **QUICK).fit(X, y).selected_features_ == ["x0", "x1"]


@pytest.mark.parametrize("value", [0, -1, 2.5, "5", True])
def test_a_limit_out_of_range_is_refused(value):
    X, y, model = study("classes", max_features=value)
    with pytest.raises(InputError, match="max_features must be a whole number of at least 1"):
        model.fit(X, y)


def test_each_size_on_the_page_is_what_that_limit_would_score(tmp_path):
    X, y, model = study("classes", max_features=5, ridge_ratio=10, adaptive=None)
    comparison = compare(X, y, "fsfc", estimator=model, cv=3, n_jobs=1)
    curve = evidence_in(comparison)["sizes"]
    scores = {one["size"]: one["figure"]["value"] for one in curve["scores"]}
    assert curve["scores"][curve["smallest"]]["size"] == 3
    model.fit(X, y).report(tmp_path / "page.html", comparison=comparison)
    assert "at most 3 features" in Page(tmp_path / "page.html").by_id["sizes"]
    assert_allclose(model.plot("sizes", comparison).axes[0].lines[0].get_ydata(), list(scores.values()))
    for size in (2, None):
        other = compare(X, y, "fsfc", estimator=model.set_params(max_features=size), cv=3, n_jobs=1)
        assert evidence_in(other)["performance"]["figures"][0]["value"] == pytest.approx(scores[size])
    with pytest.raises(InputError, match="needs the result of compare"):
        model.plot("sizes", other)


def test_noise_scores_chance_at_every_size_and_in_tuning_too():
    """The five strongest of these features, chosen on all subjects, would have an AUC near 0.85."""
    found = []
    for seed in range(4):
        random = np.random.default_rng(seed)
        X, y = curves(random.normal(size=(60, 300)), random), np.arange(60) % 2
        model = FSFCClassifier(
            max_features=5, ridge_ratio=100, adaptive=None, scoring="accuracy", n_components=1, **QUICK
        )
        curve = evidence_in(compare(X, y, "fsfc", estimator=model, cv=3, n_jobs=1))["sizes"]
        found.append(
            [
                np.mean([one["figure"]["value"] for one in curve["scores"]]),
                model.fit(X, y).cv_results_["score"].max(),
            ]
        )
    assert (np.mean(found, axis=0) < [0.58, 0.65]).all()
