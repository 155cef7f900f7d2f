"""Panels and arrays as the standardised curves that the rival methods take."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from pyfsfc.arrays import Floats
from pyfsfc.data.keys import key
from pyfsfc.data.panel import Panel
from pyfsfc.data.readings import Readings
from pyfsfc.errors import DataWarning, InputError, listing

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
    from pyfsfc.smoothing.splines import SplineSmoother

    # "pace" estimates scores, not curves, so the rivals fall back on splines.
    return SplineSmoother() if smoother is None or isinstance(smoother, str) else clone(smoother)


def _smoothed(smoother: Any, panel: Panel) -> Floats:
    curves = smoother.transform(panel)
    features = list(curves.features)
    return curves.values[:, [features.index(name) for name in panel.features]]


class _PanelSource:
    """Remembers a training panel's features, levels and smoother."""

    def __init__(self, panel: Panel, smoother: Any) -> None:
        self.measured = sorted(name for name, readings in panel._readings.items() if len(readings.times))
        self.levels = {
            str(name): None if pd.api.types.is_numeric_dtype(column) else sorted(column.dropna().unique())
            for name, column in sorted(panel._static.items(), key=lambda item: str(item[0]))
        }
        self.smoother = _new_smoother(smoother).fit(self._measured_part(panel)) if self.measured else None

    def curves(self, panel: Any) -> Floats:
        if not isinstance(panel, Panel):
            raise InputError("This model was fitted on a Panel, so new data must be a Panel too.")
        absent = [name for name in self.measured if name not in panel._readings]
        absent += [name for name in self.levels if name not in panel._static]
        if absent:
            raise InputError(f"The new data lacks {listing(absent)}, which the model uses. Add them.")
        static = [_static_columns(panel._static[name], levels) for name, levels in self.levels.items()]
        constants = np.hstack([np.empty((len(panel), 0)), *static])[:, :, None]
        if self.smoother is None:
            return constants
        smooth = _smoothed(self.smoother, self._measured_part(panel))
        return np.concatenate([smooth, constants.repeat(smooth.shape[2], axis=2)], axis=1)

    def _measured_part(self, panel: Panel) -> Panel:
        readings = {name: panel._readings[name] for name in self.measured}
        return replace(panel, _readings=readings, _static=panel._static[[]])


def _static_columns(column: pd.Series, levels: list[str] | None) -> Floats:
    """Give a number as it is and a category as indicators, with NaN where it is missing."""
    if levels is None:
        if not pd.api.types.is_numeric_dtype(column) and column.notna().any():
            raise InputError(f"{column.name!r} was a number in training but is now text. Correct it.")
        return column.astype(float).to_numpy()[:, None]
    codes = pd.Index(levels, dtype=object).get_indexer(pd.Index(column.astype(object).map(_level)))
    unseen = column[(codes < 0) & column.notna()].unique()
    if len(unseen):
        message = f"{column.name!r} has levels not seen in training ({listing(unseen)}): taken as missing."
        warnings.warn(message, DataWarning, stacklevel=2)
    indicators = np.equal.outer(codes, np.arange(len(levels))).astype(np.float64)
    indicators[codes < 0] = np.nan
    return indicators[:, 1:] if len(levels) == 2 else indicators


def _level(value: object) -> str | None:
    return None if value is None or value != value else key(value)


class _ArraySource:
    """Remembers a training array's shape, and a smoother for its features with gaps."""

    def __init__(self, X: Any, smoother: Any) -> None:
        array = _as_array(X)
        self.shape = array.shape[1:]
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
        other_gaps = sorted(set(_features_with_gaps(array)) - set(self.gapped))
        if not self.gapped and not other_gaps:
            return array
        filled = array.astype(np.float64)
        if self.gapped:
            filled[:, self.gapped] = _smoothed(self.smoother, self._gapped_part(array))
        for feature in other_gaps:
            _join_gaps(filled[:, feature])
        return filled

    def _gapped_part(self, array: Floats) -> Panel:
        times = np.arange(self.shape[1], dtype=np.float64)
        readings = {f"x{feature}": Readings.from_matrix(array[:, feature], times) for feature in self.gapped}
        subjects = pd.RangeIndex(len(array))
        return Panel(subjects, readings, pd.DataFrame(index=subjects))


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


def _join_gaps(curves: Floats) -> None:
    """Bridge gaps by straight lines, in a feature that had none in training and so has no penalty."""
    times = np.arange(curves.shape[1])
    for curve in curves:
        known = ~np.isnan(curve)
        if known.any():
            curve[:] = np.interp(times, times[known], curve[known])
