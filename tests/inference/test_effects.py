"""Effects with intervals: against R's own regressions, and against a simulated truth."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pyfsfc import DataWarning, FSFCClassifier, FSFCRegressor, FSFCSurvival, Panel, load
from pyfsfc.base.errors import InputError
from tests.inference.designs import QUICK, curves, planted
from tests.r_engine.support import need, run_r
from tests.report.pages import Page

N = 150
REFERENCE = """
    d <- read.csv("people.csv")
    d$ward <- relevel(factor(d$ward), "b")
    d$w <- d$w / mean(d$w)
    show <- function(b, plain, robust, n) {
      own <- c("age", "warda", "wardc")
      names(plain) <- names(robust) <- names(b)
      errors <- sqrt(pmax(plain, robust * n / (n - length(b))))
      write.table(cbind(b[own], errors[own]), sep = ",", row.names = FALSE, col.names = FALSE)
    }
    by_glm <- function(fit, groups, dispersion = 1) {
      bread <- summary(fit)$cov.unscaled
      parts <- rowsum(model.matrix(fit) * d$w * (fit$y - fitted(fit)), groups)
      show(coef(fit), diag(bread) * dispersion, diag(bread %*% crossprod(parts) %*% bread), nrow(parts))
    }
    by_glm(suppressWarnings(glm(ill ~ age + ward, binomial, d, weights = w)), d$family)
    fit <- glm(score ~ age + ward + factor(site), gaussian, d, weights = w)
    by_glm(fit, d$id, summary(fit)$dispersion)
    fit <- survival::coxph(survival::Surv(followup, event) ~ age + ward, d, weights = w, cluster = family,
                           ties = "breslow")
    show(coef(fit), diag(fit$naive.var), diag(fit$var), 50)
