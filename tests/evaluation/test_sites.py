"""Scores and their intervals where subjects come from sites."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import expit
from scipy.stats import chi2
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold

from pyfsfc import FSFCRegressor, FSFCSurvival, Panel, compare
from pyfsfc.report.evidence import evidence_in
from pyfsfc.report.verdict import terminal_verdict, verdict
from pyfsfc.selection.site_folds import site_deviances
from pyfsfc.solver.losses import class_loss
from tests.cohorts import cohort, panel_of, quick
from tests.r_engine.support import need, run_r
from tests.report.pages import Page

pytestmark = pytest.mark.filterwarnings("ignore::pyfsfc.DataWarning")


def hospitals(offsets, size, seed=0, slope=0.9):
    random, sites = np.random.default_rng(seed), np.arange(len(offsets)).repeat(size)
    levels = random.normal(size=(len(sites), 3, 1))
    X = Panel.from_array(levels + random.normal(0, 0.2, (len(sites), 3, 4)))
    log_odds = np.array(offsets)[sites] + slope * levels[:, 0, 0]
    names = np.array([f"St {chr(65 + site)}" for site in sites])
    return X, 1 * (random.random(len(sites)) < expit(log_odds)), names, log_odds


def figures(result):
    return {one["title"]: one for one in evidence_in(result)["performance"]["figures"]}


@pytest.mark.parametrize("given_as", ["cv", "groups"])
def test_sites_with_different_rates_are_scored_apart(given_as, tmp_path):
    X, y, sites, _ = hospitals([-2, -0.7, 0.4], 150, seed=1)
    options = {"cv": 3} | {given_as: sites}
    result = compare(X, y, "fsfc", estimator=quick(), n_jobs=1, out=tmp_path, **options)
    probability = pd.read_csv(tmp_path / "predictions.csv")["probability"]
    assert roc_auc_score(y, probability) < 0.6 < result["auc"].min()
    assert result["auc"].min() <= figures(result)["AUC"]["value"] <= result["auc"].max()
    quick().fit(X, y).report(tmp_path / "page", comparison=result)
    page = Page(tmp_path / "page")
    assert "The model predicts better than chance" in page.by_id["verdict"]
    for name, size, area, ratio, _ in page.tables["sites"][1:]:
        own, expected = y[sites == name], probability[sites == name]
        assert size == "150"
        assert area.startswith(f"{roc_auc_score(own, expected):.3f} (")
        assert ratio.startswith(f"{own.sum() / expected.sum():.3f} (")
    assert len(page.tables["sites"]) == 4
    assert "St C" in terminal_verdict(result)
    assert "for new subjects of these 3 " in verdict(result)


def test_a_number_is_judged_within_sites_whose_means_differ():
    X, _, sites, mean = hospitals([-3, 0, 3], 100)
    y = mean + np.random.default_rng(1).normal(0, 0.9, 300)
    found = figures(compare(X, y, "fsfc", estimator=FSFCRegressor(random_state=0), cv=sites, n_jobs=1))
    assert next(iter(found)) == "R² within folds"
    assert found["R² within folds"]["low"] < 0.5 < found["R² within folds"]["high"]
    assert found["R²"]["value"] < 0
    assert found["Calibration slope"]["low"] < 1 < found["Calibration slope"]["high"]


@pytest.mark.parametrize("n_sites", [1, 2, 4])
def test_few_outside_sites_get_the_interval_of_their_subjects(n_sites):
    model = quick().fit(*hospitals([0], 300)[:2])
    X, y, sites, _ = hospitals([0] * n_sites, 60 // n_sites, seed=1)
    plain, grouped = (compare(X, y, estimator=model, cv="prefit", groups=own) for own in (None, sites))
    assert figures(grouped)["AUC"] == pytest.approx(figures(plain)["AUC"], nan_ok=True)
    assert figures(grouped)["AUC"]["high"] - figures(grouped)["AUC"]["low"] > 0.2
    assert "The intervals are for new subjects of th" in verdict(grouped)
    assert "The intervals are for" not in verdict(plain)


def test_one_of_two_sites_is_enough_to_tune_on():
    X, y, sites, _ = hospitals([-1, 1], 120)
    result = compare(X, y, "fsfc", estimator=quick(), cv=2, groups=sites, n_jobs=1)
    assert result["n_test"].tolist() == [120, 120]
    assert result["auc"].min() > 0.6


@pytest.mark.parametrize(("offset", "words"), [(-1.8, "too high"), (1.5, "too low"), (0, None)])
def test_miscalibration_comes_before_the_score(offset, words, tmp_path):
    model = quick().fit(*hospitals([0], 600)[:2])
    result = compare(*hospitals([offset], 400, seed=1)[:2], estimator=model, cv="prefit")
    model.report(tmp_path / "page", comparison=result)
    for opening in (verdict(result).partition("Held-out")[0], Page(tmp_path / "page").by_id["verdict"]):
        assert f"The predicted risks are {words}" in opening if words else "risks are too" not in opening


def test_the_slopes_interval_is_that_of_rs_robust_error(tmp_path):
    need("survival")
    random = np.random.default_rng(0)
    X = random.normal(size=(1200, 1, 1))
    ends, stops = np.ceil(random.exponential(5 * np.exp(-X[:, 0, 0]))), random.integers(1, 12, 1200)
    y = pd.DataFrame({"followup": np.minimum(ends, stops), "event": 1 * (ends <= stops)})
    model = FSFCSurvival(landmark=0, random_state=0).fit(X[:300], y[:300])
    X, y = X[300:], y[300:].reset_index(drop=True)
    slope = figures(compare(X, y, estimator=model, cv="prefit"))["Calibration slope"]
    y.assign(risk=model.predict(X)).to_csv(tmp_path / "data.csv")
    code = """
        library(survival)
        fit <- coxph(Surv(followup, event) ~ risk, read.csv("data.csv"), ties = "breslow", robust = TRUE)
        cat(confint(fit))
    """
    low, high = map(float, run_r(code, cwd=tmp_path).split())
    assert [slope["low"], slope["high"]] == pytest.approx([low, high], abs=0.08 * (high - low))


def test_pseudonyms_keep_the_model_if_they_keep_the_order_or_the_folds():
    visits, people, labels = cohort()
    folds = pd.Series(np.arange(len(labels)) % 4, labels.index)

    def effects(names, **settings):
        settings = {name: given.rename(names) for name, given in settings.items()}
        renamed = panel_of(visits.assign(id=visits["id"].map(names)), people.rename(names))
        return quick(**settings).fit(renamed, labels.rename(names)).summary()["effect_size"].tolist()

    backwards = {name: name[::-1] for name in labels.index}.get
    assert effects("p-{}".format) == pytest.approx(effects(str))
    assert effects(backwards, cv=folds) == pytest.approx(effects(str, cv=folds))


def test_people_with_several_recordings_are_not_named():
    X, y, _, _ = hospitals([0], 240)
    people = np.array([f"MRN-{number}" for number in np.arange(240) // 12])
    for labels, n_shown in ((y, 20), (np.arange(240) // 12 % 2, 0)):
        result = compare(X, labels, "fsfc", estimator=quick(), cv=3, groups=people, n_jobs=1)
        assert len(evidence_in(result)["sites"]) == n_shown
        assert "MRN" not in str(result.attrs)


def test_pairs_of_positions_are_no_sites_and_few_comparable_subjects_are_counted():
    X, y, sites, _ = hospitals([-30, 30, -30, 30, 0], 40)
    pairs = list(StratifiedKFold(3, shuffle=True, random_state=0).split(y, y))
    assert "site" not in verdict(compare(X, y, "fsfc", estimator=quick(), cv=pairs, n_jobs=1))
    assert "rests on 40 of the 200" in verdict(compare(X, y, "fsfc", estimator=quick(), cv=sites, n_jobs=1))


def test_unequal_folds_count_by_their_sizes(tmp_path):
    X, y, _, _ = hospitals([0], 220)
    folds = np.repeat([1, 2, 3], [100, 100, 20])
    result = compare(X, y, "fsfc", estimator=quick(), cv=folds, n_jobs=1, out=tmp_path)
    text = (tmp_path / "evaluation.md").read_text()
    assert "weighted by their sizes" in text
    assert f"{np.average(result['auc'], weights=result['n_test']):.3f} ±" in text


@pytest.mark.parametrize("n_cases", [0, 2])
def test_few_cases_get_about_poissons_interval(n_cases):
    model, (X, *_) = quick().fit(*hospitals([-2], 600)[:2]), hospitals([0], 150, seed=1)
    result = compare(X, 1 * (np.arange(150) < n_cases), estimator=model, cv="prefit")
    found, expected = figures(result)["Observed ÷ predicted"], model.predict_proba(X)[:, 1].sum()
    exact = np.nan_to_num(chi2.ppf([0.025, 0.975], [2 * n_cases, 2 * n_cases + 2]) / 2 / expected)
    assert [found["low"], found["high"]] == pytest.approx(exact, rel=0.25)
    assert "The predicted risks are too high" in verdict(result)


def test_an_outside_cohorts_warnings_are_on_its_page_without_its_subjects(tmp_path):
    visits, people, labels = cohort()
    model, (visits, people, labels) = quick().fit(panel_of(visits, people), labels), cohort(seed=1)
    visits = visits.assign(f10=100 * visits["f10"], f1=visits["f1"].mask(visits["id"] == "s17"))
    result = compare(panel_of(visits, people), labels, estimator=model, cv="prefit")
    model.report(tmp_path / "page", comparison=result)
    text = Page(tmp_path / "page").text
    assert "Check the unit" in text
    assert "no usable value of 'f1'" in text
    assert "s17" not in text


def test_tuning_on_sites_is_not_decided_by_their_rates():
    for seed in range(4):
        X, y, sites, _ = hospitals([-2.5, -0.5, 1.5], 150, seed)
        assert compare(X, y, "fsfc", estimator=quick(), cv=3, groups=sites, n_jobs=1)["auc"].min() > 0.55


@pytest.mark.parametrize(("offsets", "slope"), [([-2, 1], 0.9), ([-6, -4], 3)])
def test_a_sites_deviance_is_that_of_a_model_with_the_predictor_as_its_offset(offsets, slope):
    _, y, sites, log_odds = hospitals(offsets, 100, slope=slope)
    tests = [sites == name for name in ("St A", "St B")]
    costs = site_deviances(class_loss(y, np.ones(200), 2), tests)
    for cost, test in zip(costs, tests, strict=True):
        best = minimize_scalar(
            lambda shift, rows: log_loss(y[rows], expit(log_odds[rows] + shift)), args=(test,)
        )
        assert cost(log_odds[None] + 3) == pytest.approx(2 * best.fun, rel=1e-4)
    assert site_deviances(class_loss(1 * tests[0], np.ones(200), 2), tests) is None
