"""Several landmarks in one model, held to a simulation's truth and to a stacked coxph."""

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCError, Panel, compare, load, rank_features
from tests.r_engine.support import need
from tests.risks.cohorts import LANDMARKS, cohort, numbers_of_r, outcome, panel, survival, true_incidence

VISITS, PEOPLE = cohort(0, 400)
PANEL, Y = panel(VISITS, PEOPLE), outcome(PEOPLE)


@pytest.fixture(scope="module")
def model():
    return survival().fit(PANEL, Y)


@pytest.mark.parametrize("settings", [{"strata": "site"}, {"views": "level"}])
def test_the_risk_is_the_true_one_between_the_landmarks_too(settings):
    visits, people = cohort(1, 2500)
    fitted = survival(**settings).fit(panel(visits, people), outcome(people))
    assert {"a", "age"} <= set(fitted.causes_["death"])
    assert "b" in set(fitted.causes_["transplant"]) - set(fitted.causes_["death"])
    for at in (1, 2.2, 3, 4.5, 5):
        at_risk = (PEOPLE["followup"] > at).to_numpy()
        errors = fitted.predict_risk(PANEL[at_risk], at + 5, at)[:, 0] - true_incidence(PEOPLE[at_risk], 5)
        assert np.abs(errors).mean() < 0.03


def test_without_a_penalty_it_is_a_stacked_coxph(tmp_path):
    need("survival")
    rows = VISITS[VISITS["time"].isin(LANDMARKS)].join(PEOPLE[["age", "followup", "event"]], on="id")
    code = """
        rows$died <- rows$event == "death" & rows$followup <= rows$time + 5
        formula <- Surv(pmin(followup, time + 5), died) ~ a + age + strata(time)
        fit <- coxph(formula, rows, ties = "breslow", cluster = id)
        c(coef(fit), sqrt(diag(vcov(fit))), concordance(fit)$concordance)
    """
    weights = {"a": 0, "age": 0, "b": np.inf, "c": np.inf, "site": np.inf}
    fitted = survival(penalty_weights=weights, censored=["censored", "transplant"]).fit(PANEL, Y)
    effects, expected = (
        fitted.effects(PANEL, Y).sort_values("feature"),
        numbers_of_r(code, tmp_path, rows=rows),
    )
    np.testing.assert_allclose([*effects["estimate"], fitted.score(PANEL, Y)], expected[[0, 1, 4]], atol=1e-4)
    np.testing.assert_allclose(effects["std_error"], expected[2:4], rtol=0.01)


@pytest.mark.parametrize("settings", [{}, {"views": ("level", "extremes", "count"), "rescale": "rank"}])
def test_nothing_after_at_changes_a_risk(settings):
    fitted, random = survival(**settings, silence="all").fit(PANEL, Y), np.random.default_rng(0)
    at = pd.Series(random.uniform(1, 5, len(PEOPLE)), PEOPLE.index)
    is_later = VISITS["time"] > VISITS["id"].map(at)
    expected = fitted.predict_risk(PANEL, at=at[::-1])
    for visits in (
        VISITS[~is_later],
        VISITS.assign(a=VISITS["a"].mask(is_later, 99), b=VISITS["b"].mask(is_later)),
    ):
        np.testing.assert_allclose(fitted.predict_risk(panel(visits, PEOPLE), at=at), expected, atol=1e-12)


def test_a_risk_follows_the_visits(model):
    rising = pd.DataFrame(
        {"id": "s0000", "time": np.arange(7.0), "a": np.arange(7) / 3 - 1, "b": 0.0, "c": 0.0}
    )
    new = panel(rising, PEOPLE)
    table = model.risk_by_visit(new)
    assert table["at"].tolist() == [1, 2, 3, 4, 5]
    assert table["risk"].is_monotonic_increasing
    assert (
        table["risk"][2]
        == model.predict_risk(new, 8, at=3)
        == model.predict_risk(panel(rising[:4], PEOPLE), at="last")
    )
    np.testing.assert_array_equal(model.plot("risk", new).axes[0].lines[0].get_ydata(), table["risk"])
    np.testing.assert_allclose(model.explain(new, at=2.5).sum(axis=1), model.predict(new, at=2.5))


def test_an_effect_changes_with_the_landmark_only_where_it_does(model, tmp_path):
    visits, people = cohort(2, 1500, fading=True)
    X = panel(visits, people)
    survival(horizon=2).fit(X, outcome(people)).save(tmp_path / "model.fsfc")
    fitted = load(tmp_path / "model.fsfc")
    ends = fitted.coefficient_curves().set_index("feature")[["at_first_landmark", "at_last_landmark"]]
    np.testing.assert_allclose(ends.loc["a"], [0.8, 0], atol=0.25)
    assert np.ptp(ends.loc["age"]) == 0
    np.testing.assert_allclose(fitted.explain(X, at=2).sum(axis=1), fitted.predict(X, at=2))
    steady = model.coefficient_curves()
    assert steady["at_first_landmark"].equals(steady["at_last_landmark"])


