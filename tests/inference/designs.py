"""Curves with a known truth, and each kind of outcome for them."""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel

OUTCOMES = ("classes", "three classes", "number", "survival", "status")
QUICK = {"n_lambdas": 16, "max_reweightings": 1, "random_state": 0, "n_jobs": 1, "silence": "all"}


def curves(levels, random):
    """Give (subjects, features, 4 times) around these levels."""
    return levels[:, :, None] + 0.3 * random.normal(size=(*levels.shape, 4))


def planted(kind, predictor, random, **settings):
    """Give an estimator, and an outcome whose log-odds, log hazard or mean is the predictor."""
    n, settings = len(predictor), QUICK | settings
    if kind == "number":
        return FSFCRegressor(**settings), predictor + random.normal(size=n)
    if kind == "survival":
        event, censoring = random.exponential(np.exp(-predictor)), random.exponential(3, n)
        followup = 4 + np.ceil(20 * np.minimum(event, censoring))  # with ties
        return FSFCSurvival(landmark=4, **settings), pd.DataFrame(
            {"followup": followup, "event": event < censoring}
        )
    if kind == "status":
        table = pd.DataFrame({"id": np.arange(n).repeat(3), "time": np.tile([5, 6, 7], n)})
        table["ill"] = (random.random(3 * n) < expit(predictor).repeat(3)).astype(int)
        return FSFCStatus(n_splines=2, **settings), Panel.from_frame(table, subject="id", time="time")
    cuts = [0] if kind == "classes" else [-1, 1]
    return FSFCClassifier(**settings), np.searchsorted(cuts, predictor + random.logistic(size=n))


def found(table, column="q_added"):
    return set(table.index[table[column] <= 0.1])
