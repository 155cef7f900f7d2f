"""The spline smoother as a scikit-learn transformer."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from pyfsfc.base import checks, limits
from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import listing
from pyfsfc.data.access import Lookup
from pyfsfc.data.dense import as_data
from pyfsfc.data.irregular import Panel
from pyfsfc.data.readings import Readings
from pyfsfc.io.curves import Curves
from pyfsfc.smoothing.spline_fit import SplineFit, TimeScale, fit_spline, make_engine

_SMALLER = "Use a coarser grid or fewer features; FSFCClassifier needs only one feature's curves at a time."


@dataclass(frozen=True)
class SplineSettings:
    """A smoother's arguments, checked."""

    engine: str
    penalty: float | None
    grid: int | Floats
    linear: bool

    def fit(self, readings: Readings) -> SplineFit:
        return fit_spline(readings, self.penalty, self.linear, self.engine)


class SplineSmoother(TransformerMixin, BaseEstimator):
    """Smooth each subject's readings by a cubic spline, with one penalty for each feature.

    Two readings give a line, one a constant, and none the mean training curve. Static variables are
    passed over.

    Parameters
    ----------
    engine : "native" or "fda"
        Our own code, or R's fda. They give the same curves.
    penalty : "gcv" or float
        The weight of the integrated squared second derivative, in the data's own time unit. "gcv" takes
        the one with the lowest mean generalised cross-validation score.
    grid : int or array
        The number of equally spaced times across each feature's training range, or the times themselves.
    extrapolate : "constant" or "linear"
        Outside a subject's first and last reading, hold the end value or go straight on.

    Attributes
    ----------
    penalties_ : dict
        Each feature's penalty, in the data's own time unit.
    """

    def __init__(
        self, engine: str = "native", penalty: Any = "gcv", grid: Any = 100, extrapolate: str = "constant"
    ) -> None:
        self.engine = engine
        self.penalty = penalty
        self.grid = grid
        self.extrapolate = extrapolate

    def fit(self, X: Any, y: Any = None) -> Self:
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Curves:
        settings, lookup = self._settings(), Lookup(as_data(X))
        features = lookup.measured
        if not features:
            raise InputError("There is nothing to smooth: no feature is measured over time.")
        n_times = grid_size(settings.grid)
        values = empty_curves(len(lookup.data), len(features), n_times)
        times = np.tile(TimeScale(0, 1).grid(settings.grid), (len(features), 1))
        means = np.full(times.shape, np.nan)
        fits = {}
        for place, name in enumerate(features):
            readings = lookup.readings(name)
            if len(readings.times):
                fits[name] = fit = settings.fit(readings)
                times[place] = fit.scale.grid(settings.grid)
                curves = fit.curves(readings, times[place])
                means[place] = curves[readings.counts > 0].mean(axis=0)
                values[:, place] = np.where(np.isnan(curves), means[place], curves)
        if empty := [name for name in features if name not in fits]:
            message = f"No subject has a reading of {listing(empty)}, so those curves are NaN."
            warn(message)
        self._features, self._fits, self._times, self._means = features, fits, times, means
        self._form = lookup.form
        self.penalties_ = {name: fit.penalty_in_user_time for name, fit in fits.items()}
        return self._curves(values, X)

    def transform(self, X: Any) -> Curves:
        check_is_fitted(self)
        lookup = Lookup.like(self._form, X, list(self._fits), self._features)
        values = empty_curves(len(lookup.data), *self._times.shape)
        for place, name in enumerate(self._features):
            if fit := self._fits.get(name):
                curves = fit.curves(
                    lookup.readings(name, (fit.scale.start, fit.scale.end)), self._times[place]
                )
                values[:, place] = np.where(np.isnan(curves), self._means[place], curves)
        lookup.warn()
        return self._curves(values, X)

    def _curves(self, values: Floats, X: Any) -> Curves:
        subjects = X.subjects if isinstance(X, Panel | Curves) else pd.RangeIndex(len(values))
        origin = replace(X, _readings={}) if isinstance(X, Panel) else None
        return Curves(values, self._times.copy(), list(self._features), subjects, origin)

    def _settings(self) -> SplineSettings:
        engine = checks.one_of("engine", self.engine, ("native", "fda"))
        linear = checks.one_of("extrapolate", self.extrapolate, ("constant", "linear")) == "linear"
        is_chosen = isinstance(self.penalty, str) and self.penalty == "gcv"
        penalty = None if is_chosen else checks.not_negative('penalty, unless "gcv",', self.penalty)
        settings = SplineSettings(engine, penalty, self._checked_grid(), linear)
        make_engine(engine)  # A missing fda is reported before any work.
        return settings

    def _checked_grid(self) -> int | Floats:
        is_count = isinstance(self.grid, Integral)
        grid = checks.whole_number("grid", self.grid, 2) if is_count else _grid_times(self.grid)
        if (size := grid_size(grid)) > limits.GRID_POINTS:
            raise InputError(
                f"The grid has {size:,} points, and the limit is {limits.GRID_POINTS:,}. Use fewer."
            )
        return grid


def grid_size(grid: int | Floats) -> int:
    return grid if isinstance(grid, int) else len(grid)


def _grid_times(grid: Any) -> Floats:
    problem = InputError("grid must be a number of points, or a list of finite, increasing times.")
    try:
        times = np.asarray(grid)
        if times.dtype.kind in "mM":
            times = (times - np.datetime64(0, "D") if times.dtype.kind == "M" else times) / np.timedelta64(
                1, "D"
            )
        times = times.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise problem from error
    if times.ndim != 1 or not len(times) or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise problem
    return times


def empty_curves(*shape: int) -> Floats:
    check_curve_memory(*shape)
    return np.full(shape, np.nan)


def check_curve_memory(n_subjects: int, n_features: int, n_times: int) -> None:
    size = 8 * n_subjects * n_features * n_times
    if size > limits.CURVE_BYTES:
        raise InputError(
            f"Curves for {n_subjects:,} subjects × {n_features:,} features × {n_times:,} times need "
            f"{size / 2**30:,.1f} GB, and the limit is {limits.CURVE_BYTES / 2**30:g} GB. {_SMALLER}"
        )
