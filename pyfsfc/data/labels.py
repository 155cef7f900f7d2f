"""Matching labels, groups and weights to subjects."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyfsfc import limits
from pyfsfc.arrays import Flags, Floats, Integers
from pyfsfc.data.curves import Curves
from pyfsfc.data.dense import Data, as_data
from pyfsfc.data.keys import folded, key, keys
from pyfsfc.data.panel import Panel
from pyfsfc.errors import DataWarning, InputError, counted, listing


@dataclass(frozen=True)
class Cohort:
    """The subjects to learn from. ``codes`` are positions in ``classes``, which is sorted."""

    data: Data
    codes: Integers
    classes: NDArray[Any]
    groups: Integers | None
    weights: Floats
    n_left_out: int  # for want of a label or a weight


def align(X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Cohort:
    """Match a Series by subject and anything else by position, and check that there is something to learn."""
    data, labels, group_names, weights = match(X, y, groups, sample_weight)
    if isinstance(data, Panel):
        n_left_out = len(set(keys(X.subjects)).difference(data.subjects))
    else:
        n_left_out = data.array.shape[0] - len(data)
    classes, codes = _classes(labels)
    group_codes = None if group_names is None else pd.factorize(np.array(keys(group_names)))[0]
    return Cohort(data, codes, classes, group_codes, weights, n_left_out)


def match(
    X: Any, y: Any, groups: Any = None, sample_weight: Any = None
) -> tuple[Data, pd.Series, pd.Series | None, Floats]:
    """Give the subjects that have a label and a positive weight, with their labels, groups and weights.

    A panel's subjects are put in the order of their ids, so the order of rows in a file cannot matter.
    """
    data = as_data(X)
    if y is None:
        raise InputError("y is needed: a label for each subject.")
    subjects = X.subjects if isinstance(X, Panel | Curves) else pd.RangeIndex(len(data))
    ids = pd.Index(keys(subjects)) if isinstance(X, Panel | Curves) else None
    added = _labelled_but_absent(data, y) if isinstance(data, Panel) else []
    matcher = _Matcher(len(data), ids, added)
    names = np.array([*keys(subjects), *added], dtype=object)
    labels = matcher.values("y", y)
    keep = _labelled(labels, names)
    weights = np.ones(len(keep))
    if sample_weight is not None:
        weights = _weights(
            _complete("sample_weight", matcher.values("sample_weight", sample_weight), keep, names)
        )
    keep = keep & (weights > 0)
    if not keep.any():
        raise InputError("Every labelled subject has a sample_weight of zero.")
    group_names = (
        None if groups is None else _complete("groups", matcher.values("groups", groups), keep, names)
    )
    chosen = np.flatnonzero(keep)
    if isinstance(data, Panel):
        chosen = chosen[np.argsort(names[chosen], kind="stable")]
        data = (data._joined_by(added) if added else data)._rearranged(chosen, pd.Index(names[chosen]))
        _count_unmeasured(data)
    elif not keep.all():
        data = data[chosen]
    return (
        data,
        labels.iloc[chosen],
        None if group_names is None else group_names.iloc[chosen],
        weights[chosen],
    )


def _as_series(name: str, values: Any) -> tuple[pd.Series, bool]:
    """Give the values, and whether their index names subjects."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series | Mapping):
        return pd.Series(values), True
    if (
        isinstance(values, np.ma.MaskedArray | pd.Index | pd.api.extensions.ExtensionArray)
        and values.ndim == 1
    ):
        return pd.Series(values), False
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    array = array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
    if array.ndim != 1:
        raise InputError(f"{name} must have one value for each subject, but its shape is {array.shape}.")
    return pd.Series(array).infer_objects(), False


def _labelled_but_absent(panel: Panel, y: Any) -> list[str]:
    """Give the labelled subjects that the panel never had."""
    labels, is_named = _as_series("y", y)
    if not is_named:
        return []
    ids, named = set(keys(panel.subjects)), keys(labels.index)
    if len(labels) == len(panel) and not ids <= set(named) and panel._left_behind.intersection(named):
        raise InputError(
            "The panel and the labels were split by position, but stand in different orders. Before "
            "splitting or cross-validating, put the labels in order: labels.loc[panel.subjects]."
        )
    known = ids | panel._left_behind
    return [
        name for name, present in zip(named, labels.notna(), strict=True) if present and name not in known
    ]


