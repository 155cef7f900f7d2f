"""A small generated cohort with planted effects, for a first look and as a template for real files."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from pyfsfc.base.arrays import Floats

PLANTED = {
    "glucose": "high at any time raises the risk",
    "kidney_gfr": "a fall over the five years raises the risk",
    "crp": "high in the last two years raises the risk",
    "age": "older subjects have more risk",
}
# The mean and the standard deviation of each variable.
_VARIABLES = {
    "glucose": (5.6, 0.7),
    "kidney_gfr": (85, 14),
    "crp": (3.5, 0.8),
    "systolic": (128, 15),
    "diastolic": (80, 9),
    "heart_rate": (72, 9),
    "bmi": (27, 4),
    "cholesterol": (5.2, 0.9),
    "haemoglobin": (140, 12),
    "albumin": (42, 3),
    "grip_strength": (33, 7),
    "sleep_hours": (7, 0.9),
}
_MONTHS = 60
_NOISE = 0.25
_SKIPPED = 0.1


class DemoCohort(NamedTuple):
    visits: pd.DataFrame  # id, month and a column for each variable
    people: pd.DataFrame  # id, outcome, age, sex


def _shapes(months: Floats) -> Floats:
    """Give three cosines (a level, a trend and a curvature), of which each subject's curve is a random
    mix.
    """
    return np.cos(np.pi * np.outer(months / _MONTHS, np.arange(3))) * [0.8, 0.7, 0.4]


def demo_cohort(n_subjects: int = 400, seed: int = 0) -> DemoCohort:
    generator = np.random.default_rng(seed)
    mixes = {name: generator.standard_normal((n_subjects, 3)) for name in _VARIABLES}
    ids = np.array([f"P{number:03}" for number in range(1, n_subjects + 1)])
    age = generator.normal(62, 9, n_subjects).round().astype(int)
    late_crp = mixes["crp"] @ _shapes(np.arange(36, _MONTHS + 1.0)).mean(axis=0)
    glucose, gfr_fall = mixes["glucose"][:, 0], mixes["kidney_gfr"][:, 1]
    log_odds = -0.9 + 1.6 * glucose + 1.5 * gfr_fall + 1.5 * late_crp + (age - 62) / 9
    outcome = np.where(generator.random(n_subjects) < expit(log_odds), "yes", "no")
    sex = generator.choice(["female", "male"], n_subjects)

    schedules = [
        np.r_[0, np.sort(generator.choice(_MONTHS, count, replace=False)) + 1]
        for count in generator.integers(5, 12, n_subjects)
    ]
    subject_index = np.repeat(np.arange(n_subjects), [len(one) for one in schedules])
    months = np.concatenate(schedules)
    visits = pd.DataFrame({"id": ids[subject_index], "month": months})
    for name, (mean, deviation) in _VARIABLES.items():
        smooth = (mixes[name][subject_index] * _shapes(months)).sum(axis=1)
        standard = smooth + generator.normal(0, _NOISE, len(months))
        values = (mean + deviation * standard).round(1)
        visits[name] = np.where(generator.random(len(months)) < _SKIPPED, np.nan, values)
    return DemoCohort(visits, pd.DataFrame({"id": ids, "outcome": outcome, "age": age, "sex": sex}))
