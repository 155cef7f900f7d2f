"""The page says which way a feature points where that is plain, and otherwise does not."""

import re

import numpy as np
import pandas as pd
import pytest

from pyfsfc import FSFCRegressor, Panel, compare, simulate
from pyfsfc.estimators.estimator import model_of, scored_cohort
from pyfsfc.metrics.bootstrap import bootstraps
from pyfsfc.metrics.measures import Metrics
from pyfsfc.metrics.performance import performance
from pyfsfc.metrics.probabilities import Probabilities
from pyfsfc.report.words import sentences
from tests.cohorts import cohort, panel_of, quick
from tests.report.pages import Page

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
SHARES = np.linspace(0, 1, 100)


def said(model, X, y, groups=None):
    return sentences(model_of(model.fit(X, y)), scored_cohort(model, X, y, groups=groups))


@pytest.mark.parametrize(
    ("effect", "sentence"),
    [
        (np.ones(100), "Higher values, on average from time 0 to 99, go with higher odds of “True”"),
        (0.5 - SHARES, "At the same average, a rise from time 0 to 99 goes with lower odds"),
    ],
)
def test_the_one_sentence_is_what_was_planted(effect, sentence):
    X = simulate(500, 1, 0, 0, random_state=0).X
    signal = X[:, 0] @ effect
    (found,) = said(
        quick(n_lambdas=8), X, 2 * signal / signal.std() > np.random.default_rng(0).logistic(size=500)
    )["x0"]
    assert re.match(sentence, found)


def test_sizes_are_in_the_datas_own_units():
    random = np.random.default_rng(0)
    people = pd.DataFrame(
        {
            "age": random.normal(60, 15, 400),
            "smoker": random.integers(2, size=400),
            "ward": list("aabc") * 100,
        }
    )
    levels = np.exp(random.normal(size=400))
    visits = pd.DataFrame({"id": np.arange(400).repeat(3), "time": [0, 1, 2] * 400})
    visits["crp"] = levels.repeat(3) * np.exp(random.normal(0, 0.02, 1200))
    y = 0.3 * people["age"] - 4 * people["smoker"] + 6 * (people["ward"] == "c") + 2 * np.log2(levels)
    found = said(
        FSFCRegressor(rescale="log", random_state=0), panel_of(visits, people), y + random.normal(0, 0.5, 400)
    )
    expected = {
        "age": (3, " for each 10 more"),
        "smoker": (-4, " for 1 against 0"),
        "ward": (6, ""),
        "crp": (2, " for each doubling"),
    }
    for name, (size, step) in expected.items():
        (sentence,) = found[name]
        assert float(re.search(rf"\(outcome ([-+.\d]+){step}\)", sentence)[1]) == pytest.approx(
            size, rel=0.05
        )
    assert found["ward"][0].startswith("Category “c”, against “a”, goes with a higher")


def test_copies_of_a_subject_are_no_evidence():
    random, families = np.random.default_rng(0), np.arange(40).repeat(8)
    X, y = Panel.from_array(random.normal(size=(40, 6, 3))[families]), families % 2
    assert said(quick(), X, y)
    assert not said(quick(), X, y, families)


def test_a_model_of_noise_says_so_first_and_states_nothing(tmp_path):
    visits, people, labels = cohort(n=100)
    X, y = panel_of(visits, people), np.random.default_rng(0).permutation(labels)
    model = quick(penalty_weights={"f1": 0}, rule="min").fit(X, y)
    model.report(tmp_path / "page", X, y, comparison=compare(X, y, "fsfc", estimator=model, n_jobs=1))
    page = Page(tmp_path / "page")
    assert page.by_id["verdict"].startswith("The model is not shown to predict better than chance.")
    assert "f1" in page.text
    assert not re.search("go(es)? with|It helps", page.text)


def test_a_constant_prediction_is_exactly_chance():
    codes = np.arange(40) % 2
    appraisal = Metrics(Probabilities.of("", codes == 1, np.full(40, 0.3), 0 * codes).measures(), list, "")
    found = performance(appraisal, None, bootstraps(np.arange(40), None, 1), codes)
    assert found["figures"][0]["low"] < found["figures"][0]["value"] == 0.5 < found["figures"][0]["high"]
    assert not found["beats_chance"]
