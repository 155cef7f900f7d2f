"""A sound cohort, in which the tests plant one fault at a time."""

import warnings

import numpy as np
import pandas as pd

from pyfsfc import FSFCClassifier, Panel
from pyfsfc.estimators.estimator import study_of
from pyfsfc.estimators.review import findings_of
from pyfsfc.estimators.settings import Settings

N, WEEKS = 240, np.arange(0, 41, 4)
IDS = pd.Index([f"p{row:03}" for row in range(N)], name="id")
LEVELS = {"glucose": (100, 12), "albumin": (42, 4), "mass": (72, 11)}


def noise(seed, size=N):
    return np.random.default_rng(seed).normal(size=size)


def chance(seed, size=N):
    return np.random.default_rng(seed).random(size)


def by_id(values):
    return pd.Series(values, IDS)


def each(values, table):
    """Repeat a value of each subject on all of that subject's rows."""
    return table["id"].map(by_id(values))


def sound_visits(seed=0):
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"id": IDS.repeat(len(WEEKS)), "week": np.tile(WEEKS, N)})
    for name, (mean, spread) in LEVELS.items():
        own = each(random.normal(size=N), table) + 0.4 * random.normal(size=len(table))
        table[name] = (mean + spread * own).round(2)
    return table


VISITS = sound_visits()
ROWS = len(VISITS)
SICK = by_id(1 * (chance(1) < 0.4))
IS_SICK = each(SICK, VISITS) == 1
# The week of the event, which the others never have.
ONSET = by_id(np.where(SICK, 9 + 27 * chance(2), np.inf))
STOPPED = VISITS[VISITS["week"] <= each(ONSET, VISITS)]


def panel(table, **options):
    return Panel.from_frame(table, subject="id", time="week", **options)


def long_panel(table, **options):
    return panel(table, feature="variable", value="value", **options)


def as_array(table):
    wide = [table.pivot(index="id", columns="week", values=name) for name in table.columns[2:]]
    return np.stack(wide, axis=1).astype(float)


def found(X, y=SICK, estimator=None):
    """Give the findings of a fit by kind, without the fit."""
    estimator = estimator or FSFCClassifier()
    with warnings.catch_warnings(action="ignore"):
        study = study_of(estimator, panel(X) if isinstance(X, pd.DataFrame) else X, y)
    return {one.kind: one for one in findings_of(study, Settings.of(estimator.get_params(deep=False)))}


def named(findings):
    return {kind: set(finding.features) for kind, finding in findings.items()}
