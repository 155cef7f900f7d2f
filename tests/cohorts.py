"""Small generated cohorts for the tests of the estimator."""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyfsfc import FSFCClassifier, Panel


def cohort(seed=0, n=90):
    """Give visits, people and labels. "f1", "f10" and "age" matter; "f2", "f3" and "site" do not."""
    random = np.random.default_rng(seed)
    ids = np.array([f"s{number}" for number in range(n)])
    subject_index = np.repeat(np.arange(n), random.integers(4, 9, n))
    visits = pd.DataFrame(
        {"id": ids[subject_index], "time": random.uniform(0, 10, len(subject_index)).round(3)}
    )
    levels = {}
    for name in ("f1", "f10", "f2", "f3"):
        levels[name], slopes = random.normal(size=(2, n))
        values = levels[name][subject_index] + slopes[subject_index] * np.sin(visits["time"] / 3) / 2
        visits[name] = values + random.normal(0, 0.2, len(subject_index))
    people = pd.DataFrame({"age": random.normal(60, 10, n), "site": random.choice(list("abc"), n)}, index=ids)
    log_odds = 2.5 * levels["f1"] - 2 * levels["f10"] + (people["age"] - 60) / 5
    return visits, people, pd.Series((random.random(n) < expit(log_odds)).astype(int), index=ids)


def panel_of(visits, people=None, **options):
    return Panel.from_frame(visits, subject="id", time="time", static=people, **options)


def quick(**settings):
    """An estimator with a short path."""
    return FSFCClassifier(
        **{"n_lambdas": 16, "max_reweightings": 1, "random_state": 0, "n_jobs": 1} | settings
    )


def probabilities(model, panel):
    """The last class's probability, by subject and in the order of the ids."""
    return pd.Series(model.predict_proba(panel)[:, -1], index=panel.subjects).sort_index()
