"""The types in which performance is described: measures, and charts as plain data for a report to draw."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, NotRequired, Self, TypedDict

import numpy as np

from pyfsfc.base.arrays import Floats, Integers

# Takes a weight for each subject, so that a resample needs no copy, or a row of them for each of several
# resamples. It gives a value for each row, which is NaN where the score is undefined.
Score = Callable[[Floats], Any]

_MOST_BINS = 10
_FEWEST_IN_BIN = 20
Z = 1.959963984540054  # for intervals of 95%


class Line(TypedDict):
    x: Floats
    y: Floats
    style: Literal["line", "steps", "dots", "cloud", "faint", "guide"]
    label: NotRequired[str]
    ends: NotRequired[Floats]  # (2, points)
    at_risk: NotRequired[Floats]  # a row of round times, and a row of the numbers of subjects at risk then


class Chart(TypedDict):
    title: str
    note: str
    x: str
    y: str
    lines: list[Line]
    clock: NotRequired[str]  # of x, if that is a time


class FoldAssignment(NamedTuple):
    """The fold of each prediction. Fits need not share a scale, so ranks are compared within folds."""

    folds: Integers
    # Whether the folds may differ in their rate or mean, as sites do. A fit without a high-risk site then
    # predicts too low for all of it, so a slope or an R² needs an intercept for each fold.
    are_sites: bool = False

    @classmethod
    def together(cls, count: int) -> Self:
        return cls(np.zeros(count, np.int64))

    @property
    def intercepts(self) -> Integers:
        """Number the sets of predictions that share an intercept."""
        return self.folds if self.are_sites else np.zeros_like(self.folds)

    def take(self, rows: Any) -> Self:
        return self._replace(folds=self.folds[rows])


class Tolerance(NamedTuple):
    """The acceptable range of a calibration measure.

    A report warns with the text ``below`` or ``above`` if the value is outside [low, high] and its
    interval excludes the ideal.
    """

    ideal: float
    low: float
    high: float
    below: str
    above: str


class Measure(NamedTuple):
    """A performance measure. If ``score`` is a number and not a function, it gets no interval."""

    title: str
    meaning: str
    score: Score | float
    chance: float = np.nan  # what knowing nothing of the subjects would score
    # The values that it can take. A "share" lies between 0 and 1, and is better when higher.
    domain: Literal["share", "positive", "at most 1", "any"] = "any"
    tolerance: Tolerance | None = None
    # For a count of cases divided by something, what one more case would add.
    one_case: float = 0.0

    def at(self, weights: Floats) -> float:
        """Give the value when the subjects have these weights."""
        return float(self.score(weights) if callable(self.score) else self.score)


class Metrics(NamedTuple):
    """The measures of some predictions. The first is the main one, and is better when higher."""

    measures: list[Measure]
    charts: Callable[[], list[Chart]]
    tally: str  # whom the predictions are for
    remark: str = ""  # on what could not be measured
    # The ``Probabilities`` of one yes-or-no outcome, for a decision curve, and the end of its title.
    risks: Any = None
    when: str = ""


def among(metrics: Metrics, is_counted: Any) -> Metrics:
    """Give the same measures for the flagged subjects alone."""

    def restricted(score: Score | float) -> Score | float:
        return (lambda weights: score(weights * is_counted)) if callable(score) else score

    return metrics._replace(measures=[one._replace(score=restricted(one.score)) for one in metrics.measures])


def ratio(numerator: Any, denominator: Any) -> Any:
    """Divide, and give NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def mean_of(values: Any, subject_index: Any = slice(None)) -> Score:
    """Give the weighted mean of some values. ``subject_index`` are their subjects, if those have several."""
    return lambda weights: ratio(
        weights[..., subject_index] @ values, weights[..., subject_index].sum(axis=-1)
    )


def wilson_interval(share: Any, count: Any) -> Floats:
    """Give Wilson's 95% score interval for a binomial proportion, as (2, ...)."""
    middle = share + Z**2 / (2 * count)
    half = Z * np.sqrt(share * (1 - share) / count + Z**2 / (4 * count**2))
    return (np.array([middle - half, middle + half]) / (1 + Z**2 / count)).clip(0, 1)


def even_bins(values: Floats, most: int = _MOST_BINS) -> Integers:
    """Number each value's quantile bin. There are at least 2 bins, and more only if each gets 20 values."""
    count = int(np.clip(len(values) // _FEWEST_IN_BIN, 2, most))
    cuts = np.quantile(values, np.arange(1, count) / count)
    return np.unique(np.searchsorted(cuts, values), return_inverse=True)[1]


def diagonal(low: float, high: float, label: str = "ideal") -> Line:
    ends = np.array([low, high])
    return Line(x=ends, y=ends, style="guide", label=label)
