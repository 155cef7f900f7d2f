"""What a reviewer asks next: added value, subgroups, a decision curve, and proportional hazards."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from pyfsfc import DataWarning, FSFCClassifier, FSFCError, compare
from tests.outcomes.simulated import SMALL
from tests.r_engine.support import need
from tests.risks.cohorts import cohort, numbers_of_r, outcome, panel, survival

VISITS, PEOPLE = cohort(3, 600, fading=True)
PANEL = panel(VISITS[VISITS["time"] == 0], PEOPLE)
DIED = (PEOPLE["event"] == "death") & (PEOPLE["followup"] < 4)


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder, known = tmp_path_factory.mktemp("scores"), -PEOPLE["age"].mask(PEOPLE["c"] > 1.5).rename("score")
    model = FSFCClassifier(**SMALL)
    with pytest.warns(DataWarning, match="known score is missing"):
        scores = compare(
            PANEL, DIED, "fsfc", estimator=model, reference=known[::-1], by="site", cv=2, n_jobs=1, out=folder
        )
    return scores, pd.read_csv(folder / "predictions.csv", index_col="subject").join(PEOPLE).assign(died=DIED)


def auc_within_folds(rows, column):
    folds = [own for _, own in rows.groupby("fold")]
    pairs = [own["died"].sum() * (~own["died"]).sum() for own in folds]
    return np.average([roc_auc_score(own["died"], own[column]) for own in folds], weights=pairs)


def test_the_added_value_is_paired_among_those_who_have_the_known_score(compared):
    scores, rows = compared
    added, rows = scores.attrs["added_value"][0], rows[rows["c"] <= 1.5]
    assert added["reference"] == pytest.approx(auc_within_folds(rows, "age"))
    assert added["value"] == pytest.approx(auc_within_folds(rows, "probability") - added["reference"])
    assert 0 < added["low"] < added["value"] < added["high"]
    assert scores["method"].unique().tolist() == ["fsfc", "reference"]


def test_each_subgroup_has_its_own_scores(compared):
    scores, rows = compared
    found = pd.DataFrame(scores.attrs["subgroups"]).query("measure == 'AUC'").set_index("subgroup")["value"]
    assert found.to_dict() == pytest.approx(
        {site: auc_within_folds(own, "probability") for site, own in rows.groupby("site")}
    )


def test_the_decision_curve_is_the_net_benefit(compared):
    scores, rows = compared
    curves = pd.DataFrame(scores.attrs["decision_curve"])
    assert set(curves["strategy"]) == {"this model", "act on all", "act on none"}  # Some lack the reference.
    for strategy, threshold, benefit in curves.query("strategy in ('this model', 'act on all')").to_numpy():
        acts = (rows["probability"] >= threshold) | (strategy == "act on all")
        assert benefit == pytest.approx(
            (acts * rows["died"].where(rows["died"], -threshold / (1 - threshold))).mean()
        )


@pytest.mark.parametrize("cv", [2, "prefit"])
def test_a_model_adds_nothing_to_its_own_variables(cv):
    X, y = panel(VISITS, PEOPLE), outcome(PEOPLE)
    model = survival(strata="site", horizon=2, landmark=[0, 1]).fit(X[:300], y)
    found = [
        compare(X[300:], y, "fsfc", estimator=model, reference=names, by=PEOPLE["age"], cv=cv, n_jobs=1)
        for names in (["a", "age", "b"], "c")
    ]
    own, noise = (one.attrs["added_value"][0] for one in found)
    assert "reference" in {one["strategy"] for one in found[0].attrs["decision_curve"]}
    assert abs(own["value"]) < 0.05 < noise["low"]
    assert len({one["subgroup"] for one in found[0].attrs["subgroups"]}) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "agee"}, "no variable 'agee' for the reference. Did you mean 'age'"),
        ({"reference": PEOPLE["site"]}, "must hold numbers"),
        ({"reference": np.ones(600)}, "does not vary"),
        ({"by": PEOPLE.index.to_numpy()}, "600 subgroups"),
        ({"by": "sit"}, "no static variable 'sit'"),
    ],
)
def test_a_bad_question_is_refused_before_the_folds_run(options, message):
    with pytest.raises(FSFCError, match=message):
        compare(PANEL, DIED, "fsfc", **options)


@pytest.mark.parametrize("strata", [None, "site"])
def test_the_check_of_proportional_hazards_is_cox_zph(strata, tmp_path):
    need("survival")
    people = VISITS[VISITS["time"] == 0].set_index("id").join(PEOPLE[["age", "site", "followup", "event"]])
    code = f"""
        formula <- Surv(followup, event == "death") ~ a + age + b {"+ strata(site)" if strata else ""}
        cox.zph(coxph(formula, people, ties = "breslow"))$table[1:3, "chisq"]
    """
    weights = {"a": 0, "b": 0, "age": 0, "c": np.inf, "site": np.inf}
    model = survival(landmark=0, strata=strata, penalty_weights=weights).fit(PANEL, outcome(PEOPLE))
    table = model.proportional_hazards(PANEL, outcome(PEOPLE)).set_index("feature").sort_index()
    np.testing.assert_allclose(
        table["chisq"], numbers_of_r(code, tmp_path, people=people), rtol=1e-3, atol=1e-4
    )
    assert table.query("p_adjusted < 0.001")["trend"].to_dict() == {"a": "fades or reverses"}