def test_dates_arrays_and_index_times_give_the_same_risks(model):
    expected = model.predict_risk(PANEL, 7, at=2.5)

    def dated(days, start="2020-01-01"):
        return pd.to_datetime(start) + pd.to_timedelta(days, "D")

    calendar = panel(VISITS.assign(time=dated(VISITS["time"])), PEOPLE)
    fitted = survival(landmark=dated(LANDMARKS)).fit(calendar, Y.assign(followup=dated(Y["followup"])))
    np.testing.assert_allclose(fitted.predict_risk(calendar, dated(7), at=dated(2.5)), expected, atol=2e-3)
    starts = pd.Series(np.arange(len(PEOPLE)) * 10.0, PEOPLE.index)
    rows = panel(VISITS.assign(time=VISITS["time"] + VISITS["id"].map(starts)), PEOPLE).anchored(
        starts, until=5
    )
    np.testing.assert_allclose(survival().fit(rows, Y).predict_risk(rows, 7, at=2.5), expected, atol=1e-6)
    curves = VISITS.set_index(["id", "time"]).unstack().to_numpy().reshape(-1, 3, 8)
    table = Panel.from_frame(VISITS, subject="id", time="time")
    found = [
        survival(penalty_weights=[0] * 3).fit(X, Y.to_numpy()).predict_risk(X, 7, at=2.5)
        for X in (curves, table)
    ]
    np.testing.assert_allclose(*found, atol=1e-5)


def test_the_page_scores_each_landmark_with_folds_by_subject(model, tmp_path):
    scores = compare(PANEL, Y, "fsfc", estimator=model, cv=2, n_jobs=1, out=tmp_path)
    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert predictions.groupby("subject")["fold"].nunique().max() == 1
    at_risk = [(Y["followup"] > one).sum() for one in LANDMARKS]
    assert predictions.groupby("landmark").size().tolist() == at_risk
    table = pd.DataFrame(scores.attrs["landmarks"]).query("measure == 'Observed ÷ predicted within 5'")
    assert table["n_test"].tolist() == at_risk
    assert ((table["low"] < 1) & (table["high"] > 1)).all()
    model.report(tmp_path / "page.html", PANEL, Y, comparison=scores)
    page = (tmp_path / "page.html").read_text()
    assert all(
        text in page
        for text in ('id="landmarks"', 'id="causes"', 'id="hazards"', "Aalen–Johansen", "Decision curve")
    )
    assert rank_features(PANEL, Y, model).query("q_added <= 0.01").index.isin(["a", "age", "site"]).all()


def test_one_landmark_says_when_it_ignores_visits():
    fitted = survival(landmark=3).fit(PANEL, Y)
    with pytest.warns(DataWarning, match="visits after the landmark, 3, were ignored.*`at=3`"):
        risks = fitted.predict_risk(PANEL)
    np.testing.assert_array_equal(risks, fitted.predict_risk(PANEL, 8, at=3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "several landmarks, so say from when"),
        ({"at": 6}, "only between its landmarks, 1 and 5"),
        ({"at": Y["followup"][:5]}, "no time for subject"),
        ({"at": 2, "times": 5, "horizon": 3}, "not both"),
        ({"at": 2, "horizon": -1}, "positive duration"),
    ],
)
def test_a_bad_start_is_refused(model, arguments, message):
    with pytest.raises(FSFCError, match=message):
        model.predict_risk(PANEL, **arguments)


def test_a_last_visit_outside_the_landmarks_has_no_risk(model):
    with pytest.warns(DataWarning, match="NaN for .* only between its landmarks"):
        risks = model.predict_risk(PANEL, at="last")[:, 0]
    np.testing.assert_array_equal(np.isfinite(risks), VISITS.groupby("id")["time"].max().between(1, 5))


def test_bad_landmarks_and_horizons_name_a_remedy():
    with pytest.raises(FSFCError, match=r"past everyone's follow-up.*`horizon=` of at most 13"):
        survival(horizon=20).fit(PANEL, Y)
    with pytest.warns(DataWarning, match="Fewer than 5 events follow the landmark '13.9'"):
        survival(landmark=[1, 13.9], horizon=None).fit(PANEL, Y)
    with pytest.warns(DataWarning, match="From the landmark '5', the horizon is past"):
        survival(horizon=10).fit(PANEL, Y)
