"""One generator of study designs, for the tests here and for benchmarks/designs.py.

The level of "up" raises the outcome, that of "down" lowers it, and "noise" and "age" do nothing. Sites
differ in their rate. Where the fit is told of them their features differ too, but not with the rate.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from pyfsfc import FSFCClassifier, FSFCRegressor, FSFCStatus, FSFCSurvival, Panel

LANDMARK = 3
_FEATURES = ("up", "down", "noise")
_VISITS = np.arange(LANDMARK + 1)
_SETTINGS = {"n_lambdas": 10, "max_reweightings": 1, "cv": 3, "n_jobs": 1}
_ESTIMATORS = {
    "classes": FSFCClassifier,
    "number": FSFCRegressor,
    "survival": lambda **settings: FSFCSurvival(landmark=LANDMARK, **settings),
    "status": FSFCStatus,
}


class Design(NamedTuple):
    outcome: str
    n_sites: int
    split: str  # "random" folds, folds "by site", or one "fixed" split
    is_tied: bool = False  # events found at visits, a status at shared times, or a number on a short scale
    is_long: bool = False  # of the follow-up
    is_rare: bool = False
    is_weighted: bool = False

    @property
    def traits(self):
        has_time = self.outcome in ("survival", "status")
        applies = self.outcome != "classes", has_time, self.outcome != "number", True
        return list(itertools.compress(("tied", "long", "rare", "weights"), np.multiply(applies, self[3:])))

    def __str__(self):
        return "-".join([self.outcome, str(self.n_sites), self.split.replace(" ", "-"), *self.traits])

    @property
    def knows_sites(self):
        return self.n_sites > 1 and self.split != "random"

    def folds_of(self, sites):
        """Give the fold in which each site is held out. A fixed split holds out the last third of them."""
        if self.split == "by site":
            return sites % 5
        return np.where(sites >= self.n_sites - max(1, self.n_sites // 3), 0, -1)

    def estimator(self, seed):
        return _ESTIMATORS[self.outcome](random_state=seed, **_SETTINGS)


def crossed():
    """Give a fraction of all designs, in which each outcome meets each number of sites and each split, and
    each pair of the other factors."""
    layouts = [
        layout
        for layout in itertools.product((1, 2, 4, 30), ("random", "by site", "fixed"))
        if layout != (1, "by site")
    ]
    # Any two columns of these rows have all four pairs of values.
    turns = ["0000", "1110", "1101", "1011", "0111"]
    return [
        Design(outcome, *layout, *(flag == "1" for flag in turns[(place + 2 * number) % len(turns)]))
        for number, outcome in enumerate(_ESTIMATORS)
        for place, layout in enumerate(layouts[number % 2 :: 2])
    ]


class Cohort(NamedTuple):
    X: Panel
    y: Any
    sites: np.ndarray
    table: pd.DataFrame  # the outcome, indexed by subject
    fitting: dict  # what fit and compare are given besides
    cv: Any


def cohort(design, seed, has_effects=True, size=None):
    """Another ``size`` gives other subjects of the same sites."""
    of_sites, random = np.random.default_rng(seed), np.random.default_rng([seed, size or 0, has_effects])
    n = size or (720 if "rare" in design.traits else max(240, 10 * design.n_sites))
    ids, sites = pd.RangeIndex(n, name="id"), np.arange(n) % design.n_sites
    rates = 0.7 * of_sites.permutation(ndtri((np.arange(design.n_sites) + 0.5) / design.n_sites))
    shifts = 0.5 * design.knows_sites * of_sites.normal(size=(design.n_sites, len(_FEATURES)))
    levels = shifts[sites] + random.normal(size=(n, len(_FEATURES)))
    readings = levels[:, :, None] + random.normal(0, 0.3, (*levels.shape, len(_VISITS)))
    visits = pd.DataFrame(np.hstack(readings).T, columns=_FEATURES)
    visits = visits.assign(id=ids.repeat(len(_VISITS)), time=np.tile(_VISITS, n))
    people = pd.DataFrame({"age": random.normal(60, 10, n)}, ids)
    X = Panel.from_frame(visits, subject="id", time="time", static=people)
    signal = rates[sites] + has_effects * (0.9 * levels[:, 0] - 0.6 * levels[:, 1])
    y, table = _OUTCOMES[design.outcome](design, pd.Series(signal, ids, name="y"), random)
    fitting = {
        "groups": pd.Series(sites, ids) if design.knows_sites else None,
        "sample_weight": pd.Series(random.lognormal(0, 0.6, n), ids) if design.is_weighted else None,
    }
    return Cohort(X, y, sites, table, fitting, _cv(design, pd.Series(sites, ids)))


def _cv(design, sites):
    if design.split == "random":
        return 5
    if design.knows_sites:
        return pd.Series(design.folds_of(sites), sites.index)
    return pd.Series(np.where(sites.index % 3, -1, 0), sites.index)


def _classes(design, signal, random):
    y = 1 * (signal + random.logistic(size=len(signal)) > (3.2 if design.is_rare else 0.4))
    return y, y.to_frame()


def _number(design, signal, random):
    y = signal + random.normal(0, 1.2, len(signal))
    y = np.ceil(y) if design.is_tied else y
    return y, y.to_frame()


def _survival(design, signal, random):
    """A long follow-up has early events, a tail of a hundred times their median, and one record left open."""
    n, wait = len(signal), random.exponential(np.exp(-0.7 * signal) * (12 if design.is_rare else 1))
    lifetime, censoring = (8 * wait, random.uniform(0, 16, n).clip(max=8))
    if design.is_long:
        lifetime, censoring = 8 * wait**2, random.uniform(0, 5, n) ** 3
        lifetime[0], censoring[0] = np.inf, 2000
    if design.is_tied:
        lifetime, censoring = np.ceil(lifetime), np.ceil(censoring)
    y = pd.DataFrame(
        {"followup": LANDMARK + np.minimum(lifetime, censoring), "event": 1 * (lifetime <= censoring)},
        signal.index,
    )
    return y, y


def _status(design, signal, random):
    """It is read three times, grows commoner, and some subjects are prone to it for no measured reason."""
    n = len(signal)
    shares = (np.arange(3) + (np.ones((n, 3)) if design.is_tied else random.uniform(0.01, 1, (n, 3)))) / 3
    log_odds = (
        (signal.to_numpy() + random.normal(0, 0.7, n))[:, None] + shares - (4.2 if design.is_rare else 1)
    )
    table = pd.DataFrame(
        {
            "time": (LANDMARK + (900 if design.is_long else 3) * shares).ravel(),
            "y": 1 * (random.random(shares.shape) < expit(log_odds)).ravel(),
        },
        signal.index.repeat(3),
    )
    return Panel.from_frame(table.reset_index(), subject="id", time="time"), table


_OUTCOMES = {"classes": _classes, "number": _number, "survival": _survival, "status": _status}
