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
    """A cluster bootstrap: rows with the same ``units`` are drawn together.

    ``inflation`` multiplies the standard error of each measure.
    """

    units: Integers
    inflation: float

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
        """Give a 95% interval: Fay and Feuer's for a count, Wilson's for a share, and else a percentile
        one.

        The last is widened by ``inflation`` on a scale on which the measure has no bounds.
        """
        known = draws[~np.isnan(draws)]
        if len(known) < _LEAST_DEFINED * len(draws) or np.isnan(value):
            return np.full(2, np.nan)
        if measure.one_case:
            return _gamma_interval(value, known.var() * self.inflation**2, measure.one_case)
        if measure.domain == "share":
            return wilson_interval(np.clip(value, 0, 1), self._trials(value, known, strata))
        there, back = _LINKS[measure.domain]
        ends = there(np.quantile(known, [0.025, 0.975]))
        widened = there(value) + self.inflation * (ends - there(value))
        return np.round(back(widened), 50)  # 1e-100 stands for 0.

    def _trials(self, share: float, draws: Floats, strata: Integers) -> float:
        """Give the effective sample size p (1 − p) / variance, for Wilson's interval.

        Percentile intervals are too narrow near 1. A score that is perfect, or all ties, has no variance,
        and gets the number of units outside the largest stratum.
        """
        if 1e-12 < share < 1 - 1e-12 and draws.std() > 1e-12:
            return float(share * (1 - share) / draws.var(ddof=1) / self.inflation**2)
        rarer = self.units[strata != np.bincount(strata).argmax()]
        return len(np.unique(rarer)) or len(np.unique(self.units))


def _gamma_interval(value: float, variance: float, one_case: float) -> Floats:
    """Give the gamma interval for a weighted Poisson count (Fay and Feuer, 1997). It holds for few cases."""
    means, variances = np.array([value, value + one_case]), np.array([variance, variance + one_case**2])
    scales = variances.clip(1e-300) / means.clip(1e-150)
    return np.nan_to_num(scales * gammaincinv(means / scales, [0.025, 0.975]))


def are_few(groups: Integers) -> bool:
    """Say whether there are too few groups to resample, so that intervals are conditional on them."""
    return round(effective_count(groups)) < _FEWEST_GROUPS


def bootstraps(subjects: Integers, groups: Integers | None, variance_factor: float) -> list[Bootstrap]:
    """Give the bootstrap by subject, by group, or both. ``variance_factor`` multiplies each variance.

    With n groups, intervals by group are widened by Student's t on n − 1 degrees of freedom, and by √(n /
    (n − 1)).
    """
    by_subject = Bootstrap(subjects, np.sqrt(variance_factor))
    if groups is None or are_few(groups):
        return [by_subject]
    count = effective_count(groups)
    student = stdtrit(count - 1, 0.975) / Z * np.sqrt(count / (count - 1))
    by_group = Bootstrap(groups, by_subject.inflation * student)
    return [by_group, by_subject] if count < _MANY_GROUPS else [by_group]
