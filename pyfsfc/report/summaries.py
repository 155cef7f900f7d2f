"""Descriptive statistics of a feature as text, withheld where they could point to one subject."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.dataset import Data

FEWEST = 5  # subjects
MOST_LEVELS = 3


class SubjectValues(NamedTuple):
    """One value of a feature for each subject: a static value, the mean reading, or the last level."""

    values: pd.Series  # NaN for a subject who has none
    n_readings: Integers | None  # None for a static variable

    @property
    def is_number(self) -> bool:
        return self.values.dtype == np.float64


def subject_values(data: Data, name: str) -> SubjectValues:
    """A static number that is only ever 0 or 1 is a category."""
    if data.is_static(name):
        values = data.static(name).reset_index(drop=True)
        if values.dtype == np.float64 and values.dropna().isin((0, 1)).all():
            values = values.map({0: "0", 1: "1"}).astype(object)
        return SubjectValues(values, None)
    readings = data.readings(name)
    counts, read = readings.counts, np.flatnonzero(readings.counts)
    if readings.levels:
        lasts = readings.values[readings.offsets[1:][read] - 1].astype(np.int64)
        values = pd.Series(np.array(readings.levels)[lasts], read, dtype=object)
    else:
        totals = np.bincount(readings.subject_index, readings.values, len(counts))
        values = pd.Series(totals[read] / counts[read], read, dtype=np.float64)
    return SubjectValues(values.reindex(range(len(counts))), counts)


def quartiles(values: Floats) -> str:
    """Round to three digits, or to as many as keep two of the distance between the quartiles."""
    if len(values) < FEWEST:
        return "–"
    figures = np.quantile(values, [0.25, 0.5, 0.75])
    size, width = np.abs(figures).max(), np.ptp(figures)
    digits = int(np.clip(np.log10(size / width) + 2, 3, 10)) if width else 3
    low, middle, high = (f"{float(f'{value:.{digits}g}'):,.12g}" for value in figures)
    return f"{middle} ({low} to {high})"


def common_levels(values: pd.Series, most: int = MOST_LEVELS) -> pd.Series:
    """Count the subjects of the commonest levels."""
    counts = values.value_counts()
    return counts[counts >= FEWEST].iloc[:most]


def count_of(count: int, total: int) -> str:
    """Give a count with its share, which is 0% or 100% only if it is exactly that."""
    share = f"{count / max(1, total):.0%}"
    if 0 < count < total:
        share = {"0%": "<1%", "100%": ">99%"}.get(share, share)
    return f"{count:,} ({share})"
