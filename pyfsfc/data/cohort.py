"""The subjects to learn from, with their classes, groups and weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyfsfc.base import limits
from pyfsfc.base.arrays import Flags, Floats, Integers
from pyfsfc.base.errors import InputError, warn
from pyfsfc.base.wording import counted, listing
from pyfsfc.data.dense import Data, as_data
from pyfsfc.data.irregular import Panel
from pyfsfc.data.keys import folded, key, keys
from pyfsfc.data.matching import Matcher, as_series
from pyfsfc.io.curves import Curves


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
    given = as_data(X)
    data, labels, group_names, weights = match(X, y, groups, sample_weight, add_absent=True)
    classes, codes = _classes(labels)
    if isinstance(X, Curves) and X._origin is not None and X._origin.features:
        message = (
            f"Smoothed curves lack the static variables {listing(X._origin.features)}. To use them, fit to "
            "the panel itself, with FSFCClassifier(smoother=...)."
        )
        warn(message)
    n_left_out = len(given) - len(data)
    if given.subjects is not None and data.subjects is not None:
        n_left_out = len(set(keys(given.subjects)).difference(keys(data.subjects)))
        if group_names is None and data.subjects.has_duplicates:  # A resample's copies must share a fold.
            group_names = data.subjects.to_series()
    group_codes = None if group_names is None else pd.factorize(np.array(keys(group_names)))[0]
    return Cohort(data, codes, classes, group_codes, weights, n_left_out)


def match(
    X: Any, y: Any, groups: Any = None, sample_weight: Any = None, *, add_absent: bool = False
) -> tuple[Data, pd.Series, pd.Series | None, Floats]:
    """Give the subjects that have a label and a positive weight, with their labels, groups and weights.

    A panel's subjects are put in the order of their ids, so the order of rows in a file cannot matter.
    With ``add_absent``, it gains the labelled subjects that it never had.
    """
    data = as_data(X)
    if y is None:
        raise InputError("y is needed: a label for each subject.")
    origin = X if isinstance(X, Panel) else X._origin if isinstance(X, Curves) else None
    absent = [] if origin is None else _labelled_but_absent(origin, y)
    added = absent if add_absent and isinstance(data, Panel) else []
    ids = None if data.subjects is None else pd.Index(keys(data.subjects))
    matcher = Matcher(len(data), ids, added)
    names = np.array([*(range(len(data)) if ids is None else ids), *added], dtype=object)
    labels = matcher.values("y", y)
    keep, weights = _labelled(labels, names), np.ones(len(names))
    if sample_weight is not None:
        given = matcher.values("sample_weight", sample_weight)
        weights = _weights(_complete("sample_weight", given, keep, names))
    keep = keep & (weights > 0)
    if not keep.any():
        raise InputError("Every labelled subject has a sample_weight of zero.")
    chosen = np.flatnonzero(keep)
    if origin is not None:
        chosen = chosen[np.argsort(names[chosen], kind="stable")]
    if groups is not None:
        groups = _complete("groups", matcher.values("groups", groups), keep, names).iloc[chosen]
    if isinstance(data, Panel):
        data = (data._joined_by(added) if added else data)._rearranged(chosen, pd.Index(names[chosen]))
        if add_absent:
            _count_unmeasured(data)
    elif origin is not None or not keep.all():
        data = data[chosen]
    return data, labels.iloc[chosen], groups, weights[chosen]


def _labelled_but_absent(panel: Panel, y: Any) -> list[str]:
    """Give the labelled subjects that the panel never had."""
    labels, is_named = as_series("y", y)
    if not is_named:
        return []
    ids, named = set(keys(panel.subjects)), keys(labels.index)
    if len(labels) == len(panel) and not ids <= set(named) and panel._left_behind.intersection(named):
        raise InputError(
            "The panel and the labels were split by position, but stand in different orders. Before "
            "splitting or cross-validating, put the labels in order: panel.align(labels)."
        )
    known = ids | panel._left_behind
    return [name for name, given in zip(named, labels.notna(), strict=True) if given and name not in known]


def warn_if_out_of_order(X: Any, y: Any) -> None:
    """The next step of a pipeline gets our rows in the order of X, and matches y to them by position."""
    if isinstance(X, Panel | Curves) and isinstance(y, pd.Series) and keys(y.index) != keys(X.subjects):
        message = (
            "The scores follow the order of the panel's subjects, and the labels do not. For any step that "
            "matches them by position, give panel.align(labels)."
        )
        warn(message)


def _labelled(labels: pd.Series, names: NDArray[Any]) -> Flags:
    is_blank = np.array([isinstance(label, str) and not label.strip() for label in labels], dtype=bool)
    labelled = labels.notna().to_numpy() & ~is_blank
    if not labelled.any():
        raise InputError("No subject has a label.")
    if not labelled.all():
        message = (
            f"Left out {counted((~labelled).sum(), 'subject')} without a label: {listing(names[~labelled])}."
        )
        warn(message)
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
        warn(message)


def plain_labels(labels: pd.Series) -> NDArray[Any]:
    """Give labels as an array of booleans, of numbers, or of text objects."""
    values = pd.Series([str(label) if isinstance(label, pd.Interval) else label for label in labels.tolist()])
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
        warn(message)
    return classes, codes
