"""Competing risks, strata and start–stop rows, held to R's survival and riskRegression."""

import io

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCError, Panel, compare, load
from pyfsfc.estimators.estimator import model_of
from tests.r_engine.support import need, run_r
from tests.risks.cohorts import cohort, numbers_of_r, outcome, panel, survival

VISITS, PEOPLE = cohort(0, 300)
BASELINE = PEOPLE[["a", "b", "age", "site", "followup", "event"]].assign(time=0.0)
STATIC = Panel.from_frame(
    BASELINE.reset_index(), subject="id", time="time", exclude=["followup", "event"], static=["site"]
)
KEPT = {"landmark": 0, "horizon": None, "penalty_weights": dict.fromkeys(["a", "b", "age", "site"], 0)}


@pytest.mark.parametrize("strata", [None, "site"])
def test_without_a_penalty_the_incidence_is_that_of_csc(strata, tmp_path):
    need("riskRegression")
    people = BASELINE.assign(followup=np.ceil(2 * BASELINE["followup"]) / 2)  # Most events are tied.
    code = f"""
        people$cause <- match(people$event, c("death", "transplant"), 0)
        formula <- prodlim::Hist(followup, cause) ~ a + b + age + {"strata(site)" if strata else "site"}
        Hist <- prodlim::Hist; formula[[2]][[1]] <- quote(Hist)
        fit <- riskRegression::CSC(formula, people, method = "breslow")
        sapply(1:2, function(k) t(predict(fit, people[1:40, ], times = c(1, 4.2, 8), cause = k)$absRisk))
    """
    model = survival(**KEPT, strata=strata).fit(STATIC, outcome(people))
    found = [one.predict_risk(STATIC[:40], [1, 4.2, 8]) for one in (model, model.for_cause("transplant"))]
    expected = numbers_of_r(code, tmp_path, people=people)
    np.testing.assert_allclose(np.ravel(found), expected.clip(max=1), atol=0.004)


def test_a_stratified_fit_is_that_of_coxph_with_weights(tmp_path):
    need("survival")
    people = BASELINE.assign(event=1 * (BASELINE["event"] == "death"), w=1 + np.arange(300) % 3)
    code = """
        formula <- Surv(followup, event) ~ a + age + b + strata(site)
        fit <- coxph(formula, people, weights = w, ties = "breslow")
        curve <- function(row) summary(survfit(fit, people[row, ]), times = c(2, 9))$surv
        c(coef(fit), concordance(fit)$concordance, sapply(1:10, curve))
    """
    model = survival(**KEPT, strata="site", event=None).fit(
        STATIC, outcome(people), sample_weight=people["w"]
    )
    coef = model.coefficient_curves().sort_values("feature")["coefficient"]
    expected = numbers_of_r(code, tmp_path, people=people)
    np.testing.assert_allclose(
        [*coef, model.score(STATIC, outcome(people), people["w"])], expected[:4], atol=1e-5
    )
    np.testing.assert_allclose(1 - model.predict_risk(STATIC[:10], [2, 9]).ravel(), expected[4:], atol=1e-3)


def test_on_mgus2_the_mean_risk_is_that_of_aalen_and_johansen(tmp_path):
    need("survival")
    people = pd.read_csv(io.StringIO(run_r("write.csv(survival::mgus2, row.names = FALSE)")), index_col="id")
    people["followup"] = people["ptime"].where(people["pstat"] == 1, people["futime"])
    people["event"] = np.where(people["pstat"] == 1, 1, 2 * people["death"])
    code = "summary(survfit(Surv(followup, factor(event)) ~ 1, people), times = 240)$pstate[, 2]"
    table = people[["age", "sex", "hgb", "creat", "mspike"]].assign(time=0).reset_index()
    X = Panel.from_frame(table, subject="id", time="time", static=["sex"])
    model = survival(landmark=0, horizon=240, event=1, silence="all").fit(X, outcome(people))
    assert model.predict_risk(X).mean() == pytest.approx(
        numbers_of_r(code, tmp_path, people=people)[0], abs=0.01
    )
    assert (1 - model.predict_survival(X, 240)).mean() > 0.18
    assert "mspike" in model.causes_["1"]
    assert "age" in model.causes_["2"]


def test_the_scores_are_those_of_riskregression(tmp_path):
    need("riskRegression")
    model = survival(**KEPT | {"horizon": 5}).fit(STATIC[:150], outcome(PEOPLE))
    scores = compare(STATIC[150:], outcome(PEOPLE), estimator=model, cv="prefit")
    people = BASELINE[150:].assign(risk=model.predict_risk(STATIC[150:])[:, 0])
    code = """
        people$cause <- match(people$event, c("death", "transplant"), 0); Hist <- prodlim::Hist
        scores <- riskRegression::Score(list(people$risk), Hist(followup, cause) ~ 1, people, times = 5)
        c(scores$AUC$score$AUC, scores$Brier$score$Brier[2])
    """
    np.testing.assert_allclose(
        scores.loc[0, ["auc", "brier"]].astype(float), numbers_of_r(code, tmp_path, people=people), atol=1e-6
    )


