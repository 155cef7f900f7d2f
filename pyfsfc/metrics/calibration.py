"""Calibration slopes: the coefficient of a model's predictor in a regression of the outcome on it.

Each function takes ``intercepts``, which number the sets of rows that share an intercept or a baseline
hazard. A resample is not fitted again. Its slope is one Newton step from that of all subjects, so the
bootstrap gives the sandwich variance.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import logit
from sklearn.linear_model import LogisticRegression

from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.metrics.censoring import SurvivalData
from pyfsfc.metrics.measures import Measure, Score, Tolerance
from pyfsfc.metrics.ranking import members

_TINY = 1e-15
_STEEPEST = 25  # for a standard deviation of the predictor
_TOLERANCE = Tolerance(1, 0.6, 1 / 0.6, "The predictions are too extreme", "The predictions are too timid")


def slope_measure(slope: Score | float) -> Measure:
    meaning = "1 is ideal. Below 1 the predictions are too extreme, and above 1 too timid."
    return Measure("Calibration slope", meaning, slope, tolerance=_TOLERANCE)


def centred(values: Floats, intercepts: Integers, weights: Floats | None = None) -> Floats:
    """Take from each value the mean of those that share its intercept."""
    weights = np.ones(len(values)) if weights is None else weights
    codes = np.unique(intercepts, return_inverse=True)[1]
    return values - (np.bincount(codes, weights * values) / np.bincount(codes, weights).clip(1e-300))[codes]


def _varies(predictor: Floats, intercepts: Integers) -> bool:
    return bool((pd.Series(predictor).groupby(intercepts).nunique() > 1).any())


def _linearised(slope: float, influence: Floats, subject_index: Integers) -> Score:
    """Give the slope as a function of the weights w: slope + Σᵢ (wᵢ − 1) · influenceᵢ."""
    return lambda weights: slope + (weights[..., subject_index] - 1) @ influence


def linear_slope(observed: Floats, predicted: Floats, intercepts: Integers) -> Score | float:
    """Give the least-squares slope of the observed values on the predicted ones."""
    if not _varies(predicted, intercepts):
        return np.nan
    x, y = centred(predicted, intercepts), centred(observed, intercepts)
    slope = float(x @ y / (x @ x))
    return _linearised(slope, x * (y - slope * x) / (x @ x), np.arange(len(x)))


def logistic_slope(
    happened: Flags,
    probability: Floats,
    intercepts: Integers,
    subject_index: Integers,
    weights: Floats | None = None,
) -> Score | float:
    """Give the slope of a logistic regression on the predicted log-odds, or NaN under separation."""
    rows = pd.DataFrame({"x": logit(probability.clip(_TINY, 1 - _TINY)), "y": happened, "set": intercepts})
    weights = np.ones(len(rows)) if weights is None else weights
    sides = rows["y"].astype(float).where(weights > 0).groupby(rows["set"])
    is_mixed = (sides.transform("nunique") > 1).to_numpy() & (weights > 0)  # The others tell nothing.
    rows, weights = rows[is_mixed], weights[is_mixed]
    yes, no = (rows[side].groupby("set")["x"] for side in (rows["y"], ~rows["y"]))
    if (yes.min() >= no.max()).all() or (no.min() >= yes.max()).all():
        return np.nan
    sets, y = pd.factorize(rows["set"])[0], rows["y"].to_numpy()
    x = centred(rows["x"].to_numpy(), sets)
    design = sparse.hstack([x[:, None] / x.std(), sparse.eye(sets.max() + 1, format="csr")[sets]], "csr")
    fitted = LogisticRegression(C=1e12, fit_intercept=False, solver="newton-cg", tol=1e-9).fit(
        design, y, weights
    )
    expected = fitted.predict_proba(design)[:, 1]
    variances = weights * expected * (1 - expected)
    varying = centred(x, sets, variances)
    influence = weights * varying * (y - expected) / (variances @ varying**2)
    return _linearised(fitted.coef_[0, 0] / x.std(), influence, subject_index[is_mixed])


def cox_slope(sample: SurvivalData, risks: Floats, intercepts: Integers) -> Score | float:
    """Give the slope of a Cox regression on the log hazard ratios, or NaN if they order the events
    perfectly.
    """
    if not _varies(risks, intercepts):
        return np.nan
    x, strata = centred(risks, intercepts), members(intercepts)
    spread, parts = x.std(), [sample.among(rows) for rows in strata]

    def terms(slope: float) -> tuple[Floats, float]:
        each = [_cox_terms(part, x[rows] / spread, slope) for part, rows in zip(parts, strata, strict=True)]
        return np.concatenate([one[0] for one in each]), sum(one[1] for one in each)

    def score(slope: float) -> float:
        return float(terms(slope)[0].sum())

    steepest = min(_STEEPEST, 300 * spread / np.ptp(x))  # Beyond that, a risk would overflow.
    if not score(-steepest) > 1e-9 or not score(steepest) < -1e-9:
        return np.nan
    residuals, information = terms(slope := brentq(score, -steepest, steepest))
    return _linearised(slope / spread, residuals / information / spread, np.concatenate(strata))


def _cox_terms(sample: SurvivalData, x: Floats, slope: float) -> tuple[Floats, float]:
    """Give each subject's score residual (Lin and Wei, 1989), and the information, with Breslow's ties."""
    places, risks = np.unique(sample.followup, return_inverse=True)[1], np.exp(slope * x)
    at_risk, first, second = (
        np.bincount(places, risks * x**power)[::-1].cumsum()[::-1] for power in range(3)
    )
    events, means = np.bincount(places, sample.event), first / at_risk
    hazards, moments = (np.cumsum(events / at_risk * factor)[places] for factor in (1, means))
    residuals = sample.event * (x - means[places]) - risks * (x * hazards - moments)
    return residuals, float(events @ (second / at_risk - means**2))