"""


def test_kept_covariates_have_rs_estimates_with_ties_sites_weights_and_families(tmp_path):
    need("survival")
    random = np.random.default_rng(0)
    people = pd.DataFrame(
        {"age": random.normal(60, 10, N), "ward": list("abbcb") * 30, "site": np.arange(N) % 4}
    )
    people = people.assign(family=np.arange(N) // 3, w=random.uniform(1, 4, N)).rename_axis("id")
    predictor = ((people["age"] - 60) / 10 + (people["ward"] == "c")).to_numpy()
    people["ill"], people["score"] = (planted(kind, predictor, random)[1] for kind in ("classes", "number"))
    people["score"] += people["site"]
    people[["followup", "event"]] = planted("survival", predictor, random)[1].astype(int)
    people.to_csv(tmp_path / "people.csv")
    visits = pd.DataFrame(
        {"id": np.arange(N).repeat(2), "time": [0, 1] * N, "noise": random.normal(size=2 * N)}
    )
    X = Panel.from_frame(visits, subject="id", time="time", static=people[["age", "ward"]])
    settings, tables = QUICK | {"penalty_weights": {"age": 0, "ward": 0, "noise": np.inf}}, []
    for model, y, groups in (
        (FSFCClassifier(**settings), people["ill"], people["family"]),
        (FSFCRegressor(**settings | {"cv": 4}), people["score"], people["site"]),
        (FSFCSurvival(landmark=4, **settings), people[["followup", "event"]], people["family"]),
    ):
        table = model.fit(X, y, groups, people["w"]).effects(X, y, groups=groups, sample_weight=people["w"])
        tables.append(table.sort_values(["feature", "trait"]))
    ours = pd.concat(tables)
    theirs = np.loadtxt(io.StringIO(run_r(REFERENCE, cwd=tmp_path)), delimiter=",")
    assert_allclose(ours[["estimate", "std_error"]], theirs, rtol=2e-3)
    assert list(tables[0]["trait"]) == [
        "A higher value",
        "Category “a”, against “b”",
        "Category “c”, against “b”",
    ]
    assert_allclose(ours["upper"] - ours["estimate"], stats.t.ppf(0.975, ours["df"]) * ours["std_error"])
    assert_allclose(tables[2]["ratio_lower"], np.exp(tables[2]["lower"]))
    assert "ratio" not in tables[1]


@pytest.mark.parametrize("kind", ["classes", "number", "survival", "status"])
def test_an_average_and_a_rise_are_each_named_and_measured(kind):
    random, times = np.random.default_rng(1), np.linspace(-0.5, 0.5, 4)
    levels, rises = random.normal(size=(2, 1200, 4))
    X = 10 + 2 * levels[:, :, None] + 3 * rises[:, :, None] * times
    model, y = planted(kind, 0.5 * levels[:, 0] - 0.4 * rises[:, 1], random)
    table = model.fit(X, y).effects(X, y).set_index("feature")
    for name, trait, truth, spread in (("x0", "on average", 0.5, 2), ("x1", "a rise", -0.4, 3)):
        rows = table.loc[[name]]
        assert rows["trait"].str.contains(trait).all()
        assert ((rows["lower"] < truth) & (truth < rows["upper"]) & (rows["lower"] * rows["upper"] > 0)).all()
        assert_allclose(rows["step"], spread, rtol=0.1)


def test_several_classes_are_set_against_the_first():
    random = np.random.default_rng(2)
    levels = random.normal(size=(1500, 3))
    y = np.array(list("abc"))[
        (np.outer(levels[:, 0], [0, 1, -0.5]) + random.gumbel(size=(1500, 3))).argmax(axis=1)
    ]
    X = curves(levels, random)
    rows = FSFCClassifier(**QUICK).fit(X, y).effects(X, y).query("feature == 'x0'")
    assert list(rows["class"]) == ["b against a", "c against a"]
    assert_allclose(rows["ratio"], np.exp([1, -0.5]), rtol=0.2)


def test_intervals_of_features_selected_by_luck_cover_zero_where_the_usual_ones_do_not():
    tables = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        levels = random.normal(size=(100, 200))
        model, y = planted("number", levels[:, 0], random, adaptive=None, n_components=1, max_features=6)
        X = curves(levels, random)
        tables.append(model.fit(X, y).effects(X, y).query("feature != 'x0'"))
    false = pd.concat(tables)
    assert len(false) > 30
    assert (false["lower"] * false["upper"] < 0).mean() > 0.85
    assert (false["estimate"].abs() < 2 * false["std_error"]).mean() < 0.7


def test_a_list_longer_than_the_cohort_still_has_an_interval_for_each():
    random = np.random.default_rng(3)
    levels = random.normal(size=(40, 60)) + random.normal(size=(40, 1))
    model, y = planted("classes", 3 * levels.mean(axis=1), random, ridge_ratio=100, adaptive=None)
    X = curves(levels, random)
    table = model.fit(X, y).effects(X, y)
    assert list(table["feature"]) == list(model.summary()["feature"])
    assert len(table) > 40
    assert np.isfinite(table[["lower", "upper"]]).all(axis=None)
    assert "too small to adjust for all" in table.attrs["notes"][0]


def test_the_level_is_checked_and_a_model_without_features_has_no_rows():
    random = np.random.default_rng(4)
    model, y = planted("classes", np.zeros(60), random, rule="1se")
    model.fit(X := curves(random.normal(size=(60, 3)), random), y)
    assert model.effects(X, y).empty
    with pytest.raises(InputError, match="level must be"):
        model.effects(X, y, level=95)


def test_the_prior_does_not_bias_a_precise_number():
    random = np.random.default_rng(5)
    levels = random.normal(size=(60, 1)) + 0.25 * random.normal(size=(60, 2))
    X, y = levels[:, :, None] * np.ones(4), levels @ [3, -2] + 0.01 * random.normal(size=60)
    model = FSFCRegressor(**QUICK | {"n_lambdas": 4, "adaptive": None}).fit(X, y)
    table = model.effects(X, y).set_index("feature").loc[["x0", "x1"]]
    assert ((table["estimate"] - table["step"] * [3, -2]).abs() < 3 * table["std_error"]).all()


def test_forgotten_groups_and_weights_are_noticed(tmp_path):
    random, groups = np.random.default_rng(6), np.arange(120) // 4
    model, y = planted("classes", 2 * (levels := random.normal(size=(120, 4)))[:, 0], random)
    model.fit(X := curves(levels, random), y, groups, 1 + groups % 2).save(tmp_path / "model.fsfc")
    with pytest.raises(InputError, match="was fitted with groups"):
        load(tmp_path / "model.fsfc").effects(X, y)
    with pytest.warns(DataWarning, match="The fit had weights"):
        model.effects(X, y, groups=groups)
    with pytest.warns(DataWarning, match="was fitted with groups"):
        model.report(tmp_path / "page.html", X, y)
    page = Page(tmp_path / "page.html")
    assert page.by_id["evidence"].startswith("No feature has a q-value. The model was fitted with groups")
    assert "Effects with intervals" not in page.text


def test_what_the_data_cannot_tell_is_said():
    random = np.random.default_rng(7)
    model, y = planted("classes", (levels := random.normal(size=(120, 3)))[:, 0], random)
    X = curves(levels, random)
    X[:, 1] = (y * (np.arange(120) % 3 == 0))[:, None]  # All who are exposed are cases.
    X[:20, 0] = np.nan
    table = model.fit(X, y).effects(X, y)
    assert "hardly bounds the effect of 'x1'" in table.attrs["notes"][-1]
    assert table.set_index("feature").at["x0", "n_measured"] == 100
    by_site = model.effects(X, y, groups=y + 2 * (np.arange(120) % 2))
    assert by_site.empty
    assert "does not vary within any of the groups" in by_site.attrs["notes"][0]
