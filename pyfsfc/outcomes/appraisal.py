"""What an outcome says of some predictions: scores, and charts as plain data for the report to draw."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

import numpy as np

from pyfsfc.base.arrays import Floats, Integers

# Takes a weight for each subject, so that a resample needs no copy. It gives NaN where it is undefined.
Score = Callable[[Floats], float]

_MOST_BINS = 10
_FEWEST_IN_BIN = 20
Z = 1.959963984540054  # for intervals of 95%


class Line(TypedDict):
    x: Floats
    y: Floats
    style: Literal["line", "steps", "dots", "cloud", "faint", "guide"]
    label: NotRequired[str]
    ends: NotRequired[Floats]  # (2, points)


class Chart(TypedDict):
    title: str
    note: str
    x: str
    y: str
    lines: list[Line]
    clock: NotRequired[str]  # of x, if that is a time


class Measure(NamedTuple):
    """One that is a number already gets no interval."""

    title: str
    meaning: str
    score: Score | float
    chance: float = np.nan  # what knowing nothing of the subjects would score
    is_share: bool = False  # whether it lies between 0 and 1, and is better when higher


class Appraisal(NamedTuple):
    """The first measure is the main one, and is better when higher. Charts are made only if asked for."""

    measures: list[Measure]
    charts: Callable[[], list[Chart]]
    tally: str  # whom the predictions are for


def wilson_interval(share: Any, count: Any) -> Floats:
    """Give (2, ...). Unlike one of ± two errors, it stays inside [0, 1] and is never empty."""
    middle = share + Z**2 / (2 * count)
    half = Z * np.sqrt(share * (1 - share) / count + Z**2 / (4 * count**2))
    return (np.array([middle - half, middle + half]) / (1 + Z**2 / count)).clip(0, 1)


def even_bins(values: Floats, most: int = _MOST_BINS) -> Integers:
    """Sort values into bins of about equal count, as far as ties allow."""
    count = int(np.clip(len(values) // _FEWEST_IN_BIN, 2, most))
    cuts = np.quantile(values, np.arange(1, count) / count)
    return np.unique(np.searchsorted(cuts, values), return_inverse=True)[1]


def diagonal(low: float, high: float, label: str = "ideal") -> Line:
    ends = np.array([low, high])
    return Line(x=ends, y=ends, style="guide", label=label)
