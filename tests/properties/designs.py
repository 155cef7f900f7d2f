"""One small cohort with every kind of column, and a fit to it for each outcome and recipe."""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel, SplineSmoother
from pyfsfc.features.views import CHOICES

N_SUBJECTS = 60
LAST_TIME = 45
NUMBERS = ["temperature", "pulse", "marker", "age"]
ESTIMATORS = {
    "class": FSFCClassifier,
    "number": FSFCRegressor,
    "survival": FSFCSurvival,
    "status": FSFCStatus,
}
# A strong ridge keeps nearly every group, so that each view has a part in the predictions.
_EVERY_GROUP = {"views": CHOICES, "ridge_ratio": 100, "adaptive": None, "lambda_min_ratio": 1e-3}
RECIPES = {
    "default": {},
    "splines": _EVERY_GROUP,
    "pace": _EVERY_GROUP | {"smoother": "pace", "clip": 0.02},
    "rank": _EVERY_GROUP | {"rescale": "rank", "smoother": SplineSmoother(grid=30, extrapolate="linear")},
    "log": _EVERY_GROUP | {"rescale": "log", "count_readings": True},
}
each_outcome = pytest.mark.parametrize("outcome", ESTIMATORS)
each_recipe = pytest.mark.parametrize("recipe", RECIPES)


class Tables(NamedTuple):
    visits: pd.DataFrame
    people: pd.DataFrame

    def panel(self):
        return Panel.from_frame(self.visits, subject="id", time="time", static=self.people)


def _visits(random, subject, risk):
    """Records start late, stop early and have gaps. Times and pulses are whole numbers, so ties abound."""
    times = np.arange(random.integers(0, 8), LAST_TIME + 1 - random.integers(0, 8), 2)
    if subject % 5 == 0:
        times = times[(times < 16) | (times > 28)]
    times = times[: {1: 1, 2: 2, 3: 3}.get(subject)]
    noise = random.normal(size=(4, len(times)))
    tested_share = 0.25 if risk > -1 else 0
    return pd.DataFrame(
        {
            "id": subject,
            "time": times,
            "temperature": 37 + 0.3 * risk + np.sin(times / 3 + subject) + 0.05 * noise[0],
            "pulse": (70 + risk + np.exp(risk / 3) * noise[1]).round() if subject != 4 else 70.0,
            "marker": np.where(
                random.random(len(times)) < tested_share, np.exp(risk / 2 + noise[2] / 2), np.nan
            ),
            "ward": np.array(["home", "ward", "icu"])[np.digitize(risk + noise[3], [-0.5, 0.8])],
            "fall": np.where(noise[2] + noise[3] + risk > 2.5, 1, np.nan),
        }
    )


@functools.cache
def cohort(seed=0):
    """Give the tables, and each subject's true risk."""
    random = np.random.default_rng(seed)
    risks = pd.Series(random.normal(size=N_SUBJECTS))
    visits = pd.concat([_visits(random, *item) for item in risks.items()], ignore_index=True)
    repeats = visits[::3].assign(pulse=lambda rows: rows["pulse"] + 2 * (rows["id"] != 4))  # to be averaged
    visits = pd.concat([visits, repeats], ignore_index=True)
    people = pd.DataFrame(
        {
            "age": (60 + 5 * risks + random.normal(0, 3, N_SUBJECTS)).round(),
            "site": np.array(["north", "south", "east"])[
                np.digitize(risks + random.normal(size=60), [-1, 1])
            ],
        }
    )
    people.loc[6, "age"] = people.loc[7, "site"] = np.nan
    return Tables(visits, people), risks


def _responses(outcome, risks, clock):
    random = np.random.default_rng(1)
    if outcome == "survival":
        followup = LAST_TIME + np.ceil(random.exponential(20 * np.exp(-1.5 * risks)))
        return pd.DataFrame({"followup": clock(np.minimum(followup, 100)), "event": 1 * (followup <= 100)})
    if outcome == "status":
        rows = pd.DataFrame({"id": risks.index.repeat(3), "time": np.tile([50, 60, 70], len(risks))})
        rows["time"] = clock(rows["time"] + random.integers(0, 10, len(rows)))
        rows["ill"] = 1 * (random.random(len(rows)) < expit(3 * risks.to_numpy().repeat(3)))
        return Panel.from_frame(rows, subject="id", time="time")
    noisy = risks + random.normal(0, 0.3, len(risks))
    return noisy if outcome == "number" else 1 * (noisy > 0)


def fit(outcome, recipe, tables, clock=np.positive):
    """``clock`` turns the cohort's own times into those of ``tables``."""
    settings = {"n_lambdas": 8, "cv": 3, "max_reweightings": 1, "random_state": 0, "n_jobs": 1}
    if outcome == "survival":
        settings["landmark"] = clock(LAST_TIME)
    model = ESTIMATORS[outcome](**settings | RECIPES[recipe])
    return model.fit(tables.panel(), _responses(outcome, cohort()[1], clock))


@functools.cache
def fitted(outcome, recipe):
    return fit(outcome, recipe, cohort()[0])


def predictions(model, panel, clock=np.positive):
    """Give a row for each subject, indexed by id."""
    times = clock(np.array([55.5, 66.5]))
    if isinstance(model, FSFCSurvival):
        values = np.c_[model.predict(panel), model.predict_survival(panel, times)]
    elif isinstance(model, FSFCStatus):
        values = model.predict_proba(panel, times)
    else:
        values = model.decision_function(panel) if isinstance(model, FSFCClassifier) else model.predict(panel)
    return pd.DataFrame(values, panel.subjects)
