"""Each outcome in R against Python, from the same data and folds."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, compare, load
from pyfsfc.presentation import presentation_type
from tests.outcomes.simulated import SMALL, lifetimes, numbers, panel, statuses
from tests.r_engine.support import need, run_r

N, TIMES = 90, [6, 9]
FIT = """
    library(fsfc)
    fit <- function(name, formula, ...) {
      data <- read.csv(paste0(name, ".csv"))
      fit <- fsfc(formula, data, subject = "id", time = "time", foldid = fold, nlambda = 20,
                  max_reweightings = 1, seed = 0, n_jobs = 1, ...)
      saveRDS(fit, paste0(name, ".rds")); save_fsfc(fit, paste0(name, ".fsfc"))
      write.csv(evaluate_fsfc(fit, data, folds = 2)$folds, paste0(name, "-folds.csv"))
    }
    fit("class", high ~ .)
    fit("number", score ~ ., rescale = "rank")
    fit("survival", Surv(followup, event) ~ ., landmark = 3)
    fit("status", ill ~ ., family = "status", until = 4)
"""
PREDICT = """
    library(fsfc)
    keep <- function(name, ...) {
      values <- predict(readRDS(paste0(name, ".rds")), read.csv(paste0(name, ".csv")), ...)
      writeBin(c(t(values)), paste0(name, ".bin"))
    }
    keep("class", "prob"); keep("number"); keep("survival", "survival", times = c(6, 9))
    keep("status", times = c(6, 9))
"""
PREDICTIONS = {
    "class": lambda model, X: model.predict_proba(X),
    "number": lambda model, X: model.predict(X),
    "survival": lambda model, X: model.predict_survival(X, TIMES),
    "status": lambda model, X: model.predict_proba(X, TIMES),
}


def studies():
    """Yield each outcome's name, its estimator, visits and outcome, and the one table that R reads."""
    visits, score, _ = numbers(0, N)
    high = (score > 50).rename("high")
    yield "class", FSFCClassifier(), visits, high, visits.join(high, on="id")
    yield "number", FSFCRegressor(rescale="rank"), visits, score, visits.join(score, on="id")
    visits, outcome, _ = lifetimes(0, N)
    yield "survival", FSFCSurvival(landmark=3), visits, outcome, visits.join(outcome, on="id")
    visits, status, _ = statuses(0, N)
    yield "status", FSFCStatus(until=4), visits, panel(status), pd.concat([visits, status])


@pytest.fixture(scope="module")
def fits(tmp_path_factory, r_libraries):
    need("survival")
    folder, found = tmp_path_factory.mktemp("families"), {}
    for name, model, visits, y, table in studies():
        folds = pd.Series(np.arange(N) % 3, visits["id"].unique())
        table.assign(fold=table["id"].map(folds)).to_csv(folder / f"{name}.csv", index=False)
        found[name] = model.set_params(cv=folds, **SMALL).fit(panel(visits), y), panel(visits), y
    for code in (FIT, PREDICT):
        run_r(code, cwd=folder, R_LIBS=r_libraries)
    return folder, found


@pytest.mark.parametrize("name", PREDICTIONS)
def test_r_gives_pythons_numbers_after_saverds_and_through_a_file(fits, name):
    folder, (model, X, y) = fits[0], fits[1][name]
    expected, from_r = PREDICTIONS[name](model, X), load(folder / f"{name}.fsfc")
    assert "a" in model.selected_features_
    assert from_r.selected_features_ == model.selected_features_
    assert_allclose(np.fromfile(folder / f"{name}.bin"), expected.ravel(), rtol=0, atol=1e-8)
    assert_allclose(PREDICTIONS[name](from_r, X), expected, rtol=0, atol=1e-8)

    metrics = list(presentation_type(model.outcome_kind).metric_titles)
    scores = compare(X, y, "fsfc", estimator=model, cv=2, n_jobs=1)[metrics]
    assert_allclose(pd.read_csv(folder / f"{name}-folds.csv")[metrics], scores, atol=1e-8)
