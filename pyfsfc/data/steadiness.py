"""Features that were given at every visit, but never change within a subject."""

import numpy as np
import pandas as pd

from pyfsfc.data.readings import Readings


def is_steady(readings: Readings) -> bool:
    if _changes_at_once(readings):
        return False
    counts = readings.counts
    firsts = readings.values[readings.offsets[:-1][counts > 0]]
    return len(firsts) > 0 and bool((readings.values == firsts.repeat(counts[counts > 0])).all())


def _changes_at_once(readings: Readings) -> bool:
    """The first few subjects settle it for nearly every feature."""
    offsets = readings.offsets[:33]
    values = readings.values[: offsets[-1]]
    subject_index = np.arange(len(offsets) - 1).repeat(np.diff(offsets))
    return bool(((values[1:] != values[:-1]) & (subject_index[1:] == subject_index[:-1])).any())


def as_static(readings: Readings) -> pd.Series:
    """Give each subject's value: the mean, or the last level, where a new subject's changes after all."""
    counts = readings.counts
    lasts = np.append(readings.values, np.nan)[np.where(counts > 0, readings.offsets[1:] - 1, -1)]
    if readings.levels:
        codes = np.nan_to_num(lasts, nan=-1).astype(np.int64)
        return pd.Series(
            pd.Categorical.from_codes(codes, pd.Index(readings.levels))
        ).cat.remove_unused_categories()
    subject_index = readings.subject_index
    return pd.Series(
        lasts
        + np.bincount(subject_index, readings.values - lasts[subject_index], len(counts)) / counts.clip(1)
    )
