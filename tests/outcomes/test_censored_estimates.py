"""The baseline hazard and the scores of censored times, held to R's survival and riskRegression."""

import io

import numpy as np
import pandas as pd
import pytest

from pyfsfc import DataWarning, FSFCSurvival, Panel, compare
from pyfsfc.estimators.estimator import model_of
from pyfsfc.report.evidence import evidence_in
from pyfsfc.report.verdict import verdict
from tests.r_engine.support import need, run_r

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
# Each turns waits with a mean of about 1 into times to the event and to censoring.
DESIGNS = {
    "yearly visits": lambda event, stop: (365 * np.ceil(3 * event), 365 * np.ceil(5 * stop).clip(max=8)),
    "early deaths in ten years": lambda event, stop: (np.ceil(300 * event**3), np.full(len(stop), 3652)),
    "one far follow-up": lambda event, stop: (
        np.append(np.inf, 90 * event[1:]),
        np.append(3e4, 200 * stop[1:]),
    ),
    "closed on day 1826": lambda event, stop: (1500 * event, (4000 * stop).clip(max=1826)),
}


def cohort(design, n, seed=0):
    random = np.random.default_rng(seed)
    X = random.normal(size=(n, 2, 1))
    event, stop = DESIGNS[design](random.exponential(np.exp(-0.7 * X[:, 0, 0])), random.exponential(size=n))
    y = pd.DataFrame({"followup": np.minimum(event, stop), "event": 1 * (event <= stop)})
    return X, y, random.lognormal(0, 0.4, n)


def fitted(X, y, weights=None):
    return FSFCSurvival(landmark=0, n_lambdas=8, random_state=0, n_jobs=1).fit(X, y, sample_weight=weights)


@pytest.mark.parametrize("n", [60, 1500])
@pytest.mark.parametrize("design", DESIGNS)
def test_survival_is_survfits_at_any_time(design, n, tmp_path):
    need("survival")
    X, y, weights = cohort(design, n)
    model = fitted(X, y, weights)
    y.assign(w=weights, risk=model.predict(X)).to_csv(tmp_path / "data.csv")
    code = """
        library(survival); data <- read.csv("data.csv")
        fit <- coxph(Surv(followup, event) ~ risk, data, w, ties = "breslow", init = 1, iter.max = 0)
        curves <- survfit(fit, data[1:20, ], se.fit = FALSE)
        write.table(cbind(curves$time, curves$surv), row.names = FALSE, col.names = FALSE)
    """
    table = np.loadtxt(io.StringIO(run_r(code, cwd=tmp_path)))
    ends, steps = np.unique(y["followup"]), np.vstack([np.ones(20), table[:, 1:]])
    times = np.concatenate([ends, ends - 1e-8, np.linspace(0, ends[-1], 300)])
    places = ends.searchsorted(times, side="right")
    errors = model.predict_survival(X[:20], times).T - steps[places]
    # A time that only one subject has is hidden, so its step comes a little early.
    is_single = np.append(y["followup"].value_counts()[ends] == 1, False)
    coming = is_single[:, None] * -np.diff(steps, axis=0, append=steps[-1:])
    assert (np.abs(errors) < 0.002 + coming[places]).all()
    assert np.abs(errors[: len(ends)]).max() < 0.002


@pytest.mark.parametrize("design", ["yearly visits", "early deaths in ten years"])
def test_the_scores_of_an_outside_cohort_are_riskregressions(design, tmp_path):
    need("riskRegression")
    model, (X, y, _) = fitted(*cohort(design, 300)), cohort(design, 200, seed=1)
    (found,) = compare(X, y, estimator=model, cv="prefit").itertuples()
    y.assign(risk=1 - model.predict_survival(X, [found.horizon])[:, 0]).to_csv(tmp_path / "data.csv")
    code = f"""
        library(survival); data <- read.csv("data.csv")
        found <- riskRegression::Score(
            list(data$risk), Surv(followup, event) ~ 1, data, times = {found.horizon}, null.model = FALSE
        )
        cat(sprintf("%.10f", c(found$AUC$score$AUC, found$Brier$score$Brier)))
    """
    assert [found.auc, found.brier] == pytest.approx(list(map(float, run_r(code, cwd=tmp_path).split())))


def test_a_follow_up_that_was_left_open_is_named():
    X, y, _ = cohort("closed on day 1826", 100)
    start = np.datetime64("2020-01-01", "s")
    ends = (start + (86400 * y["followup"].to_numpy()).astype(int)).copy()
    ends[y["event"].argmin()] = np.datetime64("9999-12-31")
    visits = pd.DataFrame({"id": y.index, "time": start, "x": X[:, 0, 0]})
    with pytest.warns(DataWarning, match="ends on 9999-12-31"):
        FSFCSurvival(landmark="2020-01-01", n_lambdas=8, random_state=0).fit(
            Panel.from_frame(visits, subject="id", time="time"), y.assign(followup=ends)
        )


def test_a_short_follow_up_is_scored_earlier_or_said_to_be_unchecked():
    model, (X, y, _) = fitted(*cohort("closed on day 1826", 400)[:2]), cohort("closed on day 1826", 400, 1)
    first, usual, _ = model_of(model).outcome.horizons

    def scored(end):
        closed = y.assign(followup=y["followup"].clip(upper=end), event=y["event"] * (y["followup"] <= end))
        return compare(X, closed, estimator=model, cv="prefit")

    for end, time in ((usual - 1, first), (usual, usual)):
        titles = [one["title"] for one in evidence_in(scored(end))["performance"]["figures"]]
        assert f"Observed ÷ predicted at time {time:g}" in titles
    assert "The predicted risks are unchecked" in verdict(scored(first / 2))
    with pytest.warns(DataWarning, match="same unit"):
        compare(X, y.assign(followup=30 * y["followup"]), estimator=model, cv="prefit")


def test_those_who_may_have_entered_after_the_landmark_are_warned_of():
    X, y, _ = cohort("closed on day 1826", 100)
    visits = pd.DataFrame({"id": y.index, "time": 60 + 5 * (y.index < 30), "x": X[:, 0, 0]})
    with pytest.warns(DataWarning, match="Kept 30 subjects.*in the window.*entered the study only later"):
        FSFCSurvival(landmark=60, n_lambdas=8, random_state=0).fit(
            Panel.from_frame(visits, subject="id", time="time"), y.assign(followup=66 + y["followup"] / 365)
        )