@dataclass(frozen=True)
class _Matcher:
    """Puts values in the order of the data's subjects, followed by the ``added`` ones."""

    n_subjects: int
    ids: pd.Index | None
    added: list[str]

    def values(self, name: str, given: Any) -> pd.Series:
        series, is_named = _as_series(name, given)
        if is_named and self.ids is not None:
            positions = self._positions(name, series.index, self.ids)
        elif len(series) == self.n_subjects:
            positions = np.r_[np.arange(self.n_subjects), np.full(len(self.added), -1)]
        else:
            raise InputError(
                f"{name} has {counted(len(series), 'value')}, but X has "
                f"{counted(self.n_subjects, 'subject')}. Give one for each, in order, or with a Panel give "
                "a Series indexed by subject."
            )
        series = series.reset_index(drop=True)
        # As objects, whole numbers and booleans keep their type beside a gap.
        return (series.astype(object) if (positions < 0).any() else series).reindex(positions)

    def _positions(self, name: str, index: pd.Index, ids: pd.Index) -> Integers:
        named = pd.Index(keys(index))
        if named.equals(ids):  # also a resample, in which subjects repeat
            return np.r_[np.arange(len(ids)), np.full(len(self.added), -1)]
        if named.has_duplicates:
            repeated = named[named.duplicated()].unique()
            raise InputError(f"{name} has more than one entry for subject {listing(repeated)}. Keep one.")
        found = ids.isin(named)
        is_row_numbers = index.name is None and index.equals(pd.RangeIndex(len(index)))
        if not found.any() or (is_row_numbers and not found.all()):
            raise InputError(
                f"The index of {name} ({listing(named, 3)}) does not hold the subjects' ids "
                f"({listing(ids, 3)}). Index it by subject, or give an array in the panel's order."
            )
        return named.get_indexer(pd.Index([*ids, *self.added]))


def _labelled(labels: pd.Series, names: NDArray[Any]) -> Flags:
    is_blank = np.array([isinstance(label, str) and not label.strip() for label in labels], dtype=bool)
    labelled = labels.notna().to_numpy() & ~is_blank
    if not labelled.any():
        raise InputError("No subject has a label.")
    if not labelled.all():
        message = (
            f"Left out {counted((~labelled).sum(), 'subject')} without a label: {listing(names[~labelled])}."
        )
        warnings.warn(message, DataWarning, stacklevel=5)
    return labelled


def _complete(name: str, values: pd.Series, needed: Flags, names: NDArray[Any]) -> pd.Series:
    lacking = values.isna().to_numpy() & needed
    if lacking.any():
        raise InputError(f"{name} has no value for subject {listing(names[lacking])}. Give one for each.")
    return values


def _weights(values: pd.Series) -> Floats:
    weights = pd.to_numeric(values.where(values.notna(), 0), errors="coerce").to_numpy(
        np.float64, na_value=np.nan
    )
    is_bad = ~(np.isfinite(weights) & (weights >= 0))
    if is_bad.any():
        raise InputError(
            f"sample_weight must hold finite numbers, zero or more, not {listing(values[is_bad], 3)}."
        )
    return weights


def unmeasured(data: Data) -> list[str]:
    """Give the subjects of a panel who have no reading of any of its curves."""
    if not isinstance(data, Panel) or not data._readings:
        return []
    return list(data.subjects[sum(readings.counts for readings in data._readings.values()) == 0])


def _count_unmeasured(panel: Panel) -> None:
    if absent := unmeasured(panel):
        message = (
            f"Kept {counted(len(absent), 'subject')} with a label but no readings, and gave them the mean "
            f"curves: {listing(absent)}."
        )
        warnings.warn(message, DataWarning, stacklevel=5)


def plain_labels(labels: pd.Series) -> NDArray[Any]:
    """Give labels as an array of booleans, of numbers, or of text objects."""
    values = pd.Series(labels.tolist())
    if values.dtype.kind in "biuf":
        return values.to_numpy()
    if not all(isinstance(label, str) for label in values):
        raise InputError(
            f"Labels must be all text, all numbers or all booleans, not {list(values.unique())[:8]}."
        )
    return values.to_numpy(dtype=object)


def _classes(labels: pd.Series) -> tuple[NDArray[Any], Integers]:
    classes, codes, counts = np.unique(plain_labels(labels), return_inverse=True, return_counts=True)
    tally = ", ".join(f"{key(label)!r}: {count:,}" for label, count in zip(classes[:8], counts, strict=False))
    if len(classes) > limits.CLASSES or (classes.dtype.kind == "f" and not np.isfinite(classes).all()):
        raise InputError(
            f"The outcome has {len(classes):,} distinct values ({listing(classes, 4)}). It must name at most "
            f"{limits.CLASSES} classes: cut a measurement into classes first."
        )
    if len(classes) < 2:
        raise InputError(f"There is only one class ({tally}). At least two are needed.")
    if counts.min() < 2:
        raise InputError(
            f"Each class needs at least two subjects, but {listing(keys(classes[counts < 2]))} has one "
            f"({tally}). Correct the label, or merge the class with another."
        )
    if len({folded(label) for label in classes}) < len(classes):
        message = f"Labels that differ only in case or spacing count as separate classes: {listing(classes)}."
        warnings.warn(message, DataWarning, stacklevel=4)
    return classes, codes
