"""Intervals for scores, from resampling the subjects or their groups. docs/report.md has the method."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, stdtrit

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.data.cohort import effective_count
from pyfsfc.metrics.measures import Measure, Z, wilson_interval

N_RESAMPLES = 500
_FEWEST_GROUPS = 5  # Fewer cannot show how groups vary.
_MANY_GROUPS = 30  # Fewer may agree by chance, so their subjects are resampled too.
_LEAST_DEFINED = 0.8  # of the resamples, for an interval
_BATCH = 500_000  # weights at a time
# By a measure's domain, the way to a scale without bounds, and back.
_LINKS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "any": (np.asarray, np.asarray),
    "positive": (lambda value: np.log(np.maximum(value, 1e-100)), np.exp),
    "at most 1": (lambda value: -np.log(np.maximum(1 - value, 1e-100)), lambda link: 1 - np.exp(-link)),
}


class Bootstrap(NamedTuple):
    """Rows of one of the ``units`` are drawn together. Intervals are widened by the factor ``stretch``."""

    units: Integers
    stretch: float

    def draws(self, measures: Sequence[Measure]) -> Floats:
        """Give (measures, resamples). The seed is fixed, so the same predictions get the same interval."""
        generator, codes = np.random.default_rng(0), pd.factorize(self.units)[0]
        count, size = codes.max() + 1, max(1, _BATCH // len(codes))
        found = np.full((len(measures), N_RESAMPLES), np.nan)
        for start in range(0, N_RESAMPLES if count > 1 else 0, size):
            drawn = generator.integers(count, size=(min(size, N_RESAMPLES - start), count))
            weights = np.array([np.bincount(row, minlength=count) for row in drawn], np.float64)[:, codes]
            for row, measure in zip(found, measures, strict=True):
                row[start : start + size] = measure.score(weights) if callable(measure.score) else np.nan
        return found

    def interval(self, value: float, draws: Floats, measure: Measure, strata: Integers) -> Floats:
        known = draws[~np.isnan(draws)]
        if len(known) < _LEAST_DEFINED * len(draws) or np.isnan(value):
            return np.full(2, np.nan)
        if measure.one_case:
            return _gamma_interval(value, known.var() * self.stretch**2, measure.one_case)
        if measure.domain == "share":
            return wilson_interval(np.clip(value, 0, 1), self._trials(value, known, strata))
        there, back = _LINKS[measure.domain]
        ends = there(np.quantile(known, [0.025, 0.975]))
        return np.round(back(there(value) + self.stretch * (ends - there(value))), 50)  # 1e-100 stands for 0.

    def _trials(self, share: float, draws: Floats, strata: Integers) -> float:
        """Percentiles are too narrow near 1, so count the binomial trials that would have this variance.

        A score that is perfect, or all ties, has none. It rests on the units outside the largest stratum.
        """
        if 1e-12 < share < 1 - 1e-12 and draws.std() > 1e-12:
            return float(share * (1 - share) / draws.var(ddof=1) / self.stretch**2)
        rarer = self.units[strata != np.bincount(strata).argmax()]
        return len(np.unique(rarer)) or len(np.unique(self.units))


def _gamma_interval(value: float, variance: float, one_case: float) -> Floats:
    """Fay and Feuer's (1997), for a weighted count. Unlike percentiles, it holds for few cases or none."""
    means, variances = np.array([value, value + one_case]), np.array([variance, variance + one_case**2])
    scales = variances.clip(1e-300) / means.clip(1e-150)
    return np.nan_to_num(scales * gammaincinv(means / scales, [0.025, 0.975]))


def are_few(groups: Integers) -> bool:
    """Say whether intervals can only be for these groups, and not for others like them."""
    return round(effective_count(groups)) < _FEWEST_GROUPS


def bootstraps(subjects: Integers, groups: Integers | None, inflation: float) -> list[Bootstrap]:
    """Give the ways to resample. ``inflation`` multiplies the variance of each score."""
    by_subject = Bootstrap(subjects, np.sqrt(inflation))
    if groups is None or are_few(groups):
        return [by_subject]
    count = effective_count(groups)
    student = stdtrit(count - 1, 0.975) / Z * np.sqrt(count / (count - 1))
    by_group = Bootstrap(groups, by_subject.stretch * student)
    return [by_group, by_subject] if count < _MANY_GROUPS else [by_group]


def intervals(measures: Sequence[Measure], ways: Sequence[Bootstrap], strata: Integers) -> Floats:
    """Give (measures, 3): each value, and the lowest and highest end that any of the ways gives it."""
    values = [value_of(measure, np.ones(len(strata))) for measure in measures]
    ends = np.array(
        [
            [
                way.interval(value, draws, measure, strata)
                for measure, value, draws in zip(measures, values, way.draws(measures), strict=True)
            ]
            for way in ways
        ]
    )
    return np.column_stack([values, ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)])


def value_of(measure: Measure, weights: Floats) -> float:
    return float(measure.score(weights) if callable(measure.score) else measure.score)
