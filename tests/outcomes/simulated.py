"""Cohorts for each outcome, with the truth behind them. Only the levels of "a" and "b" matter."""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyfsfc import Panel

SMALL = {"n_lambdas": 20, "max_reweightings": 1, "random_state": 0, "n_jobs": 1}


def readings(seed, n, times=(0, 1, 2, 3, 4), features="abcdef"):
    """Give the visits, and each subject's true level of each feature."""
    random = np.random.default_rng(seed)
    ids = pd.Index([f"s{row:04}" for row in range(n)], name="id")
    levels = pd.DataFrame(random.normal(size=(n, len(features))), ids, list(features))
    visits = levels.loc[ids.repeat(len(times))]
    visits = visits + random.normal(0, 0.2, visits.shape)
    return visits.assign(time=np.tile(times, n)).reset_index(), levels


def panel(visits, **options):
    return Panel.from_frame(visits, subject="id", time="time", **options)


def numbers(seed, n):
    visits, levels = readings(seed, n)
    mean = 50 + 4 * levels["a"] - 3 * levels["b"]
    return visits, (mean + np.random.default_rng([seed, 1]).normal(0, 2, n)).rename("score"), mean


def lifetimes(seed, n):
    """Records stop at the event. Give the true hazard too, which is constant."""
    visits, levels = readings(seed, n, times=range(9))
    random, hazard = np.random.default_rng([seed, 1]), 0.1 * np.exp(0.9 * levels["a"] - 0.7 * levels["b"])
    lifetime, censoring = (
        random.exponential(1 / hazard).round(1),
        np.minimum(random.uniform(1, 40, n), 20).round(1),
    )
    outcome = pd.DataFrame(
        {"followup": np.minimum(lifetime, censoring), "event": 1 * (lifetime <= censoring)}, levels.index
    )
    return visits[visits["time"] <= visits["id"].map(outcome["followup"])], outcome, hazard


def status_chance(levels, times):
    """From time 5 to 15, "a" matters ever more and "b" ever less."""
    share = (np.asarray(times) - 5) / 10
    return expit(
        share - 0.5 + 2 * share * levels[["a"]].to_numpy() - 1.5 * (1 - share) * levels[["b"]].to_numpy()
    )


def statuses(seed, n):
    visits, levels = readings(seed, n)
    random = np.random.default_rng([seed, 1])
    times = random.uniform(5, 15, (n, 4)).round(2)
    is_ill = random.random(times.shape) < status_chance(levels, times)
    status = pd.DataFrame({"id": levels.index.repeat(4), "time": times.ravel(), "ill": 1 * is_ill.ravel()})
    return visits, status.drop_duplicates(["id", "time"]), levels