def test_a_rare_cause_gets_no_features_and_the_file_keeps_every_cause(tmp_path):
    events = PEOPLE["event"].mask(PEOPLE.index.isin(PEOPLE.index[PEOPLE["followup"] > 2][:2]), "accident")
    model = survival(**KEPT).fit(STATIC, outcome(PEOPLE).assign(event=events))
    assert model.causes_["accident"] == []
    model.save(tmp_path / "model.fsfc")
    risks = [
        load(tmp_path / "model.fsfc").for_cause(one).predict_risk(STATIC, [5, 14]) for one in model.causes_
    ]
    np.testing.assert_array_equal(risks[0], model.predict_risk(STATIC, [5, 14]))
    assert 0.9 < np.sum(risks, axis=0).max() <= 1 + 1e-12


def test_unclear_censoring_is_warned_of_and_can_be_named():
    y = outcome(PEOPLE).replace({"event": {"censored": "well"}})
    with pytest.warns(DataWarning, match="unclear which of 'transplant'.* 'well' means censoring"):
        unclear = survival(**KEPT).fit(STATIC, y)
    with pytest.raises(FSFCError, match="`censored=`"):
        unclear.predict_risk(STATIC, 5)
    told, usual = (
        survival(**KEPT, censored="well").fit(STATIC, y),
        survival(**KEPT).fit(STATIC, outcome(PEOPLE)),
    )
    np.testing.assert_array_equal(told.predict_risk(STATIC, 5), usual.predict_risk(STATIC, 5))
    np.testing.assert_array_equal(told.predict_survival(STATIC, 5), unclear.predict_survival(STATIC, 5))


def test_an_unknown_stratum_has_no_risk_but_a_hazard_ratio():
    model = survival(**KEPT, strata="SITE").fit(STATIC, outcome(PEOPLE))
    table = (
        BASELINE[:3].assign(site=["north", "west", None]).reset_index().drop(columns=["followup", "event"])
    )
    new = Panel.from_frame(table, subject="id", time="time", static=["site"])
    with pytest.warns(DataWarning, match="no baseline hazard for the stratum 'west'.*recalibrate"):
        assert np.isnan(model.predict_risk(new, 5)[:, 0]).tolist() == [False, True, True]
    assert np.isfinite(model.predict(new)).all()
    with pytest.raises(FSFCError, match="no variable 'sit' to stratify by"):
        survival(**KEPT, strata="sit").fit(STATIC, outcome(PEOPLE))
    with pytest.raises(FSFCError, match="changes over time, so it cannot give the strata"):
        survival(strata="a").fit(panel(VISITS, PEOPLE), outcome(PEOPLE))


def intervals():
    """A third of the subjects enter at year 2."""
    rows = VISITS[(VISITS["time"] >= 2) | ~VISITS["id"].isin(PEOPLE.index[::3])].rename(
        columns={"time": "start"}
    )
    is_last = ~rows["id"].duplicated(keep="last")
    return rows.assign(
        stop=(rows["start"] + 1).mask(is_last, rows["id"].map(PEOPLE["followup"])),
        event=rows["id"].map(PEOPLE["event"]).where(is_last, "censored"),
    )


def fit_to_intervals(rows, **settings):
    X = Panel.from_frame(intervals(), subject="id", time="start", exclude=["stop", "event"])
    return X, survival(**settings).fit(X, rows[["id", "start", "stop", "event"]])


def test_start_stop_rows_count_once_they_have_entered():
    rows = intervals()
    X, model = fit_to_intervals(rows.sample(frac=1, random_state=0), landmark=1)
    entered = rows.loc[rows["start"] == 0, "id"]
    expected = survival(landmark=1).fit(X[X.subjects.isin(entered)], outcome(PEOPLE).loc[entered])
    np.testing.assert_allclose(
        model.predict_risk(X[X.subjects.isin(entered)], at=1),
        expected.predict_risk(X[X.subjects.isin(entered)], at=1),
    )
    assert model.left_out_["who had not entered by the landmark"] == rows["id"].nunique() - len(entered)
    later = fit_to_intervals(rows, landmark=[1, 3])[1]
    assert (
        model_of(later).outcome.counts[0]
        == ((rows["start"] <= 1) & (rows["stop"] > 1) | (rows["start"] == 3)).groupby(rows["id"]).any().sum()
    )


def test_faulty_intervals_are_named():
    rows = intervals()
    first = rows.index[rows["id"].duplicated(keep="last") & (rows["start"] == 1)][0]
    subject, is_first = rows.loc[first, "id"], rows.index == first
    with pytest.raises(FSFCError, match=f"interval of subject '{subject}' overlaps the next"):
        fit_to_intervals(rows.assign(stop=rows["stop"] + 0.5 * is_first))
    with pytest.warns(DataWarning, match=f"Censored 1 subject at a gap.*{subject}"):
        fit_to_intervals(rows.assign(stop=rows["stop"] - 0.5 * is_first), landmark=1)
    with pytest.warns(DataWarning, match=f"ends at their first event.*{subject}"):
        fit_to_intervals(rows.assign(event=rows["event"].mask(is_first, "death")), landmark=1)
    with pytest.raises(FSFCError, match="'stop' is part of the outcome, and a feature too"):
        survival().fit(
            Panel.from_frame(rows, subject="id", time="start", exclude=["event"]),
            rows[["id", "start", "stop", "event"]],
        )
