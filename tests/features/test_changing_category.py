"""A category over time is one feature, from the table to the prediction."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import DataWarning, FSFCError, load
from pyfsfc.data.access import Lookup
from pyfsfc.features.feature_block import FeatureBlock
from pyfsfc.features.preparation import FeatureSettings
from pyfsfc.features.views import ChangingCategory
from pyfsfc.io.validation import as_data
from tests.cohorts import panel_of, quick

LEVELS = ["current", "former", "never"]


def smokers(seed=0, n=90):
    """The ill smoke at most visits, and the well at few."""
    random = np.random.default_rng(seed)
    y = pd.Series(np.arange(n) % 2, [f"s{number}" for number in range(n)])
    visits = pd.DataFrame({"id": y.index.repeat(5), "time": random.uniform(0, 10, 5 * n).round(2)})
    smokes = random.random(5 * n) < np.where(y.repeat(5), 0.8, 0.15)
    habit = np.where(smokes, "current", random.choice(LEVELS[1:], 5 * n))
    return visits.assign(smoker=habit, noise=random.normal(size=5 * n)).drop_duplicates(["id", "time"]), y


@pytest.fixture(scope="module")
def model():
    visits, y = smokers()
    return quick().fit(panel_of(visits, categorical="smoker"), y)


def test_each_level_is_its_indicator_joined_by_straight_lines():
    visits, _ = smokers(n=6)
    features = FeatureBlock(Lookup(as_data(panel_of(visits, categorical="smoker"))), ["smoker"])
    (view,) = ChangingCategory.fit(features, FeatureSettings())
    rows = ChangingCategory.rows([view], features).values
    for row, (_, own) in zip(rows, visits.sort_values("time").groupby("id"), strict=True):
        curves = [np.interp(view.times, own["time"], own["smoker"] == level) for level in LEVELS]
        assert_allclose(row, np.concatenate(curves), atol=1e-12)


def test_it_is_one_feature_with_a_curve_for_each_level(model, tmp_path):
    assert model.summary().set_index("feature").loc[["smoker"], "kind"].tolist() == ["category over time"]
    curves = model.coefficient_curves().query("feature == 'smoker'")
    means = curves.groupby("level")["coefficient"].mean()
    assert (list(means.index), means.idxmax()) == (LEVELS, "current")
    visits, y = smokers()
    model.report(tmp_path / "report.html", panel_of(visits, categorical="smoker"), y)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "and less in “current”, goes with lower odds" in page


def test_a_saved_model_predicts_new_subjects(model, tmp_path):
    visits, y = smokers(seed=1)
    model.save(tmp_path / "model.fsfc")
    new = panel_of(visits, categorical="smoker")
    assert_allclose(load(tmp_path / "model.fsfc").predict_proba(new), model.predict_proba(new))
    assert np.mean(model.predict(new) == y) > 0.8


@pytest.mark.filterwarnings("ignore:.*(outside|far from|missing in)")
def test_new_data_may_have_other_levels(model):
    visits, _ = smokers(seed=1)
    visits.loc[visits["id"] == "s0", "smoker"] = "never"
    expected = model.predict_proba(panel_of(visits, categorical="smoker"))
    alone = panel_of(visits[visits["id"] == "s0"], categorical="smoker")
    assert_allclose(model.predict_proba(alone), expected[:1])
    extra = pd.concat([visits, visits.head(1).assign(time=5.005, smoker="a pipe")])
    with pytest.warns(DataWarning, match="'a pipe'"):
        assert_allclose(model.predict_proba(panel_of(extra, categorical="smoker")), expected)


def test_words_cannot_stand_where_training_had_numbers():
    visits, y = smokers()
    model = quick().fit(panel_of(visits.assign(smoker=1.0 * (visits["smoker"] == "current"))), y)
    with pytest.raises(FSFCError, match="'smoker' held numbers in training"):
        model.predict(panel_of(visits, categorical="smoker"))


def test_a_category_that_changes_in_no_new_subject_is_cut_too():
    visits, y = smokers()
    model = quick(until=5, silence="all").fit(panel_of(visits, categorical="smoker"), y)
    late = pd.DataFrame({"id": "z", "time": [1, 2, 8], "smoker": [None, None, "current"], "noise": [0, 1, 0]})
    with pytest.warns(DataWarning, match="'smoker' is filled in, but in no row up to 5"):
        alone = model.predict_proba(panel_of(late, categorical="smoker"))
    among_others = model.predict_proba(panel_of(pd.concat([late, visits]), categorical="smoker"))[:1]
    assert_allclose(alone, among_others)
    assert_allclose(model.predict_proba(panel_of(late[:2], categorical="smoker")), among_others)
