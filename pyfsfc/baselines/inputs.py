"""Panels and arrays as the standardised curves that the baselines take."""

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
from pyfsfc.data.codes import with_found_codes
from pyfsfc.data.dataset import Data
from pyfsfc.data.dense import Dense
from pyfsfc.data.keys import keys
from pyfsfc.data.layout import Layout
from pyfsfc.data.readings import Readings
from pyfsfc.data.schema import Schema, numbered_features
from pyfsfc.data.stored import irregular
from pyfsfc.estimators.smoother import SplineSmoother
from pyfsfc.io.objects.foreign import is_table
from pyfsfc.io.validation import as_data
from pyfsfc.model.migration import relic_schema
from pyfsfc.smoothing.spline_fit import bridged

# A deviation below this share of the mean is rounding error.
_ROUNDING = 1e-13
# Where a feature has almost no spread, its deviation is raised to this share of its largest.
_DEVIATION_FLOOR = 1e-3


class StandardCurves(TransformerMixin, BaseEstimator):
    """Give an array (subjects, features, times) with mean 0 and variance 1 at each training time.

    A panel is smoothed by ``smoother`` (by default ``SplineSmoother()``). Its static numbers, and an
    indicator for each level of its categories and for each code, follow as constant curves. In an array, only
    features with gaps are smoothed, and a table (subjects, features) counts as having one time. Whatever
    is still missing gets the training mean, and a feature with no spread becomes zero.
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
        return self._standardised(self.source_.curves(as_baseline_data(X)))

    def _fit(self, X: Any) -> Floats:
        data = as_baseline_data(X)
        self.source_ = (_PanelSource if data.grids is None else _ArraySource)(data, self.smoother)
        curves = self.source_.curves(data)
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
    # "pace" estimates scores, not curves, so the baselines fall back on splines.
    return SplineSmoother() if smoother is None or isinstance(smoother, str) else clone(smoother)


def as_baseline_data(X: Any) -> Data:
    """Take a matrix too, even one without columns, as features with one time."""
    is_matrix = np.ndim(X[0]) == 1 if isinstance(X, list | tuple) and X else getattr(X, "ndim", 3) == 2
    if not (is_matrix or is_table(X)):
        return as_data(X)
    try:
        array = np.asarray(X, dtype=np.float64)[:, :, None]
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a Panel or an array of numbers ({error}).") from error
    names, subjects = numbered_features(array.shape[1]), pd.RangeIndex(len(array))
    return Dense(array=array, names=names, times=np.zeros(array.shape[1:]), subjects=subjects, has_ids=False)


class _Source:
    schema: Schema

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"schema": self.schema.record()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.schema = Schema.from_state(state["schema"]) if "schema" in state else self._format_1_schema()

    def _format_1_schema(self) -> Schema:
        old = vars(self)
        if "form" in old:
            return Schema.from_state(relic_schema(old.pop("form"), [*old["measured"], *old["levels"]]))
        n_features, n_times = old.pop("shape")
        return Schema(old.pop("features"), "number", np.tile(np.arange(float(n_times)), (n_features, 1)))


class _PanelSource(_Source):
    """Remembers a training panel's features, in the order of their names, and its levels and smoother."""

    def __init__(self, data: Data, smoother: Any) -> None:
        data = with_found_codes(data)
        self.schema = replace(data.schema, layout=Layout(), time_invariant=sorted(data.time_invariant))
        measured = sorted(set(data.measured) - data.codes)
        series = {name: data.readings(name) for name in measured if not data.levels(name)}
        series = {name: readings for name, readings in series.items() if len(readings.times)}
        self.measured = list(series)
        static = sorted(filter(data.is_static, data.features))
        self.levels = {name: _levels(data.static(name)) for name in static}
        curves = irregular(subjects=data.subjects, series=series, clock=data.clock)
        self.smoother = _new_smoother(smoother).fit(curves) if series else None

    def curves(self, data: Data) -> Floats:
        lookup = Lookup.like(self.schema, data, [*self.measured, *self.levels, *self.schema.codes])
        static = [_static_columns(lookup, name, levels) for name, levels in self.levels.items()]
        static += [np.where(lookup.readings(name).counts[:, None], 1.0, 0.0) for name in self.schema.codes]
        lookup.warn()
        constants = np.hstack([np.empty((len(data), 0)), *static])[:, :, None]
        if self.smoother is None:
            return constants
        smooth = self.smoother.transform(data).values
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


class _ArraySource(_Source):
    """Remembers a training array's features, and a smoother for those with gaps."""

    def __init__(self, data: Data, smoother: Any) -> None:
        self.schema, array = data.schema, _finite(data)
        gaps = _features_with_gaps(array) if array.shape[2] > 1 else []
        self.gapped = [feature for feature in gaps if not np.isnan(array[:, feature]).all()]
        if self.gapped:
            grid = np.arange(array.shape[2], dtype=np.float64)
            self.smoother = _new_smoother(smoother).set_params(grid=grid).fit(self._gapped_part(array))

    def curves(self, data: Data) -> Floats:
        array = self._in_training_order(data)
        other_gaps = sorted(set(_features_with_gaps(array)) - set(self.gapped))
        if not self.gapped and not other_gaps:
            return array
        filled = array.astype(np.float64)
        if self.gapped:
            filled[:, self.gapped] = self.smoother.transform(self._gapped_part(array)).values
        for feature in other_gaps:
            bridged(filled[:, feature], np.arange(array.shape[2], dtype=np.float64))
        return filled

    def _in_training_order(self, data: Data) -> Floats:
        if data.grids is None:
            raise InputError("This model was fitted on an array, so new data must be an array too.")
        data, features = data.named_like(self.schema), self.schema.features
        has_same_times = np.asarray(data.grids).size == np.asarray(self.schema.grids).size
        if set(data.features) != set(features) or not has_same_times:
            raise InputError(f"The model was fitted on {listing(features)}. Give those, at the same times.")
        array, order = _finite(data), pd.Index(data.features).get_indexer(pd.Index(features))
        return array if data.features == features else array[:, order]

    def _gapped_part(self, array: Floats) -> Data:
        times = np.arange(array.shape[2], dtype=np.float64)
        series = {f"x{feature}": Readings.from_matrix(array[:, feature], times) for feature in self.gapped}
        return irregular(subjects=pd.RangeIndex(len(array)), series=series)


def _finite(data: Data) -> Floats:
    array = np.asarray(data)
    for position, subject in enumerate(array):
        if np.isinf(subject).any():
            feature = np.argwhere(np.isinf(subject))[0, 0]
            raise InputError(f"X[{position}, {feature}] holds an infinity. Use NaN for a missing value.")
    return array if array.dtype.kind == "f" else array.astype(np.float64)


def _features_with_gaps(array: Floats) -> list[int]:
    return np.flatnonzero(np.isnan(array.sum(axis=(0, 2), dtype=np.float64))).tolist()
