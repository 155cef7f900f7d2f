"""Each figure on the page is what another library makes of predictions.csv."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import concordance_index_censored
from sksurv.util import Surv

from pyfsfc import FSFCError, FSFCRegressor, FSFCStatus, FSFCSurvival, compare
from tests.cohorts import cohort, panel_of, quick
from tests.outcomes.simulated import SMALL, lifetimes, numbers, panel, statuses
from tests.report.pages import Page

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")
VISITS, PEOPLE, LABELS = cohort(n=150)
PANEL = panel_of(VISITS, PEOPLE)


def scored(model, X, y, folder):
    result = compare(X, y, "fsfc", estimator=model, cv=3, n_jobs=1, out=folder)
    model.fit(X, y).report(folder / "page", comparison=result)
    return Page(folder / "page"), pd.read_csv(folder / "predictions.csv", index_col="subject")


def assert_figures(page, expected):
    assert page.by_id["verdict"].startswith("The model predicts better than chance")
    assert {title: page.scores[title] for title in expected} == pytest.approx(expected, abs=5.1e-4)


def within_folds(happened, probability, folds):
    """Give the AUC over the pairs of each fold, and the average precision over its cases."""
    parts = [part for _, part in pd.DataFrame({"y": happened, "p": probability}).groupby(folds)]
    areas, precisions = (
        [score(part["y"], part["p"]) for part in parts]
        for score in (metrics.roc_auc_score, metrics.average_precision_score)
    )
    cases, sizes = np.array([[part["y"].sum(), len(part)] for part in parts]).T
    return np.average(areas, weights=cases * (sizes - cases)), np.average(precisions, weights=cases)


def of_chances(happened, probability, folds):
    slope = LogisticRegression(C=1e9, tol=1e-10).fit(logit(np.c_[probability]), happened).coef_[0, 0]
    area, precision = within_folds(happened, probability, folds)
    return {
        "AUC": area,
        "Average precision": precision,
        "Brier score": metrics.brier_score_loss(happened, probability),
        "Observed ÷ predicted": happened.sum() / probability.sum(),
        "Calibration slope": slope,
    }


@pytest.mark.parametrize("positive", [0, 1])
def test_two_classes(positive, tmp_path):
    page, table = scored(quick(positive_class=positive), PANEL, LABELS, tmp_path)
    assert list(table) == ["fold", "predicted", "probability"]
    y = LABELS[table.index]
    assert_figures(
        page,
        of_chances(y == positive, table["probability"], table["fold"])
        | {"Accuracy": (y == table["predicted"]).mean()},
    )
    for fold, size, area in page.tables["folds"][1:]:
        own = table[table["fold"] == int(fold)]
        expected = metrics.roc_auc_score(y[own.index] == positive, own["probability"])
        assert (int(size), area) == (len(own), f"{expected:.3f}")


def test_the_interval_is_delongs_with_room_for_the_fits_and_the_baseline_is_that_of_compare(tmp_path):
    page, table = scored(quick(), PANEL, LABELS, tmp_path)
    cases, others = (table.loc[LABELS[table.index] == label, "probability"].to_numpy() for label in (1, 0))
    wins = 1.0 * (cases[:, None] > others)
    error = np.sqrt(sum(wins.mean(axis).var(ddof=1) / wins.shape[1 - axis] for axis in (0, 1)))
    _, _, interval, baseline, chance = page.tables["scores"][1]
    low, high = map(float, interval.split(" to "))
    assert high - low == pytest.approx(2 * 1.96 * error * np.sqrt(1 + 150 / 100), rel=0.12)
    rival = compare(PANEL, LABELS, "last-value", estimator=quick(), cv=3, n_jobs=1)
    assert (float(baseline), chance) == (pytest.approx(rival["auc"].mean(), abs=0.015), "0.500")


def test_several_classes(tmp_path):
    labels = (LABELS * (1 + (PEOPLE["age"] > 63))).map(dict(enumerate("xyz")))
    page, table = scored(quick(), PANEL, labels, tmp_path)
    y, probabilities = labels[table.index], table.filter(like="probability_")
    each = [within_folds(y == name, table[f"probability_{name}"], table["fold"]) for name in "xyz"]
    expected = {
        **dict(zip(("AUC", "Average precision"), np.mean(each, axis=0), strict=True)),
        "Brier score": metrics.brier_score_loss(y, probabilities),
        "Accuracy": metrics.accuracy_score(y, table["predicted"]),
    }
    assert_figures(page, expected)


def test_a_number(tmp_path):
    visits, y, _ = numbers(0, 120)
    page, table = scored(FSFCRegressor(**SMALL), panel(visits), y, tmp_path)
    pair = y[table.index], table["predicted"]
    expected = {
        "R²": metrics.r2_score(*pair),
        "RMSE": metrics.root_mean_squared_error(*pair),
        "Mean absolute error": metrics.mean_absolute_error(*pair),
        "Calibration slope": np.polyfit(*pair[::-1], 1)[0],
    }
    assert_figures(page, expected)
    assert "Observed against predicted" in page.text


def test_survival(tmp_path):
    visits, outcome, _ = lifetimes(0, 300)
    page, table = scored(FSFCSurvival(landmark=3, **SMALL), panel(visits), outcome, tmp_path)
    followup, event = outcome.loc[table.index, "followup"], outcome.loc[table.index, "event"] > 0
    counts = sum(
        np.array(concordance_index_censored(event[own.index], followup[own.index], own["predicted"])[1:4])
        for _, own in table.groupby("fold")
    )
    cox = CoxPHSurvivalAnalysis().fit(table[["predicted"]], Surv.from_arrays(event, followup))
    # tests/designs holds the scores at the horizon to R's, whose censoring weights allow for ties.
    expected = {"Harrell's C": counts @ [1, 0, 0.5] / counts.sum(), "Calibration slope": cox.coef_[0]}
    assert_figures(page, expected)
    assert "Kaplan–Meier" in page.text


def test_a_status(tmp_path):
    visits, status, _ = statuses(0, 150)
    page, table = scored(FSFCStatus(**SMALL), panel(visits), panel(status), tmp_path)
    table = table.reset_index().merge(status, left_on=["subject", "time"], right_on=["id", "time"])
    assert len(table) == len(status)
    assert_figures(page, of_chances(table["ill"], table["probability"], table["fold"]))
    assert "When it matters" in page.text


def test_time_alone_does_not_count_as_beating_chance(tmp_path):
    visits, status, _ = statuses(0, 150)
    status["ill"] = 1 * (status["time"] + np.random.default_rng(0).normal(0, 2, len(status)) > 10)
    page, _ = scored(FSFCStatus(**SMALL), panel(visits), panel(status), tmp_path)
    assert page.scores["AUC"] > 0.85
    assert page.by_id["verdict"].startswith("The model is not shown to predict better than chance")


def test_the_scores_of_another_recipe_or_cohort_are_refused(tmp_path):
    result = compare(PANEL, LABELS, "fsfc", estimator=quick(), cv=2, n_jobs=1)
    assert type(result) is pd.DataFrame
    result.to_parquet(tmp_path / "result")
    quick(n_jobs=2).fit(PANEL, LABELS).report(tmp_path / "page", pd.read_parquet(tmp_path / "result"))
    for model, given, message in (
        (quick(rule="1se").fit(PANEL, LABELS), result, "other settings.*'rule'"),
        (quick().fit(PANEL, LABELS[:-9]), result, "other subjects"),
        (quick().fit(PANEL, LABELS), pd.DataFrame(), "result of compare"),
    ):
        with pytest.raises(FSFCError, match=message):
            model.report(tmp_path / "page", comparison=given)
