"""The landmark model, held to R's survival, to scikit-survival and to a simulation's truth."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from sksurv import metrics
from sksurv.nonparametric import kaplan_meier_estimator
from sksurv.util import Surv

from pyfsfc import DataWarning, FSFCError, FSFCSurvival, compare
from pyfsfc.estimators.estimator import model_of
from pyfsfc.metrics.censoring import SurvivalData
from pyfsfc.metrics.ranking import concordance
from tests.outcomes.simulated import SMALL, lifetimes, panel
from tests.r_engine.support import need, run_r

VISITS, OUTCOME, _ = lifetimes(0, 500)
PANEL = panel(VISITS)
EVENT, FOLLOWUP = OUTCOME["event"], OUTCOME["followup"]


def survival(**settings):
    return FSFCSurvival(**SMALL | {"landmark": 3} | settings)


@pytest.fixture(scope="module")
def model():
    return survival().fit(PANEL, OUTCOME[::-1])


def assert_same(model, other, new=PANEL, times=(5, 10)):
    np.testing.assert_allclose(
        other.predict_survival(new, times), model.predict_survival(PANEL, [5, 10]), atol=1e-6
    )


def test_the_true_features_and_chances_are_found(model):
    visits, outcome, hazard = lifetimes(1, 600)
    times = np.array([3, 4.55, 8, 15])
    assert model.selected_features_ == ["a", "b"]
    errors = model.predict_survival(panel(visits), times) - np.exp(-np.outer(hazard, times - 3))
    assert np.abs(errors[outcome["followup"] > 3]).mean(axis=0).max() < 0.05
    at_risk = outcome[outcome["followup"] > 3]
    risk = model.predict(panel(visits))[outcome["followup"] > 3]
    expected = metrics.concordance_index_censored(at_risk["event"] == 1, at_risk["followup"], risk)[0]
    assert model.score(panel(visits), outcome[::-1]) == pytest.approx(expected)


def test_it_counts_whom_the_landmark_left_out_and_keeps_those_not_yet_read():
    late = VISITS[(VISITS["id"] != FOLLOWUP.idxmax()) | (VISITS["time"] > 3)]
    with pytest.warns(DataWarning, match=FOLLOWUP.idxmax()):
        fitted = survival().fit(panel(late), OUTCOME)
    assert fitted.left_out_ == {
        "with the event by the landmark": ((FOLLOWUP <= 3) & (EVENT == 1)).sum(),
        "censored by the landmark": ((FOLLOWUP <= 3) & (EVENT == 0)).sum(),
    }
    assert f"Fitted to {(FOLLOWUP > 3).sum()} subjects" in model_of(fitted).presentation.describe()


@pytest.mark.parametrize("settings", [{}, {"smoother": "pace", "clip": 0.05, "count_readings": True}])
def test_readings_after_the_landmark_change_nothing(settings, tmp_path):
    changed = VISITS.assign(
        **{name: VISITS[name].where(VISITS["time"] <= 3, 99 * VISITS["id"].map(EVENT)) for name in "abc"}
    )
    files, predictions = [], []
    for visits in (VISITS, changed, VISITS[VISITS["time"] <= 3]):
        fitted = survival(**settings).fit(panel(visits), OUTCOME)
        fitted.save(tmp_path / "model.fsfc")
        files.append((tmp_path / "model.fsfc").read_bytes())
        predictions.append(fitted.predict_survival(panel(visits), [9]).tobytes())
    assert len(set(files)) == len(set(predictions)) == 1


def test_without_a_penalty_it_is_coxph_with_ties_and_weights(tmp_path):
    need("survival")
    random = np.random.default_rng(0)
    X, weights = random.normal(3, 2, (120, 3)), random.integers(1, 4, 120) / 2
    y = pd.DataFrame(
        {
            "followup": np.ceil(random.exponential(20 * np.exp(-X[:, 0] / 3))),
            "event": random.random(120) < 0.7,
        }
    )
    y.assign(w=weights, a=X[:, 0], b=X[:, 1], c=X[:, 2]).to_csv(tmp_path / "data.csv")
    code = """
        library(survival); data <- read.csv("data.csv"); data$event <- data$event == "True"
        fit <- coxph(Surv(followup, event) ~ a + b + c, data, weights = w, ties = "breslow")
        curves <- summary(survfit(fit, data[1:4, ], ctype = 1, stype = 2), times = c(1, 2.5, 7, 20))$surv
        cat(format(c(coef(fit), concordance(fit)$concordance, curves), digits = 12))
    """
    expected = np.array(run_r(code, cwd=tmp_path).split(), dtype=float)
    X = X[:, :, None]
    model = FSFCSurvival(landmark=0, penalty_weights=[0] * 3, random_state=0).fit(X, y, sample_weight=weights)
    coef = model.coefficient_curves().sort_values("feature")["coefficient"]
    found = [*coef, model.score(X, y, weights), *model.predict_survival(X[:4], [1, 2.5, 7, 20]).ravel()]
    np.testing.assert_allclose(found[:4], expected[:4], atol=1e-5)
    np.testing.assert_allclose(found[4:], expected[4:], atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_concordance_and_the_curve_are_those_of_scikit_survival(seed):
    random = np.random.default_rng(seed)
    followup, event, chance = (
        random.integers(1, 30, 200) * 1.0,
        random.random(200) < 0.6,
        random.random(200).round(1),
    )
    followup[0], event[0] = 31, False
    followed = SurvivalData(followup, event, np.ones(200))
    assert concordance(followup, event, chance)(np.ones(200)) == pytest.approx(
        metrics.concordance_index_censored(event, followup, chance)[0]
    )
    times, curve = kaplan_meier_estimator(event, followup)
    np.testing.assert_allclose(followed.kaplan_meier().at(times), curve)


CAUSES = EVENT.map({1: "death", 0: "alive"}).mask((EVENT == 0) & (FOLLOWUP < 9), "transplant")


@pytest.mark.parametrize(
    ("y", "settings"),
    [
        (OUTCOME.assign(event=EVENT == 1, other=1), {}),
        (OUTCOME.assign(event=EVENT + 1.0), {}),
        (OUTCOME.assign(event=EVENT.map({1: "Yes", 0: "No"})), {}),
        (OUTCOME.assign(event=1 - EVENT), {"event": 0}),
        (OUTCOME.assign(event=CAUSES), {"event": "Death"}),
        (OUTCOME.reset_index()[::-1], {}),
        (Surv.from_arrays(EVENT, FOLLOWUP, "dead", "days"), {}),
        (OUTCOME.to_numpy(), {}),
    ],
)
def test_the_outcome_in_any_form_gives_one_fit(model, y, settings):
    assert_same(model, survival(**settings).fit(PANEL, y))


def test_several_causes_are_called_cause_specific(model, tmp_path):
    for fitted, expected in (
        (model, False),
        (survival(event="death").fit(PANEL, OUTCOME.assign(event=CAUSES)), True),
    ):
        fitted.report(tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text()
        assert ("cause-specific" in page) == ("The event is" in page) == expected


def test_dates_and_first_visits_keep_one_clock(model):
    start, entry = pd.Timestamp("2020-01-01"), pd.Series(np.arange(500) * 3.0, OUTCOME.index)
    shifted = VISITS.assign(time=VISITS["time"] + VISITS["id"].map(entry))

    def dated(days):
        return start + pd.to_timedelta(days, "D")

    calendar = panel(VISITS.assign(time=dated(VISITS["time"])))
    fitted = survival(landmark="2020-01-04").fit(calendar, OUTCOME.assign(followup=dated(FOLLOWUP)))
    assert_same(model, fitted, calendar, ["2020-01-06", dated(10)])
    for visits, followups in (
        (shifted, [FOLLOWUP + entry, FOLLOWUP]),
        (shifted.assign(time=dated(shifted["time"])), [dated(FOLLOWUP + entry), FOLLOWUP]),
    ):
        own = panel(visits, from_first_visit=True)
        for followup in followups:
            assert_same(model, survival().fit(own, OUTCOME.assign(followup=followup)), own)
    with pytest.raises(FSFCError, match="holds numbers, but the readings have dates"):
        survival(landmark="2020-01-04").fit(calendar, OUTCOME)


@pytest.mark.parametrize(
    ("y", "settings", "message"),
    [
        (
            OUTCOME,
            {"landmark": None},
            r"needs `landmark=`.*Try `landmark=[\d.]+` \(\d+ at risk, \d+ events\) or",
        ),
        (OUTCOME, {"landmark": 20}, "after everyone's follow-up, which ends at 20"),
        (OUTCOME, {"landmark": -1}, "before any reading"),
        (OUTCOME, {"landmark": 19.8}, "fewer than the folds"),
        (OUTCOME.assign(event=0), {}, "Nobody has the event"),
        (OUTCOME.assign(event=CAUSES), {}, "Name it with `event=`"),
        (OUTCOME.assign(event=CAUSES), {"event": "deth"}, "Did you mean 'death'"),
        (
            OUTCOME.assign(followup=FOLLOWUP.mask(FOLLOWUP.index == "s0007")),
            {},
            "missing or infinite for subject 's0007'",
        ),
        (
            OUTCOME.assign(followup=FOLLOWUP.mask(FOLLOWUP.index == "s0007", -1)),
            {},
            "negative for subject 's0007'",
        ),
        (OUTCOME.assign(followup=FOLLOWUP * 365), {}, "another unit"),
        (OUTCOME.assign(followup=FOLLOWUP * 12), {}, "another unit"),
        (OUTCOME.assign(followup=FOLLOWUP / 12), {}, "another unit"),
        (EVENT, {}, "needs the columns 'followup' and 'event'"),
        (OUTCOME, {"scoring": "roc_auc"}, "'deviance', 'c_index'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(y, settings, message):
    with pytest.raises(FSFCError, match=message):
        survival(**settings).fit(PANEL, y)


def test_new_events_in_the_other_coding_are_refused(model):
    with pytest.raises(FSFCError, match="Code them alike"):
        model.score(PANEL, OUTCOME.assign(event=EVENT + 1))


def test_nothing_is_known_past_the_last_follow_up(model):
    with pytest.warns(DataWarning, match="Nobody was followed past 20"):
        chances = model.predict_survival(PANEL, [3, 20, 20.1])
    assert (chances[:, 0] == 1).all()
    assert (chances[:, 1] < 1).all()
    assert np.isnan(chances[:, 2]).all()


def test_a_time_before_the_landmark_is_warned_of(model):
    with pytest.warns(DataWarning, match="Survival at '?2'? is 1 for everyone.*landmark, 3"):
        assert (model.predict_survival(PANEL, [2, 5])[:, 0] == 1).all()


def test_the_file_holds_no_time_of_event(tmp_path):
    exact = OUTCOME.assign(followup=FOLLOWUP + np.random.default_rng(0).random(500) / 11)
    exact.loc[exact["followup"].idxmax(), "event"] = 1
    survival().fit(PANEL, exact).save(tmp_path / "model.fsfc")
    with zipfile.ZipFile(tmp_path / "model.fsfc") as file:
        stored = np.concatenate(
            [np.load(io.BytesIO(file.read(name))).ravel() for name in file.namelist()[1:]]
        )
    assert not np.isin(exact["followup"], stored).any()


def test_a_comparison_has_a_cox_model_of_the_last_values():
    table = compare(PANEL, OUTCOME, estimator=survival(scoring="c_index", n_lambdas=6), cv=2, n_jobs=1)
    means = table.groupby("method")[["c_index", "auc", "brier"]].mean()
    assert means.index.tolist() == ["fsfc", "last-value"]
    assert (means[["c_index", "auc"]] > 0.68).all(axis=None)
    assert (means["brier"] < 0.22).all()
    assert table.groupby("method")["n_test"].sum().tolist() == [(FOLLOWUP > 3).sum()] * 2
