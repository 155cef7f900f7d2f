"""The scores of held-out predictions, with intervals from resampling the subjects."""

from collections.abc import Iterator
from typing import TypedDict

import numpy as np
import pandas as pd

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.outcomes.appraisal import Appraisal, Chart, Measure, wilson_interval

N_RESAMPLES = 500
_LEAST_DEFINED = 0.8  # of the resamples, for an interval


class Figure(TypedDict):
    """NaN is for what is undefined, or was not measured."""

    title: str
    meaning: str
    value: float
    low: float
    high: float
    chance: float
    baseline: float


class Performance(TypedDict):
    figures: list[Figure]
    beats_chance: bool
    # The main score less the baseline's, with its interval.
    gain: list[float]
    charts: list[Chart]
    tally: str


def performance(
    ours: Appraisal, baseline: Appraisal | None, units: Integers, strata: Integers, inflation: float = 1
) -> Performance:
    """Subjects of one of the ``units`` are drawn together.

    The resamples are smaller by the factor ``inflation``, which multiplies the variance of each score.
    """
    n_cases = len(np.unique(units[strata != np.bincount(strata).argmax()])) or len(np.unique(units))
    everyone, main = np.ones(len(units)), ours.measures[0]
    resampled = [measure for measure in ours.measures if callable(measure.score)]
    rivals = [] if baseline is None else baseline.measures
    draws = np.array(
        [
            [value_of(one, weights) for one in resampled + rivals[:1]]
            for weights in _resamples(units, inflation)
        ]
    ).T
    drawn = {measure.title: row for measure, row in zip(resampled, draws, strict=False)}
    theirs, figures = {measure.title: value_of(measure, everyone) for measure in rivals}, []
    for measure in ours.measures:
        value, own = value_of(measure, everyone), drawn.get(measure.title, np.full(1, np.nan))
        low, high = _share_interval(value, own, n_cases) if measure.is_share else _percentiles(own)
        figures.append(
            Figure(
                title=measure.title,
                meaning=measure.meaning,
                value=value,
                low=float(low),
                high=float(high),
                chance=float(measure.chance),
                baseline=theirs.get(measure.title, np.nan),
            )
        )
    gain = [figures[0]["value"] - figures[0]["baseline"], *_percentiles(draws[0] - draws[-1])]
    return Performance(
        figures=figures,
        beats_chance=bool(figures[0]["low"] > main.chance),
        gain=list(map(float, gain)) if rivals else [],
        charts=ours.charts(),
        tally=ours.tally,
    )


def value_of(measure: Measure, weights: Floats) -> float:
    return float(measure.score(weights) if callable(measure.score) else measure.score)


def _resamples(units: Integers, inflation: float) -> Iterator[Floats]:
    """The seed is fixed, so that the same predictions always get the same interval."""
    generator, codes = np.random.default_rng(0), pd.factorize(units)[0]
    count = codes.max() + 1
    for _ in range(N_RESAMPLES):
        drawn = generator.integers(count, size=max(2, round(count / inflation)))
        yield np.bincount(drawn, minlength=count).astype(np.float64)[codes]


def _defined(draws: Floats) -> Floats | None:
    known = draws[~np.isnan(draws)]
    return known if len(known) >= _LEAST_DEFINED * len(draws) else None


def _percentiles(draws: Floats) -> Floats:
    return np.full(2, np.nan) if (known := _defined(draws)) is None else np.quantile(known, [0.025, 0.975])


def _share_interval(value: float, draws: Floats, n_cases: int) -> Floats:
    """Percentiles are too narrow near 1, so take Wilson's interval for as many trials as give this variance.

    A perfect score has no variance, and rests on the cases: those outside the largest stratum.
    """
    if (known := _defined(draws)) is None or np.isnan(value):
        return np.full(2, np.nan)
    if not 1e-12 < value < 1 - 1e-12:
        return wilson_interval(np.clip(value, 0, 1), n_cases)
    return wilson_interval(value, value * (1 - value) / max(known.var(ddof=1), 1e-20))
