"""Panels and arrays as the standardised curves that the rival methods take."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from pyfsfc.base.arrays import Floats
from pyfsfc.base.errors import InputError
from pyfsfc.base.wording import listing
from pyfsfc.data.access import Lookup
from pyfsfc.data.irregular import Panel
from pyfsfc.data.keys import keys
from pyfsfc.data.readings import Readings
from pyfsfc.estimators.smoother import SplineSmoother
from pyfsfc.smoothing.spline_fit import bridged

# A deviation below this share of the mean is rounding error.
_ROUNDING = 1e-13
# Where a feature has almost no spread, its deviation is raised to this share of its largest.
_DEVIATION_FLOOR = 1e-3


class StandardCurves(TransformerMixin, BaseEstimator):
    """Give an array (subjects, features, times) with mean 0 and variance 1 at each training time.

    A panel is smoothed by ``smoother`` (by default ``SplineSmoother()``). Its static numbers, and an
    indicator for each level of its categories, follow as constant curves. In an array, only features
    with gaps are smoothed, and a table (subjects, features) counts as having one time. Whatever is
    still missing gets the training mean, and a feature with no spread becomes zero.
    """

    def __init__(self, smoother: Any = None) -> None:
        self.smoother = smoother

    def fit(self, X: Any, y: Any = None) -> Self:
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        return self._standardised(self._fit(X))

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        return self._standardised(self.source_.curves(X))

    def _fit(self, X: Any) -> Floats:
        source = _PanelSource if isinstance(X, Panel) else _ArraySource
        self.source_ = source(X, self.smoother)
        curves = self.source_.curves(X)
        self.means_, self.factors_ = np.zeros((2, *curves.shape[1:]))
        for feature in range(curves.shape[1]):
            self.means_[feature], self.factors_[feature] = _mean_and_factor(curves[:, feature])
        return curves

    def _standardised(self, curves: Floats) -> Floats:
        result = np.subtract(curves, self.means_, order="C")
        result *= self.factors_
        for subject in result:
            subject[np.isnan(subject)] = 0
        return result


def _mean_and_factor(curves: Floats) -> tuple[Floats, Floats]:
    known = np.asarray(curves[~np.isnan(curves).any(axis=1)], dtype=np.float64)
    zeros = np.zeros(curves.shape[1])
    if not len(known):
        return zeros, zeros
    mean, deviation = known.mean(axis=0), (known - known[0]).std(axis=0)
    varies = deviation > _ROUNDING * np.abs(mean)
    floored = np.maximum(deviation, _DEVIATION_FLOOR * deviation.max())
    return mean, np.divide(1, floored, out=zeros, where=varies)


def _new_smoother(smoother: Any) -> Any:
    # "pace" estimates scores, not curves, so the rivals fall back on splines.
    return SplineSmoother() if smoother is None or isinstance(smoother, str) else clone(smoother)


class _PanelSource:
    """Remembers a training panel's features, in the order of their names, and its levels and smoother."""

    def __init__(self, panel: Panel, smoother: Any) -> None:
        self.form = Lookup(panel).form
        self.measured = sorted(name for name, readings in panel._readings.items() if len(readings.times))
        self.levels = {name: _levels(panel._static[name]) for name in sorted(panel._static.columns)}
        readings = {name: panel._readings[name] for name in self.measured}
        self.smoother = _new_smoother(smoother).fit(replace(panel, _readings=readings)) if readings else None

    def curves(self, panel: Any) -> Floats:
        lookup = Lookup.like(self.form, panel, [*self.measured, *self.levels])
        static = [_static_columns(lookup, name, levels) for name, levels in self.levels.items()]
        lookup.warn()
        constants = np.hstack([np.empty((len(panel), 0)), *static])[:, :, None]
        if self.smoother is None:
            return constants
        smooth = self.smoother.transform(panel).values
        return np.concatenate([smooth, constants.repeat(smooth.shape[2], axis=2)], axis=1)


def _levels(column: pd.Series) -> list[str] | None:
    return None if pd.api.types.is_numeric_dtype(column) else sorted(keys(column.dropna().unique()))


def _static_columns(lookup: Lookup, name: str, levels: list[str] | None) -> Floats:
    """Give a number as it is and a category as indicators, with NaN where it is missing."""
    if levels is None:
        return lookup.numbers(name)[:, None]
    codes = lookup.codes(name, levels)
    indicators = np.equal.outer(codes, np.arange(len(levels))).astype(np.float64)
    indicators[codes < 0] = np.nan
    return indicators[:, 1:] if len(levels) == 2 else indicators


class _ArraySource:
    """Remembers a training array's shape, and a smoother for its features with gaps."""

    def __init__(self, X: Any, smoother: Any) -> None:
        array = _as_array(X)
        self.shape = array.shape[1:]
        self.features = _names(X, array)
        gaps = _features_with_gaps(array) if self.shape[1] > 1 else []
        self.gapped = [feature for feature in gaps if not np.isnan(array[:, feature]).all()]
        if self.gapped:
            grid = np.arange(self.shape[1], dtype=np.float64)
            self.smoother = _new_smoother(smoother).set_params(grid=grid).fit(self._gapped_part(array))

    def curves(self, X: Any) -> Floats:
        array = _as_array(X)
        if array.shape[1:] != self.shape:
            raise InputError(
                f"The model was fitted on (features, times) = {self.shape}, but the new data has "
                f"{array.shape[1:]}. Give the same features at the same times."
            )
        if _names(X, array) != self.features:
            raise InputError(f"The model was fitted on {listing(self.features)}. Give those, in that order.")
        other_gaps = sorted(set(_features_with_gaps(array)) - set(self.gapped))
        if not self.gapped and not other_gaps:
            return array
        filled = array.astype(np.float64)
        if self.gapped:
            filled[:, self.gapped] = self.smoother.transform(self._gapped_part(array)).values
        for feature in other_gaps:
            bridged(filled[:, feature], np.arange(self.shape[1], dtype=np.float64))
        return filled

    def _gapped_part(self, array: Floats) -> Panel:
        times = np.arange(self.shape[1], dtype=np.float64)
        readings = {f"x{feature}": Readings.from_matrix(array[:, feature], times) for feature in self.gapped}
        subjects = pd.RangeIndex(len(array))
        return Panel(subjects, readings, pd.DataFrame(index=subjects))


def _names(X: Any, array: Floats) -> list[str]:
    """Smoothed curves name their features."""
    return list(getattr(X, "features", [f"x{position}" for position in range(array.shape[1])]))


def _as_array(X: Any) -> Floats:
    if isinstance(X, Panel):
        raise InputError("This model was fitted on an array, so new data must be an array too.")
    try:
        array = np.asarray(X)
        array = array if array.dtype.kind == "f" else array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a Panel or an array of numbers ({error}).") from error
    if array.ndim not in (2, 3):
        raise InputError(f"X must have the shape (subjects, features, times), not {array.shape}.")
    for position, subject in enumerate(array):
        if np.isinf(subject).any():
            feature = np.argwhere(np.isinf(subject))[0, 0]
            raise InputError(f"X[{position}, {feature}] holds an infinity. Use NaN for a missing value.")
    return array if array.ndim == 3 else array[:, :, None]


def _features_with_gaps(array: Floats) -> list[int]:
    return np.flatnonzero(np.isnan(array.sum(axis=(0, 2), dtype=np.float64))).tolist()
